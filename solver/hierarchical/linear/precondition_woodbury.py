"""The preconditioner of Si, Liu and Strang (2022, section 4.3): screen, truncate, apply Woodbury.

It acts here on the Schur complement of the Hessian, where the penalty term H_P becomes the
diagonal d. The paper inverts H_P, which fails outside the convex zone, since d passes through zero.
"""

import numpy as np
from scipy.linalg import eigh, lapack

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear.interface import Indefinite
from priorpath.solver.hierarchical.linear.krylov_iteration import Map
from priorpath.solver.hierarchical.linear.precondition import (
    DENSE_COLUMNS,
    Columns,
    Sketch,
    strongest,
)

# Woodbury's formula subtracts terms that agree to d/‖a‖². Below this, half the digits would go.
_INVERTIBLE = 1e-8
# A dropped eigenvalue must be small beside the penalty's 1, however coarse the screening.
_LARGEST_DROPPED = 0.1


class WoodburySketch(Sketch):
    """AᵀA ≈ U Uᵀ on the screened columns, from the large eigenvalues of the scaled block."""

    def __init__(self, columns: Columns, variance: Vector, tolerance: float) -> None:
        passed = strongest(self.scores(columns, variance), tolerance, DENSE_COLUMNS)
        self.kept = np.union1d(passed, columns.problem.free)
        gram = columns.gram(self.kept)
        self._squares = np.diagonal(gram).copy()
        # No variance counts as larger than is safe to invert, and a free column as just that large.
        ceiling = 1 / (_INVERTIBLE * np.where(self._squares > 0, self._squares, 1.0))
        kept_variance = variance[self.kept]
        scale = np.sqrt(np.where(kept_variance > 0, np.minimum(kept_variance, ceiling), ceiling))
        values, vectors = eigh(scale[:, None] * gram * scale, driver="evd", check_finite=False)
        large = values > min(tolerance / 2, _LARGEST_DROPPED)
        self._root = vectors[:, large] * np.sqrt(values[large]) / scale[:, None]
        self.rank = int(large.sum())

    @staticmethod
    def scores(columns: Columns, variance: Vector) -> Vector:
        # Twice the column sums of the scaled AᵀA, since the paper screens at half its tolerance.
        # One product gives them if A has no negative entry; otherwise the diagonal is a floor.
        scale = np.sqrt(variance)
        return 2 * np.maximum(scale * np.abs(columns.normal(scale)), variance * columns.squares)

    def inverse(self, diagonal: Vector) -> Map:
        """Apply Woodbury where d is safely positive, and a Schur complement elsewhere."""
        safe = diagonal > _INVERTIBLE * self._squares
        unsafe = ~safe
        prior, inner, outer = diagonal[safe], self._root[safe], self._root[unsafe]
        weighted = inner / prior[:, None]
        capacitance = _cholesky(np.eye(self.rank) + inner.T @ weighted)
        through = _solve(capacitance, outer.T)
        schur = _cholesky(np.diag(diagonal[unsafe]) + outer @ through)

        def apply(rhs: Vector) -> Vector:
            x = np.empty(rhs.size)
            mixed = _solve(capacitance, rhs[safe] @ weighted)
            x[unsafe] = _solve(schur, rhs[unsafe] - outer @ mixed)
            x[safe] = rhs[safe] / prior - weighted @ (mixed + through @ x[unsafe])
            return x

        return apply


def _cholesky(matrix: Matrix) -> Matrix:
    root, failed = lapack.dpotrf(matrix, lower=1)
    if failed:
        raise Indefinite
    return root


def _solve(root: Matrix, rhs: Matrix) -> Matrix:
    return lapack.dpotrs(root, rhs, lower=1)[0] if rhs.size else rhs
