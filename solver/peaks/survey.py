"""What can be said of a series before any fit: its noise, and its plainest peaks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.peaks.noise import Noise, first_noise, smoothing_inflation
from priorpath.solver.peaks.seeds import Seeds, find_seeds, humps, looks_like_noise, points_down
from priorpath.solver.peaks.trace import Trace

# The width in samples where no peak stands out to measure.
_FALLBACK_WIDTH = 5.0


@dataclass(frozen=True, eq=False)
class Survey:
    """A first look at a series.

    Attributes:
        sign: 1 for peaks, −1 for dips, and 0 for both.
        seeds: The peaks that stand out; a dip has a negative height.
        width: Their usual width, or a guess if there are none.
    """

    noise: Noise
    sign: int
    seeds: Seeds
    width: float


def survey(trace: Trace, sign: int | None = None, correlated: bool = True) -> Survey:
    """Look at a series. Without a `sign` it has peaks, unless it plainly has dips."""
    noise = first_noise(trace)
    if correlated:
        safe = trace.size / 16
        if not looks_like_noise(trace):
            widths = [_seeds(trace, noise, side).usual_width for side in (1, -1)]
            safe = min((width / 3 / trace.spacing for width in widths if width), default=safe)
        inflation = smoothing_inflation(trace, noise, safe, _tallest_width(trace.values) / 2)
        noise = replace(noise, inflation=inflation)
    if sign is None:
        sign = -1 if points_down(trace, noise) else 1
    seeds = _seeds(trace, noise, sign) if sign else _both(trace, noise)
    width = seeds.usual_width
    if width is None:
        return Survey(noise, sign, seeds, min(_FALLBACK_WIDTH * trace.spacing, trace.span / 2))
    seeds = seeds[~humps(seeds.heights, seeds.positions, seeds.widths, width, trace.span)]
    return Survey(noise, sign, seeds, width)


def _tallest_width(values: Vector) -> int:
    """Return how many values in a row are at least half as far from the median as the furthest."""
    distances = np.abs(values - np.median(values))
    top = distances.argmax()
    low = np.concatenate([[-1], np.flatnonzero(distances < distances[top] / 2), [values.size]])
    after = low.searchsorted(top)
    return int(low[after] - low[after - 1] - 1)


def _seeds(trace: Trace, noise: Noise, sign: int) -> Seeds:
    seeds = find_seeds(replace(trace, values=sign * trace.values), noise.variance)
    return replace(seeds, heights=sign * seeds.heights)


def _both(trace: Trace, noise: Noise) -> Seeds:
    """Return the tops and the dips, but not the valleys and ridges that lie between them."""
    from scipy.ndimage import median_filter

    parts = [vars(_seeds(trace, noise, sign)).values() for sign in (1, -1)]
    seeds = Seeds(*map(np.concatenate, zip(*parts, strict=True)))
    if seeds.usual_width is None:
        return seeds
    values = trace.filled(trace.values)
    window = min(int(15 * seeds.usual_width / trace.cell), values.size) | 1
    excess = values - median_filter(values, window, mode="reflect")
    heights = np.interp((seeds.positions - trace.at[0]) / trace.cell, range(values.size), excess)
    return replace(seeds, heights=heights)[heights / seeds.heights > 0.35]
