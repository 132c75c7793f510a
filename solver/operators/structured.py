"""What the structured operators share: observed rows, a factor for each row, and columns."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector


class StructuredOperator(LinearOperator):
    """The matrix diag(row_scale) · F[rows], where F is a model of every sample on a grid.

    Leaving samples out and whitening them change only `rows` and `row_scale`, so neither loses
    the structure of F.

    Attributes:
        samples: The number of rows of F.
        rows: The sample that each row observes.
        row_scale: The factor of each row.
    """

    def __init__(self, samples: int, unknowns: int, rows: ArrayLike | None) -> None:
        self.samples = samples
        seen = np.arange(samples) if rows is None else checks.indices("rows", rows, samples)
        self._observe(seen, np.ones(seen.size), unknowns)

    def _observe(self, rows: Indices, scale: Vector, unknowns: int) -> None:
        if rows.size == 0:
            raise ValueError("rows selects no sample. Keep at least one.")
        super().__init__(np.dtype(np.float64), (rows.size, unknowns))
        self.rows = rows
        self.row_scale = scale
        self._complete = np.array_equal(rows, np.arange(self.samples))

    def take_rows(self, indices: ArrayLike) -> Self:
        """Return the operator made of some rows, given as indices or as a mask."""
        chosen = checks.indices("rows", indices, self.shape[0])
        other = copy.copy(self)
        other._observe(self.rows[chosen], self.row_scale[chosen], self.shape[1])
        return other

    def scale_rows(self, factors: ArrayLike) -> Self:
        """Return diag(factors) · A, for one factor or one a row; 1/σ whitens."""
        scale = checks.positive_values("The row factors", factors, self.shape[0])
        other = copy.copy(self)
        other.row_scale = self.row_scale * scale
        return other

    def sample_weights(self) -> Vector:
        """Return w with AᵀA = Fᵀ diag(w) F; it is zero at the samples left out."""
        return np.asarray(np.bincount(self.rows, self.row_scale**2, self.samples), np.float64)

    def column_norms(self, row_scale: ArrayLike = 1.0) -> Vector:
        """Return the exact length of each column of diag(row_scale) · A, without forming any."""
        return np.sqrt(self._squared_norms(self.scale_rows(row_scale).sample_weights()))

    def sparse_columns(self, indices: ArrayLike, drop: float = 0.0) -> sparse.csc_array:
        """Return some columns, less the entries under `drop` times the model's peak in each."""
        full = self._model_columns(checks.indices("indices", indices, self.shape[1]), drop)
        chosen = full if self._complete else sparse.csc_array(full.tocsr()[self.rows])
        chosen.data = chosen.data * self.row_scale[chosen.indices]
        return chosen

    def columns(self, indices: ArrayLike) -> Matrix:
        """Return some columns as a dense (m, k) array."""
        return self.sparse_columns(indices).toarray()

    def gram(self, indices: ArrayLike) -> Matrix:
        """Return the (k, k) block of AᵀA for some columns."""
        block = self.sparse_columns(indices)
        return (block.T @ block).toarray()

    def toarray(self) -> Matrix:
        """Return the whole matrix; for small operators only."""
        return self.columns(np.arange(self.shape[1]))

    def _matvec(self, x: NDArray[Any]) -> Vector:
        full = self._model(np.asarray(x, dtype=np.float64).ravel())
        return self.row_scale * (full if self._complete else full[self.rows])

    def _rmatvec(self, y: NDArray[Any]) -> Vector:
        scaled = self.row_scale * np.asarray(y).ravel()
        full = scaled if self._complete else np.bincount(self.rows, scaled, self.samples)
        return self._model_adjoint(np.asarray(full, dtype=np.float64))

    def _model(self, x: Vector) -> Vector:
        """Return F x."""
        raise NotImplementedError

    def _model_adjoint(self, y: Vector) -> Vector:
        """Return Fᵀ y."""
        raise NotImplementedError

    def _squared_norms(self, weights: Vector) -> Vector:
        """Return the diagonal of Fᵀ diag(weights) F."""
        raise NotImplementedError

    def _model_columns(self, indices: Indices, drop: float) -> sparse.csc_array:
        """Return columns of F in a new array."""
        raise NotImplementedError


def packed_columns(positions: Indices, values: Matrix, height: int) -> sparse.csc_array:
    """Pack (k, s) positions and values into k sparse columns, leaving out the zeros."""
    kept = values != 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return sparse.csc_array((values[kept], positions[kept], starts), shape=(height, len(values)))
