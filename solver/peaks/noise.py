"""The noise of a spectrum, which may be smoothed, rounded, uneven, or greater on the peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Mask, Vector
from priorpath.solver.peaks.trace import Trace, correlate, running_mean

# Values beyond this many deviations are left out of a scale; Gaussian noise then loses 0.3%.
_TRIM = 3.5
# Noise below this share of the data's range is none; σ is then the second share of the range.
_EXACT, _EXACT_NOISE = 2e-6, 3e-4
# σ is estimated in blocks of this many values, and is uneven if their deciles differ by this
# factor. For even noise they differ by about 1.3.
_BLOCK, _UNEVEN = 100, 1.8
# Correlation that widens the intervals by less than this is ignored.
_NEGLIGIBLE = 1.15
# A σ that was given is believed until the noise is this many times larger.
_DISBELIEF = 1.5
# The gain in twice the log-likelihood for which the noise is taken to grow with the signal.
_GROWS = 15.0
# Means of this many values are always tried; they reach beyond most instruments' smoothing.
_USUAL_SMOOTHING = 32
# Such means span less than this many of their deviations where they hold nothing but a crowd.
_STANDS_OUT = 8.0
# No scale is estimated from fewer independent values than this.
_FEWEST = 12


@dataclass(frozen=True, eq=False)
class Noise:
    """What is known of the noise.

    Attributes:
        sigma: The standard deviation of each value.
        inflation: How many times less well than for independent noise a peak is determined.
        exact: Whether the data show no noise, so that σ is only a tolerance.
        uneven: Whether σ changes along the series.
        grows: Whether σ is greater on the peaks.
        understated: How many times too small a given σ was, where it was overruled.
    """

    sigma: Vector
    inflation: float = 1.0
    exact: bool = False
    uneven: bool = False
    grows: bool = False
    understated: float | None = None

    @property
    def variance(self) -> Vector:
        """The variance that independent noise of the same effect would have."""
        return (self.sigma * self.inflation) ** 2


def first_noise(trace: Trace) -> Noise:
    """Estimate σ before any fit, from fourth differences, which leave little of a peak."""
    return _white_noise(trace, trace.values, 4)


def smoothing_inflation(trace: Trace, noise: Noise, safe: float, longest: float) -> float:
    """Estimate the inflation before any fit, from the differences of ever longer means.

    For independent noise, σ comes out the same from means of any length. For smoothed noise it
    rises until they are longer than the smoothing. Peaks make it rise too. So means of more than
    `safe` values, up to `longest`, count only if σ levels off there and they swing evenly.
    """
    if noise.exact:
        return 1.0
    relative = noise.sigma / np.median(noise.sigma)
    first = level = trusted = float(np.median(noise.sigma))
    length, rise = 2, 1.0
    while length <= max(safe, longest, _USUAL_SMOOTHING) and trace.size >= (_FEWEST + 4) * length:
        means = running_mean(trace.values, length)
        differences = _differences(means, 4, length)
        start = (trace.size - differences.size) // 2
        differences /= relative[start : start + differences.size]
        before, level = level, _scale(differences) * np.sqrt(length)
        chance = 2 * np.sqrt(length / trace.size)
        last, rise = rise, level / max(before, 1e-300)
        flat = rise < 1.2 + chance
        # A short series ends before σ is flat, but peaks would only make it rise faster.
        slowing = rise < min(last / 1.5, 3.0) and trace.size < 4 * (_FEWEST + 4) * length
        if flat or slowing:
            low, high = np.quantile(differences, [0.1, 0.9])
            even = max(high, -low) < (1.2 + chance) * min(high, -low)
            faint = _STANDS_OUT * before / np.sqrt(length) < np.ptp(means)
            return ((before if flat else level) if even and faint else trusted) / first
        if length <= max(safe, 2):
            trusted = level
        length *= 2
    return trusted / first


def fitted_noise(
    trace: Trace, signal: Vector, baseline: Vector, width: float, correlated: bool
) -> Noise:
    """Estimate the noise from what a fit leaves.

    Args:
        signal: The sum of the peaks at each value.
        width: The usual width of a peak.
        correlated: Whether to allow for correlation.
    """
    residuals = trace.values - signal - baseline
    if trace.counts:  # √count itself would give the low values too much weight.
        trace = replace(trace, sigma=np.sqrt(np.maximum(signal + baseline, 1.0)))
    signal = np.abs(signal)
    noise = _white_noise(trace, residuals, 2)
    sigma, grows = noise.sigma, False
    if trace.sigma is None and (gain := _gain(residuals, sigma, signal)):
        if not noise.exact:  # The peaks' own noise was part of the first estimate.
            sigma = _white_noise(trace, residuals / np.sqrt(1 + gain * signal / sigma**2), 2).sigma
            gain = _gain(residuals, sigma, signal) or gain
        sigma, grows = np.sqrt(sigma**2 + gain * signal), True
    inflation = 1.0
    width /= trace.spacing
    quiet = signal < 2 * sigma
    if np.count_nonzero(quiet) < max(trace.size / 8, 2 * _FEWEST):
        quiet = signal <= np.median(signal)
    if correlated and not noise.exact and np.count_nonzero(quiet) >= 2 * _FEWEST:
        standard = residuals / sigma
        total = _long_run_scale(standard, quiet, width)
        if total > _NEGLIGIBLE:
            # Differences miss the slow part of the noise, which belongs to σ all the same.
            own = 1.0 if trace.sigma is not None else np.clip(_scale(standard[quiet]), 1.0, total)
            sigma, inflation = sigma * own, float(total / own)
    return Noise(sigma, inflation, noise.exact, noise.uneven, grows, noise.understated)


def lower_scale(values: Vector) -> float:
    """Return a standard deviation from the lower half alone, which peaks do not reach."""
    low, middle = np.quantile(values, [0.1, 0.5])
    return float(middle - low) / 1.2816


def _white_noise(trace: Trace, values: Vector, order: int) -> Noise:
    order = min(order, trace.size // 4 + 1)
    differences = _differences(values, order, 1)
    if trace.sigma is not None:
        # Weighted like the differences, so that a σ which jumps about is judged fairly.
        taps = np.array([math.comb(order, i) ** 2 for i in range(order + 1)], dtype=float)
        expected = np.sqrt(np.convolve(trace.sigma**2, taps / taps.sum(), "valid"))
        ratio = _scale(differences / expected)
        if ratio > _DISBELIEF + 3 / np.sqrt(trace.size):
            return Noise(trace.sigma * ratio, understated=ratio)
        return Noise(trace.sigma)
    spread = float(np.ptp(trace.values))
    quantum = _quantum(trace.values)
    least = max(quantum / np.sqrt(12), _EXACT * spread)
    scale = _scale(differences, quantum)
    if max(scale, least) <= _EXACT * spread or not spread:
        return Noise(np.full(trace.size, _EXACT_NOISE * spread or 1.0), exact=True)
    if differences.size >= 4 * _BLOCK:
        blocks = np.array_split(differences, differences.size // _BLOCK)
        local = np.maximum([_scale(block, quantum) for block in blocks], max(least, scale / 30))
        # A median of three, so that one block that is full of peaks does not count.
        padded = np.pad(local, 1, mode="edge")
        local = np.median([padded[:-2], local, padded[2:]], axis=0)
        low, high = np.quantile(local, [0.1, 0.9])
        if high > _UNEVEN * low or local.max() > _UNEVEN**2 * low:
            middles = (np.arange(local.size) + 0.5) * trace.size / local.size
            return Noise(np.interp(np.arange(trace.size), middles, local), uneven=True)
    return Noise(np.full(trace.size, max(scale, least)))


def _gain(residuals: Vector, sigma: Vector, signal: Vector) -> float:
    """Return g in variance = σ² + g · signal, as for counts; 0 unless the data call for it."""
    on_peaks = (signal > 2 * sigma)[2:-2]
    if np.count_nonzero(on_peaks) < _FEWEST:
        return 0.0
    squares = _differences(residuals, 4, 1)[on_peaks] ** 2
    variance, size = sigma[2:-2][on_peaks] ** 2, signal[2:-2][on_peaks]
    gains = np.append(0.0, np.geomspace(0.3, 1e5, 45) * variance.min() / size.max())
    costs = []
    for gain in gains:
        total = variance + gain * size
        # Student's t with 8 degrees of freedom, so that an error of shape counts for little.
        costs.append(np.sum(np.log(total) + 9 * np.log1p(squares / (7 * total))))
    # Neighbouring differences overlap, so only every other one is news.
    return float(gains[np.argmin(costs)]) if costs[0] - min(costs) > 2 * _GROWS else 0.0


def _long_run_scale(standard: Vector, quiet: Mask, width: float) -> float:
    """Return the deviation of a peak's matched filter, which is 1 for independent unit noise."""
    count = np.count_nonzero(quiet)
    width = float(np.clip(width, 1.5, max(count / (2 * _FEWEST), 1.5)))
    half = int(np.ceil(1.5 * width))
    taps = np.exp2(-4 * (np.arange(-half, half + 1) / width) ** 2)
    energy = correlate(quiet.astype(float), taps**2)[quiet]
    filtered = correlate(np.where(quiet, standard, 0.0), taps)[quiet] / np.sqrt(energy)
    # Peaks that are yet to be found widen the upper half only.
    scale = min(_scale(filtered), 1.15 * lower_scale(filtered))
    by_chance = 1 + 2 * np.sqrt(0.75 * width / count)
    neighbours = quiet[1:] & quiet[:-1]
    # The signs of neighbours show correlation long before the filter's few values do.
    signs = np.sign(standard - np.median(standard[quiet]))
    agreement = np.sum((signs[1:] * signs[:-1])[neighbours]) / np.sqrt(max(neighbours.sum(), 1))
    return scale if scale > by_chance or agreement > 3.5 else 1.0


def _differences(values: Vector, order: int, lag: int) -> Vector:
    """Return differences that have the variance of the values, if those are independent."""
    for _ in range(order):
        values = values[lag:] - values[:-lag]
    return values / np.sqrt(math.comb(2 * order, order))


def _scale(values: Vector, quantum: float = 0.0) -> float:
    """Return the root mean square of the bulk. Unlike a median, it suits rounded values too."""
    sizes = np.abs(values)
    scale = float(np.median(sizes)) / 0.6745
    for _ in range(2):
        scale = float(np.sqrt(np.mean(sizes[sizes <= _TRIM * max(scale, quantum / 2)] ** 2)))
    return scale


def _quantum(values: Vector) -> float:
    """Return the step that the values were rounded to; 0 if they show none."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.ptp(values)]
    if gaps.size < 3:
        return 0.0
    # The exact values of a few tall peaks are far apart as well, but not by whole steps.
    steps = np.sort(gaps)[: max(3, gaps.size // 4)] / gaps.min()
    return float(gaps.min()) if np.abs(steps - np.rint(steps)).max() < 0.1 else 0.0
