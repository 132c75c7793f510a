"""Least squares, one singular component at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.solver import Problem
from priorpath.solver.arrays import Matrix, Vector

MOST_ENTRIES = 300_000
"""The largest A that is decomposed: a fraction of a second's work, which cannot be cancelled."""


@dataclass(frozen=True, eq=False)
class Truncation:
    """The whitened A = Σ s_i u_i v_iᵀ, up to its numerical rank k.

    Attributes:
        singular_values: s_i, descending; (k,).
        coefficients: |u_iᵀb|, to which the noise adds about 1; (k,).
        x: In row i, the least-squares solution within the first i + 1 components; (k, n).
        misfit: ‖b − Ax‖² for each of them; (k,).
    """

    singular_values: Vector
    coefficients: Vector
    x: Matrix
    misfit: Vector


def truncate(problem: Problem) -> Truncation:
    """Decompose a small problem. The last row of x is the least-squares solution of least norm."""
    m, n = problem.shape
    if m * n > MOST_ENTRIES:
        raise ValueError(
            f"This takes a matrix of at most {MOST_ENTRIES:,} entries, and A is {m:,} × {n:,}. "
            "Try a smaller problem."
        )
    left, values, right = np.linalg.svd(problem.columns(np.arange(n)), full_matrices=False)
    # Smaller singular values are rounding errors, and differ from one machine to the next.
    rank = int(np.sum(values > values[0] * max(m, n) * np.finfo(float).eps))
    b = problem.whitened_b
    coefficients = left[:, :rank].T @ b
    x = np.cumsum((coefficients / values[:rank])[:, None] * right[:rank], axis=0)
    residuals = b - np.cumsum(coefficients[:, None] * left[:, :rank].T, axis=0)
    return Truncation(values[:rank], np.abs(coefficients), x, np.sum(residuals**2, axis=1))
