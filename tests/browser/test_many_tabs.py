"""Several tabs on one server, without a browser."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil

from priorpath.app.state.sharing import to_link
from priorpath.data import load_example
from priorpath.data.examples.deconvolution import E, S
from priorpath.solver import follow
from scripts import driving
from scripts.client import Client

SERVE = (sys.executable, "-m", "priorpath.app.cli", "serve")


def test_each_tab_gets_its_own_result_and_a_closed_one_leaves_no_thread():
    ends = [(0.5 + 0.1 * number, 1e-4, 1e-6) for number in range(6)]
    problem = {"example": "deconvolution", "options": {"size": 1024}}
    slow = {"name": "A", "waypoints": [S, E] * 6, "points": 601}

    async def visit(server):
        process = psutil.Process(server.pid)
        clients = [await Client(server.port).open() for _ in ends]
        idle = process.num_threads()
        busy = await Client(server.port).open(
            to_link({"version": 1, "problem": problem, "paths": [slow]})
        )
        await busy.until(lambda: "<progress" in busy.heading)
        headings = await asyncio.gather(*map(Client.move, clients, ends))
        assert "End: G" not in busy.heading and process.num_threads() > idle
        busy.close()
        async with asyncio.timeout(20):
            while process.num_threads() > idle:
                await asyncio.sleep(0.1)
        for client in clients:
            client.close()
        return headings

    # Left to itself, Bokeh would keep the closed tab, and its job, for longer than the test waits.
    patient = ("--", "--unused-session-lifetime=600000")
    port = driving.free_port()
    with driving.serving([*SERVE, f"--port={port}", *patient], port=port, port_flag=None) as server:
        # Playwright may hold this thread's event loop.
        with ThreadPoolExecutor(1) as pool:
            headings = pool.submit(asyncio.run, visit(server)).result()
        assert "Traceback" not in server.log
    problem = load_example("deconvolution").problem
    for end, heading in zip(ends, headings, strict=True):
        assert f"G = {follow(problem, [S, end]).objective[-1]:.7g}" in heading
