"""A tab's one worker thread, which takes turns between its jobs' generators."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from priorpath.app import limits
from priorpath.app.jobs.cache import CACHE, Cache
from priorpath.app.jobs.fairness import SCHEDULER, JobScheduler
from priorpath.app.jobs.job import Job, Update, Urgency, in_words

THREAD_NAME = "priorpath-worker"
REPORT_SECONDS = 0.3
"""A job reports no more often than this, so a quick one appears whole and nothing flashes."""

QUIET_SECONDS = 2.0
"""A cheap job that a busy server slows down may stay silent this long after its first turn:
drawing its progress would slow it further."""

TURN_SECONDS = 0.02
"""How long a job runs, or a worker waits, before it looks for something more urgent."""

_current = threading.local()


class _Cancelled(BaseException):
    """Unwinds a job from within. It is no Exception, so that no solver's handler swallows it."""


def checkpoint() -> None:
    """Let the running job be cancelled, or give way to other visitors, between two items.

    Pass it as a solver's `on_step`. Outside a worker it does nothing.
    """
    turn = getattr(_current, "turn", None)
    if turn is not None:
        turn.checkpoint()


class _Turn:
    """The clock of one job's stretch on the thread."""

    def __init__(self, job: Job, scheduler: JobScheduler) -> None:
        self._job, self._scheduler = job, scheduler
        self._mark = time.thread_time()

    def charge(self) -> float:
        """Add the processor time since the last charge to the job, and return it."""
        before, self._mark = self._mark, time.thread_time()
        self._job.seconds += self._mark - before
        return self._mark - before

    def checkpoint(self) -> None:
        job = self._job
        self._scheduler.give_way(job, self.charge())
        if job.cancelled:
            raise _Cancelled
        if job.seconds > limits.JOB_SECONDS:
            raise ValueError(
                f"This met the limit of {limits.JOB_SECONDS / 60:g} minutes of computing for one "
                "job. Try fewer points or a smaller problem, or use the library from a script."
            )


class Worker:
    """Runs jobs by urgency, and equally urgent ones in turn. It has a thread only while busy.

    `post(job, update)` is called from the worker's thread, and from the caller's on `stop`.
    """

    def __init__(
        self,
        post: Callable[[Job, Update], None],
        cache: Cache = CACHE,
        scheduler: JobScheduler = SCHEDULER,
    ) -> None:
        self._post, self._cache, self._scheduler = post, cache, scheduler
        self._jobs: dict[str, Job] = {}
        self._latest: dict[str, Job] = {}
        self._lock = threading.RLock()
        self._thread: threading.Thread | None = None
        self._closed = False

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: Job) -> None:
        """Start a job. It replaces the one in its slot, whose updates are never delivered."""
        with self._lock:
            self.cancel(job.slot)
            if self._closed:
                return
            self._latest[job.slot] = job
            if len(self._jobs) >= limits.JOBS:
                refusal = f"This tab met its limit of {limits.JOBS} jobs at once. Stop one first."
                self._post(job, Update(done=True, error=refusal))
            elif (cached := self._cache.get(job.key)) is not None:
                self._post(job, cached)
            else:
                self._jobs[job.slot] = job
                self._scheduler.arrive(job)
                if self._thread is None:
                    self._thread = threading.Thread(target=self._run, name=THREAD_NAME, daemon=True)
                    self._thread.start()

    def cancel(self, slot: str) -> None:
        """End the job in a slot without another word from it."""
        with self._lock:
            if (job := self._latest.pop(slot, None)) is not None:
                job.cancelled = True
                self._retire(job)

    def stop(self, slot: str) -> None:
        """End the job in a slot, and deliver what it has so far."""
        with self._lock:
            if (job := self._jobs.get(slot)) is not None:
                self.cancel(slot)
                heir = self._latest[slot] = Job(slot, tuple, job.deliver)
                self._post(heir, job.update(done=True, stopped=True))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for slot in list(self._latest):
                self.cancel(slot)

    def _retire(self, job: Job) -> None:
        with self._lock:
            if self._jobs.get(job.slot) is job:
                del self._jobs[job.slot]
        self._cache.release(job)
        self._scheduler.depart(job)

    def _next_job(self) -> Job | None:
        with self._lock:
            if not self._jobs:
                self._thread = None
                self._scheduler.dismiss(self)
                return None
            job = min(self._jobs.values(), key=lambda job: job.urgency)
            self._jobs[job.slot] = self._jobs.pop(job.slot)
            return job

    def _run(self) -> None:
        while (job := self._next_job()) is not None:
            if job.urgency < Urgency.BACKGROUND:
                self._scheduler.dismiss(self)
            elif not self._scheduler.admit(self, TURN_SECONDS):
                continue
            reported = len(job.items)
            if self._is_shared(job):
                ending = self._borrow(job)
            else:
                with self._scheduler.floor(job):
                    ending = self._advance(job)
            self._scheduler.dismiss(self)
            job.unreported |= len(job.items) != reported
            with self._lock:
                if ending is not None:
                    self._retire(job)
                    self._post(job, ending)
                elif _has_news(job):
                    job.unreported, job.reported = False, time.monotonic()
                    self._post(job, job.update())

    def _is_shared(self, job: Job) -> bool:
        """Whether an equal job has the result already, or is working on it."""
        if job.key is None or job.iterator is not None:
            return False
        return self._cache.get(job.key) is not None or self._cache.claim(job) is not job

    def _borrow(self, job: Job) -> Update | None:
        if (cached := self._cache.get(job.key)) is not None:
            return cached
        job.items = list(self._cache.claim(job).items)
        # While it only waits, it must not make others rest.
        self._scheduler.depart(job)
        time.sleep(TURN_SECONDS / 2)
        return None

    def _advance(self, job: Job) -> Update | None:
        """Give a job one turn, and return its last update if it ended."""
        turn = _current.turn = _Turn(job, self._scheduler)
        until = time.monotonic() + TURN_SECONDS
        try:
            if job.iterator is None:
                job.items, job.began = [], time.monotonic()
                job.iterator = iter(job.work())
            for item in job.iterator:
                if job.keep_all:
                    job.items.append(item)
                else:
                    job.items = [item]
                job.unreported = True
                turn.checkpoint()
                if time.monotonic() > until:
                    return None
        except _Cancelled:
            return job.update(done=True, stopped=True)
        except Exception as error:
            return job.update(done=True, error=in_words(error))
        finally:
            _current.turn = None
            if job.cancelled:
                self._cache.release(job)
        turn.charge()
        ending = job.update(done=True)
        if job.key is not None:
            self._cache.put(job.key, ending)
        return ending


def _has_news(job: Job) -> bool:
    now = time.monotonic()
    is_cheap = job.urgency < Urgency.BACKGROUND and job.seconds < REPORT_SECONDS
    if is_cheap and now - job.began < QUIET_SECONDS:
        return False
    return job.unreported and now - job.reported > REPORT_SECONDS
