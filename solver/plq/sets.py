"""The sets U over which a penalty's dual variable ranges."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector

# Above this size, the one entry in each row of a box's inequalities is worth a sparse matrix.
_LARGEST_DENSE_BOX = 16
_LINPROG_UNBOUNDED = 3


class Box:
    """The set lower ≤ u ≤ upper, whose bounds may be infinite.

    Like a `Polyhedron`, it is also the set `rows` u ≤ `limits`, with `centre` strictly inside.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        try:
            bounds = np.broadcast_arrays(np.array(lower, float, ndmin=1), np.array(upper, float))
        except (TypeError, ValueError) as error:
            raise ValueError("A box needs lower and upper bounds of one length.") from error
        self.lower, self.upper = (frozen(bound) for bound in bounds)
        if self.lower.ndim != 1 or self.lower.size == 0 or not (self.lower < self.upper).all():
            raise ValueError("A box needs a list of lower bounds, each below its upper bound.")
        self.size = self.lower.size

    def __repr__(self) -> str:
        return f"Box({self.lower.tolist()}, {self.upper.tolist()})"

    @cached_property
    def rows(self) -> Any:
        finite = np.flatnonzero(np.isfinite(np.r_[self.upper, self.lower]))
        if self.size <= _LARGEST_DENSE_BOX:
            return np.vstack([np.eye(self.size), -np.eye(self.size)])[finite]
        identity = sparse.eye_array(self.size)
        return sparse.vstack([identity, -identity], format="csr")[finite]

    @cached_property
    def limits(self) -> Vector:
        limits = np.r_[self.upper, -self.lower]
        return limits[np.isfinite(limits)]

    @cached_property
    def centre(self) -> Vector:
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        lower, upper = np.where(below, self.lower, 0.0), np.where(above, self.upper, 0.0)
        return np.select(
            [below & above, below, above],
            [(lower + upper) / 2, lower + 1 + abs(lower), upper - 1 - abs(upper)],
        )

    def support(self, direction: Vector) -> float:
        """Return the largest ⟨u, direction⟩ over the set."""
        used = direction != 0
        return float(np.where(direction > 0, self.upper, self.lower)[used] @ direction[used])


class Polyhedron:
    """The set of u with `rows` u ≤ `limits`. It must have an interior."""

    def __init__(self, rows: ArrayLike, limits: ArrayLike) -> None:
        from scipy.optimize import linprog

        self.rows = frozen(checks.matrix("rows", rows))
        self.limits = frozen(checks.vector("limits", limits, len(self.rows)))
        self.size = self.rows.shape[1]
        norms = np.linalg.norm(self.rows, axis=1)
        if not norms.all():
            raise ValueError("rows has a row of zeros, which bounds nothing. Leave it out.")
        # The centre of the largest ball inside, whose radius is capped for unbounded sets.
        cap = float(np.max(abs(self.limits) / norms)) or 1.0
        ball = linprog(
            np.r_[np.zeros(self.size), -1.0],
            np.column_stack([self.rows, norms]),
            self.limits / cap,
            bounds=[(None, None)] * self.size + [(0.0, 1.0)],
        )
        if not ball.success or not (self.rows @ (cap * ball.x[:-1]) < self.limits).all():
            raise ValueError("The polyhedron is empty or flat. It must have an interior point.")
        self.centre = frozen(cap * ball.x[:-1])

    def __repr__(self) -> str:
        return f"Polyhedron({self.rows.tolist()}, {self.limits.tolist()})"

    def support(self, direction: Vector) -> float:
        """Return the largest ⟨u, direction⟩ over the set."""
        from scipy.optimize import linprog

        best = linprog(-direction, self.rows, self.limits, bounds=(None, None))
        return np.inf if best.status == _LINPROG_UNBOUNDED else -float(best.fun)


DualSet = Box | Polyhedron


def product(sets: list[DualSet]) -> DualSet:
    """Return the Cartesian product."""
    boxes = [each for each in sets if isinstance(each, Box)]
    if len(boxes) == len(sets):
        return Box(
            np.concatenate([box.lower for box in boxes]),
            np.concatenate([box.upper for box in boxes]),
        )
    rows = sparse.block_diag([sparse.coo_array(each.rows) for each in sets])
    return Polyhedron(rows, np.concatenate([each.limits for each in sets]))


def frozen(array: Matrix) -> Matrix:
    """Return a read-only copy, so that what is cached about a penalty stays true."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy
