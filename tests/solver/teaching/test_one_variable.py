import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.solver import Problem, solve
from priorpath.solver.hierarchical import effective_penalty
from priorpath.solver.teaching.one_variable import (
    OneVariable,
    energy,
    single_datum,
    stationary_scales,
)


def powers(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


priors = st.tuples(st.floats(0.1, 1.5), powers(-12, 1), powers(-3, 2)) | st.tuples(
    st.floats(-3, -0.3), st.floats(-8, -1.51), powers(-4, 1)
)


@given(priors, st.floats(0.01, 12))
def test_estimate_is_the_lowest_point_of_the_energy(psi, b):
    grid = b * np.concatenate([[0], np.geomspace(1e-9, 0.01, 500), np.linspace(0.01, 1, 2000)])
    x = OneVariable(psi).estimate(b)
    assert energy(x, b, psi) <= energy(grid, b, psi).min() + 1e-9
    assert OneVariable(psi).estimate(-b) == -x


@pytest.mark.parametrize("psi", [(1.5, 1.5, 0.3), (1, 0.01, 0.5), (0.5, 0.05, 0.1), (-1, -2, 0.01)])
@pytest.mark.parametrize("b", [0.3, 9.0])
def test_estimate_agrees_with_the_solver(psi, b):
    # The column of length 5 and ϑ/25 are the same problem in other units.
    found = solve(Problem([[5.0]], [b]), (*psi[:2], psi[2] / 25), theta0=[b * b / 25]).x[0]
    assert OneVariable((*psi[:2], psi[2] / 25), 25).estimate(b) == pytest.approx(5 * found, 1e-5)


@pytest.mark.parametrize("b", [0.0, 0.5, 1.9, 2.1, 7.0])
def test_r_one_is_soft_thresholding(b):
    one = OneVariable((1, 1e-12, 0.5))
    assert one.estimate(b) == pytest.approx(max(b - 2, 0), abs=1e-4)
    assert one.jump is None and one.folds == ()


@pytest.mark.parametrize("r", [0.05, 0.25, 0.5, 0.8])
def test_jump_is_the_threshold_of_the_lp_penalty(r):
    p, weight = 2 * r / (1 + r), (r + 1) * (2 * r) ** (-r / (r + 1))
    landing = (2 * weight * (1 - p)) ** (1 / (2 - p))
    threshold = landing + weight * p * landing ** (p - 1)
    assert OneVariable((r, 1e-10, 1)).jump == pytest.approx(threshold, rel=1e-6)


def test_folds_are_those_of_the_scalar_example():
    assert OneVariable((0.5, 0.05, 0.15826056)).folds[0] == pytest.approx(4, rel=1e-7)
    assert OneVariable((0.5, 0.05, 0.03466046)).folds[1] == pytest.approx(4, rel=1e-7)


def test_stationary_curve_turns_at_the_folds_of_the_scalar_example():
    x = np.linspace(1e-3, 3.5, 100_001)
    scales, stable = stationary_scales(x, 4, 0.5, 0.05)
    turns = np.flatnonzero(np.diff(stable))
    np.testing.assert_allclose(scales[turns], [0.15826056, 0.03466046], rtol=1e-5)
    np.testing.assert_allclose(x[turns], [0.02582966, 0.96587718], atol=1e-4)


@given(priors, powers(-2, 2))
def test_penalty_is_the_solvers_in_other_units(psi, precision):
    x = np.geomspace(1e-2, 20, 9)
    expected = effective_penalty(x / np.sqrt(precision), psi)
    np.testing.assert_allclose(OneVariable(psi, precision).penalty(x), expected, rtol=1e-5)


def test_several_measurements_of_one_unknown_are_one_datum():
    assert single_datum(Problem([[1.0], [1.0]], [3.0, 5.0], 0.5)) == pytest.approx((4, 8))
    with pytest.raises(ValueError, match="one unweighted unknown"):
        single_datum(Problem(np.eye(2), [1.0, 2.0]))
