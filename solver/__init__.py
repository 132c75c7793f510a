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
from priorpath.solver.posterior import Draws, sample, stream_draws
from priorpath.solver.problem import Problem

__all__ = [
    "Draws",
    "Event",
    "Path",
    "Problem",
    "Snapshot",
    "follow",
    "laplace_std",
    "sample",
    "sensitivity",
    "solve",
    "stream",
    "stream_draws",
]
