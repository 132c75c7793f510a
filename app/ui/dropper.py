"""Files from the browser. They come in pieces: one large message would end the connection."""

from __future__ import annotations

import base64
from collections.abc import Callable

from priorpath.app.ui.widget import Message, Widget
from priorpath.data.readers.limits import FILE_BYTES
from priorpath.data.uploads import Upload


class Assembler:
    """Joins the pieces that `sendFile` in static/js/files.js sends."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._content = bytearray()

    def add(self, piece: Message) -> tuple[str, bytes] | None:
        """Take one piece, and return the name and the content once the file is whole."""
        size, offset, data = piece.get("size"), piece.get("offset"), piece.get("data")
        content, self._content = self._content if offset else bytearray(), bytearray()
        if isinstance(size, int) and size > self._most_bytes:
            raise ValueError(
                f"This file has {size / 1e6:,.0f} MB, and the limit is "
                f"{self._most_bytes / 1e6:,.0f} MB. Cut it down, or use the library."
            )
        if not isinstance(size, int) or not isinstance(data, str) or offset != len(content):
            raise ValueError("The upload was interrupted. Try again.")
        content += base64.b64decode(data)
        if len(content) < size:
            self._content = content
            return None
        return str(piece.get("name")), bytes(content[:size])


class Dropper(Widget):
    """A place to drop or pick a file and, if asked, to paste text.

    Args:
        on_file: Gets the whole file. It may raise a ValueError, which is shown here.
    """

    def __init__(self, label: str, on_file: Callable[[Upload], None], paste: bool = False) -> None:
        super().__init__("dropper", self._receive_piece, label=label, paste=paste, error="")
        self._on_file = on_file
        self._assembler = Assembler(FILE_BYTES)

    def _receive_piece(self, piece: Message) -> None:
        error = ""
        try:
            if (whole := self._assembler.add(piece)) is not None:
                self._on_file(Upload(*whole))
        except ValueError as refusal:
            error = str(refusal)
        finally:
            self.set(error=error)
            self.send(type="piece", accepted=not error)
