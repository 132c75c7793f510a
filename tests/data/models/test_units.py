"""A change of units or an offset changes nothing but the units."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from priorpath.data import models
from priorpath.data.choice import choose

RANDOM = np.random.default_rng(3)
X = RANDOM.standard_normal((40, 5))
POINTS = np.zeros((12, 12))
POINTS[4, 7] = 30
DATA = {
    "steps": np.round(np.repeat([0, 3, 1], 20) + 0.3 * RANDOM.standard_normal(60), 1),
    "spikes": 8 * np.exp(-(((np.arange(80) - 30) / 2.5) ** 2)) + 0.2 * RANDOM.standard_normal(80),
    "image": gaussian_filter(POINTS, 0.8) + 0.2 * RANDOM.standard_normal((12, 12)),
    "regression": X[:, 1] - 2 * X[:, 3] + 0.3 * RANDOM.standard_normal(40),
}
FACTORS = st.sampled_from([1e-12, 1e-6, 0.3, 1e6, 1e12])
OFFSETS = st.floats(-1e6, 1e6)


def build(kind, data):
    if kind == "regression":
        return models.regression_case(X, data)
    return getattr(models, f"{kind}_case")(data)


def assert_same(found, expected, factors):
    assert expected
    assert [finding.index for finding in found] == [finding.index for finding in expected]
    values = np.array([finding.value for finding in found]) / factors
    assert values == pytest.approx([finding.value for finding in expected], rel=1e-4)


@pytest.mark.parametrize("kind", DATA)
@settings(max_examples=3)
@given(FACTORS, OFFSETS)
@example(1e6, 1e6)
def test_the_findings_follow_the_units_of_the_data(fit, kind, factor, offset):
    found = fit(build(kind, factor * (DATA[kind] + offset)))
    assert_same(found, fit(build(kind, DATA[kind])), factor)


@pytest.mark.parametrize("kind", ["steps", "spikes", "regression"])
def test_the_choice_does_not_depend_on_the_units(kind):
    choice = choose(build(kind, 1e6 * (DATA[kind] + 1e6)))
    assert choice.best == choose(build(kind, DATA[kind])).best


@settings(max_examples=10)
@given(st.tuples(*[FACTORS] * 5), OFFSETS)
def test_a_coefficient_follows_the_units_of_its_column(fit, factors, offset):
    y, units = DATA["regression"], 1 / np.array(factors)[[1, 3]]
    found = fit(models.regression_case((X + offset) * factors, y))
    assert_same(found, fit(models.regression_case(X, y)), units)
    assert_same(fit(models.matrix_case(X * factors, y)), fit(models.matrix_case(X, y)), units)


@settings(max_examples=5)
@given(FACTORS, OFFSETS)
def test_the_units_of_time_change_only_the_labels(fit, factor, offset):
    case = models.spikes_case(DATA["spikes"], factor * (np.arange(80) + offset))
    assert_same(fit(case), fit(build("spikes", DATA["spikes"])), 1)
