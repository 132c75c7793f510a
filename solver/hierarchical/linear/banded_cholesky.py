"""Cholesky factorisation of a band matrix that is bordered by a few more rows and columns."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.hierarchical.linear.interface import Factor, Indefinite

# Rows swept at once: enough to hide Python's overhead, few enough to meet few columns of a border.
_SEGMENT = 512
# A border of up to this many columns is kept as L⁻¹C, which halves the work of a solve.
_FEW_COLUMNS = 4
# A tail with this share of a column's squared length changes its inner products by one rounding.
_NEGLIGIBLE = np.finfo(float).eps ** 2


class BorderedBand:
    """The symmetric matrix [[B, C], [Cᵀ, E]], to be factored with many diagonals added in turn.

    Args:
        band: B in LAPACK's lower storage, band[s, j] = B[j + s, j].
        border: C, of shape (n, q). Its columns may be dense, or each cover a stretch of rows.
        corner: E, of shape (q, q).
    """

    def __init__(self, band: Matrix, border: sparse.sparray, corner: Matrix) -> None:
        self.band = np.asfortranarray(band)
        self.border = sparse.csr_array(border)
        self.border_rows = self.border.T
        self.corner = corner
        self.width = len(band) - 1
        self._segments: list[tuple[int, Indices, Matrix]] = []
        self._dense_border = self.border.toarray("F") if len(corner) <= _FEW_COLUMNS else None
        length = max(_SEGMENT, 2 * self.width)
        for start in range(0, band.shape[1] if self._dense_border is None else 0, length):
            rows = self.border[start : start + length]
            touched = np.unique(rows.indices).astype(np.intp)
            self._segments.append((start, touched, rows[:, touched].toarray()))

    def factor(self, diagonal: Vector) -> BandFactor:
        """Factor the matrix plus diag(diagonal), or raise Indefinite with a direction."""
        n = self.band.shape[1]
        lower = self.band.copy(order="F")
        lower[0] += diagonal[:n]
        lower, failed = lapack.dpbtrf(lower, lower=1, overwrite_ab=1)
        if failed:
            raise Indefinite(self._direction_in_band(lower, failed - 1))
        if not self.corner.size:
            return BandFactor(self, lower, self.corner)
        swept = None if self._dense_border is None else _sweep(lower, self._dense_border)
        explained = self._explained(lower) if swept is None else swept.T @ swept
        schur = self.corner + np.diag(diagonal[n:]) - explained
        root, failed = lapack.dpotrf(schur, lower=1)
        if failed:
            outer = np.linalg.eigh(schur)[1][:, 0]
            raise Indefinite(np.append(-_band_solve(lower, self.border @ outer), outer))
        return BandFactor(self, lower, root, swept)

    def _explained(self, lower: Matrix) -> Matrix:
        """Return CᵀB⁻¹C = YᵀY, with Y = L⁻¹C.

        A column of Y starts where that of C does and dies away soon after it. Following each only
        that far keeps the work linear in n, even if the border grows with n.
        """
        width, size = self.width, len(self.corner)
        explained = np.zeros((size, size))
        floor = _NEGLIGIBLE * np.diagonal(self.corner)
        row, column = np.ogrid[:width, :width]
        offsets = np.minimum(width + row - column, width)
        alive, tail = np.empty(0, dtype=np.intp), np.empty((width, 0))
        for start, touched, block in self._segments:
            active = np.union1d(alive, touched)
            if not active.size:
                continue
            rhs = np.zeros((len(block), active.size), order="F")
            rhs[:, active.searchsorted(touched)] = block
            if alive.size:
                coupling = lower[offsets, start - width + column] * (row <= column)
                rhs[:width, active.searchsorted(alive)] -= (coupling @ tail)[: len(block)]
            part = lower[:, start : start + len(block)]
            swept = _sweep(part, rhs)
            explained[active[:, None], active] += swept.T @ swept
            tail = swept[len(swept) - width :]
            lasting = np.einsum("ij,ij->j", tail, tail) > floor[active]
            alive, tail = active[lasting], tail[:, lasting]
        return explained

    def _direction_in_band(self, lower: Matrix, pivot: int) -> Vector:
        """Return the vector whose curvature is the first pivot that was not positive."""
        direction = np.zeros(self.band.shape[1] + len(self.corner))
        if pivot:
            before = np.arange(max(0, pivot - self.width), pivot)
            direction[before] = self.band[pivot - before, before]
            direction[:pivot] = -_band_solve(lower[:, :pivot], direction[:pivot])
        direction[pivot] = 1.0
        return direction


class BandFactor(Factor):
    """The factors of the band and of the corner's Schur complement; and L⁻¹C, if that is small."""

    def __init__(
        self, matrix: BorderedBand, lower: Matrix, root: Matrix, swept: Matrix | None = None
    ) -> None:
        self._matrix, self._lower, self._root, self._swept = matrix, lower, root, swept

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        n = self._lower.shape[1]
        if self._swept is not None:
            half = _sweep(self._lower, rhs[:n])
            outer = lapack.dpotrs(self._root, rhs[n:] - half @ self._swept, lower=1)[0]
            return np.concatenate([_sweep(self._lower, half - self._swept @ outer, "T"), outer])
        inner = _band_solve(self._lower, rhs[:n])
        if not self._root.size:
            return inner
        outer = lapack.dpotrs(self._root, rhs[n:] - self._matrix.border_rows @ inner, lower=1)[0]
        return np.append(_band_solve(self._lower, rhs[:n] - self._matrix.border @ outer), outer)


def _band_solve(lower: Matrix, rhs: Vector) -> Vector:
    return lapack.dpbtrs(lower, rhs, lower=1)[0] if rhs.size else rhs.copy()


def _sweep(lower: Matrix, rhs: Matrix, transpose: str = "N") -> Matrix:
    return lapack.dtbtrs(lower, rhs, uplo="L", trans=transpose)[0] if rhs.size else rhs
