"""Measures of what a fit has left in its residuals."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Matrix, Vector

# A cycle must be seen this many times, and its spectral line must stand so far above the median of
# its neighbours that noise of any smooth spectrum seldom has one like it.
_FEWEST_CYCLES = 4
_NEIGHBOURS, _PROMINENCE = 12, 30.0
# A lag is a period if the series is this nearly as alike there as at the best of so many.
_ALIKE, _OVERTONES = 0.7, 6


def neighbour_correlation(field: Matrix) -> float:
    """Return the correlation of neighbours in a centred series, or along both axes of an image."""
    pairs = [np.sum(part[1:] * part[:-1]) for part in (field, field.T)]
    return float(np.mean(pairs) / max(np.sum(field**2), 1e-300))


def strongest_cycle(series: Vector) -> tuple[float, float]:
    """Return the period of a centred series' strongest spectral line, and its share of variance.

    The share is 0 if no line stands out.
    """
    power = np.abs(np.fft.rfft(series)) ** 2
    if power.size <= _FEWEST_CYCLES + _NEIGHBOURS:
        return 0.0, 0.0
    line = _FEWEST_CYCLES + int(power[_FEWEST_CYCLES:].argmax())
    reach = min(_NEIGHBOURS, line - 1)
    if not power[line] > _PROMINENCE * np.median(power[line - reach : line + reach + 1]):
        return 0.0, 0.0
    # A period that does not divide the length is shared out among neighbouring frequencies.
    near = np.arange(line - 1, min(line + 2, power.size))
    frequency = np.average(near, weights=power[near] ** 2)
    # The line may be an overtone, so its period is the first multiple at which all repeats.
    periods = series.size / frequency * np.arange(1, _OVERTONES + 1)
    periods = periods[: max(np.count_nonzero(periods * _FEWEST_CYCLES <= series.size), 1)]
    alike = np.array([series[lag:] @ series[:-lag] for lag in np.rint(periods).astype(int)])
    period = periods[np.argmax(alike >= _ALIKE * alike.max())]
    return float(period), float(power[near].sum() / power.sum())


def running_mean(series: Vector) -> Vector:
    """Return a series without what changes within about a hundredth of its length."""
    from scipy.ndimage import uniform_filter1d

    window = 2 * max(series.size // 200, 1) + 1
    once = uniform_filter1d(series, window, mode="nearest")
    return np.asarray(uniform_filter1d(once, window, mode="nearest"))


def curved_share(fitted: Vector, residuals: Vector) -> float:
    """Return the share of the residuals' variance that the square of the fitted value explains."""
    if not np.ptp(fitted):
        return 0.0
    powers = np.vander((fitted - fitted.mean()) / fitted.std(), 3, increasing=True)
    basis, triangle = np.linalg.qr(powers)
    # A fit with only two values has no curve to show.
    if abs(triangle[2, 2]) < 1e-6 * abs(triangle[0, 0]):
        return 0.0
    return float((basis[:, 2] @ residuals) ** 2 / max(residuals @ residuals, 1e-300))
