"""The lasso path where LARS cannot go: through ties, and for an A too large for an array.

With y = t x, the optimality condition p = Aᵀ(t b − A y)/m makes y and p piecewise linear in t. The
velocity of y is the least-squares fit that is free on the support and keeps the sign of p on the
other entries at ±1 (Bringmann, Cremers, Krahmer and Möller, 2018).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.linalg import qr, solve_triangular

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.bregman._design import Design
from priorpath.solver.bregman._signed import DEPENDENT, NEGLIGIBLE
from priorpath.solver.bregman.baselines import unit_columns
from priorpath.solver.bregman.exact import FLAT
from priorpath.solver.bregman.paths import Knot

# The start comes from LARS, whose duals are less exact than those of the updated QR.
TIE = 1e-9


def continued(design: Design, b: Vector, start: Knot, t_max: float) -> Iterator[Knot]:
    """Yield the knots after `start`. Each costs a fresh factorisation of the columns in use."""
    assert start.p is not None
    column, flat = cache(design.column), FLAT * np.linalg.norm(b) * design.norms
    t, y, p = start.t, start.t * start.x, start.p
    while t < t_max:
        p = np.where((np.abs(p) >= 1 - TIE) | (y != 0), np.sign(p), p)
        (boundary,) = np.nonzero(np.abs(p) == 1)
        fit, residual = np.zeros(len(y)), b
        if len(boundary):
            unit, norms = unit_columns(np.column_stack([column(j) for j in boundary.tolist()]))
            sizes, residual = _velocity(unit, b, y[boundary], p[boundary])
            fit[boundary] = sizes / norms
        drift = design.adjoint(residual)
        drift[(np.abs(drift) <= flat) | (y != 0) | (fit != 0)] = 0.0
        drift[(np.abs(p) == 1) & (drift * p > 0)] = 0.0
        drift /= len(b)
        leaving = np.divide(-fit, y, out=np.zeros(len(y)), where=y != 0)
        rate = max(leaving.max(), (np.abs(drift) / (1 - p * np.sign(drift))).max())
        wait = min(1 / rate if rate > 0 else np.inf, t_max - t)
        if np.isinf(wait):
            yield Knot(np.inf, fit, p)
            return
        t, p = min(t + wait, t_max), p + wait * drift
        y = np.where(leaving * wait >= 1 - TIE, 0.0, y + wait * fit)
        yield Knot(t, y / t, p)


def _velocity(unit: Matrix, b: Vector, y: Vector, p: Vector) -> tuple[Vector, Vector]:
    """Return the constrained fit on the unit columns whose dual is ±1, and its residual."""
    from scipy.optimize import nnls

    fit = np.zeros(len(y))
    (support,) = np.nonzero(y)
    (waiting,) = np.nonzero(y == 0)
    Q, R = qr(unit[:, support], mode="economic")
    signed = unit[:, waiting] * p[waiting]
    signed -= Q @ (Q.T @ signed)
    new = np.linalg.norm(signed, axis=0) > DEPENDENT
    residual = b - Q @ (b @ Q)
    if new.any():
        length = np.linalg.norm(b)
        sizes = nnls(signed[:, new], residual / length, maxiter=100 * len(waiting))[0] * length
        fit[waiting[new]] = sizes * p[waiting[new]]
        residual -= signed[:, new] @ sizes
    if len(support):
        fit[support] = solve_triangular(R, (b - unit @ fit) @ Q)
    fit[np.abs(fit) <= NEGLIGIBLE * max(np.abs(fit).max(), np.linalg.norm(b))] = 0.0
    return fit, residual
