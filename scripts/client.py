"""A visitor without a browser, which speaks Bokeh's protocol: a whole class fits on two cores."""

from __future__ import annotations

import asyncio
import json
import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

PATIENCE_SECONDS = 60


def _objects(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _objects(item)


class Client:
    """One tab on a server on loopback. It reads the page's words, and paints in no time."""

    def __init__(self, port: int) -> None:
        self._address = f"localhost:{port}/app"
        self._numbers = count()
        self._inboxes: dict[str, str] = {}
        self._changed = asyncio.Event()
        self.heading = ""
        """The latest heading of a path."""
        self.labels: list[str] = []
        """The latest readouts of the cursor, one for each point."""

    async def open(self, link: str = "") -> Client:
        page = (
            await AsyncHTTPClient().fetch(
                f"http://{self._address}", request_timeout=PATIENCE_SECONDS
            )
        ).body
        token = re.findall(r'"token":\s*"([^"]+)"', page.decode())[0]
        self._socket = await websocket_connect(
            f"ws://{self._address}/ws", subprotocols=["bokeh", token]
        )
        await self._read()
        self._write("PULL-DOC-REQ", {})
        for model in _objects(json.loads(await self._read())):
            data, inboxes = (model.get("attributes", {}).get(name) for name in ("data", "tags"))
            if isinstance(data, dict) and inboxes and "kind" in data.get("attributes", {}):
                self._inboxes[data["attributes"]["kind"]] = inboxes[0]["id"]
        event = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        ready = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._write("PATCH-DOC", {"events": [ready]})
        self.send("shell", type="hello", link=link, stored=[])
        self._listener = asyncio.create_task(self._listen())
        return self

    def send(self, widget: str, **message: Any) -> None:
        inbox, tags = {"id": self._inboxes[widget]}, [next(self._numbers), json.dumps(message)]
        change = {"kind": "ModelChanged", "model": inbox, "attr": "tags", "new": tags}
        self._write("PATCH-DOC", {"events": [change]})

    async def until(self, condition: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    async def move(self, psi: tuple[float, float, float]) -> str:
        """Put the second waypoint of path A at ψ, and return the heading of the finished path."""
        self.heading, self.labels = "", []
        self.send("editor", type="move", path="A", index=1, psi=psi, live=False)
        await self.until(lambda: "End: G" in self.heading and len(self.labels) == 60)
        return self.heading

    def close(self) -> None:
        self._listener.cancel()
        self._socket.close()

    def _write(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self) -> str:
        """Return the content of the next message, and skip its arrays."""
        header, _, content = [await self._socket.read_message() for _ in range(3)]
        if header is None or content is None:
            raise ConnectionError("The server closed the connection.")
        for _ in range(2 * json.loads(header).get("num_buffers", 0)):
            await self._socket.read_message()
        return str(content)

    async def _listen(self) -> None:
        while True:
            for event in json.loads(await self._read()).get("events", []):
                new = event.get("new", event.get("msg_data"))
                if not isinstance(new, str):
                    continue
                if new == '{"type":"delivered"}':
                    self.send("shell", type="painted")
                elif 'class=\\"heading' in new:
                    self.heading = json.loads(new)["html"]
                elif new.startswith('{"stops"'):
                    self.labels = json.loads(new)["labels"]
            self._changed.set()
