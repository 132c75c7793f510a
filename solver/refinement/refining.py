"""From any estimate to a searched and refitted support."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.operators import Steps
from priorpath.solver.problem import Problem
from priorpath.solver.refinement.averaging import is_unsettled, likely_support
from priorpath.solver.refinement.criterion import Criterion, entry_price, informed_price
from priorpath.solver.refinement.levels import refine_levels, step_price
from priorpath.solver.refinement.result import Refined, likely_places, noise_scale, summarised
from priorpath.solver.refinement.search import MOST_SEARCHED, best_support, stand_ins, stands
from priorpath.solver.refinement.sweep import SupportFit, UnitColumns
from priorpath.solver.selection.trials import refit

# Intervals take four products with A for each entry, and the inverse of their Gram matrix.
_MOST_INVERTED = 1500


def refine(
    problem: Problem,
    x: Any,
    *,
    search: bool = True,
    noise_known: bool = True,
    price: float | None = None,
    on_step: Callable[[], object] | None = None,
) -> Refined:
    """Search for the best support near that of x, refit it without shrinkage, and judge it.

    Args:
        search: Whether to add, drop, swap and shift entries while χ² + price · k falls.
        noise_known: Whether to believe the problem's σ, or to correct it by the residuals.
        price: What an entry costs; by default about 2 log n, for n columns with a prior.
        on_step: Called often. It may raise, to cancel.

    >>> from priorpath.solver import Problem
    >>> refined = refine(Problem(np.eye(4), [0.3, 9.0, -0.5, 0.1]), np.zeros(4))
    >>> refined.support.tolist(), refined.intervals.round(2).tolist()
    ([1], [[7.04, 10.96]])
    """
    x = checks.vector("x", x, problem.shape[1])
    on_step = on_step or (lambda: None)
    m, n = problem.shape[0], int(problem.penalised.sum())
    levels = _has_levels(problem)
    usual = step_price(n) if levels else entry_price(n, m)
    first = usual if price is None else checks.positive("The price", price)
    criterion = Criterion(m - problem.free.size, first, noise_known)
    if levels:
        return refine_levels(problem, x, criterion, search, price is None, on_step)

    columns = UnitColumns(problem, on_step)
    support = problem.support(x)
    support = support[columns.usable[support]]
    if search and support.size <= MOST_SEARCHED:
        start, support = support, best_support(columns, support, criterion)
        if price is None and 0 < support.size < MOST_SEARCHED:
            support, criterion = _among_clear_entries(columns, support, criterion)
        if price is None and problem.is_dense and stands(columns, start, support, criterion):
            support = start
        if price is None and problem.is_dense and is_unsettled(columns, support, criterion):
            support = likely_support(columns, support, criterion)
    complete = not search or support.size < MOST_SEARCHED
    if support.size > _MOST_INVERTED:
        return _without_intervals(problem, x, support, criterion, complete)

    fit = SupportFit(columns, support)
    scales = columns.scales[fit.support]
    x = np.zeros(problem.shape[1])
    x[fit.support] = fit.sizes * scales
    if problem.free.size:
        x[problem.free] = problem.fit_free(problem.whitened_b - problem.forward(x))
    variance = noise_scale(criterion, fit.misfit, fit.support.size) ** 2
    eligible = columns.usable.copy()
    eligible[fit.support] = False
    places = []
    for entry, gains in zip(fit.support, fit.replacements(fit.outside()), strict=True):
        weights = np.where(eligible, gains / variance, -np.inf)
        weights[entry] = gains[entry] / variance
        places.append(likely_places(weights, entry))
    covariance = fit.inverse * np.outer(scales, scales)
    variances = np.diag(covariance)
    if search and problem.is_dense:
        variances = variances + (scales * fit.omitted_shifts(variance)) ** 2 / variance
        groups = zip(places, stand_ins(columns, fit.support, criterion), strict=True)
        places = [np.append(own, np.setdiff1d(more, own)) for own, more in groups]
    result = summarised(x, fit.support, fit.misfit, variances, places, criterion, complete)
    return replace(result, covariance=variance * covariance)


def _among_clear_entries(
    columns: UnitColumns, support: Indices, criterion: Criterion
) -> tuple[Indices, Criterion]:
    """Raise the price to suit the entries that were found, and search again if one cannot pay."""
    fit = SupportFit(columns, support)
    gains = fit.sizes**2 / np.diagonal(fit.inverse) / criterion.variance(fit.misfit, support.size)
    price = informed_price(gains, int(columns.usable.sum()))
    if price <= criterion.price:
        return support, criterion
    dearer = replace(criterion, price=price)
    # Where σ is estimated, the score counts a gain for less than its χ².
    settled = gains.min() > 2 * price
    return support if settled else best_support(columns, support, dearer), dearer


def _has_levels(problem: Problem) -> bool:
    """Say whether the problem is one of sharp steps, whose first level and trend are free."""
    A = problem.A
    if not isinstance(A, Steps) or A.kernel.size > 1:
        return False
    return np.array_equal(problem.free, [0, *range(A.samples, A.shape[1])])


def _without_intervals(
    problem: Problem, x: Vector, support: Indices, criterion: Criterion, complete: bool
) -> Refined:
    x = refit(problem, x)
    misfit = float(np.sum(problem.residuals(x) ** 2))
    unknown = np.full(support.size, np.nan)
    return summarised(x, support, misfit, unknown, support[:, None], criterion, complete)
