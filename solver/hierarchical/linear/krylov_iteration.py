"""Preconditioned conjugate gradients, run a stretch at a time."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, eigvalsh_tridiagonal

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.linear.interface import Indefinite

Map = Callable[[Vector], Vector]


class ConjugateGradients:
    """The iteration of Hestenes and Stiefel for H x = rhs, with a positive definite P ≈ H.

    SciPy's does not test the curvature, measures the residual in units that mean nothing where θ
    spans twenty orders of magnitude, and keeps its Lanczos coefficients to itself.

    Attributes:
        x: The current iterate.
        error: √(rᵀP⁻¹r) for its residual r, which is about its error in the norm of H.
    """

    def __init__(self, multiply: Map, precondition: Map, rhs: Vector, guess: Vector | None) -> None:
        self._multiply, self._precondition = multiply, precondition
        self.x = np.zeros(rhs.size) if guess is None else np.array(guess, dtype=float)
        self._residual = np.array(rhs, dtype=float) if guess is None else rhs - multiply(self.x)
        self._direction = precondition(self._residual)
        self._square = float(self._residual @ self._direction)
        self._lengths: list[float] = []
        self._ratios: list[float] = []

    @property
    def error(self) -> float:
        return math.sqrt(abs(self._square))

    @property
    def iterations(self) -> int:
        return len(self._lengths)

    def run(self, target: float, limit: float) -> bool:
        """Iterate until `error` meets the target or `iterations` the limit; say if it was met."""
        while self.error > target and self.iterations < limit:
            product = self._multiply(self._direction)
            curvature = float(self._direction @ product)
            if curvature <= 0:
                raise Indefinite(self._direction)
            length = self._square / curvature
            self.x = blas.daxpy(self._direction, self.x, a=length)
            self._residual = blas.daxpy(product, self._residual, a=-length)
            improved = self._precondition(self._residual)
            square = float(self._residual @ improved)
            self._lengths.append(length)
            self._ratios.append(square / self._square)
            self._direction = blas.daxpy(self._direction, improved, a=self._ratios[-1])
            self._square = square
        return self.error <= target

    def condition(self) -> float:
        """Estimate the condition number of P⁻¹H, from below, by the extreme Ritz values."""
        lengths, ratios = np.array(self._lengths), np.abs(self._ratios[:-1])
        if not (lengths.size and np.isfinite(lengths).all() and np.isfinite(ratios).all()):
            return math.nan
        diagonal = 1 / lengths + np.append(0.0, ratios / lengths[:-1])
        values = eigvalsh_tridiagonal(diagonal, np.sqrt(ratios) / lengths[:-1])
        return float(values[-1] / values[0]) if values[0] > 0 else math.inf
