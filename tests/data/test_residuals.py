import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from priorpath.data.models import image_case, regression_case, steps_case
from priorpath.data.residuals import check_residuals

NOISE = np.random.default_rng(0).standard_normal(400)


def warnings(residuals):
    x = np.zeros(residuals.size)
    x[x.size // 2] = 10
    return check_residuals(steps_case(np.cumsum(x) + residuals, noise_std=1), x)


@given(st.integers(0, 1000), st.integers(3, 2000))
def test_gaussian_noise_passes(seed, size):
    assert warnings(np.random.default_rng(seed).standard_normal(size)) == []


@pytest.mark.parametrize(
    ("residuals", "words"),
    [
        (2 * NOISE, "times as large as the noise level"),
        (0.4 * NOISE, "only 0.4 of the noise level"),
        (NOISE + 9 * np.eye(400)[7], "1 of the 400 residuals is too large"),
        (2 * uniform_filter(NOISE, 4), "correlated (+0."),
        (NOISE * np.repeat([0.5, 1.1], 200), "σ = √count"),
    ],
)
def test_each_departure_gets_its_own_warning(residuals, words):
    [warning] = warnings(residuals)
    assert words in warning


def test_exact_data_get_no_warning():
    assert warnings(np.zeros(100)) == []


def test_correlation_down_the_columns_of_an_image_is_seen():
    case = image_case(2 * uniform_filter(NOISE.reshape(20, 20), (4, 1)), noise_std=1, width=2)
    assert any("correlated" in warning for warning in check_residuals(case, np.zeros(401)))


def test_the_order_of_a_tables_rows_means_nothing():
    case = regression_case(NOISE, 2 * uniform_filter(NOISE, 4), noise_std=1)
    assert check_residuals(case, np.zeros(2)) == []


def test_a_fit_with_an_entry_for_each_value_is_reported():
    case = steps_case(50 * NOISE[:30], noise_std=1)
    assert "nearly as many entries" in check_residuals(case, np.diff(case.data, prepend=0))[0]
