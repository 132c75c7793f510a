"""A series as the peak fits see it: values at ascending positions, about one sample apart."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Vector


@dataclass(frozen=True, eq=False)
class Trace:
    """Values at positions that may be uneven, repeated or gapped.

    Attributes:
        at: The positions, in samples, from 0.
        sigma: σ for each value, if it is known.
        cell: The step of the even grid on which the trace is filtered.
        counts: Whether the values are counts, so that σ² is better taken from a fit.
    """

    at: Vector
    values: Vector
    sigma: Vector | None = None
    cell: float = 1.0
    counts: bool = False

    @property
    def size(self) -> int:
        return self.at.size

    @property
    def span(self) -> float:
        return float(self.at[-1] - self.at[0])

    @cached_property
    def cells(self) -> Indices:
        """The cell of the even grid that each value falls in."""
        return np.rint((self.at - self.at[0]) / self.cell).astype(np.intp)

    @cached_property
    def spacing(self) -> float:
        """The usual distance from one observed cell to the next."""
        gaps = np.diff(self.cells)
        return self.cell * (float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0)

    def window(self, start: float, end: float) -> slice:
        """Return the values between two positions."""
        return slice(int(self.at.searchsorted(start)), int(self.at.searchsorted(end, "right")))

    def summed(self, values: Vector) -> Vector:
        """Add up one number for each value, cell by cell."""
        return np.asarray(np.bincount(self.cells, values), dtype=float)

    def filled(self, values: Vector) -> Vector:
        """Return the mean in each cell, with straight lines across the empty ones."""
        counts = np.bincount(self.cells)
        seen = np.flatnonzero(counts)
        return np.interp(np.arange(counts.size), seen, self.summed(values)[seen] / counts[seen])

    def only(self, kept: Mask | slice) -> Trace:
        """Return some of the values."""
        sigma = None if self.sigma is None else self.sigma[kept]
        return Trace(self.at[kept], self.values[kept], sigma, self.cell, self.counts)

    def binned(self, factor: int) -> Trace:
        """Average over each `factor` cells."""
        _, first, counts = np.unique(self.cells // factor, return_index=True, return_counts=True)

        def mean(values: Vector) -> Vector:
            return np.add.reduceat(values, first) / counts

        sigma = None if self.sigma is None else np.sqrt(mean(self.sigma**2) / counts)
        return Trace(mean(self.at), mean(self.values), sigma, self.cell * factor)


def peak_price(trace: Trace) -> float:
    """Return what a peak must take off χ². Noise alone pays that in a few series of a hundred."""
    return 2 * float(np.log(max(trace.size, 100))) + 2


def correlate(values: Vector, taps: Vector) -> Vector:
    """Return Σ_i taps[i] · values[j + i − half] for each j, where there are 2 · half + 1 taps."""
    from scipy.fft import irfft, next_fast_len, rfft

    half = taps.size // 2
    if taps.size <= 200:
        return np.convolve(values, taps[::-1])[half : half + values.size]
    size = next_fast_len(values.size + taps.size, real=True)
    return irfft(rfft(values, size) * rfft(taps[::-1], size), size)[half : half + values.size]


def running_mean(values: Vector, length: int) -> Vector:
    """Return the mean of every `length` neighbouring values."""
    if length == 1:
        return values
    centre = values.mean()
    sums = np.concatenate([[0.0], np.cumsum(values - centre)])
    return (sums[length:] - sums[:-length]) / length + centre
