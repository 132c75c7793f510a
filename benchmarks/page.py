"""The page in Chromium: how often a drag repaints, and how soon the first plot appears."""

import math
import statistics
import sys
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row
from scripts.driving import Server, Visitor, chromium, serving

REAL = (sys.executable, "-m", "priorpath.app.cli", "serve")
INSTANT = (sys.executable, "-m", "benchmarks.apps.instant")
ONE_PLOT = (
    sys.executable,
    "-m",
    "panel",
    "serve",
    "benchmarks/apps/one_plot.py",
    "--address",
    "127.0.0.1",
)

_OBJECTIVE = """window.Bokeh?.documents?.[0]?.get_model_by_name("objective")"""
PAINTED = f"""() => {{
    const plot = {_OBJECTIVE}
    const view = plot && Bokeh.index.find_one(plot)
    const hasData = plot?.renderers[0]?.data_source.data.y.length > 0
    return hasData && view?.has_finished() && performance.now()
}}"""
# Counts the paints of the objective's plot that show other data than the one before.
COUNT_PAINTS = f"""() => {{
    const plot = {_OBJECTIVE}
    let last = null
    window.paints = 0
    Bokeh.index.find_one(plot).repainted.connect(() => {{
        const end = plot.renderers[0].data_source.data.y.at(-1)
        window.paints += end !== last
        last = end
    }})
}}"""


def drag_rate(browser: Any, server: Server, seconds: float, three_paths: bool, turn: int) -> float:
    """Circle the last waypoint of path A, and return the new pictures a second."""
    visitor = Visitor(browser).open(server.url)
    if three_paths:
        visitor.press("Three routes")
    visitor.see("all converged", count=3 if three_paths else 1)
    page = visitor.page
    page.wait_for_timeout(1500)
    x, y = visitor.handle("A3" if three_paths else "A2")
    page.mouse.move(x, y)
    page.mouse.down()
    page.evaluate(COUNT_PAINTS)
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        # The circle widens and differs each turn, so that no position is in the server's cache.
        radius = 12 + 3 * elapsed + 0.37 * turn
        page.mouse.move(
            x + radius * (1 - math.cos(2 * elapsed)), y - radius * math.sin(2 * elapsed)
        )
        time.sleep(0.015)
    rate = page.evaluate("window.paints") / (time.perf_counter() - start)
    visitor.close()
    return float(rate)


def first_plot(browser: Any, url: str) -> float:
    """Return the seconds from the request to the painted plot, with an empty browser cache."""
    visitor = Visitor(browser)
    visitor.page.goto(url, wait_until="commit")
    milliseconds = visitor.page.wait_for_function(PAINTED, polling=20).json_value()
    visitor.close()
    return float(milliseconds) / 1000


def run(quick: bool = False) -> Iterator[Row]:
    turns, seconds = (1, 2.0) if quick else (3, 6.0)
    with chromium() as browser, serving(REAL) as real:
        with serving(ONE_PLOT) as plain:
            urls = (real.url, f"http://localhost:{plain.port}/one_plot")
            loads = [[first_plot(browser, url) for url in urls] for _ in range(2 * turns)][1:]
        ours, theirs = map(statistics.median, zip(*loads, strict=True))
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        yield Row("first plot, against a one-plot Panel page", ours / theirs, "×", 2, detail=detail)

        with serving(INSTANT) as instant:
            for three, name in ((False, "one path"), (True, "three paths")):
                rates = [
                    [drag_rate(browser, server, seconds, three, turn) for server in (real, instant)]
                    for turn in range(turns)
                ]
                ours, theirs = map(statistics.median, zip(*rates, strict=True))
                yield Row(f"updates during a drag, {name}", ours, "a second")
                work, detail = (
                    "the same, against a solver that returns at once",
                    f"{theirs:.1f} a second",
                )
                yield Row(work, 100 * ours / theirs, "%", detail=detail)
