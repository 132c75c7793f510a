"""What Gaussian noise of one size does not explain: gross outliers, and noisier stretches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from priorpath.solver.arrays import Mask, Vector
from priorpath.solver.refinement.chain import LevelFit
from priorpath.solver.refinement.cuts import search_cuts
from priorpath.solver.refinement.samples import Samples
from priorpath.solver.selection.noise import robust_scale

# Gaussian noise has a value beyond the limit in this share of data sets.
_FALSE_ALARM = 0.02
MOST_OUTLIERS = 0.2
"""Values are no outliers where more than this share of them are alike."""
FEWEST_JUDGED = 12
"""Fewer values than this do not show what is usual."""
# Up to this many values in a row are outliers; more are a level.
_LONGEST_RUN = 2
# Neighbouring differences share a value, so sums of their ranks vary by this factor more.
_SHARED = 1.5
# A stretch needs this many samples for a σ of its own, and some two must differ by this factor.
_SHORTEST_STRETCH, _UNEVEN = 12, 1.6
# No stretch gets less than this share of the common σ: a flat one may only be coarsely rounded.
_QUIETEST = 0.25
# That floor flatters the residuals, so they may then correct σ downwards only this far.
_UNEVEN_SCALE = 0.95


def outlier_limit(count: int, freedom: float = 1e9) -> float:
    """Return the number of deviations beyond which one of so many values is an outlier."""
    from scipy.special import stdtrit

    return float(-stdtrit(max(freedom, 1), _FALSE_ALARM / (2 * count)))


def with_local_noise(samples: Samples, on_step: Callable[[], object]) -> Samples:
    """Give each stretch its own σ, if the size of the differences plainly changes.

    The stretches are the steps of the differences' ranks, which jumps and outliers hardly sway.
    """
    differences = np.diff(samples.values)
    m = differences.size
    if samples.noise_known or m < 2 * _SHORTEST_STRETCH:
        return samples
    sizes = np.abs(differences - np.median(differences))
    # Rounding error must not order differences that are equal.
    coarse = np.round(sizes / samples.sigma[0], 3)
    _, groups, counts = np.unique(coarse, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[groups] / m
    ranked = Samples.of(ranks, np.arange(m, dtype=float), np.sqrt(_SHARED / 12), True)
    fit = search_cuts(LevelFit(ranked.chain(), groups[:0]), ranked.criterion().price, on_step)
    cuts = [0]
    for cut in fit.cuts.tolist():
        if min(cut - cuts[-1], m - cut) >= _SHORTEST_STRETCH:
            cuts.append(cut)
    if len(cuts) == 1:
        return samples
    parts = zip(np.split(sizes, cuts[1:]), np.split(samples.values, cuts[1:]), strict=True)
    scales = np.array([robust_scale(np.append(part, -part), values) for part, values in parts])
    scales = np.maximum(scales / np.sqrt(2), _QUIETEST * samples.sigma[0])
    if scales.max() < _UNEVEN * scales.min():
        return samples
    from scipy.ndimage import maximum_filter1d

    # Where a stretch begins is not known to the sample, so the larger σ reaches a little further.
    sigma = maximum_filter1d(np.repeat(scales, np.diff([*cuts, m + 1])), _SHORTEST_STRETCH // 2 + 1)
    return replace(samples, sigma=sigma, least_scale=_UNEVEN_SCALE)


def running_median(values: Vector) -> Vector:
    """Return a series without its outliers, but with its steps and slopes."""
    padded = np.pad(values, _LONGEST_RUN, mode="reflect")
    return np.sort(sliding_window_view(padded, 2 * _LONGEST_RUN + 1))[:, _LONGEST_RUN]


def suspects(samples: Samples) -> Mask:
    """Mark the values that lie far from a running median."""
    distances = np.abs(samples.values - running_median(samples.values))
    return few(distances > outlier_limit(distances.size) * samples.sigma)


def few(marked: Mask) -> Mask:
    """Return the marks, or none if they are too many to be outliers, or the values too few."""
    return marked & (marked.size >= FEWEST_JUDGED and marked.mean() <= MOST_OUTLIERS)


def outliers_of(samples: Samples, aside: Mask, fit: LevelFit, trend: Vector, rho: float) -> Mask:
    """Judge every value anew, by a fit to those that were not set aside.

    Each is compared with what its neighbours predict. One that is next to a jump may belong to the
    level on either side.
    """
    m, kept = aside.size, np.flatnonzero(~aside)
    criterion = samples.take(kept).criterion(fit.slopes.size)
    used = 2 * fit.cuts.size
    scale = np.sqrt(criterion.variance(fit.misfit, used))
    limit = outlier_limit(m, 1e9 if samples.noise_known else criterion.left(used))

    # The nearest kept samples before and after each, as places among the kept.
    before = np.searchsorted(kept, np.arange(m)) - 1
    after = np.searchsorted(kept, np.arange(m), side="right")
    first, last = before < 0, after == kept.size
    before, after = np.maximum(before, 0), np.minimum(after, kept.size - 1)
    from_before = np.where(first, 0.0, rho ** np.abs(samples.ticks - samples.ticks[kept[before]]))
    to_after = np.where(last, 0.0, rho ** np.abs(samples.ticks[kept[after]] - samples.ticks))
    weight_before = (samples.sigma * samples.fresh_share(rho, from_before)) ** -2.0
    weight_after = (samples.sigma[kept[after]] * samples.fresh_share(rho, to_after)) ** -2.0
    precisions = weight_before + to_after**2 * weight_after
    expected = from_before * weight_before * fit.residuals[before]
    expected = (expected + to_after * weight_after * fit.residuals[after]) / precisions

    levels = np.repeat(fit.levels, fit.lengths)
    sides = [np.where(aside, side, np.cumsum(~aside) - 1) for side in (before, after)]
    distances = np.min([np.abs(samples.values - trend - levels[s] - expected) for s in sides], 0)
    scores = distances * np.sqrt(precisions) / scale
    # In correlated noise an outlier also throws the prediction of its neighbours.
    rivals = np.maximum(scores[kept[before]] * ~first, scores[kept[after]] * ~last)
    marked = (scores > limit) & (aside | (scores >= rivals))
    marked[kept] |= _brief_excursions(fit)
    return few(marked)


def _brief_excursions(fit: LevelFit) -> Mask:
    """Mark the samples of each very short level that lies beyond both its neighbours."""
    jumps = np.diff(fit.levels)
    returns = np.concatenate([[True], jumps[1:] * jumps[:-1] < 0, [True]])[: fit.levels.size]
    return np.repeat(returns & (fit.lengths <= _LONGEST_RUN), fit.lengths)
