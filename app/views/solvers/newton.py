"""Newton acceleration against plain IAS, at one ψ: Figures 4 and 10 of the paper."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.jobs import checkpoint
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Choice, Number
from priorpath.app.views.path_picker import psi_text
from priorpath.app.views.solvers.measurement import (
    BLUE,
    ORANGE,
    Chart,
    Measurement,
    Table,
    Work,
)
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver.studies import Acceleration, accelerate

FAST, SLOW = "IAS, then Newton", "IAS alone"
ROUNDING = 1e-15
"""Relative differences below this are rounding, and are drawn at this level."""
LOWER = 1e-6
"""An energy that is lower by this share belongs to another minimum."""


class NewtonView(Measurement):
    section = "newton"
    fields = (
        Choice(
            "at",
            "Solve at",
            "start",
            {"start": "The path's start", "end": "The path's end"},
            hint="Both methods begin from θ = ϑ. For r < 1 they may reach different minima",
        ),
        Number("sweeps", "IAS sweeps first", 3, 1, 20, integer=True, hint="Before Newton steps"),
    )

    def _build(self) -> list[Any]:
        self._energy = Chart("newton energy", "Objective", "iteration", "G − G*", log=True)
        self._error = Chart("newton error", "Error in x", "iteration", "‖x − x*‖ / ‖x*‖", log=True)
        for chart in (self._energy, self._error):
            chart.add(FAST, BLUE, "circle")
            chart.add(SLOW, ORANGE, "square")
        return [self._row(self._energy, self._error)]

    def _work(self, case: Case, spec: PathSpec) -> Work:
        psi = spec.waypoints[0 if self.settings["at"] == "start" else -1]
        sweeps = self.settings["sweeps"]
        return (psi, sweeps), lambda: [accelerate(case.problem, psi, sweeps, on_step=checkpoint)]

    def _draw(self, items: tuple[Acceleration, ...]) -> float:
        run = items[0]
        goal, steps = run.minimum, run.newton.kind.count("newton")
        floor = ROUNDING * max(1.0, abs(goal.objective))
        gaps = {FAST: run.newton.objective, SLOW: run.ias.objective}
        gaps = {name: np.maximum(np.abs(g - goal.objective), floor) for name, g in gaps.items()}
        reached = "the minimum that Newton reaches" if goal.converged else "Newton's last point"
        sentence = f"The gap to G* = {goal.objective:.7g}, {reached} at {psi_text(goal.psi)}."
        if not goal.converged:
            sentence += " That point did not converge."
        elif (run.ias.objective < goal.objective - LOWER * max(1.0, abs(goal.objective))).any():
            sentence += " IAS alone went below it, towards another minimum."
        self._energy.show({name: _numbered(gap) for name, gap in gaps.items()}, sentence)

        errors = {FAST: run.newton_error, SLOW: run.ias_error}
        sentence = f"{len(run.newton) - steps} sweeps and {steps} Newton steps were taken."
        for name, error in errors.items():
            if error.size:
                sentence += f" {name}: {brief(error[-1])} after {error.size} iterations."
        curves = {name: _numbered(np.maximum(e, ROUNDING)) for name, e in errors.items()}
        self._error.show(curves, sentence)
        return 1.0

    def _table(self, items: tuple[Acceleration, ...]) -> Table:
        run, rows = items[0], []
        methods = (("newton", run.newton, run.newton_error), ("ias", run.ias, run.ias_error))
        for method, history, errors in methods:
            for i, kind in enumerate(history.kind):
                error = float(errors[i]) if i < errors.size else np.nan
                rows.append([method, i + 1, kind, float(history.objective[i]), error])
        return ["method", "iteration", "kind", "objective", "error"], rows


def _numbered(values: Any) -> tuple[Any, Any]:
    return np.arange(1, len(values) + 1), values
