"""Least squares with sign constraints, kept factorised from one knot to the next."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr_delete
from scipy.linalg.lapack import dtrtrs

from priorpath.solver.arrays import Indices, Vector

# A unit column this close to the span of the others adds only rounding error to the fit.
DEPENDENT = 1e-12
# A coefficient this small a share of the largest one is a zero that rounding has missed.
NEGLIGIBLE = 1e-13
# Gram-Schmidt is repeated when it cancels more than this (Daniel, Gragg, Kaufman, Stewart, 1976).
REORTHOGONALISE = 0.7


class SignedLeastSquares:
    """The active-set method of Lawson and Hanson (1974, chapter 23), on an updated QR.

    The columns in use are held with unit length and with their signs, so that each has a
    positive coefficient. One entering or leaving costs O(mk) for k columns in use.
    """

    def __init__(self, column: Callable[[int], Vector], b: Vector, n: int) -> None:
        self._column = column
        self._b = b
        self._n = n
        self._limit = min(len(b), n)
        self._Q = np.zeros((len(b), 0), order="F")
        self._R = np.zeros((0, 0), order="F")
        self._entries = np.zeros(self._limit, dtype=np.intp)
        self._scales = np.zeros(self._limit)
        self._coefficients = np.zeros(0)
        self.residual = b

    @property
    def entries(self) -> Indices:
        """The columns in use."""
        return self._entries[: len(self._coefficients)]

    def solution(self) -> Vector:
        """Return x, in the scale of the original columns."""
        x = np.zeros(self._n)
        x[self.entries] = self._coefficients * self._scales[: len(self._coefficients)]
        return x

    def enter(self, entry: int, sign: float) -> bool:
        """Bring in a column and refit, dropping those whose sign would flip.

        Returns False, with nothing changed, if to rounding the column cannot lower the residual.
        """
        k = len(self._coefficients)
        if k == self._limit or not self._append(entry, sign, k):
            return False
        target, projection = self._fit(k + 1)
        if target[k] <= NEGLIGIBLE * target.max():
            return False
        current = np.append(self._coefficients, 0.0)
        while target.min() <= (floor := NEGLIGIBLE * target.max()):
            (blocked,) = np.nonzero(target <= floor)
            gaps = np.maximum(current[blocked] - target[blocked], np.finfo(float).tiny)
            shares = np.minimum(current[blocked], gaps) / gaps
            first = int(shares.argmin())
            current += shares[first] * (target - current)
            self._drop(int(blocked[first]), len(current))
            current = np.maximum(np.delete(current, blocked[first]), 0.0)
            target, projection = self._fit(len(current))
        self._coefficients = target
        self.residual = self._b - self._Q[:, : len(target)] @ projection
        return True

    def _append(self, entry: int, sign: float, k: int) -> bool:
        column = self._column(entry)
        scale = sign / np.sqrt(column @ column)
        column = column * scale
        Q = self._Q[:, :k]
        along = column @ Q
        column -= Q @ along
        length = np.sqrt(column @ column)
        if length < REORTHOGONALISE:
            again = column @ Q
            column -= Q @ again
            along += again
            length = np.sqrt(column @ column)
        if length < DEPENDENT:
            return False
        if k == len(self._R):
            self._grow()
        self._Q[:, k] = column / length
        self._R[:k, k] = along
        self._R[k, :k] = 0.0
        self._R[k, k] = length
        self._entries[k], self._scales[k] = entry, scale
        return True

    def _grow(self) -> None:
        k = len(self._R)
        room = min(max(2 * k, 64), self._limit)
        Q, R = np.zeros((len(self._b), room), order="F"), np.zeros((room, room), order="F")
        Q[:, :k], R[:k, :k] = self._Q, self._R
        self._Q, self._R = Q, R

    def _drop(self, position: int, k: int) -> None:
        Q, R = qr_delete(
            self._Q[:, :k],
            self._R[:k, :k],
            position,
            which="col",
            overwrite_qr=True,
            check_finite=False,
        )
        self._Q[:, : k - 1], self._R[: k - 1, : k - 1] = Q[:, : k - 1], R[: k - 1]
        for held in (self._entries, self._scales):
            held[position : k - 1] = held[position + 1 : k]

    def _fit(self, k: int) -> tuple[Vector, Vector]:
        projection = self._b @ self._Q[:, :k]
        # Whole columns of R are contiguous, so LAPACK reads the leading block without a copy.
        return dtrtrs(self._R[:, :k], projection)[0], projection
