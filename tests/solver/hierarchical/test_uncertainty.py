import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import Problem, laplace_std, sensitivity, solve
from priorpath.solver.operators import Steps

PSIS = [(1.3, 0.2, 1e-2), (0.6, 1e-2, 1e-2), (-1.0, -2.0, 1e-3)]


@pytest.fixture(params=["square", "wide", "krylov", "banded"])
def problem(request, gaussian_problem):
    if request.param == "banded":
        b = np.repeat([1.0, 4.0, 2.0], 10) + 0.1 * np.random.default_rng(0).standard_normal(30)
        return Problem(Steps(30), b, 0.1, free=[0])
    n = 300 if request.param == "wide" else 30
    problem = gaussian_problem(20, n, free=[0], weights=np.linspace(0.5, 2, n))
    return problem.replace(A=aslinearoperator(problem.A)) if request.param == "krylov" else problem


def covariance(problem, snapshot):
    """Invert the whole Hessian in (x, log θ)."""
    n, keep, (r, _, vartheta) = problem.shape[1], problem.penalised, snapshot.psi
    A, x, theta = problem.columns(range(n)), snapshot.x, snapshot.theta
    mixed = -np.diag(x / theta)[:, keep]
    lower = (x**2 / (2 * theta) + r**2 * (theta / (vartheta * problem.weights)) ** r)[keep]
    hessian = np.block([[A.T @ A + np.diag(1 / theta), mixed], [mixed.T, np.diag(lower)]])
    return np.linalg.inv(hessian)[:n, :n]


@pytest.mark.parametrize("psi", PSIS)
def test_laplace_std_agrees_with_a_dense_inverse(problem, psi):
    snapshot, sums = solve(problem, psi), np.tri(problem.shape[1])[::2]
    full = covariance(problem, snapshot)
    deviations = np.sqrt(np.diag(full))
    assert laplace_std(problem, snapshot) == pytest.approx(deviations, rel=1e-6)
    assert laplace_std(problem, snapshot, entries=[4, 1]) == pytest.approx(deviations[[4, 1]])
    of_sums = np.sqrt(np.diag(sums @ full @ sums.T))
    assert laplace_std(problem, snapshot, sums) == pytest.approx(of_sums, rel=1e-6)


@pytest.mark.parametrize("psi", PSIS)
def test_sensitivity_agrees_with_finite_differences(problem, psi):
    snapshot = solve(problem, psi)
    for row, step in zip(sensitivity(problem, snapshot), 1e-5 * np.diag(psi), strict=True):
        up, down = (solve(problem, psi + k * step, theta0=snapshot.theta).x for k in (1, -1))
        assert row == pytest.approx((up - down) / (2 * step.sum()), abs=1e-4 * np.abs(row).max())


def test_a_huge_matrix_free_problem_is_refused_unless_entries_are_chosen():
    problem = Problem(sparse.eye_array(5000), np.zeros(5000))
    snapshot = solve(problem, (1, 1, 1), diagnostics=False)
    with pytest.raises(ValueError, match="entries="):
        laplace_std(problem, snapshot)
    assert laplace_std(problem, snapshot, entries=[7]) == pytest.approx([0.5**0.5])


@pytest.mark.parametrize("function", [laplace_std, sensitivity])
def test_a_point_that_is_no_minimum_of_the_problem_is_refused(gaussian_problem, function):
    problem = gaussian_problem()
    unfinished = solve(problem, PSIS[0], max_iterations=1)
    for snapshot in unfinished, solve(gaussian_problem(seed=1), PSIS[0]):
        with pytest.raises(ValueError, match="not a minimum"):
            function(problem, snapshot)
