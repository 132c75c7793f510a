import time

import numpy as np
import pytest

from priorpath.solver import follow
from priorpath.solver.studies import Cost, accelerate, comparisons, stream_schemes


def test_newton_has_converged_while_ias_is_still_at_three_percent(reference):
    run = accelerate(reference.problem, reference.waypoints[0])
    assert run.minimum.objective == pytest.approx(7234.586721)
    assert run.newton_error[:3] == pytest.approx(run.ias_error[:3], rel=1e-3)
    assert run.newton_error[:10].min() < 1e-6
    assert run.ias_error[9] == pytest.approx(3e-2, rel=0.2)


def test_a_scheme_is_set_against_the_converged_path(reference):
    problem, waypoints = reference.problem, reference.waypoints
    points = list(stream_schemes(problem, waypoints, ["ias"], points=10))
    assert [point.scheme for point in points] == ["converged"] * 10 + ["ias"] * 10
    goal, ias = (
        follow(problem, waypoints, 10, scheme=s, diagnostics=False) for s in ("converged", "ias")
    )
    assert [p.excess for p in points[10:]] == pytest.approx(ias.objective - goal.objective)
    distance = np.linalg.norm(ias.x[-1] - goal.x[-1]) / np.linalg.norm(goal.x[-1])
    assert points[-1].distance == pytest.approx(distance)
    assert points[9].same_support and not points[-1].same_support

    cost = Cost("ias")
    for point in points[10:]:
        cost = cost.plus(point)
    assert (cost.t, cost.points, cost.converged) == (1, 9, 0)
    assert cost.factorisations == ias.factorisations[1:].sum()


@pytest.mark.parametrize("tick", [1 / 64, 1e9])
def test_a_coarse_clock_gives_no_point_a_whole_tick_or_nothing(reference, monkeypatch, tick):
    monkeypatch.setattr(comparisons, "thread_time", lambda: time.thread_time() // tick * tick)
    for point in stream_schemes(reference.problem, reference.waypoints, ["ias"], points=20):
        wall = sum(point.snapshot.seconds.values())
        assert min(wall, tick) * (1 - 1e-9) <= sum(point.seconds.values()) <= wall


def test_a_fine_clock_leaves_out_the_time_spent_waiting(reference, monkeypatch):
    readings = iter(np.arange(1000) * 1e-9)
    monkeypatch.setattr(comparisons, "thread_time", lambda: next(readings))
    for point in stream_schemes(reference.problem, reference.waypoints, [], points=3):
        assert sum(point.seconds.values()) == pytest.approx(2e-9)
