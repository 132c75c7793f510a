import threading
import time

import pytest

from priorpath.app.jobs.fairness import JobScheduler
from priorpath.app.jobs.job import Job, Urgency


def job(name, **options):
    return Job(name, tuple, print, **options)


def take_a_turn(scheduler, job, order):
    def turn():
        with scheduler.floor(job):
            order.append(job.slot)

    thread = threading.Thread(target=turn, daemon=True)
    thread.start()
    return thread


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr("priorpath.app.jobs.fairness.FLOOR_SECONDS", 1e3)
    return JobScheduler()


def test_quick_jobs_take_turns_oldest_first(patient):
    order = []
    with patient.floor(job("holder")):
        threads = [take_a_turn(patient, job(str(age), submitted=-age), order) for age in (1, 3, 2)]
        while len(patient._in_line) + len(order) < 3:
            time.sleep(0.001)
        assert order == []
    for thread in threads:
        thread.join(30)
    assert order == ["3", "2", "1"]


@pytest.mark.parametrize("options", [{"urgency": Urgency.BACKGROUND}, {"seconds": 1.0}])
def test_a_long_job_does_not_hold_the_floor(patient, options):
    order = []
    with patient.floor(job("long", **options)):
        take_a_turn(patient, job("quick"), order).join(30)
        assert order == ["quick"]


def test_a_cancelled_job_stops_waiting(patient):
    order, waiting = [], job("cancelled")
    with patient.floor(job("holder")):
        thread = take_a_turn(patient, waiting, order)
        waiting.cancelled = True
        patient.depart(waiting)
        thread.join(30)
        assert order == ["cancelled"]


def test_a_job_that_is_stuck_in_its_turn_holds_nobody_up():
    scheduler, order = JobScheduler(), []
    with scheduler.floor(job("stuck")):
        take_a_turn(scheduler, job("other"), order).join(30)
        assert order == ["other"]


@pytest.mark.parametrize(("urgency", "rests"), [(Urgency.DRAG, True), (Urgency.NORMAL, False)])
def test_a_long_job_rests_between_the_previews_of_a_drag(monkeypatch, urgency, rests):
    monkeypatch.setattr("priorpath.app.jobs.fairness.DRAG_GAP_SECONDS", 1e3)
    monkeypatch.setattr("priorpath.app.jobs.fairness.QUICK_SECONDS", 1e3)
    scheduler, quick = JobScheduler(), job("quick", urgency=urgency)
    long, waits = job("long", urgency=Urgency.BACKGROUND), []

    def wait(seconds):
        waits.append(seconds)
        long.cancelled = True

    monkeypatch.setattr(scheduler._changed, "wait", wait)
    scheduler.arrive(quick)
    scheduler.depart(quick)
    scheduler.give_way(long, ran=1.0)
    assert bool(waits) == rests
