"""Methods side by side: Newton steps against IAS, and each scheme against the converged path."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from priorpath.solver import Problem, Snapshot, checks, solve, stream
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical import SCHEMES, STAGES, History
from priorpath.solver.studies.digests import Fingerprint

TIMED_STAGES = tuple(stage for stage in STAGES if stage != "diagnostics")
# The seconds to wait for the processor's clock to move: a few of its ticks on Windows.
_LONGEST_TICK = 0.05


@dataclass(frozen=True, eq=False)
class Acceleration:
    """Plain IAS, and IAS that turns to Newton steps, from the same start.

    Attributes:
        minimum: The point that the Newton steps reach, solved once more to sharpen it.
        newton: The iterations of the accelerated method, and `ias` those of plain IAS.
        newton_error: ‖x − x*‖/‖x*‖ after each iteration that the history kept; `ias_error` too.
    """

    minimum: Snapshot
    newton: History
    ias: History
    newton_error: Vector
    ias_error: Vector


def accelerate(
    problem: Problem,
    psi: Any,
    sweeps: int = 3,
    ias_iterations: int = 30,
    on_step: Callable[[], object] | None = None,
) -> Acceleration:
    """Solve at ψ with `sweeps` of IAS and then Newton steps, and with IAS alone."""
    options: dict[str, Any] = {"diagnostics": False, "on_step": on_step}
    fast = solve(problem, psi, "newton", ias_sweeps=sweeps, **options)
    slow = solve(problem, psi, "ias", max_iterations=ias_iterations, **options)
    minimum = solve(problem, psi, "newton", fast.theta, ias_sweeps=1, **options)
    assert fast.history is not None and slow.history is not None
    errors = (_distance(history.x, minimum.x) for history in (fast.history, slow.history))
    return Acceleration(minimum, fast.history, slow.history, *errors)


@dataclass(frozen=True, eq=False)
class SchemePoint:
    """One sample of a scheme, set against the converged path at the same t.

    Attributes:
        index: The number of the sample, from 0.
        excess: Its energy less that of the converged path. It is negative in a lower basin.
        predicted_excess: The same before the correction.
        distance: ‖x − x*‖/‖x*‖.
        same_support: Whether it has the support of the converged path.
        seconds: The processor time of this thread, shared out to the stages by their wall time.
            Where that clock is too coarse to tell, it is the wall time.
    """

    scheme: str
    index: int
    snapshot: Snapshot
    excess: float
    predicted_excess: float
    distance: float
    same_support: bool
    seconds: dict[str, float]


@dataclass(frozen=True)
class Cost:
    """The work of one scheme up to t, without the first point, which all schemes share.

    Attributes:
        seconds: The processor time of each of the `TIMED_STAGES`.
        converged: How many of the `points` are minima.
        excess: The energy at t, less that of the converged path.
    """

    scheme: str
    t: float = 0.0
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(TIMED_STAGES, 0.0))
    factorisations: int = 0
    krylov_iterations: int = 0
    points: int = 0
    converged: int = 0
    excess: float = 0.0

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    def plus(self, point: SchemePoint) -> Cost:
        """Return the cost with the scheme's next point."""
        snapshot = point.snapshot
        if point.index == 0:
            return self
        return Cost(
            self.scheme,
            snapshot.t,
            {stage: spent + point.seconds[stage] for stage, spent in self.seconds.items()},
            self.factorisations + snapshot.factorisations,
            self.krylov_iterations + snapshot.krylov_iterations,
            self.points + 1,
            self.converged + int(snapshot.converged),
            point.excess,
        )


def stream_schemes(
    problem: Problem, waypoints: Any, schemes: Sequence[str] = SCHEMES, **options: Any
) -> Iterator[SchemePoint]:
    """Follow the converged path, and then each scheme. The options are those of `stream`."""
    names = dict.fromkeys(["converged", *(checks.choice("scheme", s, SCHEMES) for s in schemes)])
    options = {"diagnostics": False, **options}
    goals: list[tuple[Vector, Fingerprint]] = []
    tick = _clock_tick()
    for scheme in names:
        snapshots = stream(problem, waypoints, scheme=scheme, **options)
        started = thread_time()
        for index, snapshot in enumerate(snapshots):
            # A reading falls short by up to a tick, which on Windows is longer than most points.
            most = thread_time() - started + tick
            share = min(1.0, most / (sum(snapshot.seconds.values()) or 1.0))
            with np.errstate(all="ignore"):  # A scheme may have blown up.
                found = Fingerprint.of(problem, snapshot)
                if scheme == "converged":
                    goals.append((snapshot.x, found))
                x, goal = goals[index]
                distance = float(_distance(snapshot.x, x))
            yield SchemePoint(
                scheme,
                index,
                snapshot,
                snapshot.objective - goal.objective,
                snapshot.predicted_objective - goal.objective,
                distance,
                found.support == goal.support,
                {stage: share * seconds for stage, seconds in snapshot.seconds.items()},
            )
            started = thread_time()


def _clock_tick() -> float:
    """Measure the step of `thread_time`. Windows reports 1e-7 s for it, and takes 15.6 ms."""
    first, deadline = thread_time(), perf_counter() + _LONGEST_TICK
    while (now := thread_time()) == first:
        if perf_counter() > deadline:
            return math.inf
    return now - first


def _distance(x: Matrix, goal: Vector) -> Vector:
    return np.linalg.norm(x - goal, axis=-1) / (np.linalg.norm(goal) or 1.0)
