import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from priorpath.solver import maxent

SUM_AND_MOMENT = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])


def test_three_entries_with_a_sum_and_a_first_moment():
    solution = maxent.solve(SUM_AND_MOMENT, [3, 2])
    assert solution.converged
    assert_allclose(solution.mean, [1.57735027, 0.84529946, 0.57735027], atol=1e-8)
    assert_allclose(1 / (SUM_AND_MOMENT @ solution.multipliers), solution.mean)


@settings(max_examples=150)
@given(
    st.integers(1, 40),
    st.integers(1, 8),
    st.integers(0, 2**32),
    st.sampled_from(["plain", "hidden", "repeated", "wild"]),
)
def test_a_signal_that_is_one_over_av_is_recovered_from_its_features(N, D, seed, kind):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((N, D))
    A[:, 0] = np.exp(2 * rng.standard_normal(N))
    expected = 1 / A[:, 0]
    if kind == "hidden":
        A = A @ np.linalg.qr(rng.standard_normal((D, D)))[0]
    elif kind == "repeated":
        A = np.column_stack([A, -2 * A[:, -1], np.zeros(N)])
    elif kind == "wild":
        rows = 10.0 ** rng.integers(-8, 9, N)
        A, expected = A * rows[:, None] * 10.0 ** rng.integers(-20, 21, D), expected / rows
    solution = maxent.solve(A, expected @ A)
    assert solution.converged and solution.iterations < 40
    assert_allclose(solution.mean, expected, rtol=1e-6)


def test_the_history_falls_to_the_entropy_with_damped_steps_first():
    A = maxent.cosine_features(200, 6)
    solution = maxent.solve(A, (0.01 + 50 * (np.arange(200) == 60)) @ A)
    history = solution.history
    assert (np.diff(history.dual) < 1e-9).all()
    assert history.dual[-1] == pytest.approx(200 + solution.entropy)
    assert history.step[1] < 1 == history.step[-1]
    assert history.mismatch[-1] < 1e-12 < history.mismatch[0]


def test_too_few_iterations_are_not_called_converged():
    solution = maxent.solve(SUM_AND_MOMENT, [3, 0.01], max_iterations=2)
    assert not solution.converged and solution.iterations == 2 and solution.mean.min() > 0


@pytest.mark.parametrize(
    "A, z",
    [
        (SUM_AND_MOMENT, [-1, 0]),
        (SUM_AND_MOMENT, [3, 7]),
        (SUM_AND_MOMENT, [3, 6.000001]),
        (SUM_AND_MOMENT, [3, 6]),
        (SUM_AND_MOMENT, [3, 0]),
        (SUM_AND_MOMENT, [0, 0]),
        (np.ones((3, 2)), [1, 2]),
        (np.eye(2), [1, -1]),
        (np.eye(2), [1, 0]),
        ([[1.0], [0.0]], [-1]),
        (maxent.cosine_features(64, 3), [1, 0.9, -0.9]),
    ],
)
def test_features_that_no_positive_signal_has_are_refused(A, z):
    with pytest.raises(ValueError, match="No positive signal has these features"):
        maxent.solve(A, z)


@given(st.integers(0, 2**32))
def test_features_just_outside_are_refused_and_those_just_inside_solved(seed):
    rng = np.random.default_rng(seed)
    A = maxent.cosine_features(30, 5)
    edge, flat = A[rng.integers(30)], A.mean(axis=0)
    assert maxent.solve(A, edge + 1e-5 * flat).converged
    with pytest.raises(ValueError, match="No positive signal"):
        maxent.solve(A, edge - 1e-5 * flat)


@pytest.mark.parametrize("A, z", [([[1.0], [-1.0]], [1]), ([[1.0], [0.0]], [1]), ([[0.0]], [0])])
def test_features_that_leave_the_signal_unbounded_are_refused(A, z):
    with pytest.raises(ValueError, match="do not bound"):
        maxent.solve(A, z)


@pytest.mark.parametrize(
    "A, z, message",
    [
        (SUM_AND_MOMENT.T, [3, 2], "Try A.T"),
        (SUM_AND_MOMENT, [3, np.inf], "infinity"),
        (SUM_AND_MOMENT, [3e200, 2e200], "units"),
    ],
)
def test_bad_input_is_named(A, z, message):
    with pytest.raises(ValueError, match=message):
        maxent.solve(A, z)


def test_inputs_are_left_as_they_were():
    A, z = SUM_AND_MOMENT.copy(), np.array([3.0, 2.0])
    maxent.solve(A, z)
    assert_array_equal(A, SUM_AND_MOMENT)
    assert_array_equal(z, [3, 2])
