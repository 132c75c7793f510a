"""The figures of section 5.1 that only the deconvolution problem has."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.pages.solvers.schemes import STYLES
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.solvers.measurement import BLUE, ORANGE
from priorpath.data import Case
from priorpath.data.examples.deconvolution import ROUTES, E
from priorpath.data.findings import relative_error
from priorpath.solver import Snapshot, follow, solve
from priorpath.solver.studies import random_starts
from scripts.paper.output import Output, finish
from scripts.paper.solvers import Schemes

CORRECTED = ("ias", "inexact-ias", "predictor-ias", "predictor-newton")


def _style(scheme: str) -> dict[str, Any]:
    return {"label": STYLES[scheme][0], "color": STYLES[scheme][1]}


def _truth(axes: Any, case: Case) -> None:
    axes.plot(case.axis, case.signal(np.asarray(case.truth)), "k--", linewidth=1, label="truth")


def _column(schemes: Schemes, scheme: str, name: str) -> Any:
    return np.array([getattr(point.snapshot, name) for point in schemes[scheme]])


def starts(out: Output, case: Case, end: Snapshot, count: int) -> None:
    problem = case.problem
    convex = solve(problem, (1.5, *E[1:]), "ias", theta0=1.0)
    found = random_starts(
        problem, E, count, reference=end, method="ias", signal_map=case.signal_map
    )
    with out.figure("figure03", 1, 2) as (left, right):
        left.plot(case.axis, case.signal(convex.x), color=BLUE, label="estimate")
        envelope = {"color": ORANGE, "alpha": 0.4, "label": f"{count} random starts"}
        right.fill_between(case.axis, found.lower, found.upper, **envelope)
        right.plot(case.axis, case.signal(end.x), color=BLUE, label="the path's end")
        for axes, title in ((left, "r = 1.5"), (right, "r = 0.5")):
            _truth(axes, case)
            finish(axes, title, "position", "signal")
    out.note("figure03", f"at r = 1.5 the support has {problem.support(convex.x).size} entries")
    out.note(
        "figure03",
        f"{found.converged.sum()} of {count} starts converged, to {found.distinct} minima; "
        f"least G {found.objective.min():.1f}, median {np.median(found.objective):.1f}; "
        f"{found.below} below the path's {end.objective:.1f}, and {found.same} at its minimum",
    )


def estimates(out: Output, case: Case, schemes: Schemes) -> None:
    with out.figure("figure05", 3, 3) as grid:
        for (jumps, signal, variances), index in zip(grid, (0, case.points // 2, -1), strict=True):
            for scheme in CORRECTED:
                point = schemes[scheme][index].snapshot
                jumps.plot(case.axis, point.x, ".", **_style(scheme))
                signal.plot(case.axis, case.signal(point.x), color=STYLES[scheme][1])
                variances.semilogy(case.axis, point.theta, color=STYLES[scheme][1])
            _truth(signal, case)
            title = "r = {:.2g}, η = {:.2g}, ϑ = {:.2g}".format(*point.psi)
            for axes, name in ((jumps, "x"), (signal, "signal"), (variances, "θ")):
                finish(axes, title, "position", name)
    for scheme, points in schemes.items():
        x = points[-1].snapshot.x
        support = case.problem.support(x)
        named = support.tolist() if support.size <= 10 else f"of {support.size} entries"
        out.note(
            "figure05", f"{scheme} ends with support {named}, error {relative_error(case, x):.3g}"
        )


def accuracy(out: Output, case: Case, schemes: Schemes) -> None:
    t, third = _column(schemes, "converged", "t"), np.flatnonzero(np.asarray(case.truth))[2]
    goal = _column(schemes, "converged", "x")[:, third]
    with out.figure("figure06", 1, 3) as (energy, entry, gap):
        for scheme in CORRECTED:
            excess = np.abs([[p.excess, p.predicted_excess] for p in schemes[scheme]])
            energy.semilogy(t[1:], excess[1:, 0], **_style(scheme))
            if scheme.startswith("predictor"):
                energy.semilogy(t[1:], excess[1:, 1], ":", color=STYLES[scheme][1])
            values = _column(schemes, scheme, "x")[:, third]
            entry.plot(t, values, color=STYLES[scheme][1])
            gap.semilogy(t, np.abs(values - goal[-1]), color=STYLES[scheme][1])
        entry.plot(t, goal, "k--", linewidth=1, label="converged")
        finish(energy, "Gap in energy (dotted: before correction)", "t", "|G − G*|")
        finish(entry, "The third jump", "t", "x")
        finish(gap, "Its distance from the converged end", "t", "distance")
    for scheme in STYLES:
        excess = np.array([point.excess for point in schemes[scheme]])
        minima = _column(schemes, scheme, "converged").sum()
        out.note(
            "figure06",
            f"{scheme}: median G − G* {np.median(excess):.2g}, {excess[-1]:.3g} at the end; "
            f"{minima} of {t.size} points are minima",
        )


def paths(out: Output, case: Case, schemes: Schemes) -> None:
    truth = np.asarray(case.truth)
    with out.figure("figure07", 1, 3) as row:
        for axes, scheme in zip(row, ("predictor-newton", "ias", "predictor"), strict=True):
            axes.plot(_column(schemes, scheme, "t"), _column(schemes, scheme, "x"), linewidth=1)
            axes.plot(np.ones(np.count_nonzero(truth)), truth[truth != 0], "k*", label="truth")
            finish(axes, STYLES[scheme][0], "t", "x")
            ends = schemes[scheme][-1].snapshot.x[truth != 0]
            out.note("figure07", f"{scheme} ends with {ends.round(2).tolist()} at the true jumps")


def routes(out: Output, case: Case) -> None:
    with out.figure("figure09", 1, 2) as (turn, end):
        for number, (route, colour) in enumerate(
            zip(ROUTES, PATH_COLOURS.values(), strict=True), 1
        ):
            path = follow(case.problem, route, 61, diagnostics=False)
            for axes, index in ((turn, 30), (end, -1)):
                axes.plot(
                    case.axis, case.signal(path.x[index]), color=colour, label=f"route {number}"
                )
            out.note(
                "figure09",
                f"route {number} has {path.support(30).size} entries at its turn, and ends at "
                f"G = {path.objective[-1]:.2f} with support {path.support().tolist()}",
            )
        for axes, title in ((turn, "At the turn"), (end, "At the end")):
            _truth(axes, case)
            finish(axes, title, "position", "signal")
