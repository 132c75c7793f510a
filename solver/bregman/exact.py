"""The exact inverse scale space path (Burger, Möller, Benning and Osher, 2013)."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand, checked, count_limit, time_limit
from priorpath.solver.bregman._signed import SignedLeastSquares
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect

# The residual carries a few hundred roundings of b, so a correlation below this share of
# ‖a_j‖ ‖b‖ has no sign to go by.
FLAT = 1e-13
# Duals this close to ±1 arrive together, and knots this close in relative time are one.
TIE = 1e-11


def iss(
    A: Operand, b: Vector, *, t_max: float | None = None, max_knots: int | None = None
) -> SparsePath:
    """Solve ṗ = Aᵀ(b − Ax)/m with p ∈ ∂‖x‖₁, from x = p = 0.

    Between knots p is linear and x constant. At a knot, x jumps to the least-squares fit among
    the vectors of which p is a subgradient. Left to run, the path ends on a least-squares
    solution of least ℓ1 norm. Of columns that are equal, the first takes all the weight.

    Args:
        A: (m, n) An array, sparse matrix or LinearOperator.
        b: (m,) The data.
        t_max: Leave out the knots after this time.
        max_knots: Stop after this many knots, that at t = 0 included.
    """
    return collect(stream_iss(A, b, t_max=t_max, max_knots=max_knots))


def stream_iss(
    A: Operand, b: Vector, *, t_max: float | None = None, max_knots: int | None = None
) -> Knots:
    """Yield the knots of `iss` as they are found. To stop early, stop iterating."""
    design, b = checked(A, b)
    return _knots(design, b, time_limit(t_max), count_limit("max_knots", max_knots))


def _knots(design: Design, b: Vector, t_max: float, max_knots: float) -> Knots:
    flow = _Flow(design, b)
    count = 0
    while True:
        yield Knot(flow.t, flow.fit.solution(), flow.p)
        count += 1
        if np.isinf(flow.wait) or flow.t + flow.wait > t_max:
            return ""
        if count >= max_knots:
            return f"Stopped after {count} knots, at t = {flow.t:.4g}."
        flow.advance()
        while flow.wait <= TIE * flow.t:
            flow.advance()


class _Flow:
    """The state at a knot: p, its velocity, and the wait until the next entry reaches ±1."""

    def __init__(self, design: Design, b: Vector) -> None:
        self._design = design
        self._flat = FLAT * np.linalg.norm(b) * design.norms
        self.fit = SignedLeastSquares(design.column, b, design.shape[1])
        self.t = 0.0
        self.p = np.zeros(design.shape[1])
        self._correlations = self._correlate()
        self.wait = self._wait()

    def advance(self) -> None:
        """Move to the next knot, and refit there."""
        self.t += self.wait
        self.p = self.p + self._correlations * (self.wait / self._design.shape[0])
        (boundary,) = np.nonzero(np.abs(self.p) >= 1 - TIE)
        self.p[boundary] = signs = np.sign(self.p[boundary])
        # Each entry lowers the residual, so only rounding could make this loop come round again.
        tries = 3 * len(boundary) + 10
        while True:
            pushes = self._correlations[boundary] * signs
            best = int(pushes.argmax())
            if pushes[best] <= 0:
                break
            tries -= 1
            if tries >= 0 and self.fit.enter(int(boundary[best]), signs[best]):
                self._correlations = self._correlate()
            else:
                self._correlations[boundary[best]] = 0.0
        self.wait = self._wait()

    def _correlate(self) -> Vector:
        correlations = self._design.adjoint(self.fit.residual)
        correlations[np.abs(correlations) <= self._flat] = 0.0
        correlations[self.fit.entries] = 0.0
        return correlations

    def _wait(self) -> float:
        # Rates, not times, so that an entry at rest needs no division by zero.
        room = 1 - self.p * np.sign(self._correlations)
        rate = float((np.abs(self._correlations) / room).max())
        return self._design.shape[0] / rate if rate > 0 else np.inf
