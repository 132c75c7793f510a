"""The estimate along a route through hyperparameter space."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.hierarchical.continuation import Follower, locates_folds
from priorpath.solver.hierarchical.diagnostics import Wanted
from priorpath.solver.hierarchical.energy import Model
from priorpath.solver.hierarchical.linear import linear_system
from priorpath.solver.hierarchical.newton import minimise
from priorpath.solver.hierarchical.path import Path
from priorpath.solver.hierarchical.recorder import Recorder, check_problem, numerics
from priorpath.solver.hierarchical.results import Snapshot, format_psi
from priorpath.solver.hierarchical.route import Route
from priorpath.solver.hierarchical.schemes import SCHEMES, OneStepScheme
from priorpath.solver.hierarchical.solving import accelerated_ias, cold_start
from priorpath.solver.problem import Problem


def stream(
    problem: Problem,
    waypoints: Any,
    points: int = 60,
    spacing: str = "linear",
    scheme: str = "converged",
    linear_solver: str = "auto",
    diagnostics: Wanted = True,
    stop_at_fold: bool = False,
    start: Snapshot | None = None,
    on_step: Callable[[], object] | None = None,
    *,
    locate_folds: bool | None = None,
    preconditioner: str = "auto",
) -> Iterator[Snapshot]:
    """Return an iterator over the snapshots of a path. Bad arguments raise at once.

    Args:
        waypoints: Two or more (r, η, ϑ).
        points: The number of samples in all. The solver may step more finely between them.
        spacing: "linear", or "log" for legs that are straight in (r, log |η|, log ϑ).
        scheme: "converged", or one of the other `SCHEMES`, which take one iteration a point.
        linear_solver: "auto", "direct" or "krylov".
        diagnostics: Whether to work out the condition number and the margin. "rough" estimates
            them well enough for a preview, in a fraction of the time.
        stop_at_fold: End at the first fold, with a snapshot just before it that has the event.
        start: A snapshot at the first waypoint to go on from, in place of a fresh solve there.
        on_step: Called at every inner iteration. It may raise, to cancel a slow snapshot.
        locate_folds: Whether to stay on a branch until it ends, and report where. If not, each
            step descends from a prediction: every point is still a minimum, but folds go
            unreported and which minimum is reached may depend on `points`. By default folds are
            located on problems up to the size `LOCATE_FOLDS_UP_TO`, and with `stop_at_fold`.
        preconditioner: That of the Krylov back end.
    """
    problem, route = check_problem(problem), Route(waypoints, points, spacing)
    checks.choice("scheme", scheme, SCHEMES)
    locating = locates_folds(problem, locate_folds) or (stop_at_fold and locate_folds is None)
    if stop_at_fold and not (locating and scheme == "converged"):
        raise ValueError('stop_at_fold needs scheme="converged", with folds located.')
    if start is not None:
        _check_start(problem, route, start)
    with numerics(problem):
        system = linear_system(problem, linear_solver, preconditioner)

    def snapshots() -> Iterator[Snapshot]:
        started = perf_counter()
        with numerics(problem):
            model, psi = Model(system, on_step), route.waypoints[0]
            recorder = Recorder(model, diagnostics)
            if start is None:
                outcome = accelerated_ias(model, cold_start(model, psi))
            else:
                outcome = minimise(model.settle(psi, np.array(start.x, dtype=float)))
            snapshot = recorder.snapshot(0.0, outcome, started)
            walker = (
                Follower(model, outcome, locating, stop_at_fold)
                if scheme == "converged"
                else OneStepScheme(model, outcome, scheme)
            )
        # Nothing is predicted at the start, so there the energy before is the energy after.
        yield replace(snapshot, predicted_objective=snapshot.objective)
        for leg, t in route.stops():
            started = perf_counter()
            with numerics(problem):
                walker.events, walker.steps = [], 0
                walker.advance(leg, t)
                snapshot = recorder.snapshot(
                    walker.t,
                    walker.outcome,
                    started,
                    events=tuple(walker.events),
                    steps=walker.steps,
                    predicted_objective=walker.predicted_energy,
                )
            yield snapshot
            if walker.stopped:
                return

    return snapshots()


def follow(
    problem: Problem,
    waypoints: Any,
    points: int = 60,
    spacing: str = "linear",
    scheme: str = "converged",
    linear_solver: str = "auto",
    diagnostics: Wanted = True,
    stop_at_fold: bool = False,
    start: Snapshot | None = None,
    on_step: Callable[[], object] | None = None,
    *,
    locate_folds: bool | None = None,
    preconditioner: str = "auto",
) -> Path:
    """Return the whole path through the waypoints. The arguments are those of `stream`."""
    route = Route(waypoints, points, spacing)
    options: dict[str, Any] = {
        "points": route.points,
        "spacing": spacing,
        "scheme": scheme,
        "linear_solver": linear_solver,
        "diagnostics": diagnostics,
        "stop_at_fold": stop_at_fold,
        "locate_folds": locate_folds,
        "preconditioner": preconditioner,
    }
    snapshots = stream(problem, route.waypoints, start=start, on_step=on_step, **options)
    return Path.from_snapshots(problem, snapshots, route.waypoints, **options)


def _check_start(problem: Problem, route: Route, start: Snapshot) -> None:
    if not isinstance(start, Snapshot):
        raise ValueError(f"start must be a Snapshot, but is a {type(start).__name__}.")
    checks.vector("The x of start", start.x, problem.shape[1])
    if not np.allclose(start.psi, route.waypoints[0], rtol=1e-9, atol=0):
        raise ValueError(
            f"start is at ψ = {format_psi(start.psi)}, but the first waypoint is "
            f"{format_psi(route.waypoints[0])}. Make them the same."
        )
