"""What the paper measures on both of its problems: Newton steps, the preconditioner and time."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.views.solvers.measurement import BLUE, GREEN, ORANGE
from priorpath.app.views.solvers.newton import ROUNDING
from priorpath.data import Case
from priorpath.solver import Path, follow
from priorpath.solver.studies import Cost, SchemePoint, accelerate, stream_schemes
from priorpath.solver.studies.comparisons import TIMED_STAGES
from scripts.paper.output import Output, finish

Schemes = dict[str, list[SchemePoint]]

PAPER_SOLVER: dict[str, Any] = {"linear_solver": "krylov", "preconditioner": "woodbury"}
TIMED = ("ias", "inexact-ias", "predictor-newton", "predictor-ias")
CLOSE = 1e-6
"""The relative error at which the iterations of a method are counted."""


def follow_schemes(case: Case, **options: Any) -> Schemes:
    schemes: Schemes = {}
    for point in stream_schemes(case.problem, case.waypoints, points=case.points, **options):
        schemes.setdefault(point.scheme, []).append(point)
    return schemes


def newton(out: Output, name: str, case: Case, sweeps: int) -> None:
    run = accelerate(case.problem, case.waypoints[0], sweeps, ias_iterations=100)
    methods = (
        ("IAS, then Newton", run.newton, run.newton_error, BLUE),
        ("IAS alone", run.ias, run.ias_error, ORANGE),
    )
    with out.figure(name, 1, 2) as (energy, error):
        for label, history, errors, colour in methods:
            steps, style = np.arange(1, 16)[: len(history)], {"label": label, "color": colour}
            gap = history.objective[:15] / run.minimum.objective - 1
            energy.semilogy(steps, np.maximum(gap, ROUNDING), "o-", **style)
            error.semilogy(steps, np.maximum(errors[:15], ROUNDING), "o-", **style)
            close = np.flatnonzero(errors < CLOSE)
            reached = f"after {close[0] + 1}" if close.size else f"in none of its {errors.size}"
            tenth = errors[:10][-1]
            out.note(
                name,
                f"{label}: error below {CLOSE:g} {reached} iterations; "
                f"{tenth:.2g} after {errors[:10].size}",
            )
        finish(energy, "Objective", "iteration", "(G − G*) / G*")
        finish(
            error,
            f"Error; Newton steps begin after {sweeps} sweeps",
            "iteration",
            "relative error in x",
        )


def _preconditioned(case: Case) -> Path:
    return follow(case.problem, case.waypoints, case.points, **PAPER_SOLVER)


def conditioning(out: Output, name: str, case: Case) -> None:
    path = _preconditioned(case)
    r, before, after = path.psi[:, 0], path.condition, path.preconditioned_condition
    with out.figure(name, 1, 2) as (left, right):
        left.semilogy(r, before, color=ORANGE)
        right.plot(r, after, color=BLUE)
        for axes, title in ((left, "Scaled Hessian"), (right, "After preconditioning")):
            axes.invert_xaxis()
            finish(axes, title, "r", "condition number")
    peak = int(np.where(r > 0.75, before, 0).argmax())
    out.note(
        name,
        f"the condition number peaks at {before[peak]:.2g} at r = {r[peak]:.3f}, and ends at "
        f"{before[-1]:.2g}; preconditioned it is at most {after.max():.3g}",
    )


def screening(out: Output, name: str, case: Case) -> None:
    path = _preconditioned(case)
    with out.figure(name, 1, 1) as axes:
        axes.plot(path.psi[:, 0], path.columns_kept, "s-", color=ORANGE, label="columns kept")
        axes.plot(path.psi[:, 0], path.rank, "o-", color=BLUE, label="rank")
        stars = np.count_nonzero(np.asarray(case.truth))
        axes.axhline(stars, color=GREEN, linestyle="--", label="stars")
        axes.invert_xaxis()
        finish(axes, "The preconditioner's size", "r", "count")
    out.note(
        name,
        f"of {case.problem.shape[1]} columns, kept {path.columns_kept.tolist()}, with rank "
        f"{path.rank.tolist()}; preconditioned condition at most "
        f"{path.preconditioned_condition.max():.3g}",
    )


def times(out: Output, name: str, case: Case) -> None:
    """Time the schemes with the paper's linear solver, and with the default one."""
    rows = []
    for solver, options in (("paper", PAPER_SOLVER), ("default", {})):
        costs = {}
        for scheme, points in follow_schemes(case, schemes=TIMED, **options).items():
            cost = Cost(scheme)
            for point in points:
                cost = cost.plus(point)
            costs[scheme] = cost
            rows.append(
                [
                    solver,
                    scheme,
                    *cost.seconds.values(),
                    cost.total,
                    cost.krylov_iterations,
                    cost.excess,
                ]
            )
        unit, newton = costs["ias"].total, costs["predictor-newton"]
        ratios = ", ".join(f"{scheme} {cost.total / unit:.2f}" for scheme, cost in costs.items())
        shares = ", ".join(f"{s} {spent / newton.total:.0%}" for s, spent in newton.seconds.items())
        out.note(name, f"{solver} solver, time beside ias: {ratios}")
        out.note(name, f"{solver} solver, predictor-newton's time: {shares}")
        solving = newton.seconds["solve"] / costs["ias"].seconds["solve"]
        out.note(name, f"{solver} solver, its time in solves beside that of ias: {solving:.2f}")
    seconds = [f"{stage}_seconds" for stage in (*TIMED_STAGES, "total")]
    out.table(name, ["solver", "scheme", *seconds, "krylov_iterations", "excess_at_end"], rows)
