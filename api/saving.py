"""Writing a result to the disk, without harm to what is there."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from priorpath.data.readers.contents import listed, quoted


def unknown_format(what: str, formats: Iterable[str]) -> ValueError:
    return ValueError(f"{what} should be one of {listed(f'.{format}' for format in formats)}.")


def format_of(path: Path, formats: Sequence[str]) -> str:
    """Return the format that a file's suffix asks for."""
    format = path.suffix.lower().removeprefix(".")
    if format not in formats:
        raise unknown_format(f"The suffix of {quoted(path.name)}", formats)
    return format


def check_writable(path: Path, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse a place that cannot be written, a read-only file, and one of the inputs."""
    target = Path(os.path.realpath(path))
    exists = os.path.exists(target)
    if os.path.islink(target):
        raise ValueError(f"Cannot write {path}: it is a link that leads round in a circle.")
    if os.path.isdir(target) or not (
        exists or (os.path.isdir(target.parent) and os.access(target.parent, os.W_OK))
    ):
        raise ValueError(f"Cannot write {path}: it needs a folder that exists and is writable.")
    if not exists:
        return
    if any(os.path.exists(each) and target.samefile(each) for each in inputs):
        raise ValueError(f"{quoted(path.name)} would overwrite the data. Choose another name.")
    # The mode is asked too, since an administrator has access whatever it says.
    protected = not target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if protected or not os.access(target, os.W_OK):
        raise ValueError(f"{path} is read-only. Choose another name, or make it writable.")


def write(path: Path, content: bytes) -> None:
    """Replace a file only once the new one is whole. Its mode stays, and a link is followed."""
    target = Path(os.path.realpath(path))
    try:
        if not target.exists() or _replaceable(target):
            _replace(target, content)
        else:
            target.write_bytes(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def _replaceable(target: Path) -> bool:
    """Say no of a pipe or a device, a file with a second name, and one in a closed folder."""
    return target.is_file() and target.stat().st_nlink == 1 and os.access(target.parent, os.W_OK)


def _replace(target: Path, content: bytes) -> None:
    partial = target.with_name(f".priorpath-{secrets.token_hex(6)}.part")
    # What replaces a private file is never open to others, not even while it is written.
    mode = 0o600 if target.exists() else 0o666
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
        if target.exists():
            _copy_owners(target, partial)
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy_owners(old: Path, new: Path) -> None:
    """Keep the group and the owner, as far as the system has them and lets this user give them."""
    was = old.stat()
    for owners in ((-1, was.st_gid), (was.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, *owners)
