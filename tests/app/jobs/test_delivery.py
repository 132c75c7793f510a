import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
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


def test_the_server_keeps_two_deliveries_ahead_of_the_browser_and_no_more(post):
    document, mailbox, job, seen = post
    for count in range(4):
        mailbox.post(job, Update((count,)))
        document.tick()
    assert seen == [(0,), (1,)] and len(document.timers) == 1
    mailbox.painted()
    assert seen == [(0,), (1,), (3,)]


def test_a_worker_never_touches_a_served_document_from_its_own_thread():
    document, threads = Document(), []
    document.session_context = object()
    document.add_next_tick_callback = lambda _: threads.append(threading.current_thread())

    async def serve():
        mailbox = Mailbox(document, nullcontext, lambda: None)
        await asyncio.to_thread(mailbox.post, Job("a", tuple, print), Update())
        return threading.current_thread()

    # Playwright may hold this thread's event loop.
    with ThreadPoolExecutor(1) as pool:
        assert [pool.submit(asyncio.run, serve()).result()] == threads
