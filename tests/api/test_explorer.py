import os
import socket
import subprocess
import sys
import threading
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import priorpath
from priorpath.app import process
from priorpath.app.server.background import THREAD_NAME
from priorpath.app.state import memory, sharing
from priorpath.data import load_example
from priorpath.solver import follow
from scripts import driving

ROUTE = [(1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6)]


@pytest.fixture(scope="module")
def case():
    return load_example("sensing", size=32, measurements=16, spikes=2)


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_explorers_run_together_and_each_frees_its_port_and_the_last_the_thread(case):
    with priorpath.explore(case, show=False) as first:
        with priorpath.explore(case.problem, ROUTE, show=False) as second:
            assert b"priorpath" in driving.fetch(second.url)
        assert not is_listening(second.url) and b"priorpath" in driving.fetch(first.url)
    first.stop()
    assert THREAD_NAME not in [thread.name for thread in threading.enumerate()]
    assert not memory.is_in_use()
    port = urlsplit(first.url).port
    again = priorpath.explore(case, show=False, port=port)
    with again, pytest.raises(ValueError, match="Cannot listen on port"):
        priorpath.explore(case, show=False, port=port)
    assert not memory.is_in_use()
    with pytest.raises(ValueError, match="has stopped"):
        again.show()


def test_paths_need_no_browser_and_outlive_the_server(case):
    routes = {"C": ROUTE[::-1], "A": np.array(ROUTE)}
    with priorpath.explore(case, routes, show=False) as explorer:
        pass
    assert list(explorer.paths) == ["A", "C"]
    assert explorer.paths["A"] is explorer.paths["A"]
    assert explorer.paths["A"].problem is case.problem
    expected = follow(case.problem, ROUTE, case.points, case.spacing)
    np.testing.assert_array_equal(explorer.paths["A"].x, expected.x)


def test_a_fit_or_a_path_opens_on_its_own_route(case):
    fit = priorpath.fit(driving.ROOT / "data/examples/files/nile.csv", "steps", y="volume")
    path = follow(case.problem, ROUTE, points=7, spacing="log")
    for subject, expected in ((fit, fit.path), (path, path)):
        with priorpath.explore(subject, show=False) as explorer:
            np.testing.assert_array_equal(explorer.paths["A"].psi, expected.psi)
            np.testing.assert_allclose(explorer.paths["A"].objective, expected.objective)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"problem_or_case_or_fit": "nile.csv"}, "what priorpath.fit returns"),
        ({"waypoints": [ROUTE[0]]}, "at least two waypoints"),
        ({"waypoints": [ROUTE[0], (0.5, -1, 1)]}, "Waypoint 2"),
        ({"waypoints": {"D": ROUTE}}, "A path's name"),
        ({"waypoints": {}}, "at least one path"),
        ({"port": "5006"}, "whole number"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_held(case, arguments, words):
    with pytest.raises(ValueError, match=words):
        priorpath.explore(**{"problem_or_case_or_fit": case, "show": False, **arguments})
    assert not memory.is_in_use()


def test_the_page_needs_its_secret_and_a_loopback_name(case):
    with priorpath.explore(case, show=False) as explorer:
        address = urlsplit(explorer.url)
        assert address.hostname == "127.0.0.1"
        for path in ("/", "/app"):
            with pytest.raises(HTTPError, match="404"):
                driving.fetch(f"http://{address.netloc}{path}")
        with pytest.raises(HTTPError, match="403"):
            driving.fetch(Request(explorer.url, headers={"Host": f"other.example:{address.port}"}))


def test_the_program_keeps_its_blas_threads_and_its_problem_from_the_cluster(case, monkeypatch):
    monkeypatch.setenv(process.SCHEDULER_VARIABLE, f"tcp://127.0.0.1:{driving.free_port()}")
    with threadpool_limits(2, "blas"), priorpath.explore(case, show=False) as explorer:
        before = threadpool_info()
        driving.fetch(explorer.url)
        assert [pool for pool in before if pool not in threadpool_info()] == []
        assert process.executor() is None


def test_a_link_or_file_opens_only_while_its_problem_is_held(case):
    problem = memory.hold(case)
    state = {"version": 1, "problem": problem}
    link, file = sharing.to_link(state), sharing.to_file(state, {})
    assert sharing.from_link(link) == sharing.from_file(file)[0] == state
    memory.release(problem)
    for read, saved in ((sharing.from_link, link), (sharing.from_file, file)):
        with pytest.raises(ValueError, match="held in the memory of a Python program"):
            read(saved)


def test_a_script_that_fails_does_not_wait_for_its_page():
    script = "import priorpath as p; p.explore(p.data.load_example('nile')); raise KeyError"
    env = {**os.environ, "BROWSER": "true"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.returncode == 1 and "priorpath is at http://127.0.0.1" in done.stderr
    assert "Close the page" not in done.stderr
