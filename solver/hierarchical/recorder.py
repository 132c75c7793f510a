"""Runs the solver a piece at a time, and turns its state into snapshots."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import perf_counter
from typing import Any

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.diagnostics import Diagnostics, Wanted, WarmStart, diagnose
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.newton import Outcome
from priorpath.solver.hierarchical.results import STAGES, Snapshot
from priorpath.solver.problem import Problem
from priorpath.solver.threads import one_blas_thread

# Dense factorisations of this order and more are worth a pool of threads.
_THREADS_PAY_FROM = 2000


def check_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a Problem, but is a {type(problem).__name__}. Use Problem(A, b)."
        )
    return problem


@contextmanager
def numerics(problem: Problem) -> Iterator[None]:
    """Limit BLAS threads and silence floating-point warnings. Never yield from within this.

    Trial points may overflow. They then fail their tests, so the warnings would tell nothing.
    """
    large = problem.is_dense and min(problem.shape) >= _THREADS_PAY_FROM
    with nullcontext() if large else one_blas_thread, np.errstate(all="ignore"):
        yield


def variances(point: Point) -> Vector:
    """Return θ as users see it: infinite on a free column."""
    theta = np.exp(point.phi)
    if point.model.mask is not None:
        theta[point.model.problem.free] = np.inf
    return theta


class Recorder:
    """Makes snapshots, each with the work that was done since the one before."""

    def __init__(self, model: Model, diagnostics: Wanted) -> None:
        self._model, self._diagnostics = model, diagnostics
        self._warm = WarmStart()

    def snapshot(self, t: float, outcome: Outcome, started: float, **details: Any) -> Snapshot:
        """Report an outcome, on which work began at the `perf_counter` time `started`."""
        model, point, statistics = self._model, outcome.point, self._model.system.statistics
        counts: dict[str, Any] = {
            "iterations": model.iterations,
            "factorisations": model.factorisations,
            "krylov_iterations": statistics.krylov_iterations,
        }
        found = Diagnostics()
        if self._diagnostics:
            with model.booking("diagnostics"):
                found = diagnose(outcome, self._warm, self._diagnostics == "rough")
        seconds = dict.fromkeys(STAGES, 0.0) | model.seconds
        seconds["precondition"] = statistics.seconds.pop("precondition", 0.0)
        seconds["other"] = max(0.0, perf_counter() - started - sum(seconds.values()))
        model.iterations = model.factorisations = statistics.krylov_iterations = 0
        model.seconds = dict.fromkeys(model.seconds, 0.0)
        return Snapshot(
            t=t,
            psi=point.psi,
            x=point.x.copy(),
            theta=variances(point),
            objective=point.energy,
            condition=found.condition,
            margin=found.margin,
            converged=outcome.converged,
            condition_estimated=found.estimated,
            preconditioned_condition=found.preconditioned_condition,
            columns_kept=statistics.columns_kept,
            rank=statistics.rank,
            seconds=seconds,
            **counts,
            **details,
        )
