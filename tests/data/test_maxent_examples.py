import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.data import load_example, models
from priorpath.data.models.features import (
    feature_case,
    series_spectrum,
    sunspot_spectrum,
    two_bumps,
)
from priorpath.solver import maxent


def strongest(features):
    solution = maxent.solve(features.A, features.z)
    assert solution.converged
    return features.axis[features.peaks(solution.mean)]


def wave(times, period):
    noise = np.random.default_rng(0).standard_normal(len(times))
    return np.sin(2 * np.pi * times / period) + 0.3 * noise


@pytest.mark.parametrize("count", [3, 10, 40])
def test_the_sunspot_spectrum_peaks_near_eleven_years(count):
    assert 10.2 < 1 / strongest(sunspot_spectrum(count))[0] < 11.6


def test_ten_features_place_both_bumps_where_least_norm_goes_negative():
    features = two_bumps(10)
    assert_allclose(strongest(features)[:2], [0.3, 0.7], atol=0.02)
    assert maxent.least_norm(features.A, features.z).min() < -0.03


def test_one_feature_gives_a_flat_signal_with_no_peak():
    assert len(strongest(two_bumps(1))) == 0


def test_monthly_dates_with_gaps_give_one_cycle_a_year():
    months = np.delete(np.arange("1990-01", "2010-01", dtype="datetime64[M]"), [5, 6, 100])
    times = months.astype("datetime64[ms]").astype(float)
    features = series_spectrum(times, wave(months.astype(float), 12), 14, dated=True)
    assert features.axis_label == "cycles per year" and "3 of 240" in features.notes[0]
    assert strongest(features)[0] == pytest.approx(1, abs=0.02)


def test_uneven_times_are_interpolated_and_say_so():
    times = np.sort(np.random.default_rng(1).uniform(0, 100, 500))
    features = series_spectrum(times, wave(times, 4), 30)
    assert "uneven" in features.notes[0]
    assert strongest(features)[0] == pytest.approx(0.25, abs=0.01)


def test_a_short_series_gives_as_many_features_as_it_has():
    assert len(series_spectrum(np.arange(4.0), np.array([1.0, 3, 2, 5]), 10).z) == 4


def test_the_rows_of_a_matrix_problem_are_its_features():
    features = feature_case(models.matrix_case([[1, 1, 1], [0, 1, 2]], [3, 2], noise_std=1), None)
    expected = [1.57735027, 0.84529946, 0.57735027]
    assert_allclose(maxent.solve(features.A, features.z).mean, expected, atol=1e-8)


def test_problems_without_a_positive_signal_are_refused():
    with pytest.raises(ValueError, match="a series or a matrix"):
        feature_case(load_example("diabetes"), 5)
    with pytest.raises(ValueError, match="not positive"):
        feature_case(models.steps_case(wave(np.arange(50.0), 9)), 5, spectrum=False)
