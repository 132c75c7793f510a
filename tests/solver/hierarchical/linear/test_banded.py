from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from priorpath.solver import Problem
from priorpath.solver.hierarchical.linear import Indefinite
from priorpath.solver.hierarchical.linear.banded import banded_system
from priorpath.solver.operators import Convolution, ImageBlur, Steps


def splines(n, pieces, degree=3):
    knots = np.pad(np.linspace(0, n - 1, pieces + 1), degree, mode="edge")
    return BSpline.design_matrix(np.arange(n), knots, degree)


def build(kind, n, rng):
    """A problem with missing samples and a noise level for each."""
    rows = np.union1d(np.flatnonzero(rng.random(n) > 0.2), [n // 2])
    kernel = rng.uniform(0.1, 1, rng.choice([2, 3, 9, 55]))
    centre = int(rng.integers(kernel.size))
    if kind == "steps":
        A, free = Steps(n, [0.7], rows), [0]
    elif kind == "steps on a trend":
        trend = np.linspace(-1, 1, n)[:, None] ** np.arange(1, 3 if n > 7 else 1)
        A, free = Steps(n, [0.7], rows, trend=trend), [0, *range(n, n + trend.shape[1])]
    elif kind == "blurred steps":
        A, free = Steps(n, kernel, rows, centre), [0]
    else:
        baseline = splines(n, n // 40) if kind == "spikes on splines" and n >= 40 else None
        A = Convolution(n, kernel, centre, baseline, rows)
        free = np.arange(n, A.shape[1])
    return Problem(A, np.zeros(rows.size), rng.uniform(0.5, 2, rows.size), free if n > 1 else None)


def dense(problem):
    return problem.columns(np.arange(problem.shape[1]))


def solve_to_80_digits(A, diagonal, rhs):
    with localcontext(prec=80):
        A, diagonal, x = (np.vectorize(Decimal)(part) for part in (A, diagonal, rhs))
        H = A.T @ A + np.diag(diagonal)
        for j in range(len(x)):
            factors = H[j + 1 :, j] / H[j, j]
            H[j + 1 :, j:] -= np.outer(factors, H[j, j:])
            x[j + 1 :] -= factors * x[j]
        for j in reversed(range(len(x))):
            x[j] = (x[j] - H[j, j + 1 :] @ x[j + 1 :]) / H[j, j]
        return x.astype(float)


KINDS = ["steps", "steps on a trend", "blurred steps", "spikes", "spikes on splines"]


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32), n=st.sampled_from([1, 2, 7, 48, 49, 97, 261]))
def test_a_banded_solve_equals_the_dense_one(kind, seed, n):
    rng = np.random.default_rng(seed)
    problem = build(kind, n, rng)
    A = dense(problem)
    diagonal = 10 ** rng.uniform(-1, 3, A.shape[1]) * problem.penalised
    rhs = rng.normal(size=A.shape[1])
    x = banded_system(problem).factor(diagonal, np.ones_like(rhs)).solve(rhs)
    expected = np.linalg.solve(A.T @ A + np.diag(diagonal), rhs)
    assert_allclose(x, expected, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_solve_stays_accurate_when_theta_spans_twenty_four_orders(kind, seed):
    rng = np.random.default_rng(seed)
    problem = build(kind, 110, rng)
    A = dense(problem)
    theta = 10 ** rng.uniform(-20, -8, A.shape[1])
    theta[5:110:13] = 10 ** rng.uniform(0, 4, 9)
    diagonal = problem.penalised / theta
    rhs = A.T @ rng.normal(size=len(A))
    x = banded_system(problem).factor(diagonal, theta).solve(rhs)
    # Entry by entry: those of 1e-20 must be as right as those of 1.
    assert_allclose(x, solve_to_80_digits(A, diagonal, rhs), rtol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32))
def test_definiteness_is_lost_exactly_where_the_dense_matrix_loses_it(kind, seed):
    rng = np.random.default_rng(seed)
    problem = build(kind, 110, rng)
    A, system = dense(problem), banded_system(problem)
    diagonal = 10 ** rng.uniform(0, 20, A.shape[1]) * problem.penalised
    soft = rng.choice(np.arange(1, 110), 3, replace=False)
    diagonal[soft] = 1.0
    H = A.T @ A + np.diag(diagonal)
    scale = np.diagonal(H) ** -0.5
    covariance = scale[:, None] * np.linalg.inv(scale[:, None] * H * scale) * scale
    critical = 1 / np.linalg.eigvalsh(covariance[np.ix_(soft, soft)])[-1]

    diagonal[soft] = 1 - critical * (1 - 1e-6)
    system.factor(diagonal.copy(), np.ones_like(diagonal))
    diagonal[soft] = 1 - critical * (1 + 1e-6)
    with pytest.raises(Indefinite) as failure:
        system.factor(diagonal, np.ones_like(diagonal))
    if "spikes" in kind:
        p = failure.value.direction
        assert np.sum((A @ p) ** 2) + p @ (diagonal * p) < 0


@pytest.mark.parametrize("variance", [1e-9, 1.0, 1e3])
@pytest.mark.parametrize("kernel", [[1.0], np.hanning(12)[1:-1]], ids=["one tap", "ten taps"])
def test_a_local_baseline_is_eliminated_exactly_along_a_long_series(variance, kernel):
    n, rng = 5000, np.random.default_rng(0)
    A = Convolution(n, kernel, baseline=splines(n, 50))
    problem = Problem(A, np.zeros(n), free=np.arange(n, A.shape[1]))
    diagonal, rhs = problem.penalised / variance, rng.normal(size=A.shape[1])
    x = banded_system(problem).factor(diagonal, np.ones_like(rhs)).solve(rhs)
    assert_allclose(A.T @ (A @ x) + diagonal * x, rhs, atol=1e-9)


@pytest.mark.parametrize("kernel", [None, [0.25, 0.5, 0.25]])
def test_twenty_thousand_samples_with_few_jumps_give_the_least_squares_levels(kernel):
    n, jumps = 20_000, [0, 700, 9000, 19_990]
    A = Steps(n, kernel)
    b = A.columns(jumps) @ [5, 1, -2, 3] + np.random.default_rng(0).normal(size=n)
    theta = np.full(n, 1e-20)
    theta[jumps] = 1e12
    x = banded_system(Problem(A, b)).factor(1 / theta, theta).solve(A.T @ b)
    assert_allclose(x[jumps], np.linalg.lstsq(A.columns(jumps), b)[0], rtol=1e-8)


def test_the_variances_of_jumps_and_levels_are_those_of_the_inverse():
    rng = np.random.default_rng(0)
    problem = build("steps", 40, rng)
    diagonal = 10 ** rng.uniform(-2, 4, 40)
    covariance = np.linalg.inv(dense(problem).T @ dense(problem) + np.diag(diagonal))
    factor = banded_system(problem).factor(diagonal, 1 / diagonal)
    assert_allclose(factor.inverse_diagonal(), np.diagonal(covariance))
    levels = np.diagonal(np.tri(40) @ covariance @ np.tri(40).T)
    assert_allclose(factor.inverse_diagonal(Steps(40)), levels)
    assert factor.inverse_diagonal(np.eye(40)) is None


@pytest.mark.parametrize(
    "A", [ImageBlur((4, 4), [[1]]), Convolution(30_000, np.ones(999)), Steps(30_000, np.ones(999))]
)
def test_what_has_no_narrow_band_is_left_to_another_back_end(A):
    assert banded_system(Problem(A, np.zeros(A.shape[0]))) is None
