"""The refinement of sharp steps, in time and memory linear in the samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.problem import Problem
from priorpath.solver.refinement.chain import Chain, LevelFit
from priorpath.solver.refinement.criterion import Criterion, entry_price, informed_price
from priorpath.solver.refinement.cuts import best_cuts, cut_price, descend, uncertainty
from priorpath.solver.refinement.result import Refined, noise_scale, summarised

LEAST_SCALE = 0.7
"""A σ from differences is seldom much too large, so a fit that leaves far less is overfitted."""
# In a short series 2 log n would let in steps that noise makes. They need three standard errors.
_LEAST_PRICE = 9.0
# Beside steps of ten standard errors, one that noise makes in 1% of series is taken for noise.
_OVERWHELMING, _FALSE_ALARM = 100.0, 0.01


def step_price(places: int) -> float:
    """Return what a step costs that could be at any of so many places."""
    return max(entry_price(places), _LEAST_PRICE)


def refine_levels(
    problem: Problem,
    x: Vector,
    criterion: Criterion,
    search: bool,
    informed: bool,
    on_step: Callable[[], object],
) -> Refined:
    """Refine a problem whose A is `Steps` without a blur. `informed` lets the price rise."""
    A = problem.A
    order = np.argsort(A.rows, kind="stable")
    places, gain = A.rows[order], A.kernel[0] * A.row_scale[order]
    chain = Chain(
        problem.b[order] / gain,
        1 / np.abs(gain * problem.row_scale[order]),
        np.zeros(order.size),
        np.diff(places, prepend=places[0]) > 0,
        A.trend[places].T / A.kernel[0],
    )
    criterion = replace(criterion, least_scale=LEAST_SCALE)
    cuts = cuts_at(places, problem.support(x))
    if search:
        fit = best_cuts(chain, [cuts, cuts[:0]] if cuts.size else [cuts], criterion, on_step)
        if informed:
            fit, criterion = among_clear_steps(fit, criterion, on_step)
    else:
        fit = LevelFit(chain, cuts)
    return refined_levels(fit, places, A.samples, criterion)


def among_clear_steps(
    fit: LevelFit, criterion: Criterion, on_step: Callable[[], object]
) -> tuple[LevelFit, Criterion]:
    """Where most steps are overwhelming, raise the price, and drop those that cannot pay it."""
    if not fit.cuts.size:
        return fit, criterion
    variance = criterion.variance(fit.misfit, fit.cuts.size)
    gains = np.diff(fit.levels) ** 2 / uncertainty(fit, variance)[0] / variance
    price = informed_price(gains, int(fit.chain.allowed.sum()), _FALSE_ALARM)
    if np.median(gains) < _OVERWHELMING or price <= criterion.price:
        return fit, criterion
    dearer = replace(criterion, price=price)
    return descend(fit, cut_price(fit, dearer), on_step), dearer


def cuts_at(places: Indices, jumps: Indices) -> Indices:
    """Return the first sample at or after each jump of a grid, where that leaves one before."""
    cuts = np.unique(np.searchsorted(places, jumps))
    return cuts[(cuts > 0) & (cuts < places.size)]


def refined_levels(fit: LevelFit, places: Indices, samples: int, criterion: Criterion) -> Refined:
    """Return a fit in the layout of `Steps`, for a chain whose samples lie at these places."""
    x = np.concatenate([np.zeros(samples), fit.slopes])
    support = places[fit.cuts]
    x[0], x[support] = fit.levels[0], np.diff(fit.levels)
    variances, sets = uncertainty(fit, noise_scale(criterion, fit.misfit, support.size) ** 2)
    return summarised(x, support, fit.misfit, variances, (places[s] for s in sets), criterion)
