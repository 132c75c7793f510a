"""The page in Chromium: how many pictures a drag and Play draw, and how soon the first appears.

PRIORPATH_COMPARE may name another checkout with a `.venv`, or the Python of another installation.
Its drags are then measured in turns with these.
"""

import math
import os
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import Row
from scripts.driving import ROOT, Server, Visitor, chromium, serving

COMPARE_VARIABLE = "PRIORPATH_COMPARE"
SERVE = ("-m", "priorpath.app.cli", "serve")
ONE_PLOT = ("-m", "panel", "serve", "benchmarks/apps/one_plot.py", "--address", "127.0.0.1")
HAND_SECONDS = 1 / 60

PAINTED = """() => {
    const plot = window.Bokeh?.documents?.[0]?.get_model_by_name("objective")
    const view = plot && Bokeh.index.find_one(plot)
    const hasData = plot?.renderers[0]?.data_source.data.y.length > 0
    return hasData && view?.has_finished() && performance.now()
}"""
WATCH_PIXELS = (Path(__file__).parent / "pixels.js").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Drag:
    """New pictures a second, and the processor's milliseconds for each."""

    rate: float
    server: float
    browser: float

    def __str__(self) -> str:
        return f"each takes the server {self.server:.0f} ms and the browser {self.browser:.0f} ms"


def processor_seconds(browser: Any, server: Server) -> tuple[float, float]:
    session = browser.new_browser_cdp_session()
    browsers = sum(
        each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"]
    )
    session.detach()
    return sum(psutil.Process(server.pid).cpu_times()[:2]), browsers


def explore(browser: Any, server: Server, three_paths: bool) -> Visitor:
    visitor = Visitor(browser).open(server.url)
    if three_paths:
        visitor.press("Three routes")
    visitor.see("all converged", count=3 if three_paths else 1)
    visitor.page.wait_for_timeout(1500)
    return visitor


def drag(browser: Any, server: Server, seconds: float, three_paths: bool, turn: int) -> Drag:
    """Circle the last waypoint of path A, and count the frames in which x(t) has other pixels."""
    visitor = explore(browser, server, three_paths)
    page, (x, y) = visitor.page, visitor.handle("A3" if three_paths else "A2")
    page.mouse.move(x, y)
    page.mouse.down()
    page.evaluate(WATCH_PIXELS, "entries A")
    before, start = processor_seconds(browser, server), time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        # The circle widens and differs each turn, so that no position is in the server's cache.
        radius, angle = 8 + 1.5 * elapsed + 0.37 * turn, 5 * elapsed
        page.mouse.move(x + radius * (1 - math.cos(angle)), y - radius * math.sin(angle))
        time.sleep(max(start + elapsed + HAND_SECONDS - time.perf_counter(), 0))
    pictures, elapsed = page.evaluate("window.watched.pictures"), time.perf_counter() - start
    after = processor_seconds(browser, server)
    visitor.close()
    each = (
        1000 * (end - begin) / max(pictures, 1) for begin, end in zip(before, after, strict=True)
    )
    return Drag(pictures / elapsed, *each)


def play_rate(browser: Any, server: Server) -> float:
    """Return the frames a second that the browser draws while the cursor runs along three paths."""
    visitor = explore(browser, server, three_paths=True)
    visitor.press("Play")
    rate = visitor.page.evaluate(
        """() => new Promise((done) => {
            let frames = 0
            const count = () => { frames += 1; requestAnimationFrame(count) }
            requestAnimationFrame(count)
            const start = performance.now()
            setTimeout(() => done(1000 * frames / (performance.now() - start)), 3000)
        })"""
    )
    visitor.close()
    return float(rate)


def first_plot(browser: Any, url: str) -> float:
    """Return the seconds from the request to the painted plot, with an empty browser cache."""
    visitor = Visitor(browser)
    visitor.page.goto(url, wait_until="commit")
    milliseconds = visitor.page.wait_for_function(PAINTED, polling=20).json_value()
    visitor.close()
    return float(milliseconds) / 1000


def other_python() -> Path | None:
    if not (named := os.environ.get(COMPARE_VARIABLE)):
        return None
    python = Path(named).absolute()
    python = python / ".venv" / "bin" / "python" if python.is_dir() else python
    if not python.is_file():
        raise ValueError(f"{COMPARE_VARIABLE} leads to {python}, where there is no Python.")
    return python


def drags(browser: Any, servers: list[Server], turns: int, seconds: float) -> Iterator[Row]:
    for three, name in ((False, "one path"), (True, "three paths")):
        runs = [[drag(browser, s, seconds, three, turn) for s in servers] for turn in range(turns)]
        ours, *others = (
            Drag(*map(statistics.median, zip(*map(astuple, own), strict=True)))
            for own in zip(*runs, strict=True)
        )
        yield Row(f"new pictures in a drag, {name}", ours.rate, "a second", str(ours))
        for theirs in others:
            detail = f"{theirs.rate:.1f} a second; {theirs}"
            yield Row("the same, against the other version", ours.rate / theirs.rate, "×", detail)


def run(quick: bool = False) -> Iterator[Row]:
    turns, seconds = (1, 2.0) if quick else (3, 6.0)
    other = other_python()
    with chromium() as browser, ExitStack() as stack:
        servers = [stack.enter_context(serving((sys.executable, *SERVE)))]
        with serving((sys.executable, *ONE_PLOT)) as plain:
            urls = (servers[0].url, f"http://localhost:{plain.port}/one_plot")
            loads = [[first_plot(browser, url) for url in urls] for _ in range(2 * turns)][1:]
        ours, theirs = map(statistics.median, zip(*loads, strict=True))
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        yield Row("first plot, against a one-plot Panel page", ours / theirs, "×", detail)

        if other is not None:
            # Outside this checkout, so that the other Python cannot import from it.
            servers.append(stack.enter_context(serving((str(other), *SERVE), cwd=ROOT.parent)))
        yield from drags(browser, servers, turns, seconds)
        ours, *others = (play_rate(browser, server) for server in servers)
        detail = "".join(f"{rate:.0f} in the other version" for rate in others)
        yield Row("frames of Play, three paths", ours, "a second", detail)
