"""Minimise loss(Ax − b) + penalty(x) for a dense A."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.plq.catalogue import l2
from priorpath.solver.plq.duals import Weights
from priorpath.solver.plq.interior import MAX_ITERATIONS, TOLERANCE, History, Outcome, minimise
from priorpath.solver.plq.penalty import Penalty, check_penalty

_EPS = np.finfo(float).eps
# Below this reciprocal condition number the normal equations keep too few digits, and QR is used.
_LEAST_RCOND = 1e-11
_LEAST_SQUARES = l2()


@dataclass(frozen=True)
class Fit(Outcome):
    """A minimiser x, the objective there, and how it was reached."""

    x: Vector


def fit(
    A: ArrayLike,
    b: ArrayLike,
    loss: Penalty = _LEAST_SQUARES,
    penalty: Penalty | None = None,
    *,
    free: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    on_step: Callable[[], object] | None = None,
) -> Fit:
    """Minimise loss(Ax − b) + penalty(x) by the interior-point method.

    The penalties are taken as they are, not scaled to unit variance. Without a penalty, x has no
    part in the null space of A.

    Args:
        A: An m × n array or sparse matrix. It is made dense.
        free: Entries of x that the penalty leaves out, such as an intercept.
        tolerance: The duality gap to reach, relative to the objective.
        on_step: Called before each iteration. It may raise, to cancel.
    """
    matrix, data, penalised = check_regression(A, b, loss, penalty, free)
    basis = None
    if penalty is None or penalised.size == 0 or not penalty.B.any():
        constant = 0.0 if penalty is None else penalty(np.zeros(penalised.size))
        matrix, basis = _orthonormal(matrix)
        penalties = [loss]
    else:
        constant, penalties = 0.0, [loss, penalty]
    system = _Dense(matrix, data, penalised, [each.dimension for each in penalties])
    outcome, _ = minimise(system, penalties, tolerance, max_iterations, on_step)
    steps = outcome.history
    history = History(steps.objective + constant, steps.error, steps.seconds)
    x = system.x if basis is None else basis @ system.x
    return Fit(outcome.converged, outcome.message, history, x)


def check_regression(
    A: ArrayLike, b: ArrayLike, loss: Penalty, penalty: Penalty | None, free: ArrayLike | None
) -> tuple[Matrix, Vector, Indices]:
    """Return A, b and the entries of x that the penalty applies to."""
    matrix = checks.matrix("A", A)
    rows, columns = matrix.shape
    data = checks.vector("b", b, rows)
    penalised = np.setdiff1d(
        np.arange(columns), checks.indices("free", [] if free is None else free, columns)
    )
    check_penalty("loss", loss, rows)
    if penalty is not None:
        check_penalty("penalty", penalty, penalised.size)
    return matrix, data, penalised


def _orthonormal(A: Matrix) -> tuple[Matrix, Matrix]:
    """Return an orthonormal basis Q of the range of A, and the least X with AX = Q."""
    scale = abs(A).max(axis=0)
    scale[scale == 0] = 1.0
    left, values, right = linalg.svd(A / scale, full_matrices=False, lapack_driver="gesvd")
    rank = int(np.sum(values > _EPS * max(A.shape) * values[0]))
    basis = (right[:rank] / scale).T / values[:rank]
    if rank < A.shape[1]:
        row_space = np.linalg.qr((right[:rank] * scale).T)[0]
        basis = row_space @ (row_space.T @ basis)
    return left[:, :rank], basis


class _Dense:
    """The Newton equations (AᵀW₁A + W₂) Δx = −(Aᵀg₁ + g₂)."""

    def __init__(self, A: Matrix, b: Vector, penalised: Indices, dimensions: list[int]) -> None:
        self._A, self._b, self._penalised, self._dimensions = A, b, penalised, dimensions
        self._column_sizes = np.linalg.norm(A, axis=0)
        self._largest_slope = 0.0
        self.x = np.zeros(A.shape[1])

    def arguments(self) -> list[Matrix]:
        return self._shaped(self._A @ self.x - self._b, self.x)

    def factor(self, weights: list[Weights]) -> None:
        n = len(self.x)
        self._kept = np.arange(n)
        if n == 0:
            return
        rows = _root_times(weights[0], self._A)
        normal = rows.T @ rows
        if len(weights) > 1 and weights[1].ndim == 1:
            normal[self._penalised, self._penalised] += weights[1]
        elif len(weights) > 1:
            normal[np.ix_(self._penalised, self._penalised)] += weights[1][0]
        if not np.isfinite(normal).all():
            raise np.linalg.LinAlgError("The weights are not finite.")
        self._scale = np.sqrt(np.diag(normal))
        self._scale[self._scale == 0] = 1.0
        normal /= np.outer(self._scale, self._scale)
        self._root, failed = linalg.lapack.dpotrf(normal)
        size = abs(normal).sum(axis=0).max()
        if not failed and linalg.lapack.dpocon(self._root, size)[0] > _LEAST_RCOND:
            return
        if len(weights) > 1:
            rows = np.vstack([rows, _root_times(weights[1], np.eye(n)[self._penalised])])
        root, order = linalg.qr(rows / self._scale, mode="r", pivoting=True)
        rank = int(np.sum(abs(np.diag(root)) > _EPS * n))
        self._root, self._kept = root[:rank, :rank], order[:rank]

    def solve(self, slopes: list[Matrix]) -> list[Matrix]:
        self._largest_slope = max(self._largest_slope, float(np.linalg.norm(slopes[0])))
        self._step = np.zeros_like(self.x)
        if self._kept.size:
            scale = self._scale[self._kept]
            right = -self._gradient(slopes)[self._kept] / scale
            solution = linalg.cho_solve((self._root, False), right, check_finite=False)
            self._step[self._kept] = solution / scale
        return self._shaped(self._A @ self._step, self._step)

    def advance(self, length: float) -> None:
        self.x = self.x + length * self._step

    def residual(self, slopes: list[Matrix]) -> float:
        sizes = self._column_sizes * max(self._largest_slope, float(np.linalg.norm(slopes[0])))
        if len(slopes) > 1:
            sizes[self._penalised] += abs(slopes[1]).max()
        sizes = np.where(self._column_sizes * sizes > 0, sizes, sizes.max(initial=0.0) or 1.0)
        return float(np.max(abs(self._gradient(slopes)) / sizes, initial=0.0))

    def infeasibility(self) -> float:
        return 0.0

    def _gradient(self, slopes: list[Matrix]) -> Vector:
        gradient = self._A.T @ slopes[0].ravel()
        if len(slopes) > 1:
            gradient[self._penalised] += slopes[1].ravel()
        return gradient

    def _shaped(self, residuals: Vector, x: Vector) -> list[Matrix]:
        shaped = [residuals.reshape(self._dimensions[0], -1)]
        return shaped + [x[self._penalised].reshape(d, -1) for d in self._dimensions[1:]]


def _root_times(weights: Weights, matrix: Matrix) -> Matrix:
    if weights.ndim == 1:
        return np.sqrt(weights)[:, None] * matrix
    values, vectors = np.linalg.eigh(weights[0])
    return np.sqrt(np.maximum(values, 0.0))[:, None] * (vectors.T @ matrix)
