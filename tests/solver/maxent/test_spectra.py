import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz
from scipy.signal import freqz, lfilter

from priorpath.solver import maxent


def levinson_spectrum(z, frequencies):
    a = solve_toeplitz(z[:-1], z[1:])
    return (z[0] - a @ z[1:]) * np.abs(freqz(1, np.append(1, -a), frequencies, fs=1)[1]) ** 2


def series(denominator):
    return lfilter([1], denominator, np.random.default_rng(0).standard_normal(5000))


def error(values, count, size):
    frequencies, A, z = maxent.spectral_features(values, count, size)
    solution = maxent.solve(A, z)
    assert solution.converged
    return np.abs(solution.mean / levinson_spectrum(z, frequencies) - 1).max()


def test_the_spectrum_of_greatest_entropy_is_the_autoregressive_one():
    assert error(series([1, -0.75, 0.5]), 3, 256) < 1e-13


def test_a_sharp_spectrum_needs_a_finer_grid():
    values = series([1, -2.7607, 3.8106, -2.6535, 0.9238])
    assert error(values, 5, 1024) < 1e-8 < 1e-5 < error(values, 5, 128)


def test_autocorrelations_divide_by_the_length_and_pass_over_gaps():
    assert_allclose(maxent.autocorrelations([1, 2, 3], 3), [2 / 3, 0, -1 / 3])
    assert_allclose(maxent.autocorrelations([1, np.nan, 3], 3), [1, 0, -1 / 2])


@pytest.mark.parametrize(
    "values, count, message",
    [([0.1] * 3, 2, "never changes"), ([1, 2], 3, "from 1 to 2"), ("ab", 1, "real numbers")],
)
def test_a_series_without_such_autocorrelations_is_refused(values, count, message):
    with pytest.raises(ValueError, match=message):
        maxent.autocorrelations(values, count)
