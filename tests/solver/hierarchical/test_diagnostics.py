"""A warm start saves steps, and must never decide an answer."""

import numpy as np
import pytest

from priorpath.solver import Problem, follow, solve
from priorpath.solver.hierarchical.diagnostics import WarmStart, diagnose
from priorpath.solver.hierarchical.energy import Model
from priorpath.solver.hierarchical.linear import linear_system
from priorpath.solver.hierarchical.newton import assess


def test_reference_diagnostics_agree_with_dense_eigenvalues(paper_path, exact):
    truths = [exact(paper_path.problem, snapshot) for snapshot in paper_path]
    assert paper_path.condition == pytest.approx([each.condition for each in truths], rel=0.01)
    assert paper_path.margin == pytest.approx([each.margin for each in truths], abs=2e-6)


@pytest.mark.parametrize("rate", [1e-3, 0.5, 0.999])
@pytest.mark.parametrize("entry", range(4))
def test_a_warm_start_on_the_wrong_mode_changes_nothing(exact, rate, entry):
    # With A diagonal every mode stays on its own entry, so no step leads from one to another.
    problem, psi = Problem(np.diag([1.0, 2, 30, 4]), [3.0, 9, 200, 0.1]), (0.7, 0.1, 0.05)
    snapshot = solve(problem, psi)
    truth = exact(problem, snapshot)
    outcome = assess(Model(linear_system(problem)).settle(psi, snapshot.x))
    found = diagnose(outcome, WarmStart([rate] * 3, np.eye(4)[entry], np.eye(8)[entry]))
    assert found.condition == pytest.approx(truth.condition, rel=0.02)
    assert found.margin == pytest.approx(truth.margin, abs=2e-6)
    assert not found.estimated


@pytest.mark.parametrize("seed", range(4))
def test_diagnostics_hold_along_routes_where_modes_cross(gaussian_problem, assert_all_minima, seed):
    problem = gaussian_problem(12, 16, seed, free=[0] if seed % 2 else [])
    route = [(1.5, 1.0, 1e-4), (0.6, 1e-3, 1.0), (0.6, 1e-3, 1e-7), (-1.0, -2.5, 1e-4)]
    assert_all_minima(follow(problem, route, 40, "log"))


def test_rough_diagnostics_are_near_enough_for_a_preview_and_say_so(paper_path, exact):
    problem = paper_path.problem
    path = follow(problem, paper_path.waypoints, 12, diagnostics="rough", locate_folds=False)
    truths = [exact(problem, snapshot) for snapshot in path]
    assert path.condition == pytest.approx([each.condition for each in truths], rel=0.25)
    assert path.margin == pytest.approx([each.margin for each in truths], abs=0.03)
    assert all(snapshot.condition_estimated for snapshot in path)
