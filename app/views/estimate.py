"""The estimate at the cursor, with the truth and the data, for problems in one dimension."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker

from priorpath.app.state.traces import Trace, data_gain
from priorpath.app.ui import Box, Cursor
from priorpath.app.ui.plots import clear, compact, hover, plain, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, THIN, TRUTH_COLOUR
from priorpath.app.views.scales import Scales
from priorpath.data import Case
from priorpath.solver.arrays import Matrix, Vector

DOTS_UP_TO = 2000
"""More data than this are drawn as a line, which paints many times faster."""

NAMES_UP_TO = 24
GROWING_VALUES = 100_000
"""A growing path with more values than this sends only its latest frame, until it is whole."""

BROWSER_VALUES = 4_000_000
"""The most values of one kind that the browser gets for a path. Beyond it, frames are skipped."""


def _sent(trace: Trace) -> np.ndarray:
    """Choose the frames that the browser gets."""
    count, width = len(trace.frames), max(len(trace.case.axis), len(trace.case.data))
    if not trace.update.done and count * width > GROWING_VALUES:
        return np.array([count - 1])
    kept = min(count, max(BROWSER_VALUES // width, 2))
    return np.linspace(0, count - 1, kept).round().astype(int)


class Estimate:
    """What both kinds of plot share: the browser holds every frame, and picks the cursor's."""

    layout: Any

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._name, self._scales, self._colour = name, scales, PATH_COLOURS[name]
        self._signal, self._fit = source("x", "signal"), source("x", "fit")
        self._data, self._truth, self._band = (
            source("x", "y"),
            source("x", "y"),
            source("x", "band"),
        )
        self._frames, self._band_frames = ColumnDataSource({"t": []}), ColumnDataSource({"t": []})
        self._draws_fit = True
        self._gain = 1.0
        cursor.follow(self._frames, self._signal, self._fit)
        cursor.follow(self._band_frames, self._band)

    def set_case(self, case: Case) -> None:
        scales = self._scales
        axis, data_axis = compact(case.axis), compact(case.data_axis)
        self._signal.data = {"x": axis, "signal": np.full(axis.size, np.nan, np.float32)}
        fit_axis = data_axis if self._draws_fit else data_axis[:0]
        self._fit.data = {"x": fit_axis, "fit": np.full(fit_axis.size, np.nan, np.float32)}
        self._data.data = {"x": data_axis, "y": compact(case.data / self._gain)}
        scales.cover(scales.position, "problem", self._positions(case))
        if case.truth is None:
            clear(self._truth)
        else:
            self._truth.data = {"x": axis, "y": compact(case.signal(case.truth))}
            scales.cover(scales.signal, "truth", self._truth.data["y"])

    def _positions(self, case: Case) -> Vector:
        return case.axis

    def clear(self) -> None:
        self._frames.data = {"t": [], "signal": [], "fit": []}
        self.show_band(None, None)

    def show(self, trace: Trace, live: bool) -> None:
        sent = _sent(trace)
        frames = [trace.frames[index] for index in sent]
        signals = np.array([frame.signal for frame in frames])
        data = {"t": trace.t[sent], "signal": compact(signals)}
        if self._draws_fit:
            data["fit"] = compact([frame.fit for frame in frames])
        self._frames.data = data
        self.show_band(None, None)
        trusted = [frame.snapshot.converged for frame in frames]
        # A scheme that has blown up must not squash everyone else's plot.
        self._scales.cover(self._scales.signal, self._name, signals[trusted], live)

    def show_band(self, trace: Trace | None, half_widths: Matrix | None) -> None:
        """Draw a band round the signal, given its half width for each frame; or none."""
        if trace is None or half_widths is None:
            if len(self._band_frames.data["t"]):
                self._band_frames.data = {"t": [], "band": []}
            return
        sent, axis = _sent(trace), trace.case.axis
        signals, widths = np.array([trace.frames[i].signal for i in sent]), half_widths[sent]
        x, outline = self._outline(axis, signals - widths, signals + widths)
        self._band.data = {"x": compact(x), "band": np.full(x.size, np.nan, np.float32)}
        self._band_frames.data = {"t": trace.t[sent], "band": compact(outline)}

    def _outline(self, axis: Vector, low: Matrix, high: Matrix) -> tuple[Vector, Matrix]:
        return np.concatenate([axis, axis[::-1]]), np.hstack([low, high[:, ::-1]])


