import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.data.models import regression_case, spikes_case, steps_case


@pytest.mark.parametrize("build", [steps_case, spikes_case])
@pytest.mark.parametrize("quantum", [1e-9, 0.5, 1, 2, 4])
def test_the_estimate_ignores_jumps_outliers_and_rounding(noise, build, quantum):
    errors = np.round(noise(3000) / quantum) * quantum
    values = errors + np.repeat([0, 40, -80], 1000)
    values[::300] += 400
    assert build(values).problem.noise_std == pytest.approx(errors.std(), rel=0.1)


def test_regression_estimates_sigma_as_least_squares_does(noise):
    X, y = noise(60, 5)[:, :4], noise(60, 5)[:, 4]
    squares = np.linalg.lstsq(np.column_stack([X, np.ones(60)]), y)[1][0]
    case = regression_case(X, y)
    assert case.problem.noise_std == pytest.approx(np.sqrt(squares / 55))
    assert not case.noise_known


def test_noise_that_grows_along_a_spectrum_is_followed(noise):
    sigma = np.geomspace(1, 100, 2000)
    estimate = spikes_case(sigma * noise(2000)).problem.noise_std
    assert np.abs(np.log(estimate / sigma)).mean() < 0.2


def test_a_crowd_of_peaks_is_not_taken_for_noise(noise):
    t = np.arange(1500)
    peaks = sum(200 * np.exp(-(((t - centre) / 5) ** 2)) for centre in range(100, 500, 20))
    assert np.max(spikes_case(peaks + noise(1500)).problem.noise_std) < 1.6


def test_counts_have_the_root_of_the_count_as_sigma():
    case = steps_case([0, 1, np.nan, 4, 100], noise_std="counts")
    assert case.problem.noise_std.tolist() == [1, 1, 2, 10]
    assert case.noise_known


def test_a_sigma_for_each_row_follows_its_row():
    case = steps_case([1, 2, 3, 4], [4, 3, 2, 1], noise_std=[0.1, np.nan, 0.3, 0.4])
    assert case.problem.noise_std.tolist() == [0.4, 0.3, 0.1]


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        (0, "positive"),
        (np.nan, "positive"),
        ([1, -1, 1], "positive"),
        ([1, 1], "2 noise levels"),
        ("poisson", "counts"),
        ("counts", "cannot be negative"),
    ],
)
def test_a_bad_noise_level_is_refused(sigma, message):
    with pytest.raises(ValueError, match=message):
        steps_case([1, -2, 3], noise_std=sigma)


@pytest.mark.parametrize("build", [steps_case, spikes_case])
@given(st.lists(st.sampled_from([0, 1, 2.5, -1e6, 1e-6]), min_size=3, max_size=60))
def test_any_tied_series_gets_a_positive_sigma(build, values):
    assert 0 < build(values).problem.noise_std < np.inf
