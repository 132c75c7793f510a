import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog, nnls
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import bregman


@st.composite
def awkward_problems(draw):
    m, n = draw(st.integers(1, 12)), draw(st.integers(1, 16))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = draw(st.sampled_from(["gaussian", "integer", "signs", "correlated", "low rank"]))
    A, b = rng.standard_normal((m, n)), rng.standard_normal(m)
    if kind == "integer":
        A, b = rng.integers(-2, 3, (m, n)) * 1.0, rng.integers(-3, 4, m) * 1.0
    elif kind == "signs":
        A, b = np.sign(A), np.sign(b)
    elif kind == "correlated":
        A = 0.2 * A + rng.standard_normal((m, 1))
    elif kind == "low rank":
        A = rng.standard_normal((m, 2)) @ rng.standard_normal((2, n))
    for factor in draw(st.lists(st.sampled_from([0.0, 1.0, -1.0, 2.0]), max_size=4)):
        A[:, rng.integers(n)] = factor * A[:, rng.integers(n)]
    if draw(st.booleans()):
        b = A @ (rng.integers(-2, 3, n) * (rng.random(n) < 0.3))
    if draw(st.booleans()):
        A = A * 10.0 ** rng.integers(-5, 6, n)
    return A * 10.0 ** draw(st.integers(-30, 30)), b * 10.0 ** draw(st.integers(-30, 30))


def assert_solves_the_inclusion(A, b, path):
    m = len(b)
    norms, length = np.linalg.norm(A, axis=0), np.linalg.norm(b)
    assert path.t[0] == 0 and not path.x[0].any() and not path.p[0].any()
    assert (np.diff(path.t) > 0).all()
    for k, (t, x, p) in enumerate(zip(path.t, path.x, path.p, strict=True)):
        assert np.abs(p).max() <= 1
        assert_array_equal(p[x != 0], np.sign(x[x != 0]))
        allowed = np.abs(p) == 1
        residual = b - A @ x
        rounding = 1e-11 * (length + norms @ np.abs(x))
        assert (residual @ A[:, allowed] * p[allowed] <= rounding * norms[allowed]).all()
        assert (np.abs(residual @ A) <= rounding * norms)[x != 0].all()
        if allowed.any():
            signed = A[:, allowed] * p[allowed] / norms[allowed]
            best = nnls(signed, b / length, maxiter=1000)[0] * length
            slack = rounding + 1e-11 * best.sum()
            assert np.linalg.norm(residual) <= np.linalg.norm(b - signed @ best) + slack
        if k + 1 < len(path):
            later = path.t[k + 1]
            miss = path.p[k + 1] - p - (later - t) * (residual @ A) / m
            assert (np.abs(miss) <= 1e-9 + 10 * later * rounding * norms / m).all()
    assert (np.abs(residual @ A) <= rounding * norms).all()


@settings(max_examples=300)
@given(awkward_problems())
def test_at_every_knot_p_is_a_subgradient_and_x_solves_its_signed_least_squares(problem):
    assert_solves_the_inclusion(*problem, bregman.iss(*problem))


def test_one_unknown_jumps_to_its_full_size():
    path = bregman.iss([[2.0]], [3.0])
    assert_allclose(path.t, [0, 1 / 6])
    assert_allclose(path.x, [[0], [1.5]])
    assert_allclose(path.dual_at(1 / 12), [0.5])
    assert path.at(0.16) == 0 and path.at(100) == 1.5


def test_one_measurement_goes_to_the_largest_column():
    path = bregman.iss([[1, 0.7, 0.3]], [2.5])
    assert_allclose(path.t, [0, 0.4])
    assert_allclose(path.x[-1], [2.5, 0, 0])
    assert_allclose(path.p[-1], [1, 0.7, 0.3])


def test_tied_entries_enter_at_one_knot():
    path = bregman.iss(np.eye(4), [3, -3, 1, 3])
    assert_allclose(path.t, [0, 4 / 3, 4])
    assert_allclose(path.x[1], [3, -3, 0, 3])


