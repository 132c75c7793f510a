"""The curves that show one prior. For every ψ each has the same number of points.

x is in units of its noise, so that the curves say what the prior does to an entry of a problem.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from priorpath.solver import Problem
from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.teaching.hyperprior import Sampler, bulk, decade_density
from priorpath.solver.teaching.one_variable import OneVariable

Curves = dict[str, Vector]

LEAST_REACH = 5.0
CONTOURS = (1.0, 0.55, 0.2)
"""Where the contours cross the axes, as shares of the reach."""

# Shares of the reach, crowded towards 0, where a penalty has its corner.
_HALF = np.linspace(0, 1, 41)[1:] ** 2
SHARES = np.concatenate([-_HALF[::-1], [0], _HALF])
_GAP = np.array([np.nan])


def typical_precision(problem: Problem) -> float:
    """Return the median of w‖a‖² over the entries that have a prior and that the data see."""
    precisions = (problem.weights * problem.column_norms**2)[problem.penalised]
    seen = precisions[precisions > 0]
    return float(np.median(seen)) if seen.size else 1.0


def reach(psis: Iterable[Psi], precision: float) -> float:
    """Return a round number of noise deviations that shows the threshold of each sparse prior."""
    thresholds = [0.0]
    for psi in psis:
        if psi[0] == 1:
            thresholds.append(math.sqrt(2 / psi[2]) / math.sqrt(precision))
        elif (jump := OneVariable(psi, precision).jump) is not None:
            thresholds.append(jump)
    needed = max(1.5 * max(thresholds), LEAST_REACH)
    decade = 10.0 ** math.floor(math.log10(needed))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= needed)


def hyperprior(psi: Psi) -> Curves:
    """Return the density of log₁₀ θ, and an upright line at ϑ."""
    log_theta, scale = bulk(psi, 81), math.log10(psi[2])
    density = decade_density(log_theta, psi)
    return {
        "log_theta": log_theta,
        "density": density,
        "scale_x": np.array([scale, scale]),
        "scale_y": np.array([0, density.max()]),
    }


def penalty(psi: Psi, precision: float, reach: float) -> Curves:
    """Return the effective penalty and its ℓp limit at reach × SHARES, each 1 at the reach."""
    half = OneVariable(psi, precision).penalty(reach * _HALF)
    r = psi[0]
    return {
        "penalty_x": reach * SHARES,
        "penalty": np.concatenate([half[::-1], [0], half]) / half[-1],
        "limit": np.abs(SHARES) ** (2 * r / (1 + r)) if r > 0 else np.full(SHARES.size, np.nan),
    }


def contours(psi: Psi, precision: float, reach: float) -> Curves:
    """Return closed curves on which P(x₁) + P(x₂) is constant, with a NaN after each."""
    one = OneVariable(psi, precision)
    table = reach * np.geomspace(1e-9, 1, 200)
    log_table, log_values = np.log(table), np.log(one.penalty(table))

    def inverse(values: Vector) -> Vector:
        return np.exp(np.interp(np.log(values), log_values, log_table))

    first, second = [], []
    for share, level in zip(CONTOURS, one.penalty(reach * np.array(CONTOURS)), strict=True):
        # From an axis to the diagonal; the other seven eighths are its mirror images.
        near = inverse(level / 2) * np.linspace(0, 1, 11)[1:] ** 2
        far = np.append(share * reach, inverse(level - one.penalty(near)))
        near = np.append(0, near)
        x, y = np.append(far, near[::-1]), np.append(near, far[::-1])
        first += [x, -y, -x, y, _GAP]
        second += [y, x, -y, -x, _GAP]
    return {"contour_x": np.concatenate(first), "contour_y": np.concatenate(second)}


def shrinkage(psi: Psi, precision: float, reach: float) -> Curves:
    """Return the best x for each datum up to the reach, its jump, and the other local minima."""
    one = OneVariable(psi, precision)
    jump = math.inf if one.jump is None else one.jump
    highest, lowest = one.folds or (math.inf, math.inf)
    small = one.branch(0, min(jump, reach), False, 48)
    large = one.branch(jump, reach, True, 32)
    stays_small = one.branch(jump, min(highest, reach), False, 12)
    stays_large = one.branch(lowest, min(jump, reach), True, 20)
    curves = {}
    for axis, name in enumerate(("b", "x")):
        curves[f"best_{name}"] = np.concatenate([small[axis], _GAP, large[axis]])
        curves[f"jump_{name}"] = np.array([small[axis][-1], large[axis][0]])
        curves[f"local_{name}"] = np.concatenate([stays_small[axis], _GAP, stays_large[axis]])
    return curves


def draws(psi: Psi, sampler: Sampler, steps: bool) -> Curves:
    """Return the sampler's signals one above another, as staircases or as stems."""
    signals = sampler.signals(psi, steps)
    count, length = signals.shape
    base = np.arange(count)[:, None]
    heights, entries = base + 0.45 * signals, np.arange(length, dtype=float)
    if steps:
        x, y = np.column_stack([entries, entries + 1]).ravel(), np.repeat(heights, 2, axis=1)
    else:
        x, y = np.repeat(entries, 3), np.repeat(heights, 3, axis=1)
        y[:, 0::3] = y[:, 2::3] = base
    return {
        "draw_x": np.tile(np.append(x, np.nan), count),
        "draw_y": np.column_stack([y, np.full(count, np.nan)]).ravel(),
    }
