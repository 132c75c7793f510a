"""Numerics: one subpackage a method, and what they share."""

from priorpath.solver.hierarchical import (
    Event,
    Path,
    Snapshot,
    follow,
    laplace_std,
    sensitivity,
    solve,
    stream,
)
from priorpath.solver.problem import Problem

__all__ = [
    "Event",
    "Path",
    "Problem",
    "Snapshot",
    "follow",
    "laplace_std",
    "sensitivity",
    "solve",
    "stream",
]
