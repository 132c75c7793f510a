import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from priorpath.solver import Problem, stream
from priorpath.solver.threads import one_blas_thread


def pool_sizes():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, user_api="blas"):
        yield


def test_the_limit_holds_while_solving_and_not_between_snapshots():
    inside = set()
    waypoints = [(2, 1, 1), (1, 1, 1)]
    for _ in stream(Problem([[1]], [4]), waypoints, 2, on_step=lambda: inside.update(pool_sizes())):
        assert pool_sizes() == {2}
    assert inside == {1}


def test_overlapping_threads_leave_the_pool_as_it_was():
    entered, release, seen = threading.Event(), threading.Event(), []

    def work():
        with one_blas_thread:
            seen.append(pool_sizes())
            entered.set()
            release.wait(30)

    worker = threading.Thread(target=work)
    with one_blas_thread:
        with one_blas_thread:
            worker.start()
            entered.wait(30)
        seen.append(pool_sizes())
    release.set()
    worker.join()
    assert seen == [{1}, {1}] and pool_sizes() == {2}
