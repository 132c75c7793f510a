"""Which assumption the estimate depends on most: ψ_i ∂x/∂ψ_i, at the cursor and along the path."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from priorpath.app.jobs import Update
from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Box, Cursor, Html, joined
from priorpath.app.ui.plots import Extent, clear, plot, source
from priorpath.app.ui.theme import MORE_COLOURS
from priorpath.app.views.scales import t_range
from priorpath.app.views.shared import key, symbol
from priorpath.solver import sensitivity
from priorpath.solver.arrays import Matrix, Vector

ENTRIES = 256
"""At each t, only this many of the most sensitive entries are drawn."""

# The column, symbol, marker, its sign in the key, and the dashes of each hyperparameter.
STYLES: tuple[tuple[str, str, str, str, list[int]], ...] = (
    ("r", "r", "circle", "●━", []),
    ("eta", "η", "square", "■╍", [6, 3]),
    ("vartheta", "ϑ", "triangle", "▲┅", [2, 3]),
)


def scaled_sensitivities(trace: Trace) -> Iterator[tuple[Vector, Vector, Matrix]]:
    """Yield for each frame the three norms, and the most sensitive entries with their values."""
    problem = trace.case.problem
    for frame in trace.frames:
        snapshot = frame.snapshot
        scaled = np.full((3, problem.shape[1]), np.nan)
        if snapshot.converged:
            scaled = np.array(snapshot.psi)[:, None] * sensitivity(problem, snapshot)
        entries = np.argsort(-np.abs(scaled).max(axis=0), kind="stable")[:ENTRIES]
        yield np.linalg.norm(scaled, axis=1), entries.astype(float), scaled[:, entries]


class SensitivityView:
    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._study, self._active = study, False
        self._asked: Trace | None = None
        columns = [style[0] for style in STYLES]
        self._frames = ColumnDataSource({"t": []})
        shown, self._norms = source("entry", *columns), source("t", *columns)
        self._extent = Extent(log=True)
        at_t = plot("ψ ∂x/∂ψ at t", "entry", zoom=True, name="sensitivity")
        along = plot(
            "Its size along the path",
            "t",
            x_range=t_range(),
            y_range=self._extent.range,
            y_axis_type="log",
        )
        for (column, _, marker, _, dashes), colour in zip(STYLES, MORE_COLOURS, strict=True):
            at_t.scatter("entry", column, source=shown, marker=marker, color=colour, size=6)
            along.line("t", column, source=self._norms, color=colour, line_dash=dashes)
        cursor.follow(self._frames, shown)
        cursor.attach(along)
        legend = [
            symbol(s[3], s[1], colour) for s, colour in zip(STYLES, MORE_COLOURS, strict=True)
        ]
        about = (
            "Raise r, η or ϑ by 1%, and x moves by a hundredth of these. The highest curve is the "
            "assumption that matters most."
        )
        self._note = Html(classes="hint verdict")
        self.layout = Box(
            at_t, along, Html(joined([key(legend), about]), "hint"), self._note, classes="grow"
        )
        study.param.watch(self._request, ["traces", "pending"])
        study.workspace.param.watch(self._request, "active")
        study.workspace.param.watch(self._name_largest, "cursor")

    def set_active(self, active: bool) -> None:
        self._active = active
        self._request()

    def _request(self, *_: Any) -> None:
        study = self._study
        trace = study.current().get(study.workspace.active) if self._active else None
        if trace is not None and not trace.update.done:
            trace = None
        if trace is self._asked:
            return
        self._asked, slot = trace, f"{study.slot} sensitivity"
        self.layout.mark("waiting")
        if trace is None:
            study.tab.cancel(slot)
        else:
            shared = ("sensitivity", study.result_key(trace)) if trace.final else None
            work = partial(scaled_sensitivities, trace)
            study.tab.submit(slot, work, partial(self._draw, trace), key=shared)

    def _draw(self, trace: Trace, update: Update) -> None:
        if update.error:
            clear(self._norms, self._frames)
            self._note.show(update.error)
        elif update.complete:
            norms, entries, values = map(np.array, zip(*update.items, strict=True))
            names = [style[0] for style in STYLES]
            self._norms.data = {"t": trace.t, **dict(zip(names, norms.T.copy(), strict=True))}
            frames = {name: values[:, i].astype(np.float32) for i, name in enumerate(names)}
            self._frames.data = {"t": trace.t, "entry": entries.astype(np.float32), **frames}
            self._extent.fit([norms], trace.preview)
            self._name_largest()
        self.layout.mark("waiting", not update.done)

    def _name_largest(self, *_: Any) -> None:
        data = self._norms.data
        if self._active and len(data["t"]):
            index = np.abs(data["t"] - self._study.workspace.cursor).argmin()
            sizes = [data[style[0]][index] for style in STYLES]
            name, largest = self._study.workspace.active, STYLES[np.argmax(sizes)][1]
            self._note.show(
                f"At t = {data['t'][index]:.2f}, path {name} depends most on {largest}."
                if np.isfinite(sizes).all()
                else "This point is not a minimum, so it has no sensitivity."
            )


VIEW = SensitivityView
