"""The smoothers side by side, each over the data with its outliers and support vectors."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from bokeh.models import Range1d

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.jobs.worker import checkpoint
from priorpath.app.ui import Box, Html, joined, markup
from priorpath.app.ui.plots import Extent, clear, compact, plain, plot, source
from priorpath.app.ui.theme import (
    ALERT_COLOUR,
    DATA_COLOUR,
    MORE_COLOURS,
    PATH_COLOURS,
    TRUTH_COLOUR,
)
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.smoothing.state import SmoothingState
from priorpath.app.views.summary import brief, heading_lines, letter
from priorpath.data.models.smoothing import TimeSeries
from priorpath.data.readers.contents import counted
from priorpath.figures.smoothing import value_limits
from priorpath.methods.smooth import Smoothing
from priorpath.solver import plq
from priorpath.solver.arrays import Indices
from priorpath.solver.plq.design import Curves, Design
from priorpath.solver.studies.errors import root_mean_square

# The browser paints about this many marks a plot while a drag goes on.
_MOST_DRAWN = 4500
_SUPPORT_COLOUR = MORE_COLOURS[2]


def _smoothed(series: TimeSeries, design: Design) -> Iterator[tuple[Design, plq.Smoothed]]:
    yield design, Smoothing.smooth(series, design, checkpoint)


def _thinned(samples: Indices) -> Indices:
    return samples[:: -(-len(samples) // _MOST_DRAWN) or 1]


class _Panel:
    def __init__(self, name: str, dated: bool, times: Range1d, values: Range1d) -> None:
        self.heading = Html()
        self._data, self._truth, self._curve, self._support = (source("x", "y") for _ in range(4))
        self._outliers = source("x", "y", "marker")
        self._figure = made = plot(
            "",
            zoom=True,
            x_range=times,
            y_range=values,
            x_axis_type="datetime" if dated else "linear",
            name=f"smoother {name} by date" if dated else f"smoother {name}",
        )
        made.xaxis.ticker.desired_num_ticks = 4
        colour, dot = PATH_COLOURS[name], {"x": "x", "y": "y", "line_color": None}
        self._dots = [
            made.scatter(source=self._data, fill_color=DATA_COLOUR, fill_alpha=0.6, **dot),
            made.scatter(source=self._support, fill_color=_SUPPORT_COLOUR, **dot),
            made.scatter(source=self._outliers, fill_color=ALERT_COLOUR, marker="marker", **dot),
        ]
        made.line("x", "y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4])
        made.line("x", "y", source=self._curve, color=colour, line_width=3)
        self.layout = Box(self.heading, made, classes="grow")
        self._series: TimeSeries | None = None
        self._shown: tuple[object, ...] = ()

    def draw(
        self, series: TimeSeries, curve: plq.Smoothed | None, edges: tuple[float, float]
    ) -> None:
        drawn = _thinned(np.arange(len(series.times)))

        def points(samples: Indices, y: np.ndarray) -> dict[str, np.ndarray]:
            return {"x": compact(series.times[samples]), "y": compact(y[samples])}

        if series is not self._series:
            self._series, self._shown = series, ()
            self._data.data = points(drawn, series.values)
            self._truth.data = points(drawn[:0], series.values)
            if series.truth is not None:
                self._truth.data = points(drawn, series.truth)
            self._figure.xaxis.axis_label = plain(series.time_label)
            self._figure.yaxis.axis_label = plain(series.value_label)
            for dots, extra in zip(self._dots, (0, 0, 4), strict=True):
                dots.glyph.size = extra + (6 if len(drawn) < 500 else 3)
        if self._shown and self._shown[0] is curve and self._shown[1] == edges:
            return
        self._shown = curve, edges
        if curve is None:
            clear(self._curve, self._support, self._outliers)
            return
        self._curve.data = points(drawn, curve.estimate)
        pulling = drawn[:0] if curve.support.all() else drawn[curve.support[drawn]]
        self._support.data = points(pulling, series.values)
        wild = _thinned(np.flatnonzero(curve.outliers))
        side = np.digitize(series.values[wild], edges)
        markers = np.array(["inverted_triangle", "diamond", "triangle"])[side].tolist()
        self._outliers.data = {**points(wild, np.clip(series.values, *edges)), "marker": markers}


class Panels:
    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._times, self._values = Extent(margin=0.02), Extent()
        self._panels: dict[tuple[str, bool], _Panel] = {}
        self._slots = {
            n: Slot(state.study, f"smoothing {n}", partial(self._receive, n)) for n in PATH_COLOURS
        }
        self._results: dict[str, Update] = {}
        self._series: TimeSeries | None = None
        self._row, self._key = Box(classes="row grow"), Html(classes="hint")
        self.layout = Box(self._row, self._key, classes="grow")

    def refresh(self) -> None:
        state, series = self._state, self._state.series
        if series is not self._series:
            self._series, self._results = series, {}
            for extent in (self._times, self._values):
                extent.forget()
            for slot in self._slots.values():
                slot.cancel()
        for name in self._slots:
            self._request(name)
        self._row.show(series is not None)
        if series is None:
            self._key.show(state.absence)
        else:
            self._draw(series)

    def curves(self) -> Curves:
        """Return the curves, once all of them belong to the settings as they now are."""
        designs = self._state.designs
        current = filter(self._is_current, designs)
        curves = {name: (designs[name], curve) for name in current if (curve := self._curve(name))}
        return curves if len(curves) == len(designs) else {}

    def _request(self, name: str) -> None:
        state, slot = self._state, self._slots[name]
        design = state.designs.get(name)
        if design is None or self._series is None:
            slot.pause()
        else:
            slot.request(("curve", state.key, design), partial(_smoothed, self._series, design))

    def _receive(self, name: str, update: Update) -> None:
        if update.done and self._series is not None and self._series is self._state.series:
            self._results[name] = update
            self._draw(self._series)

    def _curve(self, name: str) -> plq.Smoothed | None:
        update = self._results.get(name)
        return update.items[0][1] if update is not None and update.complete else None

    def _is_current(self, name: str) -> bool:
        return name in self._results and not self._slots[name].running

    def _draw(self, series: TimeSeries) -> None:
        state, live = self._state, self._state.workspace.live
        curves = {name: self._curve(name) for name in state.designs}
        found = [curve for curve in curves.values() if curve is not None]
        self._times.fit([series.times[[0, -1]]])
        self._values.fit([value_limits(series, [curve.estimate for curve in found])], live)
        low, high = self._values.range.reset_start, self._values.range.reset_end
        edges = low + 0.02 * (high - low), high - 0.02 * (high - low)
        shown = []
        for name, curve in curves.items():
            if (name, series.dated) not in self._panels:
                ranges = self._times.range, self._values.range
                self._panels[name, series.dated] = _Panel(name, series.dated, *ranges)
            panel = self._panels[name, series.dated]
            panel.draw(series, curve, edges)
            panel.heading.show(heading_lines(PATH_COLOURS[name], self._lines(name, series)))
            panel.layout.mark("stale", not (live or self._is_current(name)))
            shown.append(panel)
        self._row.set(*shown)
        sparse = not all(curve.support.all() for curve in found)
        stride = -(-len(series.times) // _MOST_DRAWN)
        keys: list[str] = [
            symbol("━", "estimate"),
            *[symbol("╍", "truth", TRUTH_COLOUR)] * (series.truth is not None),
            symbol("●", "data" if stride == 1 else f"data (1 in {stride} is drawn)", DATA_COLOUR),
            *[symbol("●", "support vectors", _SUPPORT_COLOUR)] * sparse,
            symbol("◆", "outliers: beyond 3σ", ALERT_COLOUR),
            symbol("▲▼", "off the scale", ALERT_COLOUR),
        ]
        self._key.show(key(keys))

    def _lines(self, name: str, series: TimeSeries) -> list[str]:
        design, update = self._state.designs[name], self._results.get(name)
        if not (self._state.workspace.live or self._is_current(name)):
            update = None
        elif update is not None and update.complete:
            design = update.items[0][0]
        title = markup("{} {} loss, {} process", letter(name), design.loss, design.process)
        settings = f"order {design.order} · λ² = {brief(design.process_variance)}"
        if update is None:
            return [title, f"{settings} · computing…", ""]
        if not update.complete:
            return [title, settings, markup('<b class="error" title="{0}">{0}</b>', update.error)]
        curve = update.items[0][1]
        state = "converged"
        if not curve.converged:
            state = markup('<b class="error" title="{}">✕ not converged</b>', curve.message)
        facts = [counted(int(curve.outliers.sum()), "outlier")]
        if series.truth is not None:
            facts.insert(0, f"RMSE {root_mean_square(curve.estimate - series.truth):.3f}")
        if not curve.support.all():
            facts.append(counted(int(curve.support.sum()), "support vector"))
        return [title, joined([settings, state], " · "), " · ".join(facts)]
