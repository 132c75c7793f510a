import asyncio
from concurrent.futures import ThreadPoolExecutor

from bokeh.document import Document
from panel.io.document import extra_socket_handlers, schedule_write_events

from priorpath.app.ui.batch import batch


class Connection:
    """Stands in for a connection, its socket and its protocol."""

    def __init__(self):
        self._socket = self.protocol = self
        self.sent, self.flushed = [], asyncio.Future()

    def create(self, kind, events):
        return events[0]

    def write(self, msg):
        self.sent.append(msg)
        return [self.flushed]


def test_a_change_that_is_queued_just_as_a_write_ends_is_still_sent(monkeypatch):
    monkeypatch.setitem(extra_socket_handlers, Connection, Connection.write)

    async def race():
        document, connection = Document(), Connection()
        schedule_write_events(document, [connection], ["50 points"])
        await asyncio.sleep(0)
        connection.flushed.set_result(None)
        with batch(document):
            schedule_write_events(document, [connection], ["all converged"])
        for _ in range(200):
            if len(connection.sent) < 2:
                await asyncio.sleep(0.01)
        return connection.sent

    # Playwright may hold this thread's event loop.
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(asyncio.run, race()).result() == ["50 points", "all converged"]
