"""Where the time goes: Tables 1 and 2 of the paper."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from priorpath.app.jobs import checkpoint
from priorpath.app.pages.solvers.schemes import STYLES
from priorpath.app.state.traces import check_size
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Box, Choice, Html, Markup, markup, table
from priorpath.app.views.solvers.measurement import Measurement, Table, Work, route_of
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver.studies import Cost, stream_schemes
from priorpath.solver.studies.comparisons import TIMED_STAGES

SOLVERS = {
    "auto": "The problem's own",
    "woodbury": "Krylov, the paper's preconditioner",
    "block": "Krylov, exact block",
}
NAMES = {"converged": "Converged", **{scheme: style[0] for scheme, style in STYLES.items()}}


def _measure(case: Case, spec: PathSpec, solver: str) -> Iterator[tuple[Cost, ...]]:
    check_size(case, spec)
    options = route_of(spec)
    if solver != "auto":
        options.update(linear_solver="krylov", preconditioner=solver)
    costs: dict[str, Cost] = {}
    for point in stream_schemes(case.problem, schemes=list(NAMES), on_step=checkpoint, **options):
        costs[point.scheme] = costs.get(point.scheme, Cost(point.scheme)).plus(point)
        yield tuple(costs.values())


class TimingView(Measurement):
    section = "timing"
    keep_all = False
    fields = (
        Choice(
            "solver",
            "Linear solver",
            "auto",
            SOLVERS,
            hint="By itself, a small problem is factorised and has no preconditioner",
            wide=True,
        ),
    )

    def _build(self) -> list[Any]:
        self._text = Html()
        return [Box(self._text)]

    def _work(self, case: Case, spec: PathSpec) -> Work:
        solver = self.settings["solver"]
        return (*route_of(spec).values(), solver), partial(_measure, case, spec, solver)

    def _show(self, items: tuple[Any, ...]) -> float:
        if not items:
            self._text.show("")
        return super()._show(items)

    def _draw(self, items: tuple[tuple[Cost, ...], ...]) -> float:
        costs = items[-1]
        longest = max(cost.total for cost in costs) or 1.0
        names = [NAMES[cost.scheme] + " (so far)" * (cost.t < 1) for cost in costs]
        times = (
            [
                name,
                *(f"{1e3 * cost.seconds[stage]:,.1f}" for stage in TIMED_STAGES),
                markup("<b>{}</b>", f"{1e3 * cost.total:,.1f}"),
                _bar(cost.total / longest),
            ]
            for name, cost in zip(names, costs, strict=True)
        )
        counts = (
            [
                name,
                f"{cost.factorisations:,}",
                f"{cost.krylov_iterations:,}",
                f"{cost.converged} of {cost.points}",
                brief(cost.excess),
            ]
            for name, cost in zip(names, costs, strict=True)
        )
        self._text.show(
            markup(
                '<h3>Time, in milliseconds</h3>{}<p class="hint">{}</p>'
                '<h3>What it buys</h3>{}<p class="hint">{}</p>',
                table(["Scheme", *(s.capitalize() for s in TIMED_STAGES), "Total", ""], times),
                "The server's processor time in one run of each scheme, after the first point, "
                "which all share. The test of whether a one-step scheme converged is left out.",
                table(
                    [
                        "Scheme",
                        "Systems set up",
                        "Krylov iterations",
                        "Points at a minimum",
                        "G − G* at the end",
                    ],
                    counts,
                ),
                "The work as counts, which do not depend on the machine and include that test, "
                "and how far each scheme ends above the converged path.",
            )
        )
        return (len(costs) - 1 + costs[-1].t) / len(NAMES)

    def _table(self, items: tuple[tuple[Cost, ...], ...]) -> Table:
        counts = ["factorisations", "krylov_iterations", "points", "converged", "excess"]
        rows = [
            [cost.scheme, *cost.seconds.values(), *(getattr(cost, name) for name in counts)]
            for cost in items[-1]
        ]
        return ["scheme", *(f"{stage}_seconds" for stage in TIMED_STAGES), *counts], rows


def _bar(share: float) -> Markup:
    return markup('<progress value="{}" aria-label="Share of the longest"></progress>', share)
