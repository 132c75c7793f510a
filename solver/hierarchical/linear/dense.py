"""Direct back ends for an A that is written out: the n × n form and the m × m form.

LAPACK is called directly, since at a hundred unknowns SciPy's wrappers cost as much as the work.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.linalg.blas import dsyrk, dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear.interface import Factor, Indefinite, LinearSystem
from priorpath.solver.problem import Problem

# Where the trace of K passes this, rounding in AᵀA comes within a hundredth of the prior's term.
# Cholesky might then misjudge definiteness, so the factor comes from a QR factorisation.
_STIFF = 1e13
# Woodbury's formula loses about ‖a_j‖²/d_j to cancellation; columns beyond this stay out of it.
_CANCELLATION = 1e6
_BLOCK = 256


def dense_system(problem: Problem) -> LinearSystem:
    """Return the cheaper of the two forms."""
    m, n = problem.shape
    return WideSystem(problem) if n > 2 * m and n > 100 else SquareSystem(problem)


def _cholesky(matrix: Matrix) -> Matrix:
    """Overwrite the lower triangle of a Fortran-ordered matrix with its Cholesky factor."""
    lower, failed = dpotrf(matrix, 1, 0, 1)
    # OpenBLAS lets NaN through, and any NaN reaches the last pivot.
    if failed or not lower[-1, -1] > 0:
        raise Indefinite
    return lower


def _add_to_diagonal(matrix: Matrix, values: Vector | float) -> None:
    matrix.reshape(-1, order="F")[:: len(matrix) + 1] += values


def _root_by_qr(*blocks: Matrix) -> Matrix:
    """Return a lower triangular L with L Lᵀ = Σ BᵀB, without forming the products."""
    stack = np.vstack(blocks)
    upper = qr(stack, mode="r", overwrite_a=True, check_finite=False)[0]
    return np.asfortranarray(upper[: stack.shape[1]].T)


def _solve(lower: Matrix, rhs: Vector) -> Vector:
    # Positional: incx, offx, lower, trans, diag, overwrite_x. Two dtrsv are quicker than dpotrs.
    return dtrsv(lower, dtrsv(lower, rhs, 1, 0, 1, 0), 1, 0, 1, 1, 0, 1)


def _inverse_squares(lower: Matrix, columns: Matrix) -> Vector:
    """Return sᵀ(L Lᵀ)⁻¹s for each column s."""
    return (dtrsm(1.0, lower, columns, lower=1) ** 2).sum(axis=0)


def _row_blocks(signal_map: Any, n: int) -> Iterator[Matrix]:
    """Yield the rows of an operator, or of the identity, as the columns of small dense blocks."""
    size = n if signal_map is None else signal_map.shape[0]
    for first in range(0, size, _BLOCK):
        units = np.eye(size, min(_BLOCK, size - first), -first)
        yield units if signal_map is None else signal_map.rmatmat(units)


class _Triangular(Factor):
    """H = L Lᵀ."""

    def __init__(self, lower: Matrix) -> None:
        self._lower = lower

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 0.0) -> Vector:
        return _solve(self._lower, rhs)

    def inverse_diagonal(self, signal_map: Any = None) -> Vector:
        blocks = _row_blocks(signal_map, len(self._lower))
        return np.concatenate([_inverse_squares(self._lower, rows) for rows in blocks])


class SquareSystem(LinearSystem):
    """Cholesky's method on AᵀA + diag(d). It needs no scaling, whatever the range of d."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._A = problem.columns(np.arange(problem.shape[1]))
        self._gram = dsyrk(1.0, self._A.T, lower=1)
        self._squares = np.where(problem.penalised, np.diagonal(self._gram), 0.0)

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        if self._squares.dot(theta) > _STIFF:
            return self._factor_stiff(diagonal, theta)
        matrix = self._gram.copy(order="F")
        _add_to_diagonal(matrix, diagonal)
        return _Triangular(_cholesky(matrix))

    def _factor_stiff(self, diagonal: Vector, theta: Vector) -> Factor:
        """Use H = L (I − Z Zᵀ) Lᵀ, where L Lᵀ = AᵀA + Θ⁻¹."""
        if self._A.shape[0] > self._A.shape[1]:
            self._A = _root_by_qr(self._A).T
        precision = np.maximum(self.problem.penalised / theta, diagonal)
        lower = _root_by_qr(self._A, np.diag(np.sqrt(precision)))
        Z = dtrsm(1.0, lower, np.diag(np.sqrt(precision - diagonal)), lower=1)
        middle = dsyrk(-1.0, Z, lower=1)
        _add_to_diagonal(middle, 1.0)
        return _Triangular(np.asfortranarray(lower @ np.tril(_cholesky(middle))))


