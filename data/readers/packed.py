"""Compressed content, measured before it is unpacked."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator

from priorpath.data.readers import limits

GZIP = zlib.MAX_WBITS | 16
_CHUNK = 1 << 16
_MOST_MEMBERS = 10_000


def inflate(content: bytes | memoryview, window: int = zlib.MAX_WBITS) -> Iterator[bytes]:
    """Unpack zlib or gzip data in small pieces."""
    stream = zlib.decompressobj(window)
    for start in range(0, len(content), _CHUNK):
        piece = bytes(content[start : start + _CHUNK])
        while piece:
            if stream.eof:
                # A gzip file may be several joined end to end.
                if window != GZIP or not piece.strip(b"\0"):
                    return
                stream = zlib.decompressobj(window)
            yield stream.decompress(piece, 16 * _CHUNK)
            piece = stream.unused_data if stream.eof else stream.unconsumed_tail
    yield stream.flush()
    if not stream.eof:
        raise EOFError("the compressed data stop short")


def inflated_size(
    content: bytes | memoryview, before: int = 0, window: int = zlib.MAX_WBITS
) -> int:
    """Add the unpacked size to `before`, keeping none of the data, and stop at the limit."""
    for piece in inflate(content, window):
        before += len(piece)
        limits.check_unpacked_size(before)
    return before


def open_zip(content: bytes) -> zipfile.ZipFile:
    """Open an archive whose content is within the limit."""
    limits.check_count(content.count(b"PK\x01\x02"), _MOST_MEMBERS, "files in the archive")
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    limits.check_unpacked_size(sum(member.file_size for member in members))
    for member in members:
        if member.flag_bits & 1:
            raise ValueError("The file has a password. Save it without one.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("The archive uses an unusual compression. Unpack it first.")
        # A reader that asks for a whole member unpacks all that is there, whatever is declared.
        if member.compress_type == zipfile.ZIP_DEFLATED:
            _check_member(content, member)
    return archive


def _check_member(content: bytes, member: zipfile.ZipInfo) -> None:
    name_length, extra_length = struct.unpack_from("<HH", content, member.header_offset + 26)
    start = member.header_offset + 30 + name_length + extra_length
    size = 0
    for piece in inflate(
        memoryview(content)[start : start + member.compress_size], -zlib.MAX_WBITS
    ):
        size += len(piece)
        if size > member.file_size:
            raise zipfile.BadZipFile("a part is larger than declared")
