import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from priorpath.solver.hierarchical import (
    best_variance,
    check_psi,
    effective_penalty,
    in_convex_zone,
    limit_penalty,
    matching_vartheta,
)

X = np.array([[-30.0, -1e-9, 0.0], [1e-3, 0.7, 1e6]])


def test_best_variance_has_its_closed_forms():
    assert best_variance(X, (1, 0.3, 2)) == pytest.approx(2 * (0.15 + np.sqrt(0.0225 + X**2 / 4)))
    assert best_variance(X, (-1, -2.5, 2)) == pytest.approx((2 + X**2 / 2) / 2.5)
    assert best_variance(0, (0.2, 1e-8, 3)) == pytest.approx(3 * 5e-8**5, rel=1e-12, abs=0)


@given(
    st.tuples(st.floats(0.1, 5), st.floats(1e-12, 100), st.floats(1e-12, 1e3))
    | st.tuples(st.floats(-5, -0.1), st.floats(-50, -1.51), st.floats(1e-12, 1e3))
)
def test_best_variance_solves_its_equation(psi):
    (r, eta, vartheta), x = psi, np.geomspace(1e-20, 1e8, 1500)
    theta = best_variance(x, psi)
    terms = np.array([r * (theta / vartheta) ** r, np.full_like(x, -eta), -(x**2) / (2 * theta)])
    assert (np.abs(terms.sum(axis=0)) < 1e-10 * np.abs(terms).max(axis=0)).all()


@pytest.mark.parametrize("psi", [(0.5, 0.05, 0.3), (2, 1, 0.1), (-1, -2, 0.5)])
def test_effective_penalty_is_the_least_energy_over_theta(psi):
    r, eta, vartheta = psi

    def least(x):
        def energy(u):
            return x**2 / (2 * vartheta * np.exp(u)) - eta * u + np.exp(r * u)

        return minimize_scalar(energy, bounds=(-20, 20), method="bounded").fun

    assert effective_penalty(1.7, psi) == pytest.approx(least(1.7) - least(0), abs=1e-8)


@pytest.mark.parametrize("r", [0.5, 1, 2])
def test_effective_penalty_tends_to_its_limit(r):
    x, psi = np.array([-2, 0, 0.5]), (r, 1e-10, 0.3)
    assert effective_penalty(x, psi) == pytest.approx(limit_penalty(x, psi), abs=1e-7)


@pytest.mark.parametrize("psi", [(0.5, 0.05, 0.3), (-1, -2, 0.5)])
def test_convex_zone_is_where_the_penalty_curves_upwards(psi):
    x = np.geomspace(1e-3, 10, 40)
    low, middle, high = (effective_penalty(x * k, psi) for k in (0.999, 1, 1.001))
    inside = in_convex_zone(x, psi)
    assert np.array_equal(inside, low + high > 2 * middle) and inside[0] and not inside[-1]


def test_matching_vartheta_keeps_the_variance_at_zero():
    psi = (0.5, 1e-3, 1e-2)
    matched = (-1, -2, matching_vartheta(psi, -1, -2))
    assert best_variance(0, matched) / best_variance(0, psi) == pytest.approx(1)


@pytest.mark.parametrize(
    ("psi", "cause"),
    [
        ((0, 1, 1), "r = 0"),
        ((0.5, 0, 1), "η must be positive"),
        ((-1, -1.5, 1), "below -1.5"),
        ((1, 1, 0), "ϑ must be positive"),
        ((1, np.nan, 1), "NaN"),
        ((1, 1), "three numbers"),
        (("1", "1", "1"), "real numbers"),
        ((0.01, 1e-8, 1), "double precision"),
    ],
)
def test_invalid_hyperparameters_are_refused_with_the_cause(psi, cause):
    with pytest.raises(ValueError, match=cause):
        check_psi(psi)
