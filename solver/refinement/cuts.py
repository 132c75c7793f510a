"""Search the cuts of a chain. Each round moves cuts all along the series at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.refinement.chain import Chain, LevelFit, Scan
from priorpath.solver.refinement.criterion import Criterion
from priorpath.solver.refinement.result import likely_places

# Windows of one level gain a cut; of two, shift or lose theirs; of three, merge or lose a pair.
_WINDOWS = ((1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2))
# A move must win this share of a cut's price, so that rounding cannot send the search in circles.
_PROGRESS = 1e-4
# A detour goes through the best cuts at this share of the price: a run of steps can be worth its
# price where no one of them is.
_DISCOUNT = 0.5
# A roughly placed pulse is tried if it gains this share of the price of its two cuts.
_ROUGH = 0.75
# The search ends long before this; a round about doubles the cuts that it can have found.
_ROUNDS = 60
# σ has settled once its square changes by less than this share.
_SETTLED = 0.01


def best_cuts(
    chain: Chain, starts: list[Indices], criterion: Criterion, on_step: Callable[[], object]
) -> LevelFit:
    """Return the best cuts that are reached from any start, at the σ that they themselves leave.

    σ begins at the chain's own, which a signal of many steps has not inflated.
    """
    price = criterion.price
    ends = [search_cuts(LevelFit(chain, cuts), price, on_step) for cuts in starts]
    fit = min(ends, key=lambda end: _cost(end, price))
    for _ in range(_ROUNDS):
        previous, price = price, cut_price(fit, criterion)
        if abs(price - previous) < _SETTLED * previous:
            break
        fit = descend(fit, price, on_step)
    return fit if price == criterion.price else search_cuts(fit, price, on_step)


def cut_price(fit: LevelFit, criterion: Criterion) -> float:
    """Return the χ² that a cut must gain. Each has used two degrees of freedom: size and place."""
    return criterion.price * criterion.variance(fit.misfit, 2 * fit.cuts.size)


def search_cuts(fit: LevelFit, price: float, on_step: Callable[[], object]) -> LevelFit:
    """Lower χ² + price · k by single moves, by pulses and by a detour."""
    fit = _with_pulses(descend(fit, price, on_step), price, on_step)
    cheap = _DISCOUNT * price
    detour = descend(fit, cheap, on_step, _WINDOWS[:3])
    detour = LevelFit(fit.chain, np.union1d(detour.cuts, detour.pulses(2 * cheap)))
    # Windows are mended one by one, so what the detour found is kept only where it is better.
    detour = descend(detour, price, on_step, _WINDOWS[1:3] + _WINDOWS)
    return min(fit, detour, key=lambda end: _cost(end, price))


def descend(
    fit: LevelFit,
    price: float,
    on_step: Callable[[], object],
    windows: tuple[tuple[int, int], ...] = _WINDOWS,
) -> LevelFit:
    """Add, drop, shift and merge cuts while χ² + price · k falls."""
    idle = 0
    for turn in range(_ROUNDS * len(windows)):
        on_step()
        width, phase = windows[turn % len(windows)]
        needless = fit.cuts.size < width - 1
        moved = None if needless else _moved(fit, fit.scan(width, phase), price)
        fit, idle = (fit, idle + 1) if moved is None else (moved, 0)
        if idle == len(windows):
            break
    return fit


def uncertainty(fit: LevelFit, variance: float) -> tuple[Vector, list[Indices]]:
    """Return the variance of each jump at the chain's σ, and the samples where it could be."""
    variances, places = np.empty(fit.cuts.size), []
    scans = [fit.scan(2, 0), fit.scan(2, 1)]
    for index, cut in enumerate(fit.cuts):
        scan, start, stop = scans[index % 2], fit.edges[index] + 1, fit.edges[index + 2]
        variances[index] = 1 / max(scan.precisions[cut], 1e-300)
        gains = np.where(fit.chain.allowed[start:stop], scan.gains[start:stop] / variance, -np.inf)
        places.append(start + likely_places(gains, cut - start))
    return variances, places


def _cost(fit: LevelFit, price: float) -> float:
    return fit.misfit + price * fit.cuts.size


def _moved(fit: LevelFit, scan: Scan, price: float) -> LevelFit | None:
    """Return the fit with the best move made in each window, or None if there is none."""
    best = scan.best()
    keeps_one = scan.gains[best] > price
    savings = price * scan.inner - scan.losses + np.maximum(scan.gains[best] - price, 0.0)
    worthwhile = savings > _PROGRESS * price
    if not worthwhile.any():
        return None
    windows = np.searchsorted(scan.edges, fit.cuts, side="right") - 1
    inner = scan.edges[windows] != fit.cuts
    # Moves can spoil each other through the trend or the noise. The best alone is then safe.
    for chosen in (worthwhile, np.arange(savings.size) == savings.argmax()):
        cuts = np.union1d(fit.cuts[~(inner & chosen[windows])], best[chosen & keeps_one])
        moved = LevelFit(fit.chain, cuts)
        if _cost(moved, price) < _cost(fit, price) - _PROGRESS * price / 2:
            return moved
    return None


def _with_pulses(fit: LevelFit, price: float, on_step: Callable[[], object]) -> LevelFit:
    """Add pairs of cuts: neither end of a short pulse is worth its price alone."""
    for _ in range(_ROUNDS):
        ends = fit.pulses(2 * _ROUGH * price)
        if not ends.size:
            break
        other = descend(LevelFit(fit.chain, np.union1d(fit.cuts, ends)), price, on_step)
        if not _cost(other, price) < _cost(fit, price) - _PROGRESS * price:
            break
        fit = other
    return fit
