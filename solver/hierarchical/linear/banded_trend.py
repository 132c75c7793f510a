"""Steps over a trend: its few curves border the system of the jumps."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear.interface import Factor, Indefinite, LinearSystem
from priorpath.solver.operators import Steps


class StepsOverTrend(LinearSystem):
    """The back end that eliminates the jumps by their own back end, and then the trend."""

    def __init__(self, jumps: LinearSystem, whitened: Steps) -> None:
        super().__init__(jumps.problem)
        self._jumps, self._steps = jumps, whitened.without_trend()
        self._curves = whitened.columns(np.arange(whitened.samples, whitened.shape[1])).T
        self._border = [self._steps.rmatvec(curve) for curve in self._curves]

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        n = self._steps.samples
        inner = self._jumps.factor(diagonal[:n], theta[:n])
        shares = np.array([inner.solve(column) for column in self._border])
        # Small jumps can nearly stand in for a trend. Written as what they leave of it, plus their
        # cost, the Schur complement does not cancel, and errors in the shares count only squared.
        left = self._curves - np.array([self._steps.matvec(share) for share in shares])
        schur = left @ left.T + (shares * diagonal[:n]) @ shares.T + np.diag(diagonal[n:])
        root, failed = lapack.dpotrf(schur, lower=1)
        if failed:
            raise Indefinite
        directions = np.hstack([-shares, np.eye(len(shares))])
        return _Bordered(inner, solve_triangular(root, directions, lower=True, check_finite=False))


class _Bordered(Factor):
    """H⁻¹ as the inverse for the jumps, plus the square of a direction for each curve."""

    def __init__(self, inner: Factor, directions: Matrix) -> None:
        self._inner, self._directions = inner, directions
        self._jumps = directions.shape[1] - len(directions)

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        x = (self._directions @ rhs) @ self._directions
        x[: self._jumps] += self._inner.solve(rhs[: self._jumps])
        return x

    def inverse_diagonal(self, signal_map: Any = None) -> Vector | None:
        if signal_map is None:
            inner = self._inner.inverse_diagonal()
            if inner is None:
                return None
            return np.pad(inner, (0, len(self._directions))) + (self._directions**2).sum(axis=0)
        if not isinstance(signal_map, Steps):
            return None
        inner = self._inner.inverse_diagonal(signal_map)
        if inner is None:
            return None
        return inner + sum(signal_map.matvec(direction) ** 2 for direction in self._directions)
