"""Damped Newton on the dual zᵀv − Σ log(Av) (Boyd and Vandenberghe, 2004, section 9.6).

The dual is self-concordant. So a Newton decrement below 1 proves that a solution exists, and one
of at most ¼ that the full step is safe.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr, solve_triangular

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.maxent._features import INFEASIBLE, Features, checked

FULL_STEP = 0.25
# A damped step goes at most this share of the way to where some 1/λ would be zero.
TO_BOUNDARY = 0.99
# A damped step must gain this share of what the slope promises.
ARMIJO = 0.1
# The decrement bounds the relative error of every λ. Below this, one more step changes nothing.
EXACT = 1e-13
# Where λ spans many decades, rounding stops the decrement earlier; up to this it still converged.
ACCURATE = 1e-7
# If zᵀv is this small a share of ‖z‖ ‖v‖, a change of z in its last digits makes it negative.
EDGE = 1e-14


@dataclass(frozen=True, eq=False)
class History:
    """One value for each iterate, the start included.

    Attributes:
        dual: zᵀv − Σ log(Av), which falls to N + Σ log λ.
        decrement: The Newton decrement, which near the end bounds the relative error of each λ.
        mismatch: The largest error in a feature, as a share of Σ |A_ij| λ_i.
        step: The share of the Newton step that led here; 0 for the start.
    """

    dual: Vector
    decrement: Vector
    mismatch: Vector
    step: Vector


@dataclass(frozen=True, eq=False)
class Solution:
    """The signal of greatest entropy.

    Attributes:
        mean: (N,) λ, which is positive whether or not it converged.
        multipliers: (D,) A v with λ = 1/(Av).
    """

    mean: Vector
    multipliers: Vector
    converged: bool
    history: History

    @property
    def iterations(self) -> int:
        """The number of Newton steps taken."""
        return len(self.history.dual) - 1

    @property
    def entropy(self) -> float:
        """Σ log λ."""
        return float(np.log(self.mean).sum())


def solve(
    A: Any, z: Any, *, max_iterations: int = 200, on_step: Callable[[], object] | None = None
) -> Solution:
    """Find the positive λ with Aᵀλ = z that maximises Σ log λ. It needs no starting point.

    Args:
        A: (N, D) Column j holds the weights of feature j. Columns may be dependent.
        z: (D,) The features.
        on_step: Called before each Newton step. It may raise, to cancel.

    Raises:
        ValueError: If no positive signal has these features, or if they leave it unbounded.
    """
    A, z = checked(A, z)
    max_iterations = checks.count("max_iterations", max_iterations, 0)
    features = Features(A, z)
    Q, target = features.basis, features.target
    v = features.start()
    _require_positive_side(target, v)
    v *= len(Q) / (target @ v)
    # 1/λ is updated alongside v: forming Q v would cancel at the peaks of λ.
    inverse = Q @ v
    rows: list[tuple[float, float, float, float]] = []
    step, previous = 0.0, np.inf
    while True:
        direction, decrement = _newton_direction(Q, target, 1 / inverse)
        mean = 1 / (inverse * features.row_scale)
        rows.append((target @ v + np.log(mean).sum(), decrement, _mismatch(A, z, mean), step))
        stalled = previous <= FULL_STEP and decrement > previous / 2
        if decrement <= EXACT or stalled or len(rows) > max_iterations:
            break
        if on_step is not None:
            on_step()
        change = Q @ direction / inverse
        step = 1.0 if decrement <= FULL_STEP else _damped(change, decrement)
        v, inverse, previous = v + step * direction, inverse * (1 + step * change), decrement
        _require_positive_side(target, v)
    history = History(*np.array(rows).T)
    return Solution(mean, features.multipliers(v), bool(decrement <= ACCURATE), history)


def _newton_direction(Q: Matrix, target: Vector, mean: Vector) -> tuple[Vector, float]:
    # The Hessian is RᵀR; forming it would square the range of λ.
    R = qr(Q * mean[:, None], mode="r", check_finite=False)[0][: len(target)]
    half = solve_triangular(R, mean @ Q - target, trans="T", check_finite=False)
    return solve_triangular(R, half, check_finite=False), float(np.linalg.norm(half))


def _damped(change: Vector, decrement: float) -> float:
    """Backtrack, given the relative change of 1/λ under the full step."""
    step = min(1.0, TO_BOUNDARY / -change.min()) if change.min() < 0 else 1.0
    # Self-concordance guarantees a gain at this step, so the search can end there.
    safe = 1 / (1 + decrement)
    while step > safe:
        curvature = np.sum(step * change - np.log1p(step * change))
        if curvature <= (1 - ARMIJO) * step * decrement**2:
            break
        step /= 2
    return float(step)


def _require_positive_side(target: Vector, v: Vector) -> None:
    """With Av > 0, every positive λ gives zᵀv = λᵀAv > 0. So zᵀv ≤ 0 proves there is none."""
    product, rounding = target @ v, EDGE * np.linalg.norm(target) * np.linalg.norm(v)
    if product < -rounding:
        raise ValueError(f"{INFEASIBLE} Check their signs and order, or use fewer of them.")
    if product <= rounding:
        raise ValueError(
            f"{INFEASIBLE} To within rounding, a signal that has them must touch zero or go below. "
            "Use fewer of them."
        )


def _mismatch(A: Matrix, z: Vector, mean: Vector) -> float:
    sizes = mean @ np.abs(A)
    return float((np.abs(mean @ A - z) / np.where(sizes > 0, sizes, 1.0)).max())
