"""A workspace as a link and as a file. docs/formats.md describes both."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

from priorpath.app import limits
from priorpath.app.state.workspace import file_references, parse
from priorpath.data.uploads import Upload

LINK_PREFIX = "w1."
FILE_FORMAT = "priorpath-workspace"
FILE_VERSION = 1
FILE_BYTES = limits.UPLOAD_BYTES * 4 // 3 + 2 * limits.WORKSPACE_BYTES


def to_link(state: Mapping[str, Any]) -> str:
    """Return the fragment (the part of an address after #) that holds a workspace."""
    packed = zlib.compress(json.dumps(state, separators=(",", ":")).encode(), 9)
    return LINK_PREFIX + base64.urlsafe_b64encode(packed).decode().rstrip("=")


def from_link(fragment: str) -> dict[str, Any]:
    """Return the checked workspace in a link's fragment."""
    if len(fragment) > limits.LINK_CHARACTERS:
        raise ValueError(
            f"This link is longer than the limit of {limits.LINK_CHARACTERS:,} characters. "
            "Ask for the workspace file instead."
        )
    damaged = ValueError("This link is damaged or cut short. Try copying all of it again.")
    if not fragment.startswith(LINK_PREFIX):
        raise damaged
    try:
        unpacker = zlib.decompressobj()
        packed = base64.urlsafe_b64decode(fragment.removeprefix(LINK_PREFIX) + "==")
        text = unpacker.decompress(packed, limits.WORKSPACE_BYTES + 1)
    except (ValueError, zlib.error):
        raise damaged from None
    if len(text) > limits.WORKSPACE_BYTES:
        raise ValueError(
            f"The settings in this link exceed their limit of {limits.WORKSPACE_BYTES:,} bytes."
        )
    if not unpacker.eof:  # The checksum stands at the very end.
        raise damaged
    try:
        state = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged from None
    parse(state)
    return state


def link_note(problem: Mapping[str, Any]) -> str:
    """Say what a link to a workspace with this problem restores."""
    if "memory" in problem:
        return memory_note("link")
    if names := ", ".join(file["name"] for file in problem.get("files", {}).values()):
        return (
            f"This link needs the uploaded file {names}, which it does not carry. "
            "To pass on the data too, use Export, Save workspace."
        )
    return "This link restores every setting, the seed included."


def memory_note(carrier: str) -> str:
    return (
        f"The problem is in your Python program's memory, so this {carrier} opens only here, and "
        "only until the explorer stops. To keep the work, take explorer.paths or export a path."
    )


def to_file(state: Mapping[str, Any], files: Mapping[str, Upload]) -> bytes:
    """Return a workspace file, with the uploaded data that the workspace names."""
    content = {
        digest: base64.b64encode(files[digest].content).decode()
        for digest, _ in file_references(dict(state))
        if digest in files
    }
    saved = {"format": FILE_FORMAT, "version": FILE_VERSION, "workspace": state, "files": content}
    return json.dumps(saved, indent=1).encode()


def from_file(content: bytes) -> tuple[dict[str, Any], list[Upload]]:
    """Return the checked workspace in a file, and its uploads."""
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or saved.get("format") != FILE_FORMAT:
        raise ValueError(
            "This is not a priorpath workspace file, or it is damaged. "
            "Data files go on the Data page."
        )
    if saved.get("version") != FILE_VERSION:
        raise ValueError(
            f"This priorpath reads workspace files of version {FILE_VERSION}, and this file has "
            "another. Update priorpath to open it."
        )
    state, files = saved.get("workspace"), saved.get("files")
    parse(state)
    assert isinstance(state, dict)
    uploads = []
    for digest, name in dict(file_references(state)).items():
        try:
            upload = Upload(name, base64.b64decode(files[digest], validate=True))  # type: ignore[index]
        except (KeyError, TypeError, ValueError):
            upload = None
        if upload is None or upload.digest != digest:
            raise ValueError(f"The copy of {name} in this workspace file is missing or damaged.")
        uploads.append(upload)
    return state, uploads
