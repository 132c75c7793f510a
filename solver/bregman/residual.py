"""Bregman iteration: keep a solver, and add back the residual (Osher et al., 2005)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand, checked
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect

Solver = Callable[[Vector], Vector]


def add_back(
    solve: Solver, A: Operand, b: Vector, *, iterations: int = 10, delta: float | None = None
) -> SparsePath:
    """Repeat x ← solve(data) and data ← data + (b − Ax), from data = b.

    Args:
        solve: Maps m data to n unknowns by minimising r(x) + δ‖Ax − data‖²/(2m), for any convex
            r. It should regularise too much: the iteration gives back what it took.
        iterations: How often to call it.
        delta: The solver's δ. If it is given, iterate k has the time kδ and the path has its
            dual. Otherwise t counts the iterations.
    """
    knots = stream_add_back(solve, A, b, iterations=iterations, delta=delta)
    return collect(knots, clock="steps" if delta is None else "time")


def stream_add_back(
    solve: Solver, A: Operand, b: Vector, *, iterations: int = 10, delta: float | None = None
) -> Knots:
    """Yield the iterates of `add_back`. To stop early, stop iterating."""
    if not callable(solve):
        raise ValueError("solve must be a function from data to x; try lasso_solver(A, delta).")
    design, b = checked(A, b)
    delta = None if delta is None else checks.positive("delta", delta)
    return _iterates(solve, design, b, checks.count("iterations", iterations), delta)


def _iterates(
    solve: Solver, design: Design, b: Vector, iterations: int, delta: float | None
) -> Knots:
    m, n = design.shape
    x, added = np.zeros(n), np.zeros(m)
    for k in range(iterations + 1):
        if k:
            x = checks.vector("The solver's answer", solve(b + added), n)
            added += b - design.apply(x)
        if delta is None:
            yield Knot(float(k), x)
        else:
            yield Knot(k * delta, x, design.adjoint(added) * (delta / m))
    return ""
