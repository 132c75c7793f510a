"""The names under which a server answers, and the pages that may connect to it.

Any site can point a name of its own at 127.0.0.1, and its pages then count as the server's own.
So the Host header of every request is checked. The Origin of a websocket is checked here too,
since Tornado 6.5 leaves that to Bokeh's list and 6.6 lets some origins past it.
"""

from __future__ import annotations

import gc
import ipaddress
import logging
from collections.abc import Collection
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.tornado import BokehTornado
from bokeh.server.util import check_allowlist, match_host
from bokeh.settings import settings
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

log = logging.getLogger("priorpath")


def guard(application: Any, advice: str) -> None:
    """Make a Bokeh server's Tornado application refuse the names that it was not given."""
    listed = {
        name.lower() for name in settings.allowed_ws_origin() or application.websocket_origins
    }
    application.add_handlers(".*", [Rule(_Strangers(listed), _Refusal, {"advice": advice})])


def guard_server_of(server_context: Any) -> None:
    """Guard the server that `panel serve` has made. Bokeh tells its hooks no way to it."""
    ours = server_context.application_context
    for candidate in gc.get_objects():
        if issubclass(type(candidate), BokehTornado) and ours in candidate.applications.values():
            guard(
                candidate,
                "Whoever runs it can allow that with --origin "
                "(under plain `panel serve`, with --allow-websocket-origin).",
            )


def answers_to(host: str, listed: Collection[str], over_network: bool) -> bool:
    """Whether a Host header names this server. Ports do not count: tunnels and Docker change them.

    Args:
        listed: Patterns of the form HOST:PORT, in lower case, as Bokeh takes them.
        over_network: Whether the request came in through an interface other than loopback.
    """
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return False
    # No other site can own an address, so behind a router any of them may be this server's.
    if name == "localhost" or _is_loopback(name) or (over_network and _address(name) is not None):
        return True
    return any(match_host(name, pattern.partition(":")[0]) for pattern in listed)


def may_connect(origin: str, host: str, listed: Collection[str]) -> bool:
    """Whether the page at `origin` may open a websocket: it is this server's own, or listed."""
    page = origin.lower().partition("://")[2].partition("/")[0]
    return page == host.lower() or check_allowlist(page, list(listed))


class _Strangers(Matcher):
    """Matches the requests that are to be refused, and gives `_Refusal` the reason."""

    def __init__(self, listed: Collection[str]) -> None:
        self._listed = listed

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        reason = self._objection(request)
        return None if reason is None else {"path_args": [reason.encode()], "path_kwargs": {}}

    def _objection(self, request: HTTPServerRequest) -> str | None:
        if not answers_to(request.host, self._listed, _came_over_network(request)):
            return f"This priorpath server does not answer to the name {request.host!r}."
        origin = request.headers.get("Origin")
        if origin is None or request.headers.get("Upgrade", "").lower() != "websocket":
            return None
        if not may_connect(origin, request.host, self._listed):
            return f"This priorpath server takes no connection from pages at {origin!r}."
        # That settles it. Given these, each version of Tornado would decide again in its own way.
        for header in ("Origin", "Sec-Fetch-Site"):
            request.headers.pop(header, None)
        return None


class _Refusal(RequestHandler):
    def initialize(self, advice: str) -> None:
        self._advice = advice

    def prepare(self) -> None:
        text = f"{self.path_args[0]} {self._advice}"
        log.warning("%s", text)
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.finish(f"{text}\n")


def _came_over_network(request: Any) -> bool:
    listener = request.connection.stream.socket
    local = listener.getsockname() if listener is not None else None
    return isinstance(local, tuple) and not _is_loopback(local[0])


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address is not None and (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None
