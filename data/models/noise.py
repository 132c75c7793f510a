"""The noise level: as given, from counts, or estimated in a way that the signal cannot sway."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.data.models.inputs import measured
from priorpath.solver.arrays import Vector
from priorpath.solver.selection.noise import (
    difference_noise,
    is_exact,
    local_noise,
    residual_noise,
    robust_scale,
)

__all__ = [
    "Noise",
    "difference_noise",
    "given_noise",
    "local_noise",
    "residual_noise",
    "robust_scale",
    "settle_noise",
]

# Exact data get this share of their range as σ: small to the eye, yet easy to solve with.
_EXACT_NOISE = 1e-3


@dataclass(frozen=True)
class Noise:
    """σ as one number or one for each measurement, whether it is known, and what to say of it."""

    std: float | Vector
    known: bool
    notes: tuple[str, ...] = ()


def given_noise(noise_std: Any, values: Vector) -> Vector | None:
    """Return σ for every value, missing or not; None if it is to be estimated."""
    if noise_std is None:
        return None
    if isinstance(noise_std, str):
        if noise_std != "counts":
            raise ValueError(
                f'The noise level is {noise_std[:40]!r}. Give a number, or "counts" for σ = √count.'
            )
        if (values < 0).any():
            raise ValueError(
                f"Counts cannot be negative, but the data go down to {np.nanmin(values):g}. "
                "Give σ as a number, or let it be estimated."
            )
        # A count of zero is no more certain than a count of one.
        return np.sqrt(np.maximum(values, 1.0))
    sigma = measured("The noise level σ", noise_std).ravel()
    if sigma.size not in (1, values.size):
        raise ValueError(f"There are {sigma.size} noise levels for {values.size} values.")
    if np.isnan(sigma).all() or (sigma[np.isfinite(values) if sigma.size > 1 else ...] <= 0).any():
        raise ValueError("The noise level σ must be positive. Leave it out to have it estimated.")
    return np.broadcast_to(sigma, values.shape).copy()


def settle_noise(
    given: Vector | None, values: Vector, estimate: Callable[[], float], method: str
) -> Noise:
    """Return the given σ, or else an estimate that is positive whatever the data."""
    if given is not None:
        return Noise(float(given[0]) if np.ptp(given) == 0 else given, known=True)
    spread = float(np.ptp(values))
    if spread == 0:
        sigma = _EXACT_NOISE * abs(float(values[0])) or 1.0
        return Noise(sigma, True, (f"Every value is the same, so σ was set to {sigma:.3g}.",))
    sigma = estimate()
    if is_exact(sigma, values):
        sigma = _EXACT_NOISE * spread
        note = f"The data show no noise, so σ was set to {sigma:.3g}, 0.1% of their range."
        return Noise(sigma, True, (note,))
    return Noise(sigma, False, (f"The noise level σ = {sigma:.4g} was estimated from {method}.",))
