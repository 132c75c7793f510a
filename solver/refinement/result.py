"""A refitted support, with the uncertainty of each entry's size and place."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.refinement.criterion import Criterion

LEVEL = 0.95
"""The share of the time that an interval is meant to hold the truth."""
# Within this many standard errors of the threshold, getting in at all favours too large a size.
_WEAK_MARGIN = 1.0
# Entries with less than e^(−this) of the best one's weight are no contenders for its place.
_NEGLIGIBLE = 15.0


@dataclass(frozen=True, eq=False)
class Refined:
    """Least squares on a support. The other arrays have a row for each entry of the support.

    Attributes:
        x: The refitted entries, zero off the support and the free columns.
        misfit: The χ² that is left, with the problem's own σ.
        scale: The factor by which the residuals correct that σ; 1 where it is believed.
        errors: The standard errors; after the search of a dense problem they allow for columns that
            nearly got in. NaN where the support is too large to invert.
        intervals: The low and high ends of the 95% interval of each size.
        places: For each entry, the columns that could take its place, itself first.
        weak: Whether an entry only just pays its price, or does not.
        complete: False if the support was too large for the search to finish.
        covariance: That of the sizes, given the support; None for sharp steps and NaN `errors`.
    """

    x: Vector
    support: Indices
    misfit: float
    scale: float
    errors: Vector
    intervals: Matrix
    places: tuple[Indices, ...]
    weak: Mask
    complete: bool = True
    covariance: Matrix | None = None


def noise_scale(criterion: Criterion, misfit: float, size: int) -> float:
    """Return the factor by which the residuals correct σ for the intervals."""
    if criterion.believes(misfit, size):
        return 1.0
    return max(float(np.sqrt(misfit / criterion.left(size))), criterion.least_scale)


def summarised(
    x: Vector,
    support: Indices,
    misfit: float,
    variances: Vector,
    places: Iterable[Indices],
    criterion: Criterion,
    complete: bool = True,
) -> Refined:
    """Return a fit with its intervals, from the variances that the problem's own σ gives."""
    from scipy.special import stdtrit

    k = support.size
    scale = noise_scale(criterion, misfit, k)
    freedom = 1e9 if criterion.believes(misfit, k) else criterion.left(k)
    errors = scale * np.sqrt(variances)
    reach = stdtrit(freedom, (1 + LEVEL) / 2) * errors
    sizes = x[support]
    weak = np.abs(sizes) < (np.sqrt(criterion.price) + _WEAK_MARGIN) * errors
    intervals = np.column_stack([sizes - reach, sizes + reach])
    return Refined(x, support, misfit, scale, errors, intervals, tuple(places), weak, complete)


def likely_places(gains: Vector, own: int) -> Indices:
    """Return the heaviest columns that hold about 95% of the weight exp(gain/2), `own` first.

    Places are discrete, so a set of at least 95% would hold the truth nearly always. This is the
    set whose share comes nearest to 95%, which is never below 90%.
    """
    contenders = np.flatnonzero(gains >= gains.max() - 2 * _NEGLIGIBLE)
    contenders = contenders[np.argsort(-gains[contenders], kind="stable")]
    shares = np.cumsum(np.exp((gains[contenders] - gains.max()) / 2))
    chosen = contenders[: np.abs(shares / shares[-1] - LEVEL).argmin() + 1]
    return np.append(own, chosen[chosen != own])
