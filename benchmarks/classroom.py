"""A class on loopback: response times under load, fairness, and what closed tabs leave behind."""

import asyncio
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import psutil

from benchmarks.measure import Row
from priorpath.app.state.sharing import to_link
from priorpath.data import load_example
from priorpath.data.examples.deconvolution import E, S
from priorpath.solver import follow
from priorpath.solver.arrays import Psi
from scripts.client import Client
from scripts.driving import Server, serving

SERVE = (sys.executable, "-m", "priorpath.app.cli", "serve")
TWO_PROCESSES = (*SERVE, "--processes", "2")
EDIT_SECONDS = 5.0
FREED_SECONDS = 15.0
"""Panel collects garbage once no tab has closed for 5 s."""

BIG_IMAGE = {
    "version": 1,
    "problem": {"example": "stars", "options": {"size": 512}},
    "paths": [
        {"name": name, "waypoints": [S, (r, *E[1:])], "points": 38}
        for name, r in zip("ABC", (0.5, 0.6, 0.7), strict=True)
    ],
}
ATLAS = {"version": 1, "problem": {"example": "deconvolution", "options": {"size": 512}}}


@dataclass(frozen=True)
class Edit:
    psi: Psi
    seconds: float
    heading: str


async def edit(client: Client, seed: int, count: int, period: float) -> list[Edit]:
    """Move the path's end to random places, all different, so that the cache never helps."""
    random, edits = np.random.default_rng(seed), []
    start = time.perf_counter() + random.uniform(0, period)
    for number in range(count):
        psi = (
            random.uniform(0.4, 1.2),
            10 ** random.uniform(-6, -2),
            10 ** random.uniform(-6.5, -5),
        )
        await asyncio.sleep(start + number * period - time.perf_counter())
        sent = time.perf_counter()
        try:
            heading = await client.move(psi)
        except TimeoutError:
            heading = ""
        edits.append(Edit(psi, time.perf_counter() - sent, heading))
    return edits


async def lesson(port: int, students: int, count: int, period: float, seed: int) -> list[Edit]:
    clients = [await Client(port).open() for _ in range(students)]
    edits = await asyncio.gather(*(edit(c, seed + i, count, period) for i, c in enumerate(clients)))
    for client in clients:
        client.close()
    return [each for own in edits for each in own]


async def beside_heavy_work(port: int, count: int, seed: int) -> list[Edit]:
    image, atlas = (
        await Client(port).open(to_link(BIG_IMAGE)),
        await Client(port).open(to_link(ATLAS)),
    )
    await asyncio.sleep(2)
    atlas.send("shell", type="page", name="atlas")
    await asyncio.sleep(2)
    edits = await lesson(port, 1, count, 0.3, seed)
    if "End: G" in image.heading:
        raise RuntimeError("The heavy work ended before the edits did.")
    image.close()
    atlas.close()
    return edits


async def come_and_go(port: int, tabs: int, seed: int) -> None:
    for number in range(tabs):
        await lesson(port, 1, 1, 0.0, seed + number % 5)


def usage(server: Server) -> tuple[float, int]:
    """Return a server's megabytes and threads."""
    process = psutil.Process(server.pid)
    return process.memory_info().rss / 1e6, process.num_threads()


async def memory_of_a_visitor(server: Server, students: int) -> float:
    before = usage(server)[0]
    clients = [await Client(server.port).open() for _ in range(students)]
    await asyncio.gather(*(edit(client, 3000 + i, 1, 1.0) for i, client in enumerate(clients)))
    during = usage(server)[0]
    for client in clients:
        client.close()
    return (during - before) / students


def slowest(edits: list[Edit]) -> float:
    return float(np.percentile([each.seconds for each in edits], 95))


def whole_class(students: int, count: int, lone: float) -> Iterator[Row]:
    """A student makes the next edit on time, or as soon as the last has been answered."""
    with serving(TWO_PROCESSES) as server:
        edits = asyncio.run(lesson(server.port, students, count, EDIT_SECONDS, seed=0))
    problem = load_example("deconvolution").problem
    wrong = sum(
        f"End: G = {follow(problem, [S, each.psi], diagnostics=False).objective[-1]:.7g}"
        not in each.heading
        for each in edits
    )
    work = f"{students} students: edits lost, or answered with another result"
    yield Row(work, wrong, f"of {len(edits)}")
    waits = [each.seconds for each in edits]
    detail = (
        f"{slowest(edits) / lone:.1f} times a lone user's {lone:.2f} s; "
        f"median {np.median(waits):.2f} s, longest {max(waits):.2f} s"
    )
    yield Row("their wait for the finished path, 95th percentile", slowest(edits), "s", detail)


def run(quick: bool = False) -> Iterator[Row]:
    classes, count, alone, tabs = ((3,), 2, 5, 5) if quick else ((30, 100), 24, 100, 200)
    with serving(TWO_PROCESSES) as server:
        lone = slowest(asyncio.run(lesson(server.port, 1, alone, 0.3, seed=1000)))
    for students in classes:
        yield from whole_class(students, count, lone)

    with serving(SERVE) as server:
        busy = slowest(asyncio.run(beside_heavy_work(server.port, min(alone, 30), seed=1000)))
    work = "95th percentile beside a 512² image and an atlas, in one process"
    yield Row(work, busy / lone, "×", detail=f"{busy:.2f} s")

    with serving(SERVE) as server:
        asyncio.run(come_and_go(server.port, 5, seed=2000))
        time.sleep(FREED_SECONDS)
        memory, threads = usage(server)
        yield Row("memory of a server process", memory, "MB")
        asyncio.run(come_and_go(server.port, tabs, seed=2000))
        time.sleep(FREED_SECONDS)
        after, threads_after = usage(server)
    yield Row(
        f"memory after {tabs} tabs have come and gone",
        after / memory,
        "×",
        detail=f"{after:.0f} MB",
    )
    yield Row("threads left by them", threads_after - threads, "", detail=f"{threads} before")

    with serving(SERVE) as server:
        asyncio.run(come_and_go(server.port, 1, seed=2000))
        megabytes = asyncio.run(memory_of_a_visitor(server, classes[0]))
    yield Row("memory of a visitor to Explore", megabytes, "MB")
