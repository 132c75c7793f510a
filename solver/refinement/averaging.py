"""Choose columns by their weight among many supports, where the data cannot single out one.

With more columns than rows, hundreds of supports fit about as well, and the best is mostly luck.
Each is weighed by its marginal likelihood under independent Gaussian sizes. Unlike the search's
score that knows of sizes, so one large entry does not pass for two correlated ones.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import betaln

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.refinement.criterion import Criterion
from priorpath.solver.refinement.sweep import SupportFit, Sweep, UnitColumns

Support = tuple[int, ...]

# The largest support and problem that are averaged; a visit takes O(k³n) operations.
_MOST_ENTRIES, _MOST_COLUMNS = 20, 5000
_VISITS = 200
# Of the columns that could join a support, only the best few can come to be visited.
_OFFERS = 8
# A column with this share of the weight is kept. For the F1 score the best cut is near a third.
_SHARE = 0.3
# Those that were found are the largest and the luckiest, so a typical square is taken as less.
_OF_THOSE_FOUND = 0.5
# A column must also gain this χ² in the refit (two standard errors), or near twins would both stay.
_LEAST_GAIN = 4.0


def is_unsettled(columns: UnitColumns, best: Indices, criterion: Criterion) -> bool:
    """Say whether a problem is wide enough to need averaging, and small enough to afford it."""
    wide = criterion.freedom < columns.usable.sum() <= _MOST_COLUMNS
    return bool(wide and not criterion.noise_known and best.size <= _MOST_ENTRIES)


def likely_support(columns: UnitColumns, best: Indices, criterion: Criterion) -> Indices:
    """Return the columns that much of the posterior holds, from the search's `best` support."""
    shares = inclusion(columns, best, criterion)
    fit = Sweep(columns, np.arange(shares.size), np.flatnonzero(shares > _SHARE))
    while fit.members.size:
        costs = fit.drop_costs()
        if costs.min() > _LEAST_GAIN * criterion.variance(fit.misfit, costs.size):
            break
        fit.drop(int(costs.argmin()))
    # Columns that are nearly alike share their weight, so that none of them may have enough.
    while (k := fit.members.size) < best.size:
        promise = fit.add_gains()
        larger = criterion.score(max(fit.misfit - promise.max(), 0.0), k + 1)
        if larger >= criterion.score(fit.misfit, k):
            break
        fit.add(int(promise.argmax()))
    return fit.support


def inclusion(columns: UnitColumns, start: Indices, criterion: Criterion) -> Vector:
    """Return each column's share of the weight of the heaviest supports, found best first."""
    weigher = _Weigher(columns, criterion, _slab(columns, start, criterion))
    first: Support = tuple(start.tolist())
    queue = [(-np.inf, first)]
    scores: dict[Support, float] = {}
    while queue and len(scores) < _VISITS:
        _, support = heapq.heappop(queue)
        if support not in scores:
            columns.on_step()
            scores[support] = weigher.extensions(support)[0]
            for offer in weigher.neighbours(support):
                heapq.heappush(queue, offer)
    weights = np.exp((min(scores.values()) - np.array([*scores.values()])) / 2)
    shares = np.zeros(columns.scales.size)
    for support, weight in zip(scores, weights / weights.sum(), strict=True):
        shares[list(support)] += weight
    return shares


def _slab(columns: UnitColumns, support: Indices, criterion: Criterion) -> float:
    """Return the variance of a size, over that of the noise: as found, or else just detectable."""
    fit = SupportFit(columns, support)
    variance = criterion.variance(fit.misfit, support.size)
    found = float(np.median(fit.sizes**2)) / variance if fit.support.size else 0.0
    return _OF_THOSE_FOUND * max(found, criterion.price)


class _Weigher:
    """Scores supports by −2 log posterior, with every number of entries equally likely."""

    def __init__(self, columns: UnitColumns, criterion: Criterion, slab: float) -> None:
        self._columns, self._criterion, self._slab = columns, criterion, slab
        self._pulls = columns.products(columns.target)
        self._row = cache(columns.gram_row)
        self.extensions = cache(self._extensions)

    def neighbours(self, support: Support) -> Iterator[tuple[float, Support]]:
        """Yield the scored supports with one column less, one more, or one exchanged."""
        for base in (support, *(support[:i] + support[i + 1 :] for i in range(len(support)))):
            own, larger = self.extensions(base)
            yield own, base
            yield from larger

    def _extensions(self, support: Support) -> tuple[float, list[tuple[float, Support]]]:
        """Return a support's score, and the best supports that add a column to it."""
        columns, slab, members, k = self._columns, self._slab, list(support), len(support)
        rows = np.array([self._row(j) for j in members]).reshape(k, self._pulls.size)
        ridged = rows[:, members] + np.eye(k) / slab
        shares = np.linalg.inv(ridged) @ rows
        pulls = self._pulls - self._pulls[members] @ shares
        explained = self._pulls[members] @ np.linalg.solve(ridged, self._pulls[members])
        misfit = float(columns.target @ columns.target - explained)
        volume = float(np.linalg.slogdet(slab * ridged)[1])
        outside = np.maximum(1 - np.einsum("ij,ij->j", rows, shares), 0.0) + 1 / slab
        gains = np.where(columns.usable, pulls**2 / outside, 0.0)
        gains[members] = 0.0
        larger = [
            (
                self._score(misfit - gains[j], volume + np.log(slab * outside[j]), k + 1),
                tuple(sorted((*support, j))),
            )
            for j in np.argsort(gains)[-_OFFERS:].tolist()
            if gains[j] > 0 and k < min(2 * _MOST_ENTRIES, self._criterion.freedom // 2)
        ]
        return self._score(misfit, volume, k), larger

    def _score(self, misfit: float, volume: float, size: int) -> float:
        prior = betaln(size + 1, self._pulls.size - size + 1)
        return float(self._criterion.fit_term(max(misfit, 0.0)) + volume - 2 * prior)
