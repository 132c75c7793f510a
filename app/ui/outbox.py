"""Sends on the messages that Panel has left in its queue.

Panel queues a document's changes while its socket is busy. If one write ends just as the next is
queued, Panel 1.9 takes the queue for empty, and the page misses that change until the next one:
on a busy server a path would stay at "50 points" for good. No public interface shows the queue,
so its writer is started again after the last change, with nothing to add.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from panel.io.document import schedule_write_events

PAUSES = (0.1, 0.4, 1.5)
"""The seconds before each restart. On a slow socket, a restart can be lost as a change is."""

_timers: WeakKeyDictionary[Any, asyncio.TimerHandle] = WeakKeyDictionary()


def flush_later(document: Any, pauses: tuple[float, ...] = PAUSES) -> None:
    """Restart Panel's writer for a document after each pause, unless this is called again."""
    if document is None:
        return
    if (timer := _timers.pop(document, None)) is not None:
        timer.cancel()
    if pauses:
        with suppress(RuntimeError):  # Without a loop there is no socket either.
            loop = asyncio.get_running_loop()
            _timers[document] = loop.call_later(pauses[0], _flush, document, pauses[1:])


def _flush(document: Any, pauses: tuple[float, ...]) -> None:
    schedule_write_events(document, [], [])
    flush_later(document, pauses)
