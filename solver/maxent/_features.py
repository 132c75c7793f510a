"""Features in a well-scaled orthonormal basis, and a start for the dual."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector

INFEASIBLE = "No positive signal has these features."
# Singular values below this share of the largest belong to features that repeat others.
RANK = 1e-13
# Repeated features must agree to this share of their size.
CONSISTENT = 1e-9
# A start needs min(Av)/max(Av) above this, or the sign of Av could be rounding error.
INTERIOR = 1e-10
# Beyond this range, squares of A, z or λ overflow or vanish.
SCALES = (1e-70, 1e70)


def checked(A: Any, z: Any) -> tuple[Matrix, Vector]:
    """Check A and z against each other."""
    A, z = checks.matrix("A", A), checks.vector("z", z)
    if len(z) != A.shape[1]:
        hint = " Try A.T." if len(z) == A.shape[0] else ""
        raise ValueError(
            f"A has shape {A.shape} and z has {len(z)} entries, but A needs a row for each entry "
            f"of the signal and a column for each feature.{hint}"
        )
    for name, values in (("A", A), ("z", z)):
        size = np.abs(values).max()
        if size and not SCALES[0] < size < SCALES[1]:
            raise ValueError(f"{name} reaches {size:.1g}, too far from 1. Change the units.")
    return A, z


class Features:
    """Aᵀλ = z, rewritten as basisᵀ(row_scale · λ) = target with orthonormal columns.

    Scaling an entry of λ adds a constant to the entropy, so the answer is the same.
    """

    def __init__(self, A: Matrix, z: Vector) -> None:
        self._column_scale = _sizes(A, axis=0)
        self.row_scale = _sizes(A / self._column_scale, axis=1)
        balanced = A / self._column_scale / self.row_scale[:, None]
        z = z / self._column_scale
        left, values, right = np.linalg.svd(balanced, full_matrices=False)
        kept = values > RANK * values[0]
        self._right, self._values = right[kept], values[kept]
        self.basis = left[:, kept] * balanced.any(axis=1, keepdims=True)
        self.target = self._right @ z / self._values
        if np.linalg.norm(z - (self._right @ z) @ self._right) > CONSISTENT * np.linalg.norm(z):
            raise ValueError(
                f"{INFEASIBLE} No signal at all has them: some columns of A combine to give "
                "another, and their features do not. Leave out the repeated features."
            )

    def multipliers(self, v: Vector) -> Vector:
        """Return the multipliers of the original features."""
        return (v / self._values) @ self._right / self._column_scale

    def start(self) -> Vector:
        """Return a v with basis @ v > 0."""
        # The first makes Av as flat as it can, as Baggenstoss does; the second is the same
        # after scaling the rows.
        for flat in (1 / self.row_scale, np.ones(len(self.basis))):
            if self._is_interior(v := flat @ self.basis):
                return v
        if self.basis.size and self._is_interior(v := self._most_interior()):
            return v
        if not self._has_positive_signal():
            raise ValueError(f"{INFEASIBLE} Check their signs and order.")
        raise ValueError(
            "These features do not bound the signal: part of it can grow without changing them, "
            "so no entropy is the greatest. Add a feature with positive weights, such as the sum."
        )

    def _is_interior(self, v: Vector) -> bool:
        inverse = self.basis @ v
        return bool(inverse.min() > INTERIOR * abs(inverse.max()))

    def _most_interior(self) -> Vector:
        """Maximise s subject to basis @ v ≥ s and mean(basis @ v) ≤ 1."""
        N, D = self.basis.shape
        rows = np.block([[-self.basis, np.ones((N, 1))], [self.basis.mean(axis=0), np.zeros(1)]])
        best = _maximise_last(D + 1, A_ub=rows, b_ub=np.eye(1, N + 1, N)[0], bounds=(None, None))
        return np.zeros(D) if best is None else best[:D]

    def _has_positive_signal(self) -> bool:
        """Maximise s ≤ 1 subject to λ = s + u with u ≥ 0 having the features."""
        N, D = self.basis.shape
        if D == 0:
            return True
        best = _maximise_last(
            N + 1,
            A_eq=np.column_stack([self.basis.T, self.basis.sum(axis=0)]),
            b_eq=self.target / (np.linalg.norm(self.target) or 1.0),
            bounds=[(0, None)] * N + [(0, 1)],
        )
        return best is not None and bool(best[-1] > INTERIOR)


def _sizes(A: Matrix, axis: int) -> Vector:
    sizes = np.abs(A).max(axis=axis)
    return np.where(sizes > 0, sizes, 1.0)


def _maximise_last(unknowns: int, **constraints: Any) -> Vector | None:
    from scipy.optimize import linprog

    result = linprog(-np.eye(1, unknowns, unknowns - 1)[0], **constraints)
    return result.x if result.success else None
