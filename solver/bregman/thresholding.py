"""ISTA, which looks like linearized Bregman but solves one lasso problem."""

from __future__ import annotations

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand, checked
from priorpath.solver.bregman.iterative import log_spaced, stable_step
from priorpath.solver.bregman.lasso_family import OPTIMALITY, is_segment
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect
from priorpath.solver.bregman.regularisers import L1


def ista(
    A: Operand,
    b: Vector,
    t: float,
    *,
    iterations: int = 1000,
    step: float | None = None,
    points: int = 200,
) -> SparsePath:
    """Return the iterates of x ← shrink(x + αAᵀ(b − Ax)/m, α/t), which tend to the lasso at t.

    The path's clock counts iterations, of which at most `points` are kept. Unlike those of
    linearized Bregman, the early iterates are dense. The note tells if the last is not yet optimal.
    """
    knots = stream_ista(A, b, t, iterations=iterations, step=step, points=points)
    return collect(knots, clock="steps")


def stream_ista(
    A: Operand,
    b: Vector,
    t: float,
    *,
    iterations: int = 1000,
    step: float | None = None,
    points: int = 200,
) -> Knots:
    """Yield the iterates that `ista` keeps."""
    design, b = checked(A, b)
    kept = log_spaced(1, checks.count("iterations", iterations), checks.count("points", points))
    return _ista(
        design, b, checks.positive("t", t), stable_step(step, design.squared_norm / len(b)), kept
    )


def _ista(design: Design, b: Vector, t: float, step: float, kept: list[int]) -> Knots:
    m, n = design.shape
    shrink, x, done = L1().prox, np.zeros(n), 0
    for target in [0, *kept]:
        for _ in range(target - done):
            x = shrink(x + design.adjoint(b - design.apply(x)) * (step / m), step / t)
        done = target
        yield Knot(float(done), x)
    last = Knot(t, x, design.adjoint(b - design.apply(x)) * (t / m))
    if is_segment(last, last, OPTIMALITY):
        return ""
    return f"After {done:,} iterations ISTA has not yet reached the lasso's solution."
