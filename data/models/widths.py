"""Estimate the width of the peaks in a series, by fitting the clearest ones."""

import numpy as np

from priorpath.data.models.kernels import profile
from priorpath.solver.arrays import Matrix, Vector

# From trough to crest, noise alone reaches about nine of its standard deviations.
_PROMINENT = 10.0
_MOST_PEAKS = 15
# A peak is alone if no other is within this many of its widths.
_ALONE = 4
# Blends are wider than the kernel and nothing is narrower, so lean low.
# Spikes side by side can also build a wider peak, while a narrower one makes them ring.
_QUANTILE = 0.3
# Trial widths, as multiples of a first guess: 2% apart.
_TRIALS = np.geomspace(1 / 3, 3, 111)
# A wider window is thinned to this many samples.
_WINDOW = 240


def peak_width(values: Vector, sigma: Vector, shape: str) -> float | None:
    """Return the width of the peaks in samples, or None if none stands out of the noise."""
    from scipy.ndimage import median_filter, uniform_filter1d
    from scipy.signal import find_peaks

    values = values - np.median(values)
    excess = (values - median_filter(values, values.size // 8 | 5, mode="nearest")) / sigma
    if np.sum(excess**3) < 0:  # Dips, as in an absorption spectrum.
        values = -values
    smoothing: int = 1
    while smoothing <= max(1, values.size // 16):
        smooth = uniform_filter1d(values, smoothing)
        tops, found = find_peaks(smooth, prominence=0, width=0)
        noise = np.sqrt(uniform_filter1d(sigma**2, smoothing)[tops] / smoothing)
        clarity = found["prominences"] / noise
        clearest = np.argsort(-clarity, kind="stable")[:_MOST_PEAKS]
        clearest = clearest[clarity[clearest] > _PROMINENT]
        if clearest.size:
            # A neighbour inside the window would bend the fit, so lone peaks are preferred.
            apart = np.abs(tops[clearest, None] - tops[clearest]) / found["widths"][clearest, None]
            alone = np.count_nonzero(apart < _ALONE, axis=1) == 1
            clearest = clearest[alone] if alone.any() else clearest
            widths = [
                _fit_peak(values, sigma, shape, tops[i], found["widths"][i]) for i in clearest
            ]
            return _typical(np.array(widths), clarity[clearest])
        smoothing *= 3
    return None


def _typical(widths: Vector, clarity: Vector) -> float:
    """Return a low quantile in which clearer peaks count for more."""
    order = np.argsort(widths)
    shares = np.cumsum(np.log(clarity[order]))
    return float(widths[order][np.searchsorted(shares, _QUANTILE * shares[-1])])


def _fit_peak(values: Vector, sigma: Vector, shape: str, top: int, width: float) -> float:
    """Fit one peak over a sloping line, twice, so that the window suits the width found."""
    for _ in range(2):
        width = max(width, 1.5)
        reach = int(np.ceil(2 * width)) + 1
        window = np.arange(max(top - reach, 0), min(top + reach + 1, values.size))
        window = window[:: 1 + window.size // _WINDOW]
        shifts = np.linspace(-0.4, 0.4, 17) * width
        if shape == "exponential":
            shifts = np.unique(np.rint(np.append(shifts, [-3, -2, -1])))
        offsets = (window - top - shifts[:, None]) / (width * _TRIALS[:, None, None])
        line: Matrix = np.vander((window - top).astype(float), 2) / sigma[window, None]
        trials = profile(shape, offsets) / sigma[window]
        width *= _TRIALS[_best_trial(trials, values[window] / sigma[window], line)]
    return width


def _best_trial(trials: Matrix, data: Vector, background: Matrix) -> int:
    """Among (widths, centres, samples) trial peaks, find the width that explains most."""
    basis = np.linalg.qr(background)[0]
    trials = trials - trials @ basis @ basis.T
    lengths = np.sqrt((trials**2).sum(axis=-1))
    explained = trials @ data / np.maximum(lengths, 1e-6 * lengths.max())
    return int(explained.max(axis=1).argmax())