def test_the_first_of_equal_columns_takes_the_weight_and_a_zero_column_none():
    path = bregman.iss([[0, 1, 1, -1], [0, 2, 2, -2]], [2, 4])
    assert_allclose(path.x, [[0, 0, 0, 0], [0, 2, 0, 0]])


@pytest.mark.parametrize("A, b", [(np.zeros((2, 3)), [1, 2]), (np.eye(2), [0, 0])])
def test_with_nothing_to_fit_the_path_is_its_start(A, b):
    assert bregman.iss(A, b).t.tolist() == [0]


def test_a_long_path_on_which_entries_leave_ends_on_basis_pursuit(sensing):
    A, b, _ = sensing(70, 150, noise=0.5)
    path = bregman.iss(A, b)
    assert ((path.x[:-1] != 0) & (path.x[1:] == 0)).sum() > 10
    assert_solves_the_inclusion(A, b, path)
    best = linprog(np.ones(300), A_eq=np.hstack([A, -A]), b_eq=b).x
    assert_allclose(path.x[-1], best[:150] - best[150:], atol=1e-8)


def test_a_nearly_singular_blur_keeps_the_conditions_at_every_knot():
    grid = np.arange(40)
    A = np.exp(-(((grid[:, None] - grid) / 4) ** 2))
    b = A[:, 10] - A[:, 25] + 0.01 * np.random.default_rng(0).standard_normal(40)
    assert_solves_the_inclusion(A, b, bregman.iss(A, b))


def test_clean_data_give_the_truth_with_no_spurious_knot(sensing):
    A, b, truth = sensing()
    path = bregman.iss(A, b)
    assert_allclose(path.x[-1], truth, atol=1e-12)
    assert path.sizes[-1] == 4 and path.t[-1] < 100


@pytest.mark.parametrize("store", [sparse.csr_array, aslinearoperator, np.asfortranarray])
def test_storage_does_not_change_the_path(sensing, store):
    A, b, _ = sensing(noise=0.1)
    dense, other = bregman.iss(A, b), bregman.iss(store(A), b)
    assert_allclose(other.t, dense.t)
    assert_allclose(other.x, dense.x, atol=1e-9)


def test_stopping_early_gives_the_start_of_the_path(sensing):
    A, b, _ = sensing(noise=0.1)
    whole, stream = bregman.iss(A, b), bregman.stream_iss(A, b)
    streamed = [next(stream) for _ in range(5)]
    assert_array_equal([knot.p for knot in streamed], whole.p[:5])
    by_count, by_time = bregman.iss(A, b, max_knots=5), bregman.iss(A, b, t_max=whole.t[4] * 1.001)
    assert_array_equal(by_count.x, whole.x[:5])
    assert_array_equal(by_time.x, whole.x[:5])
    assert "5 knots" in by_count.note and not by_time.note and not whole.note


@pytest.mark.parametrize("method", ["iss", "lasso", "linearized", "omp", "best_subset"])
def test_inputs_are_left_as_they_were(sensing, method):
    A, b, _ = sensing(8, 5, 2, noise=0.1)
    before = A.copy(), b.copy()
    getattr(bregman, method)(A, b)
    assert_array_equal(A, before[0])
    assert_array_equal(b, before[1])


@pytest.mark.parametrize(
    "A, b, options, message",
    [
        (np.eye(2), [1, 2, 3], {}, "one for each row"),
        (np.eye(2), [1, np.nan], {}, "NaN"),
        ([1, 2], [1, 2], {}, "matrix"),
        (1e200 * np.eye(2), [1, 2], {}, "units"),
        (np.eye(2), [1e-200, 0], {}, "units"),
        (np.eye(2), [1, 2], {"t_max": -1}, "t_max"),
        (np.eye(2), [1, 2], {"max_knots": 0}, "max_knots"),
    ],
)
def test_bad_input_is_refused_before_the_first_knot(A, b, options, message):
    with pytest.raises(ValueError, match=message):
        bregman.stream_iss(A, b, **options)
