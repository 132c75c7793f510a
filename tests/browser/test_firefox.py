"""A short visit in Firefox, over WebDriver BiDi: Playwright drives only a build of its own."""

import asyncio
import json
import os
import re
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import pytest
from tornado.websocket import websocket_connect

from scripts import driving

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
# With no names to look up and no proxy, Firefox can reach nothing but the test's server.
PREFERENCES = 'user_pref("network.dns.disabled", true); user_pref("network.proxy.type", 0);'
EVERYTHING = """(function all(root) { return [...root.querySelectorAll("*")].flatMap(
    (node) => node.shadowRoot ? [node, ...all(node.shadowRoot)] : [node]) })(document)"""

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(FIREFOX is None, reason="needs firefox-esr or firefox on PATH"),
]


@contextmanager
def firefox(folder):
    """Start Firefox with a new profile, and give the address at which it takes commands."""
    (folder / "user.js").write_text(PREFERENCES)
    log = folder / "log"
    command = [FIREFOX, "--headless", "--no-remote", "--profile", folder]
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, "--remote-debugging-port", "0"],
            env={**os.environ, "HOME": str(folder)},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + driving.PATIENCE_SECONDS
        while not (found := re.search(r"listening on (ws://\S+)\n", log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"{found[1]}/session"
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Tab:
    async def connect(self, address):
        self.socket, self.numbers, self.errors = await websocket_connect(address), count(), []
        await self.call("session.new", capabilities={})
        await self.call("session.subscribe", events=["log.entryAdded"])
        self.context = (await self.call("browsingContext.create", type="tab"))["context"]
        size = {"width": 1440, "height": 900}
        await self.call("browsingContext.setViewport", context=self.context, viewport=size)
        return self

    async def call(self, method, **params):
        number = next(self.numbers)
        await self.socket.write_message(
            json.dumps({"id": number, "method": method, "params": params})
        )
        while (answer := json.loads(await self.socket.read_message())).get("id") != number:
            if answer["params"].get("type") == "javascript":
                self.errors.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    async def until(self, expression):
        """Wait for an expression to be truthy, and return its value."""
        async with asyncio.timeout(driving.PATIENCE_SECONDS):
            while True:
                answer = await self.call(
                    "script.evaluate",
                    expression=f"JSON.stringify(({expression}) ?? null)",
                    target={"context": self.context},
                    awaitPromise=False,
                )
                assert answer["type"] == "success", answer
                if value := json.loads(answer["result"]["value"]):
                    return value
                await asyncio.sleep(0.2)

    async def find(self, selector, then):
        return await self.until(f"{EVERYTHING}.find((n) => n.matches('{selector}')){then}")

    async def energy(self, other_than=None):
        """Wait for a finished path, and return the G at its end."""
        return await self.until(
            f"""{EVERYTHING}.map((n) => n.textContent.match(/End: G = (\\d+\\.\\d+)/)?.[1])
                .find((g) => g && g !== {json.dumps(other_than)})"""
        )

    async def drag(self, x, y, down):
        moves = [{"type": "pointerMove", "x": x, "y": y + step} for step in range(0, down, 5)]
        actions = [moves[0], {"type": "pointerDown", "button": 0}, *moves[1:]]
        hand = {"type": "pointer", "id": "hand"}
        hand["actions"] = [*actions, {"type": "pointerUp", "button": 0}]
        await self.call("input.performActions", context=self.context, actions=[hand])


def test_firefox_draws_a_path_follows_a_drag_and_shows_a_lesson(server, tmp_path):
    async def visit(address):
        tab = await Tab().connect(address)
        url = f"http://127.0.0.1:{server.port}/app"
        await tab.call("browsingContext.navigate", context=tab.context, url=url, wait="complete")
        before = await tab.energy()
        assert before == "990.1061"
        box = await tab.find('[data-waypoint="A2"]', "?.getBoundingClientRect()")
        middle = round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)
        await tab.drag(*middle, down=25)
        await tab.energy(other_than=before)
        await tab.until("location.hash.length > 1")
        await tab.find('a[href^="?page=lessons"]', '?.dispatchEvent(new Event("click"))')
        await tab.find("math", "?.textContent")
        tab.socket.close()
        return tab.errors

    logged = len(server.log)
    with firefox(tmp_path) as address, ThreadPoolExecutor(1) as pool:
        # Playwright may have an event loop running in this thread.
        assert pool.submit(asyncio.run, visit(address)).result() == []
    assert "Traceback" not in server.log[logged:]
