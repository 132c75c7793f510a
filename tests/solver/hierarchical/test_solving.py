import numpy as np
import pytest
from sklearn.linear_model import Lasso

from priorpath.solver import Problem, solve
from priorpath.solver.hierarchical import same_minimum

PSI = (1.2, 0.1, 1e-2)


def test_ias_and_newton_reach_the_same_minimum(gaussian_problem, exact):
    problem = gaussian_problem(free=[0])
    newton, ias = solve(problem, PSI), solve(problem, PSI, "ias")
    assert exact(problem, newton).is_minimum and exact(problem, ias).is_minimum
    assert same_minimum(problem, newton, ias)
    assert 3 * newton.iterations < ias.iterations


def test_newton_acceleration_overtakes_ias(paper_problem, ends):
    newton = solve(paper_problem, ends[0])
    ias = solve(paper_problem, ends[0], "ias", max_iterations=10)
    assert newton.history.kind[:4] == ("ias", "ias", "ias", "newton")
    assert np.linalg.norm(newton.history.x[:9][-1] - newton.x) < 1e-9
    assert np.linalg.norm(ias.x - newton.x) > 1e-3 and not ias.converged


@pytest.mark.parametrize("method", ["ias", "newton"])
def test_the_history_has_a_falling_energy_for_each_iteration(gaussian_problem, method):
    snapshot = solve(gaussian_problem(), (0.5, 1e-3, 1e-2), method)
    history = snapshot.history
    assert len(history) == snapshot.iterations == len(history.x) == len(history.change)
    assert (np.diff(history.objective) < 1e-9).all()
    assert history.objective[-1] == snapshot.objective
    assert np.array_equal(history.theta[-1], snapshot.theta)


def test_inexact_ias_comes_close_but_does_not_claim_a_minimum(gaussian_problem):
    problem = gaussian_problem(free=[1])
    snapshot = solve(problem, (1, 1e-3, 1e-2), "inexact-ias")
    assert snapshot.x[[1, 3, 4]] == pytest.approx([2, -1, 1.5], abs=0.15)
    assert snapshot.krylov_iterations > 0 and not snapshot.converged


def test_ias_is_not_converged_while_it_crawls_past_a_fold():
    psi = (0.5, 0.05, 0.15826056 + 1e-7)
    snapshot = solve(Problem([[1]], [4]), psi, "ias", theta0=6e-3, max_iterations=1500)
    assert snapshot.history.change.min() < 1e-5 and snapshot.x[0] < 0.1
    assert not snapshot.converged


def test_newton_leaves_a_saddle_that_ias_stays_on(exact):
    twins, psi = Problem([[1, 1]], [8]), (0.5, 0.1, 1)
    assert not solve(twins, psi, "ias", max_iterations=15).converged
    assert exact(twins, solve(twins, psi)).is_minimum


def test_theta0_picks_the_minimum():
    problem, psi = Problem([[1]], [4]), (0.5, 0.05, 0.1)
    assert solve(problem, psi, theta0=1e-4).x[0] < 0.03 < 2 < solve(problem, psi, theta0=[10]).x[0]


def test_a_snapshot_s_theta_is_a_valid_start_with_free_columns(gaussian_problem):
    problem = gaussian_problem(free=[0])
    first = solve(problem, PSI)
    assert solve(problem, PSI, "ias", theta0=first.theta).iterations == 1


@pytest.mark.parametrize("shape", [(40, 20), (20, 120)])
def test_the_limit_at_r_one_is_the_lasso(gaussian_problem, shape):
    problem, vartheta = gaussian_problem(*shape), 1e-3
    lasso = Lasso(np.sqrt(2 / vartheta) / shape[0], fit_intercept=False, tol=1e-14, max_iter=10**5)
    lasso.fit(problem.A / 0.1, problem.b / 0.1)
    assert solve(problem, (1, 1e-10, vartheta)).x == pytest.approx(lasso.coef_, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "bfgs"}, "method must be one of"),
        ({"theta0": 0}, "theta0 must be positive"),
        ({"theta0": [1, 1, 1]}, "2 entries"),
        ({"theta0": [1, np.inf]}, "infinity"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(Problem([[1, 2]], [1]), PSI, **options)


def test_a_matrix_in_place_of_a_problem_is_refused():
    with pytest.raises(ValueError, match=r"Problem\(A, b\)"):
        solve(np.eye(2), PSI)
