"""Sends on the messages that Panel has left in its queue.

Panel queues a document's changes while its socket is busy. If one write ends just as the next is
queued, Panel 1.9 takes the queue for empty, and the page misses that change until the next one:
on a busy server a path would stay at "50 points" for good. No public interface shows the queue.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from panel.io import document as panel_document

LOOK_SECONDS = 0.05

_QUEUES = getattr(panel_document, "_WRITE_MSGS", {})
_WRITING = getattr(panel_document, "_WRITE_BLOCK", {})
_watched: WeakSet[Any] = WeakSet()


def see_off(document: Any) -> None:
    """Watch a document's queue until it is empty, and restart Panel's writer if that stops."""
    if document is None or document in _watched or not _QUEUES.get(document):
        return
    with suppress(RuntimeError):  # Without a loop there is no socket either.
        asyncio.get_running_loop().call_later(LOOK_SECONDS, _look, document)
        _watched.add(document)


def _look(document: Any) -> None:
    _watched.discard(document)
    if _QUEUES.get(document) and document not in _WRITING:
        panel_document.schedule_write_events(document, [], [])
    see_off(document)
