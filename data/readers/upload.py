"""A user's file, as bytes."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from priorpath.data.readers import limits

ROLES = ("data", "kernel", "b")
"""What a file can be for. For an image, the kernel is the PSF."""

_LONGEST_NAME = 120


@dataclass(frozen=True)
class Upload:
    """One file. Its name is only ever shown: folders and control characters are taken off it."""

    name: str
    content: bytes = field(repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.content, bytes):
            raise ValueError("An upload needs a name (text) and its content (bytes).")
        limits.check_file_size(len(self.content))
        name = "".join(filter(str.isprintable, re.split(r"[/\\]", self.name)[-1])).strip()
        object.__setattr__(self, "name", name[-_LONGEST_NAME:] or "data")

    @cached_property
    def digest(self) -> str:
        """The content's SHA-256, in hexadecimal."""
        return hashlib.sha256(self.content).hexdigest()

    @classmethod
    def from_path(cls, path: str | os.PathLike[str]) -> Upload:
        """Read a file from the disk, unless it is too large."""
        path = Path(path)
        try:
            limits.check_file_size(path.stat().st_size)
            with path.open("rb") as file:
                # A pipe has no size to check beforehand.
                return cls(path.name, file.read(limits.FILE_BYTES + 1))
        except OSError as error:
            raise ValueError(f"Cannot read {path}: {error.strerror}.") from error
