"""The Newton equations of a smoother, as one banded system."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import lapack

from priorpath.solver.arrays import Mask, Matrix
from priorpath.solver.plq.duals import Weights, weigh


@dataclass(frozen=True)
class Chain:
    """A whitened state-space model of N steps, n states and m measurements. Time is the last axis.

    The process noise w and the residuals y, both of unit covariance, satisfy

        now_k x_k − before_k x_{k−1} − spread_k ∘ w_k = drift_k,    y_k = H_k x_k − z_k.

    With Q = L D² Lᵀ and L unit lower triangular, `now` is L⁻¹ and `spread` is D. Nothing is divided
    by D, which may be zero: at a repeated time, or for a state that has no noise of its own.

    Attributes:
        now, before: (n, n, N).
        spread, drift: (n, N).
        H: (m, n, N), zero where a measurement is missing.
        z, observed: (m, N).
        diffuse: Whether x₀ has no prior. Its equation then has zero coefficients and unit spread.
    """

    now: Matrix
    before: Matrix
    spread: Matrix
    drift: Matrix
    H: Matrix
    z: Matrix
    observed: Mask
    diffuse: bool


class ChainSystem:
    """The unknowns x and w of a chain, with the multipliers p of its equations Ex − Dw = drift.

    Each step solves the augmented system

        ⎡ HᵀW₁H      Eᵀ    ⎤ ⎡Δx⎤
        ⎣   E    −D W₂⁻¹ D ⎦ ⎣Δp⎦

    by a banded LU factorisation, with p and x interleaved by time step. Eliminating p would give a
    smaller, positive definite system, but its condition number grows as N⁴ for an integrated random
    walk, and its Cholesky factorisation loses every digit on long series without failing.
    """

    def __init__(self, chain: Chain, loss_dimension: int, process_dimension: int) -> None:
        self._chain = chain
        n, steps = chain.spread.shape
        self._first = int(chain.diffuse)
        self._dimensions = loss_dimension, process_dimension
        seen = chain.observed.ravel() if loss_dimension == 1 else chain.observed.any(axis=0)
        self._seen = slice(None) if seen.all() else np.flatnonzero(seen)
        self.x, self._p = np.zeros((n, steps)), np.zeros((n, steps))
        self.w = np.zeros((n, steps - self._first))
        self._spread = chain.spread[:, self._first :]
        self._largest_slope = 0.0
        self._force: Matrix | None = None
        self._width = 2 * n - 1
        # Entry (i, j) of the matrix lies at [j, 2·width + i − j]: LAPACK's layout, transposed.
        self._template = np.zeros((steps, 2 * n, 3 * self._width + 1))
        self._band = np.empty_like(self._template)
        middle = 2 * self._width
        for i, j in product(range(n), repeat=2):
            if j <= i:
                self._template[:, n + j, middle + i - n - j] = chain.now[i, j]
                self._template[:, i, middle + n + j - i] = chain.now[i, j]
            self._template[:-1, n + j, middle + n + i - j] = -chain.before[i, j, 1:]
            self._template[1:, i, middle - n + j - i] = -chain.before[i, j, 1:]
        self._template[: self._first, :n, middle] = -1.0

    def arguments(self) -> list[Matrix]:
        return self._shaped(_times(self._chain.H, self.x) - self._chain.z, self.w)

    def factor(self, weights: list[Weights]) -> None:
        H, band, n, middle = self._chain.H, self._band, len(self.x), 2 * self._width
        loss, process = weights
        np.copyto(band, self._template)
        if loss.ndim == 1:
            weighted = H * self.scatter(loss[None])[:, None]
        else:
            weighted = np.zeros_like(H)
            weighted[..., self._seen] = np.einsum("kab,bjk->ajk", loss, H[..., self._seen])
        for i, j in product(range(n), repeat=2):
            band[:, n + j, middle + i - j] = np.einsum("ak,ak->k", H[:, i], weighted[:, j])
        if process.ndim == 1:
            self._compliance = 1 / process.reshape(self.w.shape)
            band[self._first :, :n, middle] = (-(self._spread**2) * self._compliance).T
        else:
            self._compliance = np.linalg.inv(process).astype(float, copy=False)
            for i, j in product(range(n), repeat=2):
                entry = self._spread[i] * self._compliance[:, i, j] * self._spread[j]
                band[self._first :, j, middle + i - j] = -entry
        columns = band.reshape(-1, band.shape[2])
        if self._tridiagonal:
            *self._factors, failed = lapack.dgttrf(columns[:-1, 3], columns[:, 2], columns[1:, 1])
        else:
            *self._factors, failed = lapack.dgbtrf(
                columns.T, self._width, self._width, overwrite_ab=True
            )
        if failed:
            raise np.linalg.LinAlgError("The banded system is singular.")

    def solve(self, slopes: list[Matrix]) -> list[Matrix]:
        n, steps = self.x.shape
        first = self._first
        if self._force is None:
            # Both solves of an iteration start from the same point.
            self._violation, self._force = self._dynamics(), self._adjoint()
        pull = _transpose_times(self._chain.H, self.scatter(slopes[0]))
        self._largest_slope = self._largest_slope or float(abs(pull).max())
        slack = self._spread * self._p[:, first:] - slopes[1].reshape(self.w.shape)
        right = np.empty((steps, 2 * n))
        right[:first, :n] = 0.0
        right[first:, :n] = (self._spread * self._yielded(slack) - self._violation[:, first:]).T
        right[:, n:] = -(pull + self._force).T
        if self._tridiagonal:
            solution = lapack.dgttrs(*self._factors, right.ravel(), overwrite_b=True)[0]
        else:
            band, pivots = self._factors
            solution = lapack.dgbtrs(
                band, self._width, self._width, right.ravel(), pivots, overwrite_b=True
            )[0]
        rows = solution.reshape(steps, 2 * n).T.copy()
        self._dp, self._dx = rows[:n], rows[n:]
        self._dw = self._yielded(slack + self._spread * self._dp[:, first:])
        return self._shaped(_times(self._chain.H, self._dx), self._dw)

    def advance(self, length: float) -> None:
        self.x += length * self._dx
        self._p += length * self._dp
        self.w = self.w + length * self._dw
        self._force = None

    def residual(self, slopes: list[Matrix]) -> float:
        chain = self._chain
        pull = _transpose_times(chain.H, self.scatter(slopes[0]))
        held = self._spread * self._p[:, self._first :]
        forces = max(self._largest_slope, _largest(pull), _largest(self._p))
        process_forces = max(forces * _largest(self._spread), _largest(slopes[1]))
        return max(
            _largest(pull + self._adjoint()) / (forces or 1.0),
            _largest(held - slopes[1].reshape(held.shape)) / (process_forces or 1.0),
        )

    def infeasibility(self) -> float:
        data = max(_largest(self._chain.drift), _largest(self._chain.z)) or 1.0
        return _largest(self._dynamics()) / max(_largest(self.x), data)

    def scatter(self, values: Matrix) -> Matrix:
        """Lay out one value for each argument of the loss as (m, N), with zeros for the missing."""
        shape = self._chain.z.shape
        if isinstance(self._seen, slice):
            return values.reshape(shape)
        full = np.zeros(shape)
        full.reshape(len(values), -1)[:, self._seen] = values
        return full

    @property
    def _tridiagonal(self) -> bool:
        # SciPy's wrapper of dgttrf refuses a matrix of two rows.
        return self._width == 1 and self.x.size > 1

    def _shaped(self, residuals: Matrix, noise: Matrix) -> list[Matrix]:
        loss, process = self._dimensions
        return [
            residuals.reshape(loss, -1)[:, self._seen],
            noise.reshape(process, noise.size // process),
        ]

    def _yielded(self, force: Matrix) -> Matrix:
        """Return W₂⁻¹ times an array shaped like w."""
        compliance = self._compliance
        return compliance * force if compliance.ndim == 2 else weigh(compliance, force)

    def _dynamics(self) -> Matrix:
        chain = self._chain
        violation = _times(chain.now, self.x) - chain.drift
        violation[:, 1:] -= _times(chain.before[..., 1:], self.x[:, :-1])
        violation[:, self._first :] -= self._spread * self.w
        return violation

    def _adjoint(self) -> Matrix:
        force = _transpose_times(self._chain.now, self._p)
        force[:, :-1] -= _transpose_times(self._chain.before[..., 1:], self._p[:, 1:])
        return force


def _times(matrices: Matrix, vectors: Matrix) -> Matrix:
    return np.einsum("ijk,jk->ik", matrices, vectors)


def _transpose_times(matrices: Matrix, vectors: Matrix) -> Matrix:
    return np.einsum("ijk,ik->jk", matrices, vectors)


def _largest(values: Matrix) -> float:
    return float(abs(values).max(initial=0.0))
