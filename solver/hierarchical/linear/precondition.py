"""What both preconditioners share: the columns of A, and their blocks of AᵀA.

Both keep the few columns whose variance is large enough for the data to matter, treat those
together, and leave the rest to a diagonal.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.hierarchical.linear.krylov_iteration import Map
from priorpath.solver.operators import Steps, StructuredOperator
from priorpath.solver.operators.probing import probed_column_norms
from priorpath.solver.problem import Problem

DENSE_COLUMNS = 1000
"""The most columns with a prior that are treated as one dense block."""

# Lengths good to 10% are enough to rank the columns and to scale the diagonal.
_NORM_PROBES = 61
# The power method is within a small factor after this many products, which is enough to screen.
_POWER_STEPS = 6
# Entries of a blur below this share of its peak are left out of a sparse block.
_DROP = 3e-3


class Columns:
    """The whitened columns of a problem, as far as a preconditioner needs to know them.

    Attributes:
        squares: The diagonal of AᵀA; estimated for an operator that cannot tell it.
        is_sparse: Whether `sparse_columns` may be called.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        A = problem.A
        if isinstance(A, LinearOperator) and not hasattr(A, "column_norms"):
            self.squares = probed_column_norms(problem.adjoint, A.shape[0], _NORM_PROBES) ** 2
        else:
            self.squares = problem.column_norms**2
        is_local = isinstance(A, StructuredOperator) and not isinstance(A, Steps)
        self.is_sparse = is_local or sparse.issparse(A)
        self._known: Indices = np.empty(0, dtype=np.intp)
        self._known_gram: Matrix = np.empty((0, 0))

    def normal(self, x: Vector) -> Vector:
        """Return AᵀA x."""
        return self.problem.adjoint(self.problem.forward(x))

    @cached_property
    def overlap(self) -> float:
        """How many columns act alike: the largest eigenvalue of AᵀA with unit columns."""
        scale = np.divide(
            1, np.sqrt(self.squares), np.zeros_like(self.squares), where=self.squares > 0
        )
        vector = 1 + np.random.default_rng(0).standard_normal(scale.size)
        for _ in range(_POWER_STEPS):
            vector = scale * self.normal(scale * vector / (np.linalg.norm(vector) or 1.0))
        return max(float(np.linalg.norm(vector)), 1.0)

    def sparse_columns(self, indices: Indices) -> sparse.csc_array:
        """Return whitened columns; those of a blur without their faint tails."""
        A = self.problem.A
        raw = A[:, indices] if sparse.issparse(A) else A.sparse_columns(indices, _DROP)
        values = raw.data * self.problem.row_scale[raw.indices]
        return sparse.csc_array((values, raw.indices, raw.indptr), shape=raw.shape)

    def gram(self, indices: Indices) -> Matrix:
        """Return a dense block of AᵀA, for sorted indices."""
        if self.is_sparse:
            block = self.sparse_columns(indices)
            return (block.T @ block).toarray()
        if self.problem.is_dense:
            dense = self.problem.columns(indices)
            return dense.T @ dense
        self._learn(indices)
        places = self._known.searchsorted(indices)
        return self._known_gram[np.ix_(places, places)]

    def _learn(self, indices: Indices) -> None:
        """Extend the known block of a black box, at one product with AᵀA for each new column."""
        known = np.union1d(self._known, indices)
        if known.size > 2 * DENSE_COLUMNS:
            known = indices
        _, old, new = np.intersect1d(self._known, known, return_indices=True)
        gram = np.empty((known.size, known.size))
        gram[np.ix_(new, new)] = self._known_gram[np.ix_(old, old)]
        for place in np.setdiff1d(np.arange(known.size), new):
            unit = np.eye(1, self.squares.size, known[place])[0]
            gram[place] = gram[:, place] = self.normal(unit)[known]
        self._known, self._known_gram = known, gram


class Sketch(ABC):
    """An approximation to AᵀA on the columns that passed a screening.

    It is the costly part of a preconditioner, and does not depend on the diagonal that is added.

    Attributes:
        kept: The columns, in the order in which `inverse` takes them.
        rank: The rank of the approximation, or its size if it is not truncated.
    """

    kept: Indices
    rank: int

    @abstractmethod
    def __init__(self, columns: Columns, variance: Vector, tolerance: float) -> None:
        """Screen and approximate, for the variances 1/|d|, which are zero on the free columns."""

    @staticmethod
    @abstractmethod
    def scores(columns: Columns, variance: Vector) -> Vector:
        """Return how much each column matters; those above the tolerance pass the screening."""

    @abstractmethod
    def inverse(self, diagonal: Vector) -> Map:
        """Invert the approximation plus a diagonal on `kept`, or raise Indefinite."""


def strongest(scores: Vector, tolerance: float, most: int) -> Indices:
    """Return the sorted indices of the scores above the tolerance, or of the `most` largest."""
    passed = np.flatnonzero(scores > tolerance)
    if passed.size > most:
        passed = np.sort(passed[np.argsort(-scores[passed], kind="stable")[:most]])
    return passed
