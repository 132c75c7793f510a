"""The mailbox between a worker and its page."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from priorpath.app.jobs.job import Job, Update

PATIENCE_SECONDS = 1.0
"""How long to wait for word that the browser has painted. A hidden tab never paints."""

AHEAD = 2
"""How many deliveries may be unpainted. With one, the server and the browser would take turns."""


class Mailbox:
    """Keeps the latest update of each slot, and hands them over on the document's own thread.

    It counts the calls of `painted`, so that it never sends faster than the browser draws.

    Args:
        document: The tab's Bokeh document.
        batch: A context in which changes travel together and failures become a notice.
        on_sent: Called at the end of each delivery, inside the batch.
    """

    def __init__(
        self,
        document: Any,
        batch: Callable[[], AbstractContextManager[None]],
        on_sent: Callable[[], None],
    ) -> None:
        self._document, self._batch, self._on_sent = document, batch, on_sent
        self._mail: dict[str, tuple[Job, Update]] = {}
        self._lock = threading.Lock()
        self._scheduled = False
        self._timer_set = False
        self._unpainted = 0
        self._blocked_until = 0.0
        self._loop: asyncio.AbstractEventLoop | None = None
        if getattr(document, "session_context", None) is not None:
            with suppress(RuntimeError):  # `panel serve --warm` runs the script without a loop.
                self._loop = asyncio.get_running_loop()

    @property
    def empty(self) -> bool:
        return not self._mail

    def post(self, job: Job, update: Update) -> None:
        """Leave an update, from any thread."""
        with self._lock:
            if job.cancelled:
                return
            self._mail[job.slot] = (job, update)
            if self._scheduled:
                return
            self._scheduled = True
        if self._loop is None:
            self._schedule()
        else:
            # A callback that another thread adds just as the page ends a batch can be lost.
            with suppress(RuntimeError):  # The server is shutting down.
                self._loop.call_soon_threadsafe(self._schedule)

    def _schedule(self) -> None:
        # A document whose tab has closed has lost its attributes.
        with suppress(AttributeError):
            self._document.add_next_tick_callback(self._flush)

    def painted(self) -> None:
        self._unpainted = max(self._unpainted - 1, 0)
        self._flush()

    def _on_timer(self) -> None:
        self._timer_set = False
        self._flush()

    def _flush(self) -> None:
        wait = self._blocked_until - time.monotonic() if self._unpainted >= AHEAD else 0.0
        with self._lock:
            self._scheduled = False
            if not self._mail:
                return
            mail: dict[str, tuple[Job, Update]] = {}
            if wait <= 0:
                mail, self._mail = self._mail, mail
        if mail:
            self._deliver(mail)
        elif not self._timer_set:
            self._timer_set = True
            self._document.add_timeout_callback(self._on_timer, 1000 * wait)

    def _deliver(self, mail: dict[str, tuple[Job, Update]]) -> None:
        self._unpainted = min(self._unpainted + 1, AHEAD)
        self._blocked_until = time.monotonic() + PATIENCE_SECONDS
        with self._batch():
            for job, update in mail.values():
                if not job.cancelled:
                    with self._batch():
                        job.deliver(update)
            self._on_sent()
