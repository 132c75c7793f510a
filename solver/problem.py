"""A linear inverse problem, b = A x + noise, whatever way A is stored."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.operators.probing import probed_column_norms

# A unit column with less than this left outside the span of the free columns lies in that span:
# the normal equations square it, which leaves nothing in double precision.
_DEPENDENT = 1e-7
# Squares of whitened values must neither overflow nor leave the energy without meaning.
_LARGEST = 1e100
# How many numbers a block of columns of an operator may hold at once.
_BLOCK = 1 << 19
# The most products spent on exact column norms, and how many are spent on an estimate instead.
_EXACT_NORMS, _PROBES = 4096, 1021


class Problem:
    """The data b = A x + noise, with independent Gaussian noise.

    The solvers work on the *whitened* problem, in which each row is divided by its σ.
    A problem never changes; `replace` and `rows` make new ones.

    Args:
        A: An (m, n) array, sparse matrix or LinearOperator.
        b: The m measurements.
        noise_std: The standard deviation σ of the noise: one number, or one for each row.
        free: The columns that have no prior, such as an intercept: indices or a mask.
        weights: Makes ϑ_j = ϑ · w_j. Either n positive numbers, or "sensitivity" for
            w_j = 1/‖a_j‖², with a_j whitened and the free columns projected out of it.

    Attributes:
        free: The sorted indices of the free columns.
        penalised: The mask of the columns that have a prior.
        weights: The n weights; all ones if none were given.
        row_scale: 1/σ for each of the m rows.
        whitened_b: b/σ.
    """

    def __init__(
        self, A: Any, b: Any, noise_std: Any = 1.0, free: Any = None, weights: Any = None
    ) -> None:
        self.A = checks.linear_map("A", A)
        m, n = (int(size) for size in self.A.shape)
        self.shape = (m, n)
        self.b = checks.vector("b", b)
        if self.b.size != m:
            raise ValueError(
                f"A has shape {self.shape} and b has {self.b.size} entries, "
                "but b needs one for each row of A."
            )
        sigma = checks.positive_values("The noise level σ (noise_std)", noise_std, m)
        self.noise_std: float | Vector = float(sigma[0]) if np.size(noise_std) == 1 else sigma
        with np.errstate(over="ignore", invalid="ignore"):
            self.row_scale: Vector = 1 / sigma
            self.whitened_b: Vector = self.b / sigma
            self._check_scale()

        self.free: Indices = np.unique(checks.indices("free", [] if free is None else free, n))
        self.penalised: Mask = np.ones(n, dtype=bool)
        self.penalised[self.free] = False
        if self.free.size == n:
            raise ValueError("Every column is free. Leave at least one column with a prior.")
        self._free_basis, self._free_triangle = self._factor_free_columns()

        self._by_sensitivity = isinstance(weights, str)
        if self._by_sensitivity:
            checks.choice("weights, if not an array,", weights, ["sensitivity"])
            weights = self._sensitivity_weights()
        self.weights = checks.positive_values("weights", 1.0 if weights is None else weights, n)
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        storage = "dense" if self.is_dense else type(self.A).__name__
        free = f", {self.free.size} free" if self.free.size else ""
        return f"<Problem: {self.shape[0]} data, {self.shape[1]} unknowns{free}, {storage}>"

    def __getstate__(self) -> dict[str, Any]:
        # The whitened copy of A is quicker to make again than to send.
        return {name: value for name, value in vars(self).items() if name != "_whitened"}

    @property
    def is_dense(self) -> bool:
        """Whether A is stored as an array."""
        return isinstance(self.A, np.ndarray)

    def predict(self, x: Any) -> Vector:
        """Return A x, in the units of b."""
        return np.asarray(self.A @ checks.vector("x", x, self.shape[1]), dtype=float)

    def residuals(self, x: Any) -> Vector:
        """Return (b − A x)/σ."""
        return (self.b - self.predict(x)) * self.row_scale

    def support(self, x: Any) -> Indices:
        """Return the entries with a prior that move the data by more than the noise."""
        size = self.column_norms * np.abs(checks.vector("x", x, self.shape[1]))
        return np.flatnonzero((size > 1) & self.penalised)

    def forward(self, x: Vector) -> Vector:
        """Multiply by the whitened A, without checking x."""
        if self.is_dense:
            return self._whitened.dot(x)
        return self.row_scale * (self.A @ x)

    def adjoint(self, y: Vector) -> Vector:
        """Multiply by the transpose of the whitened A, without checking y."""
        if self.is_dense:
            return y.dot(self._whitened)
        if isinstance(self.A, LinearOperator):
            return np.asarray(self.A.rmatvec(self.row_scale * y), dtype=float)
        return (self.row_scale * y) @ self.A

    def without_free(self, y: Matrix) -> Matrix:
        """Return what the free columns cannot explain of a whitened vector, or of each column."""
        if not self.free.size:
            return y
        return y - self._free_basis @ (self._free_basis.T @ y)

    def fit_free(self, y: Vector) -> Vector:
        """Return the least-squares coefficients of the free columns for a whitened vector."""
        return solve_triangular(self._free_triangle, y @ self._free_basis, check_finite=False)

    def columns(self, indices: Any) -> Matrix:
        """Return some columns of the whitened A, as a dense (m, k) array."""
        chosen = checks.indices("indices", indices, self.shape[1])
        if self.is_dense:
            raw = self.A[:, chosen]
        elif sparse.issparse(self.A):
            raw = self.A[:, chosen].toarray()
        elif hasattr(self.A, "columns") and chosen.size:
            raw = self.A.columns(chosen)
        else:
            raw = np.empty((self.shape[0], chosen.size))
            for place, column in enumerate(chosen):
                raw[:, place] = self.A.matvec(np.eye(1, self.shape[1], column)[0])
        return self.row_scale[:, None] * raw

    @cached_property
    def column_norms(self) -> Vector:
        """The lengths of the whitened columns.

        A LinearOperator that has no `column_norms(row_scale)` of its own costs min(m, n) products.
        Beyond 4,096 of them it is probed: exactly for a short kernel, and otherwise to about 2%.
        """
        m, n = self.shape
        if self.is_dense:
            norms = np.linalg.norm(self._whitened, axis=0)
        elif sparse.issparse(self.A):
            norms = np.sqrt(self.row_scale**2 @ self.A.power(2))
        elif hasattr(self.A, "column_norms"):
            norms = np.array(self.A.column_norms(self.row_scale), dtype=float)
        elif min(m, n) > _EXACT_NORMS:
            norms = probed_column_norms(self.adjoint, m, _PROBES)
        elif m < n:
            norms = probed_column_norms(self.adjoint, m, m)
        else:
            blocks = np.array_split(np.arange(n), min(n, 1 + m * n // _BLOCK))
            norms = np.concatenate([np.linalg.norm(self.columns(j), axis=0) for j in blocks])
        norms.flags.writeable = False
        return norms

    def squares_without_free(self) -> Vector:
        """Return the square of what the free columns cannot explain of each whitened column."""
        if self.is_dense:
            return (self.without_free(self._whitened) ** 2).sum(axis=0)
        explained = sum(self.adjoint(direction) ** 2 for direction in self._free_basis.T)
        return self.column_norms**2 - explained

    def replace(self, **changes: Any) -> Problem:
        """Return the problem with some of A, b, noise_std, free and weights changed.

        Sensitivity weights are worked out afresh, unless `weights` is among the changes.
        """
        settings = {
            "A": self.A,
            "b": self.b,
            "noise_std": self.noise_std,
            "free": self.free,
            "weights": "sensitivity" if self._by_sensitivity else self.weights,
        }
        for name in changes:
            checks.choice("What is replaced", name, settings)
        return Problem(**settings | changes)

    def rows(self, indices: Any) -> Problem:
        """Return the problem of some rows only. The weights stay, so ϑ means what it did."""
        chosen = checks.indices("rows", indices, self.shape[0])
        if not chosen.size:
            raise ValueError("No row is chosen. Keep at least one.")
        if not isinstance(self.A, LinearOperator):
            A = self.A[chosen, :]
        elif hasattr(self.A, "take_rows"):
            A = self.A.take_rows(chosen)
        else:
            A = aslinearoperator(sparse.eye_array(self.shape[0], format="csr")[chosen]) @ self.A
        sigma = self.noise_std if isinstance(self.noise_std, float) else self.noise_std[chosen]
        return Problem(A, self.b[chosen], sigma, self.free, self.weights)

    @cached_property
    def _whitened(self) -> Matrix:
        return self.row_scale[:, None] * self.A

    def _check_scale(self) -> None:
        sizes = [self.row_scale.max(), np.abs(self.whitened_b).max()]
        if self.is_dense:
            sizes.append(np.abs(self._whitened).max())
        if not np.max(sizes) < _LARGEST:
            raise ValueError(
                f"A/σ, b/σ or 1/σ has values beyond {_LARGEST:g}, too large to compute with. "
                "Check the noise level σ, or change the units."
            )

    def _factor_free_columns(self) -> tuple[Matrix, Matrix]:
        columns = self.columns(self.free)
        if not self.free.size:
            return columns, np.empty((0, 0))
        basis, triangle = np.linalg.qr(columns)
        new_part = np.zeros(self.free.size)
        new_part[: len(triangle)] = np.abs(np.diagonal(triangle))
        dependent = new_part <= _DEPENDENT * np.linalg.norm(columns, axis=0)
        if dependent.any():
            raise ValueError(
                f"Free column {self.free[dependent][0]} is zero or a combination of the other free "
                "columns, so the data cannot determine it. Remove it, or give it a prior."
            )
        return basis, triangle

    def _sensitivity_weights(self) -> Vector:
        whole, squares = self.column_norms**2, self.squares_without_free()
        # The data say nothing about a column that the free ones explain, so any weight will do.
        squares = np.where(squares > 100 * _DEPENDENT**2 * whole, squares, whole)
        return 1 / np.where(squares > _LARGEST**-2, squares, 1.0)
