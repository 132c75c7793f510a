"""The generalised gamma distribution of a variance θ, and what is drawn from it.

Its density is proportional to θ^(η + 1/2) exp(−(θ/ϑ)^r): the normal density of x given θ brings
the θ^(−1/2) that leaves η in the energy. So (θ/ϑ)^r is gamma with the shape β = (η + 3/2)/r.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import gammaincinv, gammaln

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical import check_psi

_LN10 = math.log(10)
# A drawn density ends where it has fallen by e^−7, or this many decades from its peak.
_FALL = 7.0
_DECADES = 12.0


def decade_density(log10_theta: Any, psi: Any) -> Vector:
    """Return the density of log₁₀ θ, whose area over a decade is that decade's probability."""
    r, shape, vartheta = _parameters(psi)
    log_gamma = r * (np.asarray(log10_theta, dtype=float) * _LN10 - math.log(vartheta))
    with np.errstate(over="ignore"):
        return _LN10 * abs(r) * np.exp(shape * log_gamma - np.exp(log_gamma) - gammaln(shape))


def bulk(psi: Any, points: int) -> Vector:
    """Return ascending values of log₁₀ θ that cover the density, closest together at its peak."""
    r, shape, vartheta = _parameters(psi)
    spread = _FALL / shape + math.sqrt(2 * _FALL / shape)
    below, above = np.clip(
        np.sort([-spread / r, math.log1p(spread) / r]) / _LN10, -_DECADES, _DECADES
    )
    steps = np.linspace(-1, 1, points)
    peak = math.log10(vartheta) + math.log10(shape) / r
    return peak + np.where(steps < 0, below, above) * np.abs(steps) ** 1.5


class Sampler:
    """Draws from any prior with one set of random numbers, so that a draw moves smoothly with ψ."""

    def __init__(self, shape: tuple[int, int], seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        self._uniform, self._normal = 1 - random.random(shape), random.standard_normal(shape)

    def log_variances(self, psi: Any) -> Matrix:
        """Return log θ, since a heavy tail takes θ itself beyond double precision."""
        r, shape, vartheta = _parameters(psi)
        # For r < 0 a large θ is a small gamma variable. This keeps the same entries large.
        uniform = self._uniform if r > 0 else 1 - self._uniform
        gamma = gammaincinv(shape, uniform)
        tail = (np.log(uniform) + gammaln(shape + 1)) / shape
        log_gamma = np.log(gamma, out=tail, where=gamma > 1e-200)
        return math.log(vartheta) + log_gamma / r

    def signals(self, psi: Any, steps: bool = False) -> Matrix:
        """Return draws of x, a row each, or with `steps` their sums; each scaled to a peak of 1."""
        log_theta = self.log_variances(psi)
        x = self._normal * np.exp((log_theta - log_theta.max(axis=1, keepdims=True)) / 2)
        if steps:
            x = np.cumsum(x, axis=1)
            x -= (x.max(axis=1, keepdims=True) + x.min(axis=1, keepdims=True)) / 2
        return x / np.abs(x).max(axis=1, keepdims=True)


def _parameters(psi: Any) -> tuple[float, float, float]:
    r, eta, vartheta = check_psi(psi)
    return r, (eta + 1.5) / r, vartheta
