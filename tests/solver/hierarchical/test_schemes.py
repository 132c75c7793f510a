import numpy as np
import pytest

from priorpath.solver import follow
from priorpath.solver.hierarchical import SCHEMES, best_variance


@pytest.fixture(scope="module")
def paths(paper_problem, ends):
    return {name: follow(paper_problem, ends, scheme=name, diagnostics=False) for name in SCHEMES}


def excess(paths, scheme):
    return np.median(paths[scheme].objective - paths["converged"].objective)


def test_predictor_newton_keeps_up_with_the_converged_path(paths):
    assert abs(excess(paths, "predictor-newton")) < 1e-6
    assert list(paths["predictor-newton"].support()) == [22, 50, 61, 93, 106]


def test_one_step_ias_and_the_predictor_alone_are_far_behind(paths):
    assert 1e-3 < excess(paths, "predictor-ias") < 2
    assert min(excess(paths, name) for name in ("ias", "inexact-ias", "predictor")) > 10


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_a_scheme_says_truly_where_it_has_converged(paths, paper_problem, exact, scheme):
    path = paths[scheme]
    assert path.converged[0] and not path.converged.all()
    for snapshot in path[::3]:
        truth = exact(paper_problem, snapshot)
        assert snapshot.objective == pytest.approx(truth.energy, rel=1e-9)
        assert truth.is_minimum or not snapshot.converged


@pytest.mark.parametrize("scheme", ["converged", "ias", "predictor-ias", "predictor-newton"])
def test_a_correction_lowers_the_energy(paths, scheme):
    fall = paths[scheme].predicted_objective - paths[scheme].objective
    assert fall[0] == 0 and fall.min() > -1e-9 and fall.max() > 1e-3


def test_the_predictor_alone_corrects_nothing(paths):
    assert np.array_equal(paths["predictor"].predicted_objective, paths["predictor"].objective)


def test_the_ias_scheme_is_one_textbook_sweep_a_point(paths, paper_problem):
    path, A = paths["ias"], paper_problem.columns(range(128))
    x = np.linalg.solve(A.T @ A + np.diag(1 / path.theta[9]), A.T @ paper_problem.whitened_b)
    assert path.x[10] == pytest.approx(x, abs=1e-9)
    assert path.theta[10] == pytest.approx(best_variance(x, path.psi[10]), rel=1e-6)


def test_the_predictor_is_first_order_accurate(gaussian_problem):
    problem, waypoints = gaussian_problem(free=[0]), [(2, 1, 1e-2), (1.5, 0.5, 2e-2)]
    end = follow(problem, waypoints, 2).x[-1]
    errors = [
        np.abs(follow(problem, waypoints, k, scheme="predictor").x[-1] - end).max()
        for k in (21, 41)
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.15)


def test_an_indefinite_point_has_a_negative_margin_and_no_condition(paper_problem, ends, exact):
    path = follow(paper_problem, ends, 12, scheme="ias")
    unstable = [snapshot for snapshot in path if exact(paper_problem, snapshot).margin < 0]
    assert unstable
    for snapshot in unstable:
        assert snapshot.margin == pytest.approx(exact(paper_problem, snapshot).margin, abs=1e-5)
        assert np.isnan(snapshot.condition) and not snapshot.converged


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_takes_free_columns_and_jumps(gaussian_problem, scheme):
    waypoints = [(1.5, 0.5, 1e-1), (1, 1e-2, 1e-1), (-1, -2, 1e-3)]
    path = follow(gaussian_problem(free=[1]), waypoints, 12, scheme=scheme)
    assert [event.kind for event in path.events].count("jump") == 1
    assert path.x[-1, 1] == pytest.approx(2, abs=0.5)