class WideSystem(LinearSystem):
    """The m × m form, for many more unknowns than data.

    Columns with a safely positive d are eliminated through C = I + A D⁻¹ Aᵀ. The others, N, leave
    the Schur complement D_N + A_Nᵀ C⁻¹ A_N, which is positive definite exactly where H is.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._A = np.asfortranarray(problem.columns(np.arange(problem.shape[1])))
        self._squares = np.einsum("ij,ij->j", self._A, self._A)
        self._scaled = np.empty_like(self._A)

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        A, m = self._A, len(self._A)
        kept = np.flatnonzero(diagonal * _CANCELLATION <= self._squares)
        if kept.size > m:
            if np.count_nonzero(diagonal <= 0) > m:
                raise Indefinite
            firmness = diagonal[kept] / np.maximum(self._squares[kept], np.finfo(float).tiny)
            kept = kept[np.argpartition(firmness, m)[:m]]
        eliminated = diagonal.copy()
        eliminated[kept] = np.inf
        inverse = 1 / eliminated

        np.multiply(A, np.sqrt(inverse), out=self._scaled)
        if self._squares.dot(inverse) > _STIFF:
            outer = _root_by_qr(self._scaled.T, np.eye(m))
        else:
            outer = dsyrk(1.0, self._scaled, lower=1)
            _add_to_diagonal(outer, 1.0)
            outer = _cholesky(outer)
        if not kept.size:
            return _Eliminated(A, inverse, outer, None)
        coupling = dtrsm(1.0, outer, A[:, kept], lower=1)
        if (diagonal[kept] >= 0).all():
            inner = _root_by_qr(coupling, np.diag(np.sqrt(diagonal[kept])))
            if not np.diagonal(inner).all():
                raise Indefinite
        else:
            inner = dsyrk(1.0, coupling, trans=1, lower=1)
            _add_to_diagonal(inner, diagonal[kept])
            inner = _cholesky(inner)
        return _Eliminated(A, inverse, outer, (kept, coupling, inner))


class _Eliminated(Factor):
    def __init__(self, A: Matrix, inverse: Vector, outer: Matrix, schur: tuple | None) -> None:
        self._A, self._inverse, self._outer, self._schur = A, inverse, outer, schur

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 0.0) -> Vector:
        half = dtrsv(self._outer, self._A.dot(self._inverse * rhs), lower=1)
        if self._schur is not None:
            kept, coupling, inner = self._schur
            on_kept = _solve(inner, rhs[kept] - half.dot(coupling))
            half += coupling.dot(on_kept)
        solution = self._inverse * (rhs - dtrsv(self._outer, half, lower=1, trans=1).dot(self._A))
        if self._schur is not None:
            solution[kept] = on_kept
        return solution

    def inverse_diagonal(self, signal_map: Any = None) -> Vector:
        blocks = _row_blocks(signal_map, self._inverse.size)
        return np.concatenate([self._quadratic_forms(rows) for rows in blocks])

    def _quadratic_forms(self, rows: Matrix) -> Vector:
        half = dtrsm(1.0, self._outer, self._A @ (self._inverse[:, None] * rows), lower=1)
        forms = self._inverse @ rows**2 - (half**2).sum(axis=0)
        if self._schur is not None:
            kept, coupling, inner = self._schur
            forms += _inverse_squares(inner, rows[kept] - coupling.T @ half)
        return forms
