from contextlib import nullcontext

import pytest

from priorpath.app.jobs import Update
from priorpath.app.jobs.delivery import Mailbox
from priorpath.app.jobs.job import Job


class Document:
    def __init__(self):
        self.ticks, self.timers = [], []

    def add_next_tick_callback(self, callback):
        self.ticks.append(callback)

    def add_timeout_callback(self, callback, _):
        self.timers.append(callback)

    def tick(self):
        self.ticks.pop()()


@pytest.fixture
def post(monkeypatch):
    monkeypatch.setattr("priorpath.app.jobs.delivery.PATIENCE_SECONDS", 1e6)
    document, seen = Document(), []
    mailbox = Mailbox(document, nullcontext, lambda: None)
    job = Job("a", tuple, lambda update: seen.append(update.items))
    return document, mailbox, job, seen


def test_only_the_latest_update_is_delivered_by_one_callback(post):
    document, mailbox, job, seen = post
    for count in range(5):
        mailbox.post(job, Update((count,)))
    assert len(document.ticks) == 1
    document.tick()
    assert seen == [(4,)]


def test_update_of_a_job_replaced_meanwhile_never_appears(post):
    document, mailbox, job, seen = post
    mailbox.post(job, Update((1,)))
    job.cancelled = True
    document.tick()
    assert seen == []


def test_next_update_waits_until_the_last_is_painted(post):
    document, mailbox, job, seen = post
    for count in range(2):
        mailbox.post(job, Update((count,)))
        document.tick()
    assert seen == [(0,)] and len(document.timers) == 1
    mailbox.painted()
    assert seen == [(0,), (1,)]
