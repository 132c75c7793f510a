"""Running summaries of draws that are not kept."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Vector


class Moments:
    """The mean and the variance of a stream of vectors, by Welford's updates."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.mean: Vector = np.zeros(size)
        self._squares: Vector = np.zeros(size)

    @property
    def variance(self) -> Vector:
        return self._squares / max(self.count - 1, 1)

    def add(self, values: Vector) -> None:
        self.count += 1
        gap = values - self.mean
        self.mean = self.mean + gap / self.count
        self._squares = self._squares + gap * (values - self.mean)

    def joined(self, other: Moments) -> Moments:
        """Return the moments of both streams together."""
        both = Moments(self.mean.size)
        both.count = self.count + other.count
        gap, share = other.mean - self.mean, other.count / max(both.count, 1)
        both.mean = self.mean + share * gap
        both._squares = self._squares + other._squares + (self.count * share) * gap**2
        return both
