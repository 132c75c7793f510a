"""Lanczos's method for the largest eigenvalue of a positive semidefinite operator."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dstev

from priorpath.solver.arrays import Vector

# What is left of so great a cancellation is rounding: the subspace is invariant.
_INVARIANT = 1e-10


class Ritz(NamedTuple):
    """The largest Ritz value after some steps, which is a lower bound on the eigenvalue.

    Attributes:
        residual: Some eigenvalue lies within this of the value.
        gap: The distance to the next Ritz value.
    """

    value: float
    residual: float
    gap: float
    steps: int

    @property
    def error(self) -> float:
        """Guess how far the value falls short."""
        if not self.gap > 0:
            return self.residual
        return min(self.residual, 4 * self.residual * self.residual / self.gap)


def largest_eigenpair(
    multiply: Callable[[Vector], Vector],
    start: Vector,
    good_enough: Callable[[Ritz], bool],
    least_steps: int,
    most_steps: int,
) -> tuple[Ritz, Vector]:
    """Return the leading Ritz value and its unit vector. An overflow gives NaN and `start`."""
    steps = min(most_steps, start.size)
    basis = np.empty((steps, start.size))
    alpha, beta = np.empty(steps), np.empty(steps)
    w, length, next_check = start, math.sqrt(start.dot(start)), least_steps
    for k in range(1, steps + 1):
        w, earlier = multiply(np.divide(w, length, out=basis[k - 1])), basis[:k]
        overlaps = earlier.dot(w)
        w -= overlaps.dot(earlier)
        # One pass leaves errors that grow at every step where the eigenvalues cluster.
        w -= earlier.dot(w).dot(earlier)
        alpha[k - 1] = latest = float(overlaps[-1])
        beta[k - 1] = length = math.sqrt(w.dot(w))
        if not math.isfinite(length):
            break
        last = k == steps or length <= _INVARIANT * abs(latest)
        if last or k == next_check:
            values, vectors, _ = dstev(alpha[:k], beta[: max(k - 1, 1)])
            value, residual = float(values[-1]), length * abs(float(vectors[-1, -1]))
            ritz = Ritz(value, residual, value - float(values[max(k - 2, 0)]), k)
            if last or good_enough(ritz):
                return ritz, vectors[:, -1].dot(earlier)
            next_check += 1 + k // 6
    return Ritz(math.nan, math.nan, math.nan, 0), start


@lru_cache(maxsize=4)
def random_start(size: int) -> Vector:
    """Return a fixed random unit vector with no small entry for a localised mode to hide in."""
    rng = np.random.default_rng(0)
    start = rng.uniform(0.5, 1.5, size) * rng.choice([-1.0, 1.0], size)
    return start / np.linalg.norm(start)
