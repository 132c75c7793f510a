"""A series in order of time, and the chains that different models of its noise make of it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.refinement.chain import Chain
from priorpath.solver.refinement.criterion import Criterion
from priorpath.solver.refinement.levels import LEAST_SCALE, step_price


@dataclass(frozen=True)
class Trend:
    """A polynomial without its constant, on the times from `start` to `stop`."""

    start: float
    stop: float
    degree: int = 0

    def curves(self, times: Vector) -> Matrix:
        """Return a row for each degree. All are 0 at the start, and the first ends at 1."""
        share = (times - self.start) / (self.stop - self.start)
        legendre = np.polynomial.legendre.legvander(2 * share - 1, self.degree).T[1:]
        return (legendre - (-1.0) ** np.arange(1, self.degree + 1)[:, None]) / 2


@dataclass(frozen=True, eq=False)
class Samples:
    """Measurements in order of time.

    Attributes:
        ticks: The time in usual spacings, over which correlation fades. Repeats are one apart.
        sigma: If `noise_known`, the σ of each value. Otherwise a first estimate of the part of it
            that is new at each tick.
    """

    values: Vector
    times: Vector
    ticks: Vector
    sigma: Vector
    noise_known: bool
    least_scale: float = LEAST_SCALE

    @classmethod
    def of(cls, values: Vector, times: Vector, sigma: float | Vector, noise_known: bool) -> Samples:
        """Return the samples of a series whose times ascend."""
        gaps = np.diff(times)
        ticks = np.cumsum(np.append(0.0, np.maximum(gaps / np.median(gaps[gaps > 0]), 1.0)))
        return cls(values, times, ticks, np.broadcast_to(sigma, values.shape), noise_known)

    def take(self, kept: Mask | Indices) -> Samples:
        """Return some of the samples."""
        names = ("values", "times", "ticks", "sigma")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def criterion(self, curves: int = 0) -> Criterion:
        """Return what cuts are judged by, over a trend of so many curves."""
        m = self.values.size
        return Criterion(m - 1 - curves, step_price(m - 1), self.noise_known, self.least_scale)

    def deviations(self, rho: float) -> Vector:
        """Return the whole deviation of each value's noise, at the correlation ρ."""
        return self.sigma * self.fresh_share(rho, np.zeros(1))

    def fresh_share(self, rho: float, carry: Vector) -> Vector:
        """Return the deviation, in units of `sigma`, of what a carried-over value leaves open."""
        return np.sqrt((1 - carry**2) / (1.0 if self.noise_known else 1 - rho**2))

    def chain(self, rho: float = 0.0, trend: Matrix | None = None) -> Chain:
        """Return the chain in which the noise of neighbours has the correlation ρ."""
        m = self.values.size
        carry, sigma = np.zeros(m), self.sigma
        if rho:
            carry[1:] = np.exp(np.log(rho) * np.diff(self.ticks))
            sigma = sigma * self.fresh_share(rho, carry)
        allowed = np.diff(self.times, prepend=self.times[0]) > 0
        return Chain(
            self.values, sigma, carry, allowed, np.zeros((0, m)) if trend is None else trend
        )
