"""Robust regression on a `Problem`: columns of unit length, and a σ that outliers cannot sway."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.plq.catalogue import l1
from priorpath.solver.plq.families import NamedPenalty
from priorpath.solver.plq.intervals import half_widths
from priorpath.solver.plq.pieces import Pieces
from priorpath.solver.plq.regression import Fit, fit
from priorpath.solver.problem import Problem
from priorpath.solver.refinement import entry_price

# A standardised coefficient below this is a zero that the interior-point method has not reached.
_ZERO_COEFFICIENT = 1e-6
_NORMAL_MAD = 0.6745
_ERRORS_IN_A_REACH = 1.96
# The ℓ1 fit must leave this many residuals free for their median to estimate σ.
_LEAST_FREEDOM = 5


@dataclass(frozen=True, eq=False)
class RobustFit:
    """The coefficients `x` in the problem's units, and the standardised `solution` behind them.

    Attributes:
        spread: σ as a multiple of the problem's own.
        spread_source: Where that came from, in words.
        weight: The penalty's weight, if there is a penalty.
        reach: Half the 95% interval of each coefficient, and zero for one that was left out.
        why_no_reach: Why there are no intervals, where they were asked for.
    """

    x: Vector
    solution: Fit
    spread: float
    spread_source: str
    weight: float | None
    reach: Vector | None = None
    why_no_reach: str = ""

    @property
    def weak(self) -> Mask:
        """Whether each coefficient is hardly larger than the best of as many columns of noise."""
        assert self.reach is not None
        errors = self.reach / _ERRORS_IN_A_REACH
        return abs(self.x) < (np.sqrt(entry_price(self.x.size)) + 1) * errors


def robust_regression(
    problem: Problem,
    loss: NamedPenalty,
    penalty: NamedPenalty | None = None,
    weight: float | None = None,
    noise_known: bool = True,
    refit: bool = False,
    on_step: Callable[[], object] | None = None,
) -> RobustFit:
    """Minimise the loss of the residuals plus a penalty, whose weight is √(2 log p) by default.

    With `refit`, the columns that a penalty keeps are fitted again without it, and get intervals.
    """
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
    found = fit(A, b / spread, loss.penalty, weighted, free=problem.free, on_step=on_step)
    kept = np.where(abs(found.x) > _ZERO_COEFFICIENT, found.x, 0.0) if penalty else found.x
    units = spread / lengths
    result = RobustFit(kept * units, found, spread, source, weight)
    if not (refit and found.converged):
        return replace(result, why_no_reach="the fit did not converge" * refit)
    if penalty is not None and not Pieces(penalty.penalty).selects:
        return replace(result, why_no_reach="this penalty shrinks every column and selects none")

    chosen = (kept != 0) | ~problem.penalised | (penalty is None)
    if penalty is not None and chosen.any():
        again = fit(A[:, chosen], b / spread, loss.penalty, on_step=on_step)
        if not again.converged:
            return replace(result, why_no_reach="the fit without the penalty did not converge")
        kept[chosen] = again.x
    reach = np.zeros(columns)
    try:
        reach[chosen] = half_widths(A[:, chosen], A @ kept - b / spread, loss.penalty)
    except ValueError as reason:
        return replace(result, why_no_reach=str(reason))
    return replace(result, x=kept * units, reach=reach * units)


def _robust_spread(A: Matrix, b: Vector) -> tuple[float, str]:
    rows, columns = A.shape
    if rows - columns >= _LEAST_FREEDOM:
        pilot = fit(A, b, l1())
        # An ℓ1 fit passes through as many points as it has unknowns.
        spread = np.median(np.sort(abs(A @ pilot.x - b))[columns:]) / _NORMAL_MAD
        if pilot.converged and spread > _ZERO_COEFFICIENT**2 * abs(b).max():
            return float(spread), "from the median residual of an ℓ1 fit"
    return 1.0, "estimated"