class SeriesEstimate(Estimate):
    """Steps or spikes, drawn over their data."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor, dated: bool) -> None:
        super().__init__(name, scales, cursor)
        self.layout = made = plot(
            "Estimate at t",
            zoom=True,
            x_range=scales.position.range,
            y_range=scales.signal.range,
            x_axis_type="datetime" if dated else "linear",
            name=f"estimate {name}",
            css_classes=["taller"],
        )
        grey = {"source": self._data, "color": DATA_COLOUR}
        self._dots = made.scatter("x", "y", size=4, line_color=None, **grey)
        self._trace = made.line("x", "y", line_width=THIN, **grey)
        made.patch("x", "band", source=self._band, color=self._colour, alpha=0.25, line_width=0)
        made.line("x", "y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4])
        made.line("x", "fit", source=self._fit, color=self._colour, line_width=THIN, alpha=0.7)
        made.line("x", "signal", source=self._signal, color=self._colour)

    def set_case(self, case: Case) -> None:
        self._draws_fit, self._gain = case.kind == "spikes", data_gain(case)
        super().set_case(case)
        self._dots.visible = len(case.data) <= DOTS_UP_TO
        self._trace.visible = not self._dots.visible
        self.layout.xaxis.axis_label = plain(case.axis_label)
        self.layout.yaxis.axis_label = plain(case.value_label)
        self._scales.cover(self._scales.signal, "data", self._data.data["y"])


class CoefficientEstimate(Estimate):
    """Coefficients as stems, and beside them the data with what the estimate predicts."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        super().__init__(name, scales, cursor)
        self._stems = stems = plot(
            "Estimate at t",
            zoom=True,
            x_range=scales.position.range,
            y_range=scales.signal.range,
            name=f"estimate {name}",
        )
        colour = self._colour
        stems.line("x", "band", source=self._band, color=colour, alpha=0.3, line_width=7)
        stems.segment("x", 0, "x", "signal", source=self._signal, color=colour)
        dots = stems.scatter("x", "signal", source=self._signal, color=colour, size=4)
        stems.scatter(
            "x", "y", source=self._truth, size=10, fill_color=None, line_color=TRUTH_COLOUR
        )
        hover(stems, [dots], [("entry", "@x{0}"), ("value", "@signal")])
        self._ticker = stems.xaxis[0].ticker

        ranges = {"x_range": scales.data_position.range, "y_range": scales.data.range}
        self._rows = rows = plot("Data and fit", "row", **ranges, min_border_left=40)
        rows.xaxis.ticker.desired_num_ticks = 3
        rows.scatter("x", "y", source=self._data, size=5, color=DATA_COLOUR, line_color=None)
        rows.scatter("x", "fit", source=self._fit, size=5, marker="cross", color=colour)
        wide = Box(stems, classes="grow", styles={"--share": "1.7"})
        self.layout = Box(wide, rows, classes="row grow taller")

    def set_case(self, case: Case) -> None:
        super().set_case(case)
        if case.truth is not None:
            x, y = self._truth.data["x"], self._truth.data["y"]
            self._truth.data = {"x": x[y != 0], "y": y[y != 0]}
        named = case.labels is not None and len(case.axis) <= NAMES_UP_TO
        names = {int(x): plain(case.label(j), 12) for j, x in enumerate(case.axis)} if named else {}
        self._stems.xaxis[0].update(
            ticker=FixedTicker(ticks=list(names)) if named else self._ticker,
            major_label_overrides=names,
            major_label_orientation=0.9 if named else 0.0,
            axis_label=None if named else plain(case.axis_label),
        )
        scales = self._scales
        scales.cover(scales.signal, "zero", [0.0])
        scales.cover(scales.data_position, "problem", case.data_axis)
        scales.cover(scales.data, "problem", case.data)

    def _positions(self, case: Case) -> Vector:
        return np.array([case.axis.min() - 0.5, case.axis.max() + 0.5])

    def _outline(self, axis: Vector, low: Matrix, high: Matrix) -> tuple[Vector, Matrix]:
        bars = np.stack([low, high, np.full_like(low, np.nan)], axis=-1)
        return np.repeat(axis, 3), bars.reshape(len(low), -1)
