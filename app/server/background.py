"""The dashboard on loopback, served by a thread of the user's own program."""

from __future__ import annotations

import asyncio
import secrets
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar
from weakref import WeakSet

from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from panel.io.application import Application
from panel.io.resources import DIST_DIR
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RedirectHandler

from priorpath.app import process
from priorpath.app.server.names import guard
from priorpath.app.ui.layout import STATIC

ADDRESS = "127.0.0.1"
THREAD_NAME = "priorpath server"
SWEEP_SECONDS = 0.2
"""How often Bokeh looks for closed tabs. `stop` waits for one such look."""

CLOSING_SECONDS = 5.0
"""The longest that `stop` waits for the tabs to be freed."""

Result = TypeVar("Result")


class _LoopThread:
    """One event loop for all servers, since Bokeh's current document is shared by all threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def acquire(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                ready = threading.Event()
                self._thread = threading.Thread(
                    target=lambda: asyncio.run(self._idle(ready)), name=THREAD_NAME, daemon=True
                )
                self._thread.start()
                ready.wait()

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._loop.call_soon_threadsafe(self._finished.set)
                self._thread.join()

    def run(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _idle(self, ready: threading.Event) -> None:
        self._loop, self._finished = asyncio.get_running_loop(), asyncio.Event()
        ready.set()
        await self._finished.wait()


_LOOP = _LoopThread()


class _Handler(FunctionHandler):
    def static_path(self) -> str:
        return str(STATIC)


class _Application(BokehTornado):
    """Knows since when it has had no tab."""

    _tabs: frozenset[Any] = frozenset()
    _left: float | None = None

    @property
    def seconds_alone(self) -> float | None:
        if self._tabs:
            return 0.0
        return None if self._left is None else time.monotonic() - self._left

    def new_connection(self, *arguments: Any) -> Any:
        connection = super().new_connection(*arguments)
        self._tabs |= {connection}
        return connection

    def client_lost(self, connection: Any) -> None:
        self._left = time.monotonic()
        self._tabs -= {connection}
        super().client_lost(connection)


class _HTTPServer(HTTPServer):
    """Remembers its streams: Tornado forgets those that become websockets, and leaves them open."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self.streams: WeakSet[Any] = WeakSet()

    def handle_stream(self, stream: Any, address: tuple[Any, ...]) -> None:
        self.streams.add(stream)
        super().handle_stream(stream, address)


class BackgroundServer:
    """Serves from the moment it is made until `stop`.

    Args:
        open_tab: Fills the document of each new tab, in the server's thread.
        port: The port to listen on; 0 for any free one.
    """

    def __init__(self, open_tab: Callable[[Any], None], port: int = 0) -> None:
        try:
            sockets = bind_sockets(port, ADDRESS)
        except OSError as error:
            raise ValueError(
                f"Cannot listen on port {port} ({error.strerror}). Try another, or leave it out."
            ) from None
        self.port: int = sockets[0].getsockname()[1]
        # Loopback is open to every user of a machine, so the address holds a secret.
        self._prefix = f"/{secrets.token_hex(12)}"
        self.url = f"http://{ADDRESS}:{self.port}{self._prefix}/app"
        _LOOP.acquire()
        try:
            _LOOP.run(self._start(open_tab, sockets))
        except BaseException:
            sockets[0].close()
            _LOOP.release()
            raise

    @property
    def seconds_alone(self) -> float | None:
        """How long no tab has been connected; None before the first."""
        return self._application.seconds_alone

    def stop(self) -> None:
        """Close the tabs' connections, end their jobs and free the port."""
        try:
            _LOOP.run(self._stop())
        finally:
            _LOOP.release()

    async def _start(self, open_tab: Callable[[Any], None], sockets: list[Any]) -> None:
        process.silence_empty_plots()
        self._application = application = _Application(
            {"/app": Application(_Handler(open_tab))},
            prefix=self._prefix,
            extra_websocket_origins=[f"{ADDRESS}:{self.port}"],
            ico_path=str(DIST_DIR / "images" / "favicon.ico"),
            extra_patterns=[("/favicon.ico", RedirectHandler, {"url": "/favicon.ico"})],
            log_function=lambda _: None,  # A log of requests would land in the user's cell.
            check_unused_sessions_milliseconds=round(1000 * SWEEP_SECONDS),
        )
        guard(application, "Open the address that `explorer.url` gives.")
        self._http = _HTTPServer(application)
        self._http.add_sockets(sockets)
        self._server = BaseServer(IOLoop.current(), application, self._http)
        self._server.start()

    async def _stop(self) -> None:
        self._http.stop()
        for stream in list(self._http.streams):
            stream.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSING_SECONDS):
                while sessions := self._server.get_sessions():
                    for session in sessions:
                        session.request_expiration()
                    await asyncio.sleep(SWEEP_SECONDS / 4)
        self._server.stop()
