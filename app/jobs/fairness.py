"""How the workers of one process share its interpreter."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from priorpath.app import limits
from priorpath.app.jobs.job import Job, Urgency

QUICK_SECONDS = 0.5
"""Someone is waiting for a job that has cost less than this. Longer jobs give way to it."""

GIVE_WAY = 9.0
"""A long job rests at most this many times as long as it ran, so it keeps a tenth of its speed."""

FLOOR_SECONDS = 0.1
"""A quick job whose turn lasts longer than this is stuck inside an item: nobody waits for it."""

DRAG_GAP_SECONDS = 0.15
"""Between two previews the server draws one, so a drag counts as running this long after each."""


class JobScheduler:
    """Lets quick jobs go first, one at a time, and admits background jobs in turn."""

    def __init__(self, background_jobs: int = limits.BACKGROUND_JOBS) -> None:
        self._places = background_jobs
        self._queue: list[object] = []
        self._running: set[Job] = set()
        self._in_line: dict[Job, threading.Condition] = {}
        self._on_floor: Job | None = None
        self._floor_until = self._dragged_until = 0.0
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)

    def arrive(self, job: Job) -> None:
        with self._changed:
            self._running.add(job)

    def depart(self, job: Job) -> None:
        with self._changed:
            if job.urgency == Urgency.DRAG and job in self._running and _quick(job):
                self._dragged_until = time.monotonic() + DRAG_GAP_SECONDS
            self._running.discard(job)
            self._wake(job)
            self._changed.notify_all()

    @contextmanager
    def floor(self, job: Job) -> Iterator[None]:
        """Give a quick job a turn without the others, oldest first.

        Side by side they would hand the interpreter over at every NumPy call, and all end late.
        """
        if _cheap(job):
            self._wait_for_floor(job)
        try:
            yield
        finally:
            with self._changed:
                if self._on_floor is job:
                    self._on_floor, self._floor_until = None, 0.0
                    self._wake(self._first_in_line())

    def _wait_for_floor(self, job: Job) -> None:
        with self._changed:
            # Each waits by itself: waking a whole class for every turn would cost more than a turn.
            self._in_line[job] = called = threading.Condition(self._lock)
            while not job.cancelled:
                left = self._floor_until - time.monotonic()
                is_first = job is self._first_in_line()
                if is_first and left <= 0:
                    self._on_floor, self._floor_until = job, time.monotonic() + FLOOR_SECONDS
                    break
                called.wait(left if is_first else None)
            del self._in_line[job]
            self._wake(self._first_in_line())

    def _first_in_line(self) -> Job | None:
        return min(self._in_line, key=lambda job: job.submitted, default=None)

    def _wake(self, job: Job | None) -> None:
        if job is not None and job in self._in_line:
            self._in_line[job].notify()

    def give_way(self, job: Job, ran: float) -> None:
        """Rest while quick jobs run, if this one is long. It has just run for `ran` seconds."""
        if _cheap(job):
            return
        until = time.monotonic() + min(GIVE_WAY * ran, 1.0)
        with self._changed:
            while not job.cancelled:
                is_busy = any(_quick(other) for other in self._running if other is not job)
                left = (until if is_busy else min(until, self._dragged_until)) - time.monotonic()
                if left <= 0:
                    return
                self._changed.wait(left)

    def admit(self, worker: object, patience: float) -> bool:
        """Queue for a background turn, and say whether it has come. `dismiss` ends it."""
        with self._changed:
            if worker not in self._queue:
                self._queue.append(worker)
            return self._changed.wait_for(lambda: worker in self._queue[: self._places], patience)

    def dismiss(self, worker: object) -> None:
        with self._changed:
            if worker in self._queue:
                self._queue.remove(worker)
                self._changed.notify_all()


def _cheap(job: Job) -> bool:
    return job.urgency < Urgency.BACKGROUND and job.seconds < QUICK_SECONDS


def _quick(job: Job) -> bool:
    # `seconds` grows only between items, so the age bounds a job that is stuck inside one.
    young = time.monotonic() - job.submitted < 4 * QUICK_SECONDS
    return _cheap(job) and young


SCHEDULER = JobScheduler()
