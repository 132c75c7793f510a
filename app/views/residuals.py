"""The residuals at the cursor, and whether they look like the assumed noise."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from bokeh.models import BoxAnnotation

from priorpath.app.jobs import Update
from priorpath.app.state.study import Study
from priorpath.app.state.traces import Frame
from priorpath.app.ui import Box, Cursor, Html, joined, markup
from priorpath.app.ui.plots import clear, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.data import Case
from priorpath.data.residuals import check_residuals

DOTS = 4000
"""With more residuals than this, each dot stands for the largest of its neighbours."""

EDGES = np.linspace(-5, 5, 26)


def inspect(case: Case, frame: Frame) -> list[tuple[dict[str, Any], Any, list[str]]]:
    """Return, as a job's one item, the dots, the histogram's densities and the warnings."""
    residuals = case.problem.residuals(frame.snapshot.x)
    groups = np.array_split(np.arange(residuals.size), min(residuals.size, DOTS))
    rows = np.array([group[np.abs(residuals[group]).argmax()] for group in groups])
    counts = np.histogram(np.clip(np.nan_to_num(residuals), EDGES[0], EDGES[-1]), EDGES)[0]
    density = counts / (residuals.size * np.diff(EDGES))
    dots = {"row": rows.astype(np.float32), "residual": residuals[rows].astype(np.float32)}
    return [(dots, density, check_residuals(case, frame.snapshot.x))]


class ResidualView:
    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._study, self._active = study, False
        self._asked: Frame | None = None
        self._dots, self._bars = source("row", "residual"), source("left", "right", "top")
        series = plot("Residuals at t", "measurement", "(b − Ax)/σ", zoom=True, name="residuals")
        series.add_layout(
            BoxAnnotation(bottom=-2, top=2, fill_color=DATA_COLOUR, fill_alpha=0.15, line_alpha=0)
        )
        series.xaxis.ticker.desired_num_ticks = 4
        spread = plot("Beside the noise (dashed)", "(b − Ax)/σ", "density")
        self._glyphs = (
            series.scatter("row", "residual", source=self._dots, size=3, line_color=None).glyph,
            spread.quad("left", "right", "top", 0, source=self._bars, line_color=None).glyph,
        )
        z = np.linspace(EDGES[0], EDGES[-1], 101)
        spread.line(
            z, np.exp(-z * z / 2) / np.sqrt(2 * np.pi), color=TRUTH_COLOUR, line_dash=[5, 4]
        )
        self._note = Html()
        self.layout = Box(series, spread, Box(self._note, classes="grow scrolls"), classes="grow")
        study.param.watch(self._request, "traces")
        study.workspace.param.watch(self._request, ["active", "cursor"])

    def set_active(self, active: bool) -> None:
        self._active = active
        self._request()

    def _request(self, *_: Any) -> None:
        study, slot = self._study, f"{self._study.slot} residuals"
        trace = study.active_trace() if self._active else None
        frame = None if trace is None else trace.at(study.workspace.cursor)
        if frame is self._asked:
            return
        self._asked = frame
        if trace is None or frame is None:
            study.tab.cancel(slot)
            clear(self._dots, self._bars)
            self._note.show("")
        else:
            work = partial(inspect, trace.case, frame)
            study.tab.submit(slot, work, partial(self._draw, trace.spec.name))

    def _draw(self, name: str, update: Update) -> None:
        if update.error:
            self._note.show(update.error)
        elif update.complete:
            self._dots.data, density, warnings = update.items[0]
            self._bars.data = {"left": EDGES[:-1], "right": EDGES[1:], "top": density}
            for glyph in self._glyphs:
                glyph.fill_color = PATH_COLOURS[name]
            self._note.show(
                joined(markup('<p class="warning">{}</p>', text) for text in warnings)
                or f"At t, the residuals of path {name} look like the assumed noise."
            )


VIEW = ResidualView
