"""The result that every method here gives: estimates along a clock."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from priorpath.solver.arrays import Indices, Matrix, Vector

Between = Literal["constant", "lasso", "linear"]
Clock = Literal["time", "steps", "route"]
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Knot:
    """One point of a path: the time, the estimate, and the dual where the method has one."""

    t: float
    x: Vector
    p: Vector | None = None


Knots = Generator[Knot, None, str]
"""A streamed path. It returns why it fell short of what was asked, or "" if it did not."""


@dataclass(frozen=True, eq=False)
class SparsePath:
    """Estimates along a clock, with a row a knot.

    Attributes:
        t: (k,) The knots, rising from 0. The complete lasso path ends at infinity.
        x: (k, n) The estimate at each knot.
        p: (k, n) The dual, a subgradient of the regulariser at x; None for methods without one.
        between: How x moves between knots: not at all, linearly in 1/t, or linearly in t.
        clock: Whether t is the time of ṗ = Aᵀ(b − Ax)/m, counts steps, or runs
            from 0 to 1 along a route of hyperparameters.
        note: Why the path falls short of what was asked; empty if it does not.
    """

    t: Vector
    x: Matrix
    p: Matrix | None = None
    between: Between = "constant"
    clock: Clock = "time"
    note: str = ""

    @classmethod
    def from_knots(
        cls,
        knots: Sequence[Knot],
        between: Between = "constant",
        clock: Clock = "time",
        note: str = "",
    ) -> SparsePath:
        """Stack streamed knots into a path."""
        t = np.array([knot.t for knot in knots], dtype=float)
        p = None if knots[0].p is None else np.array([knot.p for knot in knots])
        return cls(t, np.array([knot.x for knot in knots]), p, between, clock, note)

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, k: int) -> Knot:
        return Knot(float(self.t[k]), self.x[k], None if self.p is None else self.p[k])

    @property
    def sizes(self) -> Indices:
        """(k,) The number of entries that are not zero at each knot."""
        return np.count_nonzero(self.x, axis=1)

    def index(self, t: float) -> int:
        """Return the last knot at or before t."""
        if not t >= 0:
            raise ValueError(f"t is {t}, but a path starts at 0; try a time of 0 or more.")
        return max(int(np.searchsorted(self.t, t, side="right")) - 1, 0)

    def at(self, t: float) -> Vector:
        """Return x(t). Past the last knot, that is the last estimate."""
        k = self.index(t)
        if self.between == "constant" or k == len(self) - 1:
            return self.x[k].copy()
        start, end = self.t[k], self.t[k + 1]
        if self.between == "linear":
            share = (t - start) / (end - start)
        else:
            share = (1 - start / t) / (1 - start / end) if start > 0 else 0.0
        return self.x[k] + share * (self.x[k + 1] - self.x[k])

    def dual_at(self, t: float) -> Vector:
        """Return p(t), which is linear in t between knots."""
        if self.p is None:
            raise ValueError("This method has no dual; try iss, lasso or linearized.")
        k = self.index(t)
        if k == len(self) - 1 or np.isinf(self.t[k + 1]):
            return self.p[k].copy()
        share = (t - self.t[k]) / (self.t[k + 1] - self.t[k])
        return self.p[k] + share * (self.p[k + 1] - self.p[k])


def collect(knots: Knots, between: Between = "constant", clock: Clock = "time") -> SparsePath:
    """Run a streamed path to its end."""
    seen = []
    while True:
        try:
            seen.append(next(knots))
        except StopIteration as end:
            return SparsePath.from_knots(seen, between, clock, end.value)


def mapped(knots: Knots, change: Callable[[Knot], Knot]) -> Knots:
    """Change each knot of a stream, and keep its note."""
    while True:
        try:
            knot = next(knots)
        except StopIteration as end:
            return str(end.value)
        yield change(knot)


def finish(work: Generator[Any, None, Result]) -> Result:
    """Run a generator to its end, and return what it returns."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
