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
        self._in_line: list[Job] = []
        self._on_floor: Job | None = None
        self._floor_until = self._dragged_until = 0.0
        self._changed = threading.Condition()

    def arrive(self, job: Job) -> None:
        with self._changed:
            self._running.add(job)

    def depart(self, job: Job) -> None:
        with self._changed:
            if job.urgency == Urgency.DRAG and job in self._running and _quick(job):
                self._dragged_until = time.monotonic() + DRAG_GAP_SECONDS
            self._running.discard(job)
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
                    self._changed.notify_all()

    def _wait_for_floor(self, job: Job) -> None:
        with self._changed:
            self._in_line.append(job)
            while not job.cancelled:
                left = self._floor_until - time.monotonic()
                if left <= 0 and job is min(self._in_line, key=lambda job: job.submitted):
                    self._on_floor, self._floor_until = job, time.monotonic() + FLOOR_SECONDS
                    break
                self._changed.wait(left if left > 0 else FLOOR_SECONDS)
            self._in_line.remove(job)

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
