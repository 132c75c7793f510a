import math
import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, islice

import numpy as np
import pytest

from priorpath.app import process
from priorpath.data import load_example
from priorpath.data.choice import choose, stream_choice
from priorpath.solver import Problem
from priorpath.solver.parallel import IN_FLIGHT, connect, dask_client, run_in_order, run_tasks
from priorpath.solver.studies import MEASURES, random_starts, stream_atlas, stream_starts
from scripts.driving import free_port

SPARSE = (0.5, 1e-5, 1e-5)


def test_every_task_is_reported_once_with_its_index():
    with ThreadPoolExecutor(3) as pool:
        for executor in (None, pool):
            assert sorted(run_tasks(pow, 2, range(200), executor)) == [
                (i, 2**i) for i in range(200)
            ]


def test_results_keep_their_order_when_tasks_finish_out_of_it():
    second_done = threading.Event()

    def task(_, item):
        if item == 0:
            second_done.wait()
        yield from (item, item)

    with ThreadPoolExecutor(2) as pool:
        results = run_in_order(task, None, range(3), pool)
        assert next(results) is None
        second_done.set()
        assert [r for r in results if r is not None] == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("run", [run_tasks, run_in_order])
def test_to_stop_iterating_is_to_cancel(run):
    items = count()
    with ThreadPoolExecutor(1) as pool:
        results = run(lambda _, item: [item], None, items, pool)
        list(islice(results, 3))
        results.close()
    assert next(items) <= IN_FLIGHT + 3


@pytest.mark.parametrize("run", [run_tasks, run_in_order])
def test_a_failure_reaches_the_caller(run):
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        list(run(divmod, 1, [1, 0], pool))


@pytest.fixture(scope="module")
def problem():
    return load_example("sensing", size=32, measurements=16, spikes=2).problem


def test_a_pool_of_processes_gives_the_local_starts(problem):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = random_starts(problem, SPARSE, 4, executor=pool, on_step=lambda: None)
    assert there.objective == pytest.approx(random_starts(problem, SPARSE, 4).objective)


@pytest.fixture
def executor(cluster):
    """An executor with two workers, to which everything is pickled and sent over loopback."""
    cluster.scale(2)
    with connect(cluster.scheduler_address) as connected:
        dask_client(connected).wait_for_workers(2)
        yield connected


def last_of(states, is_midway, cluster, lose):
    """Run a study to its end, perhaps losing a busy worker, and all that it holds, on the way."""
    lost = not lose
    for state in states:
        if not lost and is_midway(state):
            workers = cluster.scheduler.workers
            name = max(workers.values(), key=lambda worker: len(worker.processing)).name
            address = cluster.workers[name].address
            cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="lost")
            assert address not in workers
            del cluster.workers[name], cluster.worker_spec[name]
            lost = True
    assert lost
    return state


with_and_without_a_loss = pytest.mark.parametrize("lose", [False, True], ids=["whole", "one lost"])


@with_and_without_a_loss
def test_random_starts_on_dask_equal_the_local_ones(problem, cluster, executor, lose):
    states = stream_starts(problem, SPARSE, 24, executor=executor)
    there = last_of(states, lambda starts: 0 < len(starts) < 24, cluster, lose)
    here = random_starts(problem, SPARSE, 24)
    assert here.distinct > 1
    for name in ("objective", "minimum", "lower", "upper", "best"):
        np.testing.assert_array_equal(getattr(there, name), getattr(here, name))


@with_and_without_a_loss
def test_an_atlas_on_dask_equals_the_local_one(problem, cluster, executor, lose):
    grid = np.linspace(0.7, 1.5, 5), np.geomspace(1e-5, 0.1, 3), 1e-5
    states = stream_atlas(problem, *grid, executor=executor)
    there = last_of(states, lambda atlas: 0 < atlas.done < atlas.total, cluster, lose)
    *_, here = stream_atlas(problem, *grid)
    for name in (*MEASURES, "converged", "differs", "second_objective"):
        np.testing.assert_array_equal(there.values(name), here.values(name))


@with_and_without_a_loss
def test_cross_validation_on_dask_equals_the_local_one(cluster, executor, lose):
    case = load_example("diabetes")
    states = stream_choice(case, "cv", executor)
    there = last_of(states, lambda state: 0 < state.done < state.total, cluster, lose).choice
    here = choose(case, "cv")
    assert there.vartheta == here.vartheta
    np.testing.assert_allclose(there.curves["cv"], here.curves["cv"], rtol=1e-12)


def test_the_problem_goes_to_each_worker_once_and_is_freed(problem, cluster, executor, monkeypatch):
    arrivals = []

    def arrive(self, state):
        arrivals.append(self)
        vars(self).update(state)

    monkeypatch.setattr(Problem, "__setstate__", arrive, raising=False)
    assert len(random_starts(problem, SPARSE, 20, executor=executor)) == 20
    assert len(arrivals) == 2
    assert not [
        name
        for worker in cluster.workers.values()
        for name in worker.plugins
        if "priorpath" in name
    ]


def test_the_dashboard_connects_again_after_losing_its_scheduler(cluster, monkeypatch):
    monkeypatch.setenv(process.SCHEDULER_VARIABLE, cluster.scheduler_address)
    first = process.executor()
    assert process.executor() is first
    dask_client(first).close()
    with process.executor() as second:
        assert second.submit(abs, -3).result() == 3


def test_a_scheduler_that_does_not_answer_is_explained():
    pytest.importorskip("distributed")
    with pytest.raises(ValueError, match="No Dask scheduler answers"):
        connect(f"tcp://127.0.0.1:{free_port()}", timeout=0.2)


def test_a_connection_that_ends_midway_is_explained_then_and_afterwards(problem, executor):
    states = stream_starts(problem, SPARSE, 1000, executor=executor)
    next(states)
    dask_client(executor).close()
    for _ in range(2):
        with pytest.raises(ValueError, match="scheduler was lost"):
            list(states)
        states = stream_starts(problem, SPARSE, 2, executor=executor)


def test_on_dask_a_failure_reaches_the_caller_and_a_cancelled_study_spares_another(executor):
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(divmod, 1, [1, 0], executor))
    kept, dropped = (run_tasks(pow, 2, range(20), executor) for _ in range(2))
    first = next(kept)
    next(dropped)
    dropped.close()
    assert sorted([first, *kept]) == [(i, 2**i) for i in range(20)]


@pytest.mark.parametrize("run", [run_tasks, run_in_order])
def test_a_scheduler_without_workers_is_named_at_once_and_given_up_later(run, cluster, caplog):
    cluster.scale(0)
    with connect(cluster.scheduler_address, patience=0.2) as idle:
        while dask_client(idle).nthreads():
            time.sleep(0.01)
        with pytest.raises(ValueError, match=r"has had no workers.*dask worker tcp://"):
            list(run(divmod, 1, [1], idle))
    assert caplog.text.count("has no workers. Waiting") == 1


def test_a_worker_that_comes_late_does_the_work(cluster):
    cluster.scale(0)
    with connect(cluster.scheduler_address, patience=math.inf) as idle:
        while dask_client(idle).nthreads():
            time.sleep(0.01)
        results = run_in_order(divmod, 7, [2], idle)
        assert next(results) is None
        cluster.scale(1)
        assert [result for result in results if result is not None] == [3, 1]
