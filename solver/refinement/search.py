"""Search the supports of any problem by adding, dropping and swapping columns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.refinement.criterion import Criterion
from priorpath.solver.refinement.sweep import SupportFit, Sweep, UnitColumns, gains

MOST_SEARCHED = 400
"""The largest support that is searched. The work grows with its cube."""
# Up to this many columns all take part at once. Beyond, the working set has the most promising,
# as many again that are evenly spread, and some rivals of each entry.
_WHOLE = 5000
_PROMISING, _RIVALS = 1000, 16
_ROUNDS = 8
# A score must fall by this much, so that rounding cannot send the search in circles.
_PROGRESS = 1e-6
# A detour adds up to this many columns, or drops one of this many weakest, against the score.
_DETOUR = 3
# Up to this size, a search from no support at all is cheap enough to try as well.
_AFRESH = 50
# A support whose score is within this of the best has over a tenth of its weight.
_RIVAL = 4.6
# A difference of this much is odds of twenty to one.
_CLEAR = 6.0


def best_support(columns: UnitColumns, start: Indices, criterion: Criterion) -> Indices:
    """Return a support that no single move improves, nor any short detour."""
    n = columns.scales.size
    support = start
    for attempt in range(_ROUNDS):
        working = np.arange(n) if n <= _WHOLE else _working_set(SupportFit(columns, support))
        support = support[np.isin(support, working)]
        ends = [_searched(Sweep(columns, working, support), criterion, columns)]
        if attempt == 0 and 0 < ends[0].members.size <= _AFRESH and start.size:
            ends.append(_searched(Sweep(columns, working, support[:0]), criterion, columns))
        found = min(ends, key=lambda end: _score(end, criterion)).support
        if n <= _WHOLE or np.array_equal(found, support):
            return found
        support = found
    return support


def stands(columns: UnitColumns, start: Indices, best: Indices, criterion: Criterion) -> bool:
    """Say whether the end of a path should be kept, though a smaller support scores better.

    The score knows nothing of sizes, and gladly lets one large entry do the work of two correlated
    ones. The path's prior does know, so it is overruled only by clear evidence.
    """
    if not best.size < start.size <= _most(criterion, columns.scales.size):
        return False
    old, new = SupportFit(columns, start), SupportFit(columns, best)
    loss = criterion.score(old.misfit, old.support.size) - criterion.score(new.misfit, best.size)
    # What the best support's entries take over from the others shows in their sizes.
    before = np.bincount(old.support, old.sizes, columns.scales.size)[new.support]
    variances = criterion.variance(new.misfit, best.size) * np.diagonal(new.inverse)
    return bool(loss < _CLEAR and ((new.sizes - before) ** 2 > variances).any())


def stand_ins(columns: UnitColumns, support: Indices, criterion: Criterion) -> list[Indices]:
    """For each entry, return the columns that together do about as well if it is barred."""
    n, none = columns.scales.size, support[:0]
    if n > _WHOLE or not 0 < support.size <= _AFRESH:
        return [none] * support.size
    fit = Sweep(columns, np.arange(n), support)
    found = []
    for entry in support:
        other = fit.without(int(entry))
        _descend(other, criterion, columns)
        new = np.setdiff1d(other.support, support)
        close = _score(other, criterion) < _score(fit, criterion) + _RIVAL
        found.append(new if close and new.size > 1 else none)
    return found


def _working_set(fit: SupportFit) -> Indices:
    outside = fit.outside()
    promise = gains(fit.columns.products(fit.residuals), outside)
    spread = np.linspace(0, promise.size - 1, _PROMISING).astype(np.intp)
    rivals = [_largest(values, _RIVALS) for values in fit.replacements(outside)]
    return np.unique(np.concatenate([fit.support, _largest(promise, _PROMISING), spread, *rivals]))


def _largest(values: Vector, count: int) -> Indices:
    return np.argpartition(values, -count)[-count:].copy()


def _score(fit: Sweep, criterion: Criterion) -> float:
    return criterion.score(fit.misfit, fit.members.size)


def _searched(fit: Sweep, criterion: Criterion, columns: UnitColumns) -> Sweep:
    _descend(fit, criterion, columns)
    for _ in range(MOST_SEARCHED):
        for other in _detours(fit, criterion):
            _descend(other, criterion, columns)
            if _score(other, criterion) < _score(fit, criterion) - _PROGRESS:
                fit = other
                break
        else:
            break
    return fit


def _detours(fit: Sweep, criterion: Criterion) -> Iterator[Sweep]:
    """Yield worse fits that may lead to better: some columns are of use only together."""
    for place in np.argsort(fit.drop_costs())[:_DETOUR]:
        smaller = fit.copy()
        smaller.drop(place)
        _swap(smaller)
        yield smaller
    larger = fit.copy()
    for _ in range(_DETOUR):
        promise = larger.add_gains()
        if larger.members.size >= _most(criterion, promise.size) or not promise.max() > 0:
            return
        larger.add(int(promise.argmax()))
        _swap(larger)
        yield larger.copy()


def _most(criterion: Criterion, columns: int) -> int:
    """Where an exact fit is within reach, only supports well short of it tell of the noise."""
    if criterion.noise_known:
        return min(criterion.freedom, MOST_SEARCHED)
    exact_in_reach = columns > criterion.freedom
    return min(criterion.freedom // 2 if exact_in_reach else criterion.freedom - 1, MOST_SEARCHED)


def _descend(fit: Sweep, criterion: Criterion, columns: UnitColumns) -> None:
    most = max(_most(criterion, fit.working.size), 0)
    for _ in range(10 * MOST_SEARCHED):
        columns.on_step()
        k, goal = fit.members.size, _score(fit, criterion) - _PROGRESS
        costs, promise = fit.drop_costs(), fit.add_gains()
        if k > most or (k and criterion.score(fit.misfit + costs.min(), k - 1) < goal):
            fit.drop(int(costs.argmin()))
        elif k < most and criterion.score(max(fit.misfit - promise.max(), 0.0), k + 1) < goal:
            fit.add(int(promise.argmax()))
        elif not _swap(fit):
            return


def _swap(fit: Sweep) -> bool:
    """Put the best column in the place of each member in turn, and say whether any changed."""
    changed = False
    for member in fit.members:
        place = int(np.argmax(fit.members == member))
        column, gain = fit.best_swap(place)
        if gain > _PROGRESS * max(fit.misfit, 1.0):
            fit.drop(place)
            fit.add(column)
            changed = True
    return changed
