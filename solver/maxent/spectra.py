"""Cosine features: a spectrum from autocorrelations, and a signal from its slowest waves."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Mask, Matrix, Vector

# With this margin on the usual extreme of its ripples, white noise seldom shows a peak.
_SPARE_DEVIATIONS = 0.5


def cosine_features(size: int, count: int) -> Matrix:
    """Return the (size, count) matrix cos(π k (i + ½)/size)/size, for k = 0, …, count − 1.

    Feature 0 is the mean. If λ is a spectrum at the frequencies (i + ½)/(2 size), in cycles a
    sample, then feature k is its autocovariance at lag k.
    """
    size = checks.count("The size of the signal", size)
    count = checks.count("The number of features", count, most=size)
    return np.cos(np.outer((np.arange(size) + 0.5) * (np.pi / size), np.arange(count))) / size


def autocorrelations(series: Any, count: int) -> Vector:
    """Return Σ y_i y_{i+k}/n at the lags k = 0, …, count − 1, with y the series less its mean.

    Dividing by n at every lag makes them those of a positive spectrum. A missing value (NaN)
    counts as the mean, which keeps that so, and n is then the number of values present.
    """
    try:
        values = np.array(series, dtype=float)
    except (TypeError, ValueError):
        values = checks.vector("The series", series)
    present = ~np.isnan(values).ravel()
    values = checks.vector("The series", np.where(np.isnan(values), 0.0, values))
    if not present.any() or np.ptp(values[present]) == 0:
        raise ValueError("The series never changes, so it has no spectrum. Choose another.")
    count = checks.count("The number of autocorrelations", count, most=len(values))
    y = (values - values[present].mean()) * present
    return np.array([y[: len(y) - k] @ y[k:] for k in range(count)]) / present.sum()


def spectral_features(series: Any, count: int, size: int = 1024) -> tuple[Vector, Matrix, Vector]:
    """Return (frequencies, A, z), so that `solve(A, z).mean` is the series' spectrum.

    That is the autoregressive spectrum of order count − 1, once the `size` frequencies resolve
    its peaks. They are in cycles a sample, and the spectrum's mean is the series' variance.
    """
    z = autocorrelations(series, count)
    A = cosine_features(size, count)
    return (np.arange(size) + 0.5) / (2 * size), A, z


def stands_out(spectrum: Vector, tops: Indices, count: int, length: int) -> Mask:
    """Say of each local maximum whether it rises above the ripples that noise alone would make.

    The spectrum comes from `count` autocorrelations of `length` values. Its logarithm then has a
    variance of about 2 · count/length, and about `count` ripples.
    """
    from scipy.signal import peak_prominences

    # A spectrum is even about both of its ends.
    mirrored = np.log(np.concatenate([spectrum[::-1], spectrum, spectrum[::-1]]))
    rises = peak_prominences(mirrored, tops + spectrum.size)[0]
    farthest = np.sqrt(2 * np.log(count)) + _SPARE_DEVIATIONS
    return rises > 2 * farthest * np.sqrt(2 * count / length)
