"""What can be said of a path where the true x is known."""

from __future__ import annotations

import numpy as np
from scipy.linalg import pinv

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand
from priorpath.solver.bregman.baselines import RANK, unit_columns
from priorpath.solver.bregman.paths import SparsePath


def irrepresentable(A: Operand, truth: Vector) -> float:
    """Return the largest ‖a_jᵀ A_S (A_SᵀA_S)⁻¹‖₁ over the columns j off the true support S.

    Below 1 the irrepresentable condition holds: with little noise and strong signals, the lasso
    and inverse scale space reach the right signs. The condition is sufficient, not necessary.
    The value is infinite if the columns of A_S are dependent.
    """
    design = Design(A)
    (support,) = np.nonzero(checks.vector("truth", truth, design.shape[1]))
    if not len(support):
        return 0.0
    unit, norms = unit_columns(design.columns(support))
    inverse, rank = pinv(unit, rtol=RANK, return_rank=True)
    if rank < len(support):
        return np.inf
    sums = np.zeros(design.shape[1])
    for row, norm in zip(inverse, norms, strict=True):
        sums += np.abs(design.adjoint(row)) / norm
    sums[support] = 0.0
    return float(sums.max())


def sign_consistent(path: SparsePath, truth: Vector) -> list[tuple[float, float]]:
    """Return the stretches (start, end) of t on which x has exactly the signs of the truth.

    A stretch that reaches the end of the path ends at infinity. For a path that is sampled, such
    as that of linearized Bregman, the ends are as fine as its samples.
    """
    signs = np.sign(checks.vector("truth", truth, path.x.shape[1]))
    x = path.x
    if path.between == "lasso":
        x = np.vstack([x[:-1] + x[1:], x[-1:]])
    right = (np.sign(x) == signs).all(axis=1)
    (changes,) = np.nonzero(np.diff(right, prepend=False, append=False))
    times = np.append(path.t, np.inf)[changes].tolist()
    return [(a, b) for a, b in zip(times[::2], times[1::2], strict=True) if a < b]
