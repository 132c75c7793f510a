import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear, nnls
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import LogisticRegression

from priorpath.solver import bregman


def test_one_unknown_rises_exponentially_at_the_rate_kappa_a_squared():
    path = bregman.linearized([[2.0]], [3.0], kappa=1.0, step=1e-3, t_max=1.5)
    expected = 1.5 * (1 - np.exp(-4 * np.maximum(path.t - 1 / 6, 0)))
    assert_allclose(path.x[:, 0], expected, atol=5e-3)
    assert_allclose(path.p[:, 0], np.minimum(6 * path.t, 1))


def test_the_gap_to_the_exact_path_falls_like_one_over_kappa(sensing):
    A, b, _ = sensing(30, 10, 3, noise=0.05)
    exact = bregman.iss(A, b)
    gaps = []
    for kappa in (20, 200):
        path = bregman.linearized(A, b, kappa=kappa, t_max=4, points=10**5)
        gaps.append(
            np.mean([np.abs(path.at(t) - exact.at(t)).sum() for t in np.arange(0, 4, 1e-3)])
        )
    assert 5 < gaps[0] / gaps[1] < 20


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, aslinearoperator])
def test_the_automatic_step_is_half_the_stable_limit_in_any_storage(sensing, store):
    A, b, truth = sensing()
    path = bregman.linearized(store(A), b, kappa=20, t_max=60, points=10**5)
    assert path.t[-1] - path.t[-2] == pytest.approx(30 / (20 * np.linalg.norm(A, 2) ** 2), 1e-5)
    assert_allclose(path.x[-1], truth, atol=1e-6)


def test_the_defaults_follow_the_units(sensing):
    A, b, _ = sensing(10, 6, 2, noise=0.1)
    plain, scaled = bregman.linearized(A, b), bregman.linearized(A * 2.0**-40, b * 2.0**30)
    assert_allclose(scaled.x * 2.0**-70, plain.x, atol=1e-9)


def test_a_path_cut_short_says_so(sensing):
    A, b, _ = sensing()
    assert "50 iterations" in bregman.linearized(A, b, max_iterations=50).note


def test_weights_set_the_order_of_entry():
    ruler = bregman.L1([4, 1, 0])
    path = bregman.linearized(np.eye(3), [2, 1, 1], kappa=100, t_max=8, regulariser=ruler)
    assert_allclose([path.at(t) for t in (2, 4, 7)], [[0, 0, 1], [0, 1, 1], [2, 1, 1]], atol=1e-9)


def test_a_group_enters_whole_when_its_dual_has_length_one():
    groups = bregman.Groups(["a", "b", "a", "b"])
    path = bregman.linearized(np.eye(4), [3, 1, 4, 0], kappa=400, t_max=2, regulariser=groups)
    assert not path.at(0.78).any()
    assert_allclose(path.at(0.9), [3, 0, 4, 0], atol=1e-9)
    assert_allclose(path.p[-1][[0, 2]], [0.6, 0.8])


def test_non_negativity_ends_on_non_negative_least_squares(sensing):
    A, b, _ = sensing(30, 8, noise=0.5)
    path = bregman.linearized(A, b, kappa=1, t_max=2000, regulariser=bregman.NonNegative())
    assert path.x.min() == 0
    assert_allclose(path.x[-1], nnls(A, b)[0], atol=1e-8)


@pytest.mark.parametrize("bounds", [(-0.5, 1.0), (0.2, 1.0)])
def test_a_box_ends_on_bounded_least_squares(sensing, bounds):
    A, b, _ = sensing(30, 8, noise=0.5)
    path = bregman.linearized(A, b, regulariser=bregman.Box(*bounds))
    assert bounds[0] <= path.x.min() and path.x.max() <= bounds[1]
    assert_allclose(path.x[-1], lsq_linear(A, b, bounds, "bvls").x, atol=1e-8)


def test_the_nuclear_norm_completes_a_matrix_of_rank_one():
    rng = np.random.default_rng(1)
    matrix = np.outer(rng.uniform(1, 2, 8), rng.uniform(1, 2, 10))
    A = sparse.eye_array(80, format="csr")[np.flatnonzero(rng.random(80) < 0.7)]
    path = bregman.linearized(
        A, A @ matrix.ravel(), kappa=200, t_max=200, regulariser=bregman.Nuclear((8, 10))
    )
    assert_allclose(path.x[-1], matrix.ravel(), atol=1e-3)


@pytest.mark.parametrize("low", [0, -1])
def test_the_logistic_path_finds_the_cause_first_and_ends_on_the_likeliest_fit(low):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 4))
    b = np.where(2 * A[:, 1] + rng.logistic(size=200) > 0, 1, low)
    path = bregman.linearized(A, b, loss="logistic", kappa=2, t_max=3000)
    assert np.flatnonzero(path.x[path.sizes > 0][0]).tolist() == [1]
    reference = LogisticRegression(C=1e12, fit_intercept=False, tol=1e-12).fit(A, b)
    assert_allclose(path.x[-1], reference.coef_[0], atol=1e-5)


@pytest.mark.parametrize(
    "options, message",
    [
        (lambda: {"kappa": 1, "step": 4.0}, "unstable"),
        (lambda: {"kappa": 0}, "kappa"),
        (lambda: {"loss": "hinge"}, "logistic"),
        (lambda: {"loss": "logistic"}, "two classes"),
        (lambda: {"regulariser": "l1"}, "L1"),
        (lambda: {"regulariser": bregman.L1([1, 2, 3])}, "each of 2"),
        (lambda: {"regulariser": bregman.L1(-1)}, "at least 0"),
        (lambda: {"regulariser": bregman.Box(1, 0)}, "empty"),
        (lambda: {"regulariser": bregman.Groups([0, 1], [1, 2, 3])}, "groups"),
        (lambda: {"regulariser": bregman.Nuclear((2, 2))}, "shape"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        bregman.linearized(np.eye(2), [1, 2], **options())
