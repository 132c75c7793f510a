"""The data fits f(x) = (1/m) Σ ℓ(b_i, (Ax)_i) of the general form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector


@dataclass(frozen=True)
class Loss:
    """`residual(Ax)` is −ℓ′, so that −∇f = Aᵀ residual / m; `curvature` bounds ℓ″."""

    residual: Callable[[Vector], Vector]
    curvature: float


def named_loss(name: str, b: Vector) -> Loss:
    """Return the squared or the logistic loss for the data b."""
    if name == "squared":
        return Loss(lambda fitted: b - fitted, 1.0)
    if name != "logistic":
        raise ValueError(f"There is no loss {name!r}; try 'squared' or 'logistic'.")
    if not (np.isin(b, (0, 1)).all() or np.isin(b, (-1, 1)).all()):
        raise ValueError("The logistic loss needs two classes; code b as 0 and 1, or −1 and 1.")
    ones = (b > 0).astype(float)
    from scipy.special import expit

    return Loss(lambda fitted: ones - expit(fitted), 0.25)
