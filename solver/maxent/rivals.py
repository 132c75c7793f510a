"""Two other signals with the same features, to set beside that of greatest entropy."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.maxent._features import CONSISTENT, RANK, checked


def least_norm(A: Any, z: Any) -> Vector:
    """Return the λ of least ‖λ‖₂ with Aᵀλ = z. Nothing keeps it positive."""
    weights, z = _balanced(A, z)
    mean = np.linalg.lstsq(weights, z, rcond=RANK)[0]
    _require_features(weights, z, mean, "No signal")
    return mean


def sparse_nonnegative(A: Any, z: Any) -> Vector:
    """Return a λ ≥ 0 with Aᵀλ = z and at most D entries that are not zero.

    It is the corner of the feasible set that non-negative least squares reaches. Where the sum is
    among the features, every feasible λ has the same ℓ1 norm, so this one also has the least.
    """
    from scipy.optimize import nnls

    weights, z = _balanced(A, z)
    size = np.linalg.norm(z) or 1.0
    try:
        mean = nnls(weights, z / size, maxiter=30 * max(weights.shape))[0] * size
    except RuntimeError as error:
        raise ValueError(
            "The search for a sparse signal did not end. Use fewer features."
        ) from error
    _require_features(weights, z, mean, "No non-negative signal")
    return mean


def _balanced(A: Any, z: Any) -> tuple[Matrix, Vector]:
    A, z = checked(A, z)
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1.0
    return (A / norms).T, z / norms


def _require_features(weights: Matrix, z: Vector, mean: Vector, subject: str) -> None:
    if np.linalg.norm(weights @ mean - z) > CONSISTENT * max(map(np.linalg.norm, (z, mean))):
        raise ValueError(f"{subject} has these features. Check them, or use fewer.")
