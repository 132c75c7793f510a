import itertools
import queue
import threading

import numpy as np
import pytest

from priorpath.app import limits
from priorpath.app.jobs import Update, Urgency, checkpoint
from priorpath.app.jobs.cache import Cache, size_in_bytes
from priorpath.app.jobs.fairness import JobScheduler
from priorpath.app.jobs.job import Job
from priorpath.app.jobs.worker import THREAD_NAME, Worker

WAIT = 30


class Bench:
    """A worker whose last updates can be waited for."""

    def __init__(self, cache, scheduler):
        self.posts = queue.Queue()
        self.worker = Worker(lambda job, update: self.posts.put((job, update)), cache, scheduler)

    def submit(self, slot, work, **options):
        self.worker.submit(Job(slot, work, print, **options))

    def next(self, done=True):
        while True:
            job, update = self.posts.get(timeout=WAIT)
            if update.done == done and not job.cancelled:
                return job.slot, update


@pytest.fixture
def tabs():
    cache, scheduler = Cache(), JobScheduler()
    benches = [Bench(cache, scheduler) for _ in range(2)]
    yield benches
    for bench in benches:
        bench.worker.close()
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME:
            thread.join(WAIT)
            assert not thread.is_alive()


def endless(started=None):
    for count in itertools.count():
        if started is not None:
            started.set()
        threading.Event().wait(0.001)
        yield count


def test_job_runs_off_the_calling_thread(tabs):
    tabs[0].submit("a", lambda: [threading.current_thread().name])
    assert tabs[0].next()[1].items == (THREAD_NAME,)


def test_slow_job_reports_as_it_goes_and_stops_with_what_it_has(tabs):
    tabs[0].submit("a", endless)
    partial = tabs[0].next(done=False)[1]
    tabs[0].worker.stop("a")
    last = tabs[0].next()[1]
    assert last.stopped and not last.complete
    assert partial.items and last.items[: len(partial.items)] == partial.items


def test_new_job_replaces_one_that_is_stuck_inside_an_item(tabs):
    started = threading.Event()

    def stuck():
        for _ in endless(started):
            checkpoint()
        yield "old"

    tabs[0].submit("a", stuck)
    assert started.wait(WAIT)
    tabs[0].submit("a", lambda: ["new"])
    assert tabs[0].next()[1].items == ("new",)


def test_drag_goes_before_older_jobs(tabs):
    gate = threading.Event()
    tabs[0].submit("first", lambda: [gate.wait(WAIT)])
    tabs[0].submit("atlas", lambda: [1], urgency=Urgency.BACKGROUND)
    tabs[0].submit("path", lambda: [1])
    tabs[0].submit("drag", lambda: [1], urgency=Urgency.DRAG)
    gate.set()
    order = [tabs[0].next()[0] for _ in range(4)]
    assert [slot for slot in order if slot != "first"] == ["drag", "path", "atlas"]


def test_endless_job_does_not_starve_its_equals(tabs):
    tabs[0].submit("long", endless)
    tabs[0].submit("short", lambda: range(3))
    assert tabs[0].next()[0] == "short"


@pytest.mark.parametrize(
    ("error", "words"),
    [(ValueError("η must be positive"), "η must be positive"), (KeyError("secret"), "its log")],
)
def test_worker_survives_a_job_that_raises(tabs, error, words):
    def fail():
        yield 1
        raise error

    tabs[0].submit("a", fail, key="k")
    update = tabs[0].next()[1]
    assert words in update.error and "secret" not in update.error
    tabs[0].submit("a", lambda: [2], key="k")
    assert tabs[0].next()[1].items == (2,)


def test_equal_jobs_of_two_tabs_are_computed_once(tabs):
    gate, runs = threading.Event(), []

    def work():
        runs.append(1)
        yield gate.wait(WAIT)

    for tab in tabs:
        tab.submit("a", work, key="same")
    gate.set()
    assert [tab.next()[1].items for tab in tabs] == [(True,), (True,)]
    tabs[0].submit("b", work, key="same")
    assert tabs[0].next()[1].items == (True,) and runs == [1]


def test_shared_job_is_taken_over_when_its_tab_closes(tabs):
    started = threading.Event()
    tabs[0].submit("a", lambda: endless(started), key="same")
    assert started.wait(WAIT)
    tabs[1].submit("a", lambda: ["mine"], key="same")
    tabs[0].worker.close()
    assert tabs[1].next()[1].items == ("mine",)


def test_background_jobs_of_two_tabs_take_turns(tabs):
    inside, most = [], []

    def work():
        for count in range(40):
            inside.append(1)
            threading.Event().wait(0.002)
            most.append(len(inside))
            inside.pop()
            yield count

    for tab in tabs:
        tab.submit("atlas", work, urgency=Urgency.BACKGROUND)
    assert [len(tab.next()[1].items) for tab in tabs] == [40, 40]
    assert max(most) == 1


def test_refusals_name_the_limit(tabs, monkeypatch):
    monkeypatch.setattr(limits, "JOBS", 1)
    tabs[0].submit("a", endless)
    tabs[0].submit("b", endless)
    assert "limit of 1 jobs" in tabs[0].next()[1].error
    monkeypatch.setattr(limits, "JOB_SECONDS", 0.0)
    assert "minutes of computing" in tabs[0].next()[1].error


def test_cache_drops_what_was_used_longest_ago():
    cache = Cache(most_bytes=28_000)
    for key in "abc":
        cache.put(key, Update((np.zeros(1000),), done=True))
    cache.get("a")
    cache.put("d", Update((np.zeros(1000),), done=True))
    cache.put("huge", Update((np.zeros(3000),), done=True))
    assert [key for key in ("a", "b", "c", "d", "huge") if cache.get(key)] == ["a", "c", "d"]
    assert cache.bytes <= 28_000


def test_size_counts_a_shared_array_once():
    array = np.zeros(10_000)
    assert 80_000 <= size_in_bytes([array, {"again": array}]) < 81_000
