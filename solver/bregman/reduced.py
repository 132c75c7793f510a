"""A `Problem`, with its σ, free columns and weights, as the plain A and b that the paths take."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.bregman._design import Operand
from priorpath.solver.bregman.paths import Knot
from priorpath.solver.problem import Problem

# What the free columns leave of a vector that they explain is rounding error, below this share.
EXPLAINED = 1e-12
# For an operator that is found from a difference of squares, which keeps half the digits.
EXPLAINED_BY_SQUARES = 1e-6
# Up to this many entries, an array is quicker to apply than a structured operator.
SMALL = 100_000


class Reduced:
    """The penalised part of a problem: min Σ |x_j|/√w_j with the free columns always fitted.

    The rows are weighted by 1/σ and scaled to a mean square weight of 1, so that with one σ for
    all rows t has the scale of ṗ = Aᵀ(b − Ax)/m whatever σ is.

    Attributes:
        A, b: The problem with the free columns projected out, and column j times √w_j.
        entries: The entry of x to which each column of A belongs.
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise ValueError("This takes a Problem; try Problem(A, b, noise_std=σ).")
        self._problem = problem
        self.entries = np.flatnonzero(problem.penalised)
        self._scales = np.sqrt(problem.weights[self.entries])
        self._sigma = 1 / np.sqrt(np.mean(problem.row_scale**2))
        self._basis, self._triangle = np.linalg.qr(problem.columns(problem.free))
        self.b: Vector = self._unexplained(problem.whitened_b) * self._sigma
        self.A: Operand
        if problem.is_dense or problem.shape[0] * problem.shape[1] <= SMALL:
            self.A = self._unexplained(problem.columns(self.entries)) * (self._scales * self._sigma)
        else:
            self.A = self._operator()

    def reduce(self, x: Vector) -> Vector:
        """Return the unknowns of A for an x of the problem."""
        return x[self.entries] / self._scales

    def restore(self, knot: Knot) -> Knot:
        """Return a knot in the problem's units, with the free entries fitted and a dual of 0."""
        problem = self._problem
        x = self._spread(knot.x * self._scales)
        if problem.free.size:
            left = problem.whitened_b - problem.forward(x)
            x[problem.free] = np.linalg.solve(self._triangle, left @ self._basis)
        return Knot(knot.t, x, None if knot.p is None else self._spread(knot.p))

    def _spread(self, values: Vector) -> Vector:
        full = np.zeros(self._problem.shape[1])
        full[self.entries] = values
        return full

    def _unexplained(self, vectors: Matrix) -> Matrix:
        left = self._problem.without_free(vectors)
        return left * (np.linalg.norm(left, axis=0) > EXPLAINED * np.linalg.norm(vectors, axis=0))

    def _operator(self) -> LinearOperator:
        problem, scales = self._problem, self._scales * self._sigma
        if problem.free.size:
            whole = problem.column_norms**2
            left = whole - sum(problem.adjoint(direction) ** 2 for direction in self._basis.T)
            scales = scales * (left > EXPLAINED_BY_SQUARES**2 * whole)[self.entries]
        return LinearOperator(
            (problem.shape[0], len(self.entries)),
            lambda x: problem.without_free(problem.forward(self._spread(scales * x.ravel()))),
            lambda y: scales * problem.adjoint(problem.without_free(y.ravel()))[self.entries],
            dtype=float,
        )
