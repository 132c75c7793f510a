"""Models of a series on an even grid: steps, and spikes over a baseline."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.operators.structured import StructuredOperator, packed_columns


class Steps(StructuredOperator):
    """A piecewise constant series: x[0] is the base level, and x[j] the jump into sample j.

    Args:
        n: The number of samples on the grid, and of unknowns.
        kernel: An optional blur, used as given: scale it to sum to 1 to keep the levels. The first
            and last levels continue beyond the ends, so a constant stays constant.
        rows: The samples that were observed, as indices or a mask.
        centre: The index of the kernel's origin; its middle by default.
        trend: An (n, q) array of a few curves that lie under the steps, and are not blurred. Their
            coefficients follow the jumps in x; list them in the problem's `free`.
    """

    def __init__(
        self,
        n: int,
        kernel: ArrayLike | None = None,
        rows: ArrayLike | None = None,
        centre: int | None = None,
        trend: ArrayLike | None = None,
    ) -> None:
        n = checks.count("n", n)
        self.trend: Matrix = _baseline_columns(trend, n, "The trend").toarray()
        super().__init__(n, n + self.trend.shape[1], rows)
        self.kernel, self.centre = _trimmed_kernel([1.0] if kernel is None else kernel, centre)

    def model_block(self, samples: Indices, jumps: Indices) -> Matrix:
        """Return what unit jumps add to some samples, before rows are chosen and scaled."""
        response = np.concatenate([[0.0], np.cumsum(self.kernel)])
        lag = np.clip(samples[:, None] - jumps + self.centre + 1, 0, self.kernel.size)
        block = response[lag]
        block[:, jumps == 0] = response[-1]
        return block

    def columns(self, indices: ArrayLike) -> Matrix:
        chosen = checks.indices("indices", indices, self.shape[1])
        return self.row_scale[:, None] * self._block(self.rows, chosen)

    def gram(self, indices: ArrayLike) -> Matrix:
        block = self.columns(indices)
        return block.T @ block

    def without_trend(self) -> Steps:
        """Return the operator of the jumps alone."""
        jumps = Steps(self.samples, self.kernel, self.rows, self.centre)
        return jumps.scale_rows(self.row_scale)

    def _block(self, samples: Indices, entries: Indices) -> Matrix:
        block, curves = self.model_block(samples, entries), entries >= self.samples
        block[:, curves] = self.trend[:, entries[curves] - self.samples][samples]
        return block

    def _model(self, x: Vector) -> Vector:
        steps = self._blurred(np.cumsum(x[: self.samples]))
        return steps + self.trend @ x[self.samples :] if self.trend.size else steps

    def _blurred(self, levels: Vector) -> Vector:
        if self.kernel.size == 1:
            return self.kernel[0] * levels
        margins = (self.kernel.size - 1 - self.centre, self.centre)
        return np.convolve(np.pad(levels, margins, mode="edge"), self.kernel, "valid")

    def _model_adjoint(self, y: Vector) -> Vector:
        tails = np.cumsum(np.convolve(y, self.kernel[::-1])[::-1])[::-1]
        first = self.kernel.size - 1 - self.centre
        result = np.concatenate([tails[first : first + self.samples], y @ self.trend])
        result[0] = tails[0]
        return result

    def _squared_norms(self, weights: Vector) -> Vector:
        response = np.cumsum(self.kernel)
        rising = _correlate(weights, response**2, self.centre)
        tails = np.concatenate([np.cumsum(weights[::-1])[::-1], np.zeros(self.kernel.size)])
        settled = tails[self.kernel.size - self.centre :][: self.samples]
        squares = rising + response[-1] ** 2 * settled
        squares[0] = response[-1] ** 2 * tails[0]
        return np.concatenate([squares, weights @ self.trend**2])

    def _model_columns(self, indices: Indices, drop: float) -> sparse.csc_array:
        return sparse.csc_array(self._block(np.arange(self.samples), indices))


class Convolution(StructuredOperator):
    """Spikes under a kernel, over a baseline: x holds n spikes, then the baseline's coefficients.

    A unit spike at j adds kernel[i − j + centre] to sample i.

    Args:
        n: The number of samples on the grid, and of spikes.
        kernel: The shape of one peak, used as given.
        centre: The index of the kernel's origin; its middle by default.
        baseline: An (n, q) array of a few columns, or a sparse local basis such as B-splines.
            List its columns in the problem's `free`.
        rows: The samples that were observed, as indices or a mask.
    """

    def __init__(
        self,
        n: int,
        kernel: ArrayLike,
        centre: int | None = None,
        baseline: Any = None,
        rows: ArrayLike | None = None,
    ) -> None:
        n = checks.count("n", n)
        self.kernel, self.centre = _trimmed_kernel(kernel, centre)
        self.baseline = _baseline_columns(baseline, n)
        self._baseline_rows = self.baseline.T
        super().__init__(n, n + self.baseline.shape[1], rows)

    def _model(self, x: Vector) -> Vector:
        n = self.samples
        peaks = np.convolve(x[:n], self.kernel)[self.centre : self.centre + n]
        return peaks + self.baseline @ x[n:]

    def _model_adjoint(self, y: Vector) -> Vector:
        return np.concatenate([_correlate(y, self.kernel, self.centre), self._baseline_rows @ y])

    def _squared_norms(self, weights: Vector) -> Vector:
        spikes = _correlate(weights, self.kernel**2, self.centre)
        return np.concatenate([spikes, self._baseline_rows.power(2) @ weights])

    def _model_columns(self, indices: Indices, drop: float) -> sparse.csc_array:
        n = self.samples
        is_spike = indices < n
        taps = np.flatnonzero(np.abs(self.kernel) > drop * np.abs(self.kernel).max())
        positions = indices[is_spike, None] + taps - self.centre
        values = self.kernel[taps] * ((positions >= 0) & (positions < n))
        parts = [packed_columns(positions, values, n), self.baseline[:, indices[~is_spike] - n]]
        order = np.argsort(np.argsort(~is_spike, kind="stable"))
        return sparse.hstack(parts, format="csc")[:, order]


def _correlate(values: Vector, kernel: Vector, centre: int) -> Vector:
    """Return Σ_i kernel[i − j + centre] · values[i] for each j."""
    first = kernel.size - 1 - centre
    return np.convolve(values, kernel[::-1])[first : first + values.size]


def _trimmed_kernel(kernel: ArrayLike, centre: int | None) -> tuple[Vector, int]:
    """Check a kernel, and cut the tails that are below rounding: they only widen the band."""
    taps = checks.vector("The kernel", kernel)
    if not taps.any():
        raise ValueError("The kernel is zero everywhere. Give the shape of one peak.")
    origin = taps.size // 2 if centre is None else checks.count("centre", centre, 0, taps.size - 1)
    felt = np.flatnonzero(np.abs(taps) > np.finfo(float).eps * np.abs(taps).max())
    first, last = min(int(felt[0]), origin), max(int(felt[-1]), origin)
    return taps[first : last + 1], origin - first


def _baseline_columns(baseline: Any, n: int, name: str = "The baseline") -> sparse.csc_array:
    if baseline is None:
        return sparse.csc_array((n, 0))
    shape = np.shape(baseline)
    if len(shape) != 2 or shape[0] != n:
        raise ValueError(f"{name} has shape {shape}. It needs {n} rows, one a sample.")
    columns = sparse.csc_array(baseline, copy=True)
    if columns.nnz:
        checks.real_array(name, columns.data)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns.astype(np.float64)
