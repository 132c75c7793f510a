"""A first look at a series: which way its peaks point, and where the plain ones stand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Vector
from priorpath.solver.peaks.noise import Noise
from priorpath.solver.peaks.trace import Trace, running_mean

# From trough to crest within one window, noise seldom reaches this many deviations.
_PROMINENT = 8.0
# A top is measured against this many smoothed samples on each side.
_SIDE = 24
# Beyond this many usual widths, a hump is part of the baseline unless it is tall and bare.
_HUMP = 12.0
# The skewness of the curvature, as a share of the most that it can be, that shows dips.
_PLAINLY_DIPS = -0.25


@dataclass(frozen=True, eq=False)
class Seeds:
    """The tops that stand out of the noise, with their prominences and widths."""

    heights: Vector
    positions: Vector
    widths: Vector
    clarity: Vector

    def __getitem__(self, chosen: Mask | Indices) -> Seeds:
        return Seeds(*(part[chosen] for part in vars(self).values()))

    @property
    def usual_width(self) -> float | None:
        return usual_width(self.widths, self.clarity)


def usual_width(widths: Vector, clarity: Vector) -> float | None:
    """Return a median in which clearer peaks count for more. It leans low, as blends are wide."""
    if not widths.size:
        return None
    order = np.argsort(widths)
    shares = np.cumsum(np.log1p(clarity[order]))
    return float(widths[order][np.searchsorted(shares, 0.45 * shares[-1])])


def humps(heights: Vector, positions: Vector, widths: Vector, usual: float, span: float) -> Mask:
    """Say which peaks are so much wider than the rest that they belong to the baseline."""
    wide = widths > _HUMP * usual
    narrow = positions[~wide]
    for i in np.flatnonzero(wide):
        bare = not np.any(np.abs(narrow - positions[i]) < widths[i])
        tall = abs(heights[i]) > 0.2 * np.abs(heights).max()
        wide[i] = not (bare and tall and widths[i] < span / 4)
    return wide


def points_down(trace: Trace, noise: Noise) -> bool:
    """Say whether the series plainly has dips, and not peaks.

    A peak bends down at its top more sharply than it bends up at its feet, so the curvature is
    skewed. Each scale has a say, by how far its extremes stand out.
    """
    values = trace.filled(trace.values)
    sigma = float(np.median(noise.sigma)) * noise.inflation
    vote = total = 0.0
    length = 1
    while 10 * length <= values.size:
        means = running_mean(values, length)
        bend = 2 * means[length:-length] - means[: -2 * length] - means[2 * length :]
        common = np.median(bend)
        bend -= common
        floor = sigma * np.sqrt(6 / length)
        # Square roots, so that one glitch does not outvote many peaks.
        excess = np.sqrt(np.maximum(np.abs(bend) / floor - 3.5, 0)) ** 3
        # A scale at which the whole series bends one way shows its baseline.
        if excess.any() and np.abs(bend).max() > 3 * abs(common):
            sizes = (np.abs(bend) / np.abs(bend).max()) ** 3 * (excess > 0)
            contrast = np.abs(bend).max() / max(np.median(np.abs(bend)), floor)
            say = np.log1p(excess.sum() / length) * np.log1p(contrast)
            vote += say * np.sum(np.sign(bend) * sizes) / sizes.sum()
            total += say
        length *= 2
    return bool(vote < _PLAINLY_DIPS * total and total > 3)


def flat_tops(trace: Trace, noise: Noise, sign: int) -> Mask:
    """Mark runs at the greatest value that are reached steeply, as where a detector saturates."""
    values = (sign or 1) * trace.values
    flat = values == values.max()
    edges = np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2)
    steep = _PROMINENT * float(np.median(noise.sigma))
    clipped = any(
        end - start >= 3 and values.max() - values[max(start - 2, 0) : end + 2].min() > steep
        for start, end in edges
    )
    return flat & (clipped and flat.mean() < 0.25)


def looks_like_noise(trace: Trace) -> bool:
    """Say whether the series swings evenly about a line, with nothing that stands out."""
    along = (trace.at - trace.at.mean()) / trace.span
    left = trace.values - np.polyval(np.polyfit(along, trace.values, 1), along)
    low, lower, middle, upper, high = np.quantile(left, [0, 0.1, 0.5, 0.9, 1])
    crossings = np.count_nonzero(np.diff(left > middle))
    even = max(upper - middle, middle - lower) < 1.4 * min(upper - middle, middle - lower)
    return bool(crossings > 12 and even and high - low < 3.5 * (upper - lower))


def find_seeds(trace: Trace, variance: Vector) -> Seeds:
    """Find the prominent tops, at ever coarser scales."""
    from scipy.signal import find_peaks

    values, variance = trace.filled(trace.values), trace.filled(variance)
    found = np.zeros((0, 4))
    length = 1
    while values.size >= 5 * length:
        stride = max(1, length // 2)
        smooth = running_mean(values, length)[::stride]
        noise = np.sqrt(running_mean(variance, length)[::stride] / length)
        side = _SIDE * length // stride
        # A flat top that is longer than the window has no prominence in it.
        tops, shape = find_peaks(
            smooth,
            plateau_size=(1, side),
            prominence=_PROMINENT * noise,
            width=0,
            wlen=2 * side + 1,
        )
        # A top that fills its window is measured at the next scale.
        whole = (shape["widths"] < side / 2) | (side >= smooth.size)
        centres = (tops + (shape["left_ips"] + shape["right_ips"]) / 2) / 2
        rows = np.column_stack(
            [
                shape["prominences"],
                centres * stride + (length - 1) / 2,
                np.maximum(shape["widths"] * stride, 1.0),
                shape["prominences"] / noise[tops],
            ]
        )[whole]
        found = np.vstack([found, rows[_are_new(rows, found)]])
        found = found[np.argsort(found[:, 1])]
        length *= 2
    heights, centres, widths, clarity = found.T
    return Seeds(heights, trace.at[0] + centres * trace.cell, widths * trace.cell, clarity)


def _are_new(rows: Vector, found: Vector) -> Mask:
    """Say which tops are more than a blur of the narrower ones that were found before."""
    heights, centres, widths, _ = rows.T
    first, last = (found[:, 1].searchsorted(centres + side * widths / 2) for side in (-1, 1))
    new = first == last
    for i in np.flatnonzero(~new):
        held = found[first[i] : last[i]]
        areas = held[:, 0] @ held[:, 2]
        under = len(held) <= 3 or heights[i] > 5 * held[:, 0].max()
        new[i] = under and widths[i] > 5 * held[:, 2].max() and heights[i] * widths[i] > 5 * areas
    return new
