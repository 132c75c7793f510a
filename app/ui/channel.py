"""Messages to the browser beside Bokeh's models, above all the pictures of a drag.

A picture is one binary message: the length of a JSON header in four bytes, the header, and the
arrays to which it points. static/js/canvas/picture.js reads it.
"""

from __future__ import annotations

import json
import math
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from bokeh.document.events import MessageSentEvent

PICTURE = "priorpath picture"
ALIGNMENT = 8
"""The browser can read doubles in place only from a multiple of their size."""

_pictures: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()


def send(document: Any, kind: str, content: str | bytes) -> None:
    """Send something to whoever has called `on_message(kind)` on the browser's document."""
    document.callbacks.trigger_on_change(MessageSentEvent(document, kind, content))


def add_to_picture(
    document: Any, part: Literal["sources", "widgets"], name: str, content: Any
) -> None:
    """Put a source's columns or a widget's state in the next picture."""
    _pictures.setdefault(document, {"sources": {}, "widgets": {}})[part][name] = content


def send_picture(document: Any) -> None:
    if document is not None and (picture := _pictures.pop(document, None)):
        send(document, PICTURE, pack(picture))


def pack(picture: dict[str, Any]) -> bytes:
    """Return nested dicts and lists as a picture. Arrays travel as floats, and NaN as null."""
    arrays = bytearray()

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            single, start = value.dtype == np.float32, len(arrays)
            arrays.extend(value.astype("<f4" if single else "<f8", copy=False).tobytes())
            arrays.extend(bytes(-len(arrays) % ALIGNMENT))
            return {"start": start, "shape": value.shape, "single": single}
        if isinstance(value, dict):
            return {key: describe(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [describe(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    header = json.dumps(describe(picture), separators=(",", ":")).encode()
    header += b" " * (-(4 + len(header)) % ALIGNMENT)
    return len(header).to_bytes(4, "little") + header + arrays
