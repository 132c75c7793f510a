"""The interior-point method against ADMM, as in Table 1 of the paper."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.jobs.worker import checkpoint
from priorpath.app.state.exports import Export
from priorpath.app.ui import Box, Html, markup, table
from priorpath.app.ui.plots import Extent, clear, plot, source
from priorpath.app.ui.theme import MORE_COLOURS
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.smoothing.state import SmoothingState
from priorpath.app.views.summary import brief
from priorpath.data.examples.smoothing import comparison
from priorpath.data.writers.tables import table_csv
from priorpath.solver import plq

_SIDES = ("Well-conditioned", "Ill-conditioned")
_WELL_CONDITIONED = 5.0
_MOST_ITERATIONS = 500
# The objectives are not known more closely than this, so the plots end there.
_FLOOR = 1e-11
_SOLVERS = {
    "interior": ("Interior point", MORE_COLOURS[2]),
    "direct": ("ADMM", MORE_COLOURS[1]),
    "nested": ("ADMM inside ADMM", MORE_COLOURS[1]),
    "lbfgs": ("L-BFGS inside ADMM", MORE_COLOURS[0]),
}
_FORMULAS = {
    "lasso": "½‖Ax − b‖² + 0.05‖x‖₁, with A of 100 × 200",
    "svm": "½‖w‖² + 10 Σ hinge(1 − label · (Aw + γ)), with A of 400 × 50",
    "huber": "Σ Huber(Ax − b) + 0.05‖x‖₁, with κ = 0.1 and A of 100 × 200",
    "l1": "‖Ax − b‖₁ + 0.5‖x‖₁, with A of 100 × 200",
}
_ABOUT = (
    "The interior-point method stops at a relative duality gap of 1e-10. ADMM stops at relative "
    f"residuals of 1e-4, or after {_MOST_ITERATIONS} iterations of at most 100 inner ones each. "
    "Times are this server's, with whatever else it is doing."
)

Entry = tuple[int, str, plq.Fit]
"""The side, the solver and its result."""


def race(name: str, condition: float, rho: float, seed: int) -> Iterator[Entry]:
    for side, each in enumerate((_WELL_CONDITIONED, condition)):
        case = comparison(name, each, seed)
        problem = case.A, case.b, case.loss, case.penalty
        yield side, "interior", plq.fit(*problem, free=case.free, on_step=checkpoint)
        admm = partial(plq.admm, *problem, free=case.free, rho=rho, on_step=checkpoint)
        for variant in case.variants:
            yield side, variant, admm(variant=variant, max_iterations=_MOST_ITERATIONS)


class Convergence:
    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._slot = Slot(state.study, "smoothing race", self._draw, keep_all=True)
        self._update = Update()
        self._sources = {
            place: source("iteration", "seconds", "excess") for place in product((0, 1), _SOLVERS)
        }
        self._extents = {column: Extent(log=True) for column in ("iteration", "seconds")}
        self._plots = []
        for (column, extent), side in product(self._extents.items(), (0, 1)):
            made = plot(
                _SIDES[side] if column == "iteration" else "",
                column,
                "objective ÷ least − 1",
                x_axis_type="log",
                y_axis_type="log",
                x_range=extent.range,
                y_range=(_FLOOR / 3, 100),
                name=f"race {column} {side}",
            )
            for solver, (_, colour) in _SOLVERS.items():
                made.line(column, "excess", source=self._sources[side, solver], color=colour)
            self._plots.append(made)
        self._key, self._table, self._formula = Html(classes="hint"), Html(), Html()
        self._grid = Box(*self._plots, classes="grid grow")
        self.layout = Box(self._grid, self._key, self._table, classes="grow spaced")
        forms = state.settings.form("race", "seed"), state.settings.form("condition", "rho")
        about = Html(_ABOUT, "hint")
        self.controls = Box(forms[0], self._formula, forms[1], about, classes="spaced")

    def refresh(self) -> None:
        values = self._state.values
        job = tuple(values[name] for name in ("race", "condition", "rho", "seed"))
        self._formula.show(f"Minimise {_FORMULAS[values['race']]}.")
        if not self._state.workspace.live and self._slot.request(
            ("race", *job), partial(race, *job)
        ):
            self._update = Update()
            self._grid.mark("waiting")
            self._key.show(key(["computing…"]))

    def pause(self) -> None:
        self._slot.pause()

    def exports(self) -> list[Export]:
        header = ["problem", "solver", "iteration", "seconds", "objective"]
        rows = [
            [_SIDES[side], _SOLVERS[solver][0], iteration, *pair]
            for side, solver, found in self._update.items
            for iteration, pair in enumerate(
                np.c_[found.history.seconds, found.history.objective].tolist()
            )
        ]
        export = Export("Iterations as CSV", "iterations.csv", partial(table_csv, header, rows))
        return [export] if self._update.complete else []

    def _draw(self, update: Update) -> None:
        self._update = update
        self._grid.mark("waiting", False)
        results = {(side, solver): found for side, solver, found in update.items}
        clear(*(data for place, data in self._sources.items() if place not in results))
        conditions = _WELL_CONDITIONED, self._state.values["condition"]
        rows = []
        for (side, solver), found in results.items():
            least = min(other.objective for (at, _), other in results.items() if at == side)
            self._sources[side, solver].data = {
                "iteration": np.arange(1, len(found.history)),
                "seconds": found.history.seconds[1:],
                "excess": np.maximum(found.history.objective[1:] / least - 1, _FLOOR),
            }
            rows.append(
                [
                    f"{_SOLVERS[solver][0]}, condition number {brief(conditions[side])}",
                    found.iterations,
                    f"{found.history.seconds[-1]:.3f}",
                    f"{found.objective:.9g}",
                    brief(found.objective / least - 1),
                    "yes" if found.converged else markup('<b class="error">no</b>'),
                ]
            )
        for column, extent in self._extents.items():
            extent.fit(data.data[column] for data in self._sources.values())
        solvers = dict.fromkeys(solver for _, solver in results)
        keys: list[str] = [symbol("━", *_SOLVERS[solver]) for solver in solvers]
        if update.error:
            keys.append(markup('<span class="error" role="alert">{}</span>', update.error))
        self._key.show(key(keys if update.done else [*keys, "computing…"]))
        header = ["Solver", "Iterations", "Seconds", "Objective", "Above the least", "Met its test"]
        self._table.show(table(header, rows))
