"""For a lesson: the posterior round the estimate, and the sizes of a draw's entries beside its."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import Span

from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Cursor, Html, markup
from priorpath.app.ui.plots import Extent, clear, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.columns import PathColumns
from priorpath.app.views.posterior.job import Summary
from priorpath.app.views.posterior.overlay import MEAN_COLOUR
from priorpath.app.views.posterior.view import PosteriorBands
from priorpath.app.views.shared import key, symbol
from priorpath.data import Case

FLOOR = 1e-3
"""Smaller effects are drawn at this height. Those of the mode go down to 1e-13."""

DOTS = 2000


def share_held(case: Case, summary: Summary) -> float | None:
    """Return the share of the true signal that lies in the band, if the truth is known."""
    if case.truth is None:
        return None
    truth = case.signal(case.truth)
    return float(np.mean((summary.low <= truth) & (truth <= summary.high)))


class PosteriorLesson:
    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._study, columns = study, PathColumns(study, cursor, rows=("estimate",))
        self._bands = bands = PosteriorBands(study, columns)
        self._sizes, self._y = source("entry", "mode", "draw"), Extent(log=True)
        made = plot(
            "Each entry's effect on the data, in σ",
            y_axis_type="log",
            y_range=self._y.range,
            name="effects",
        )
        made.add_layout(Span(location=1, dimension="width", line_dash=[5, 4]))
        ring = {"size": 8, "fill_color": None, "line_color": PATH_COLOURS["A"]}
        made.scatter("entry", "mode", source=self._sizes, **ring)
        made.scatter("entry", "draw", source=self._sizes, size=4, color=MEAN_COLOUR)
        marks = [
            symbol("○", f"mode, raised to {FLOOR:g}", PATH_COLOURS["A"]),
            symbol("●", "a draw", MEAN_COLOUR),
            symbol("╍", "support above", DATA_COLOUR),
        ]
        sizes = Box(made, Html(key(marks), "hint"), classes="grow")
        self._counts = Html(classes="line")
        below = Box(sizes, bands.marginal, classes="row grow", styles={"--share": "0.55"})
        self.layout = Box(columns, bands, below, self._counts, classes="grow")
        bands.samples.param.watch(self._draw, "by_path")
        bands.enable(True)

    def _draw(self, *_: Any) -> None:
        sample = self._bands.samples.by_path.get(self._study.workspace.active)
        if sample is None or sample.summary is None or sample.summary.draws.warming:
            clear(self._sizes)
            self._counts.show("")
            return
        problem, draws = sample.case.problem, sample.summary.draws
        entries = np.flatnonzero(problem.penalised)[:DOTS]
        effects = problem.column_norms * np.abs([sample.snapshot.x, draws.x[0, 0]])
        mode, draw = np.maximum(effects[:, entries], FLOOR)
        self._sizes.data = {"entry": entries, "mode": mode, "draw": draw}
        self._y.fit([mode, draw, [FLOOR]])
        text = "" if sample.summary.mixed else "Provisional. "
        text += (
            f"In the support: {problem.support(sample.snapshot.x).size} entries of the mode, "
            f"{draws.inclusion.sum():.0f} of a draw."
        )
        if (held := share_held(sample.case, sample.summary)) is not None:
            text += f" The band holds {held:.0%} of the truth."
        self._counts.show(markup("<b>{}</b>", text))
