"""Robust regression on a `Problem`: columns of unit length, and a σ that outliers cannot sway."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.catalogue import l1
from priorpath.solver.plq.families import NamedPenalty
from priorpath.solver.plq.regression import Fit, fit
from priorpath.solver.problem import Problem

# A standardised coefficient below this is a zero that the interior-point method has not reached.
_ZERO_COEFFICIENT = 1e-6
_NORMAL_MAD = 0.6745
# The ℓ1 fit must leave this many residuals free for their median to estimate σ.
_LEAST_FREEDOM = 5


@dataclass(frozen=True, eq=False)
class RobustFit:
    """The coefficients `x` in the problem's units, and the standardised `solution` behind them.

    Attributes:
        spread: σ as a multiple of the problem's own.
        spread_source: Where that came from, in words.
        weight: The penalty's weight, if there is a penalty.
    """

    x: Vector
    solution: Fit
    spread: float
    spread_source: str
    weight: float | None


def robust_regression(
    problem: Problem,
    loss: NamedPenalty,
    penalty: NamedPenalty | None = None,
    weight: float | None = None,
    noise_known: bool = True,
) -> RobustFit:
    """Minimise the loss of the residuals plus a penalty, whose weight is √(2 log p) by default."""
    columns = problem.shape[1]
    A, b = problem.columns(np.arange(columns)), problem.whitened_b
    lengths = np.linalg.norm(A, axis=0)
    lengths[lengths == 0] = 1.0
    A = A / lengths
    spread, source = (1.0, "given") if noise_known else _robust_spread(A, b)
    weighted = None
    if penalty is not None:
        weight = weight or float(np.sqrt(2 * np.log(max(columns - len(problem.free), 2))))
        weighted = weight * penalty.penalty
    found = fit(A, b / spread, loss.penalty, weighted, free=problem.free)
    kept = np.where(abs(found.x) > _ZERO_COEFFICIENT, found.x, 0.0) if penalty else found.x
    return RobustFit(kept * spread / lengths, found, spread, source, weight)


def _robust_spread(A: Matrix, b: Vector) -> tuple[float, str]:
    rows, columns = A.shape
    if rows - columns >= _LEAST_FREEDOM:
        pilot = fit(A, b, l1())
        # An ℓ1 fit passes through as many points as it has unknowns.
        spread = np.median(np.sort(abs(A @ pilot.x - b))[columns:]) / _NORMAL_MAD
        if pilot.converged and spread > _ZERO_COEFFICIENT**2 * abs(b).max():
            return float(spread), "from the median residual of an ℓ1 fit"
    return 1.0, "estimated"
