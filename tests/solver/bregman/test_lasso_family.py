import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Lasso

from priorpath.solver import bregman


@pytest.mark.parametrize("t", [0.1, 0.2, 1.0, 50.0])
def test_the_lasso_shrinks_one_unknown_by_a_quarter_over_t(t):
    path = bregman.lasso([[2.0]], [3.0])
    assert_allclose(path.at(t), [max(1.5 - 1 / (4 * t), 0)])
    assert_allclose(path.dual_at(t), [min(6 * t, 1)])


@pytest.mark.parametrize("scales", [(1, 1), (1e-12, 1e-9), (1e15, 1e-20)])
def test_between_knots_the_path_agrees_with_coordinate_descent_in_any_units(sensing, scales):
    A, b, _ = sensing(noise=0.3)
    path = bregman.lasso(A * scales[0], b * scales[1])
    assert not path.note and path.t[-1] == np.inf
    for t in (1.0, 7.0, 60.0):
        expected = Lasso(1 / t, fit_intercept=False, tol=1e-14, max_iter=10**5).fit(A, b).coef_
        x = path.at(t / (scales[0] * scales[1])) * scales[0] / scales[1]
        assert_allclose(x, expected, atol=1e-8)


@settings(max_examples=100)
@given(st.integers(1, 7), st.integers(1, 9), st.integers(0, 10**6))
def test_with_ties_the_whole_path_is_found_and_is_optimal(m, n, seed):
    rng = np.random.default_rng(seed)
    A, b = rng.integers(-1, 2, (m, n)), rng.integers(-2, 3, m)
    path = bregman.lasso(A, b)
    assert_optimal(A, b, path)


def test_two_entries_may_leave_at_once():
    A = np.array([[20, -10, -1, 20], [10, -10, 1, -10], [-20, -10, -2, -20], [0, 0, -1, 20]])
    b = np.array([-1, 1, -2, -1])
    assert_optimal(A, b, bregman.lasso(A, b))


def assert_optimal(A, b, path):
    assert not path.note
    for t in np.geomspace(0.011, 1100, 30):
        x = path.at(t)
        p = t * (b - A @ x) @ A / len(b)
        assert np.abs(p).max() < 1 + 1e-7
        assert_allclose(p[x != 0], np.sign(x[x != 0]), atol=1e-7)


def test_the_path_can_end_at_a_given_time(sensing):
    A, b, _ = sensing(noise=0.3)
    path = bregman.lasso(A, b, t_max=5)
    assert path.t[-1] == pytest.approx(5) and not path.note
    assert_allclose(path.x[-1], bregman.lasso(A, b).at(5), atol=1e-10)
    assert "4 knots" in bregman.lasso(A, b, max_knots=4).note


@pytest.mark.parametrize("how", ["exact", "refit"])
def test_a_debiased_lasso_is_least_squares_on_its_support(sensing, how):
    A, b, _ = sensing(noise=0.3)
    lasso = bregman.lasso(A, b)
    path = bregman.debiased(A, b, lasso, how)
    for t in (1.0, 7.0, 60.0):
        support = lasso.at(t) != 0
        assert_allclose(path.at(t)[support], np.linalg.lstsq(A[:, support], b)[0], atol=1e-9)
        assert not path.at(t)[~support].any()


@pytest.mark.parametrize("how", ["exact", "refit"])
def test_debiasing_a_path_that_stops_at_its_first_knot_gives_zero(how):
    lasso = bregman.lasso([[2.0]], [3.0], t_max=0.1)
    assert not bregman.debiased([[2.0]], [3.0], lasso, how).x.any()


def test_ista_passes_through_dense_iterates_to_the_lasso(sensing):
    A, b, _ = sensing(noise=0.1)
    path = bregman.ista(A, b, 5.0, iterations=1500)
    assert_allclose(path.x[-1], bregman.lasso(A, b).at(5.0), atol=1e-8)
    assert path.sizes[1] > 3 * path.sizes[-1]
    assert not path.note and "not yet" in bregman.ista(A, b, 5.0, iterations=5).note


def test_a_matrix_too_large_for_an_array_gives_soft_thresholding():
    b = np.zeros(6000)
    b[[5, 50, 500, 5000]] = 4, -3, 3, 1
    path = bregman.lasso(sparse.eye_array(6000), b)
    assert_allclose(path.t, [0, 1500, 2000, 6000, np.inf])
    assert_allclose(path.at(3000)[[5, 50, 500, 5000]], [2, -1, 1, 0])
