"""One face for a dense, sparse or matrix-free A, and the checks that the methods here share."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector

Operand = Any
"""An array, a sparse matrix or a LinearOperator."""

# t is 1/(A b) and x is b/A, and both get squared: within this range nothing overflows.
SCALES = (1e-60, 1e60)
# The methods that need A as an array refuse to make one of more than 200 MB.
MOST_DENSE_ENTRIES = 25_000_000
# The automatic step is half the largest stable one, so ‖A‖² is needed only roughly.
NORM_TOLERANCE = 1e-6
# Up to this size, a Gram matrix is cheaper than Lanczos.
SMALL_SIDE = 20
# The lengths of an operator's columns only set tolerances, so a few random products will do.
PROBES = 8


class Design:
    """A checked A, with its products, its columns and its norms."""

    def __init__(self, A: Operand) -> None:
        self.A = checks.linear_map("A", A)
        self.shape = int(self.A.shape[0]), int(self.A.shape[1])
        self._is_operator = isinstance(self.A, LinearOperator)
        self._transposed = None if self._is_operator else self.A.T
        _check_scale("A", self._probes if self._is_operator else self.A)

    def apply(self, x: Vector) -> Vector:
        """Return A x."""
        return np.array(self.A.matvec(x), dtype=float) if self._is_operator else self.A @ x

    def adjoint(self, y: Vector) -> Vector:
        """Return Aᵀ y, as a new array."""
        if self._transposed is None:
            return np.array(self.A.rmatvec(y), dtype=float)
        return self._transposed @ y

    def column(self, j: int) -> Vector:
        """Return column j."""
        if isinstance(self.A, np.ndarray):
            return self.A[:, j]
        return self.apply(np.eye(1, self.shape[1], j)[0])

    def columns(self, entries: Indices) -> Matrix:
        """Return some columns, as an array."""
        if self._is_operator:
            return np.column_stack([self.column(j) for j in entries.tolist()])
        return self.A[:, entries].toarray() if sparse.issparse(self.A) else self.A[:, entries]

    @property
    def fits_in_memory(self) -> bool:
        """Whether A is an array, or small enough to be made one."""
        return isinstance(self.A, np.ndarray) or self.shape[0] * self.shape[1] <= MOST_DENSE_ENTRIES

    def dense(self) -> Matrix:
        """Return A as an array, if that is affordable."""
        if isinstance(self.A, np.ndarray):
            return self.A
        m, n = self.shape
        if not self.fits_in_memory:
            raise ValueError(
                f"This method needs A as an array, and {m:,} × {n:,} is too large for that. "
                "Try inverse scale space or the lasso, which work on it as it is."
            )
        return self.columns(np.arange(n))

    @cached_property
    def norms(self) -> Vector:
        """The lengths of the columns; for an operator, estimates of them."""
        if self._is_operator:
            return np.sqrt((self._probes**2).mean(axis=0))
        return np.sqrt((self.A * self.A).sum(axis=0))

    @cached_property
    def squared_norm(self) -> float:
        """‖A‖², the largest eigenvalue of AᵀA."""
        m, n = self.shape
        size = float(self.norms.max())
        if size == 0:
            return 0.0
        inner, outer = (self.adjoint, self.apply) if m < n else (self.apply, self.adjoint)
        side = min(m, n)
        gram = LinearOperator((side, side), lambda v: outer(inner(v)) / size**2, dtype=float)
        if side <= SMALL_SIDE:
            top = np.linalg.eigvalsh([gram.matvec(v) for v in np.eye(side)])
        else:
            start = np.random.default_rng(0).standard_normal(side)
            top = eigsh(gram, 1, v0=start, tol=NORM_TOLERANCE, return_eigenvectors=False)
        return float(top[-1]) * size**2

    @cached_property
    def _probes(self) -> Matrix:
        draws = np.random.default_rng(0).standard_normal((PROBES, self.shape[0]))
        return np.array([self.adjoint(draw) for draw in draws])


def checked(A: Operand, b: Any) -> tuple[Design, Vector]:
    """Check A and b against each other."""
    design, data = Design(A), checks.vector("b", b)
    if len(data) != design.shape[0]:
        raise ValueError(
            f"A has shape {design.shape} and b has {len(data)} entries, "
            "but b needs one for each row of A."
        )
    _check_scale("b", data)
    return design, data


def time_limit(t_max: float | None) -> float:
    """Return t_max, or infinity for none."""
    return np.inf if t_max is None or t_max == np.inf else checks.positive("t_max", t_max)


def count_limit(name: str, value: int | None) -> float:
    """Return a count, or infinity for none."""
    return np.inf if value is None else checks.count(name, value)


def _check_scale(name: str, values: Any) -> None:
    size = max(values.max(), -values.min())
    if size and not SCALES[0] < size < SCALES[1]:
        raise ValueError(
            f"The entries of {name} reach {size:.1g}, too far from 1 to compute with. "
            "Change the units."
        )
