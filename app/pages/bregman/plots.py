"""The plots of one course, and the one that all courses share."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, FixedTicker, Range1d

from priorpath.app.pages.bregman import words
from priorpath.app.pages.bregman.courses import Course
from priorpath.app.state.traces import data_gain
from priorpath.app.state.workspace import LETTERS
from priorpath.app.ui import Cursor
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.plots import Extent, clear, compact, hover, plain, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, PATH_MARKERS, THIN, TRUTH_COLOUR
from priorpath.app.views.estimate import NAMES_UP_TO
from priorpath.app.views.history import broken_line
from priorpath.app.views.images import ImageScales, Picture, to_bytes
from priorpath.app.views.scales import Scales
from priorpath.data import Case
from priorpath.data.findings import entry_label
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.bregman import Stop

SHADE_COLOUR = "#F0C419"
REACH = 2.0
"""The axes go to at most this multiple of the largest true value."""


def curves(course: Course, dual: bool) -> tuple[Vector, Matrix]:
    """Return the places and the values of the lines of x or of p, with a column a line."""
    path, axis, drawn = course.path, course.axis, course.drawn
    end = min(path.t[-1], axis.end) if path.note and path.clock == "time" else axis.end
    if path.between == "constant" and not dual:
        places = np.append(axis.place(path.t), axis.place(end))
        return np.repeat(places, 2)[1:-1], np.repeat(path.x[:, drawn], 2, axis=0)
    # What is straight in t is curved on a logarithmic axis, so it needs points between the knots.
    times = np.union1d(path.t, axis.time(np.linspace(0, 1, 80)))
    times = times[(times >= axis.start) & (times <= end * (1 + 1e-12))]
    narrow = type(path)(
        path.t, path.x[:, drawn], None if path.p is None else path.p[:, drawn], path.between
    )
    value = narrow.dual_at if dual else narrow.at
    return axis.place(times), np.reshape([value(t) for t in times], (-1, len(drawn)))


def shaded(course: Course) -> tuple[list[float], list[float]]:
    """Return the places at which the stretches with the right signs start and end."""
    places = course.axis.place(np.reshape(course.right_signs or [], (-1, 2)))
    return places[:, 0].tolist(), places[:, 1].tolist()


def true_lines(course: Course) -> np.ndarray:
    """Say of each line whether its entry is truly not zero; without a truth, all count."""
    truth = course.stage.case.truth
    return np.ones(len(course.drawn), bool) if truth is None else truth[course.drawn] != 0


def in_view(values: Matrix, truth: Vector) -> Matrix:
    """Leave out what has blown up far beyond the truth, and would flatten every other plot."""
    reach = REACH * np.abs(truth).max(initial=0.0)
    return np.clip(values, -reach, reach) if reach else values


class Lines:
    """x(t) or p(t), with the right signs shaded and the stop dotted."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor, dual: bool) -> None:
        self._name, self._scales, self._dual = name, scales, dual
        self._true, self._false, self._truth = source("t", "y"), source("t", "y"), source("y")
        self._shade, self._stop = source("left", "right"), source("t")
        self._ends = source("t", "y", "entry")
        self.layout = made = plot(
            " ",
            y_label="p" if dual else "x",
            x_range=scales.t,
            y_range=Range1d(-1.12, 1.12) if dual else scales.entries.range,
            name=f"{'dual' if dual else 'coefficients'} {name}",
        )
        colour = PATH_COLOURS[name]
        made.vstrip(
            "left", "right", source=self._shade, color=SHADE_COLOUR, alpha=0.2, line_width=0
        )
        made.hspan("y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4], line_width=THIN)
        made.line("t", "y", source=self._false, color=DATA_COLOUR, line_width=THIN)
        made.line("t", "y", source=self._true, color=colour)
        made.vspan("t", source=self._stop, color=colour, line_dash=[2, 3], line_width=2)
        ends = made.scatter("t", "y", source=self._ends, color=colour, size=4)
        hover(made, [ends], [("entry", "@entry"), ("value", "@y")])
        made.xaxis.ticker = made.xgrid.ticker = self._ticker = FixedTicker(ticks=[])
        if dual:
            made.yaxis.ticker = made.ygrid.ticker = FixedTicker(ticks=[-1, 0, 1])
        cursor.attach(made)

    def clear(self) -> None:
        clear(self._true, self._false, self._truth, self._shade, self._stop, self._ends)

    def show(self, course: Course, live: bool) -> None:
        case, made, ticks = course.stage.case, self.layout, words.ticks(course)
        self._ticker.ticks = list(ticks)
        made.xaxis[0].update(major_label_overrides=ticks, axis_label=words.axis_label(course))
        if self._dual and course.path.p is None:
            made.title.text = "This method has no dual"
            self.clear()
            return
        hidden = int(case.problem.penalised.sum()) > len(course.drawn)
        heading = "Dual p(t): an entry enters at ±1" if self._dual else "Coefficients x(t)"
        made.title.text = heading + (f", {len(course.drawn)} shown" * (hidden and not self._dual))
        places, values = curves(course, self._dual)
        true = true_lines(course)
        for lines, chosen in ((self._true, true), (self._false, ~true)):
            lines.data = dict(zip("ty", broken_line(places, values[:, chosen]), strict=True))
        ends = values[-1, true].tolist() if len(values) else []
        self._ends.data = {
            "t": places[-1:].tolist() * len(ends),
            "y": ends,
            "entry": [entry_label(case, entry) for entry in course.drawn[true][: len(ends)]],
        }
        self._shade.data = dict(zip(("left", "right"), shaded(course), strict=True))
        stops = [course.axis.place(course.stop.t)] if isinstance(course.stop, Stop) else []
        self._stop.data = {"t": [float(place) for place in stops]}
        if not self._dual:
            truth = np.zeros(0) if case.truth is None else case.truth[course.drawn[true]]
            self._truth.data = {"y": truth.tolist()}
            covered = np.concatenate([in_view(values, truth).ravel(), truth, [0.0]])
            self._scales.cover(self._scales.entries, self._name, covered, live)


class Estimate:
    """The estimate at the cursor against the truth: as stems, or for a series as a line."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor, dated: bool) -> None:
        self._name, self._scales, self._case = name, scales, None
        self._frames, self._signal = ColumnDataSource({"t": []}), source("x", "signal")
        self._truth, self._data = source("x", "y"), source("x", "y")
        self.layout = made = plot(
            "Estimate at t",
            zoom=True,
            x_range=scales.position.range,
            y_range=scales.signal.range,
            x_axis_type="datetime" if dated else "linear",
            name=f"sparse estimate {name}",
        )
        own = {"source": self._signal, "color": PATH_COLOURS[name]}
        self._for_series = [
            made.line("x", "y", source=self._data, color=DATA_COLOUR, line_width=THIN),
            made.line("x", "y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4]),
            made.line("x", "signal", **own),
        ]
        ring = {"size": 10, "fill_color": None, "line_color": TRUTH_COLOUR, "line_width": 1.5}
        self._for_stems = [
            made.segment("x", 0, "x", "signal", **own),
            made.scatter("x", "signal", size=4, **own),
            made.scatter("x", "y", source=self._truth, **ring),
        ]
        hover(made, self._for_stems[1:2], [("entry", "@x{0}"), ("value", "@signal")])
        self._ticker = made.xaxis[0].ticker
        cursor.follow(self._frames, self._signal, hold=True)

    def clear(self) -> None:
        self._frames.data = {"t": [], "signal": []}

    def show(self, course: Course, live: bool) -> None:
        assert course.signals is not None
        if course.stage.case is not self._case:
            self._set_case(course.stage.case)
        self._frames.data = {"t": course.places, "signal": compact(course.signals)}
        covered = in_view(course.signals, self._truth.data["y"])
        self._scales.cover(self._scales.signal, self._name, covered, live)

    def _set_case(self, case: Any) -> None:
        self._case, scales = case, self._scales
        series, axis = case.kind in ("steps", "spikes"), compact(case.axis)
        for renderer in (*self._for_series, *self._for_stems):
            renderer.visible = (renderer in self._for_series) == series
        self._signal.data = {"x": axis, "signal": np.full(axis.size, np.nan, np.float32)}
        truth = np.zeros(0) if case.truth is None else case.signal(case.truth)
        shown = np.flatnonzero((truth != 0) | series)
        self._truth.data = {"x": axis[shown], "y": compact(truth[shown])}
        data = case.data / data_gain(case) if series else np.zeros(0)
        self._data.data = {"x": compact(case.data_axis[: len(data)]), "y": compact(data)}
        scales.cover(scales.signal, "problem", np.concatenate([truth, data]))
        pad = 0.0 if series else 0.5
        scales.cover(scales.position, "problem", [case.axis.min() - pad, case.axis.max() + pad])
        self._for_stems[1].glyph.size = 4.5 if len(axis) <= 50 else 2
        self._name_axes(case, series)

    def _name_axes(self, case: Case, series: bool) -> None:
        count, names = len(case.axis), {}
        if not series and count <= (NAMES_UP_TO if case.labels else 6):
            names = {j: plain(case.label(j), 10) for j in range(count)}
        slanted = bool(names and case.labels)
        self.layout.xaxis[0].update(
            ticker=FixedTicker(ticks=list(names)) if names else self._ticker,
            major_label_overrides=names,
            major_label_orientation=0.7 if slanted else 0.0,
            axis_label=None if slanted else plain(case.axis_label),
        )
        self.layout.yaxis.axis_label = plain(case.value_label, 18) if series else "x"


class ImageEstimate(Picture):
    """The estimate at the cursor, with the true sources ringed. The server picks the frame."""

    def __init__(self, name: str, zoom: ImageScales) -> None:
        super().__init__("Estimate at t", zoom, zoom.bytes, f"sparse image {name}")
        self._stars = source("x", "y")
        self.plot.scatter(
            "x", "y", source=self._stars, size=8, fill_color=None, line_color=TRUTH_COLOUR
        )

    def show_at(self, course: Course, place: float, brightest: float) -> None:
        case = course.stage.case
        shape = case.image_shape
        assert shape is not None
        signal = case.signal(course.estimate(place)).reshape(shape)
        self.show(to_bytes(signal, 0.0, brightest), shape)
        stars = np.zeros(shape) if case.truth is None else case.signal(case.truth).reshape(shape)
        rows, columns = np.nonzero(stars)
        self._stars.data = {"x": columns + 0.5, "y": rows + 0.5}


class ErrorPlot:
    """The error against the size of the support, with a mark for each course at the cursor."""

    def __init__(self, cursor: Cursor) -> None:
        self._sizes, self._errors = Extent(), Extent(log=True)
        self.layout = made = plot(
            "Error against support size",
            "entries that are not zero",
            x_range=self._sizes.range,
            y_range=self._errors.range,
            y_axis_type="log",
            name="error against size",
        )
        made.xaxis.ticker.min_interval = 1
        made.yaxis.ticker = made.ygrid.ticker = self._ticker = FixedTicker(ticks=[])
        made.yaxis.formatter = CustomJSTickFormatter(code=static_text("js/callbacks/tick.js"))
        self._sources = {}
        for name, size in zip(LETTERS, (14, 10, 8), strict=True):
            colour = PATH_COLOURS[name]
            line, mark = source("size", "error"), source("size", "error")
            frames = ColumnDataSource({"t": []})
            made.line("size", "error", source=line, color=colour, alpha=0.75)
            made.scatter(
                "size", "error", source=mark, color=colour, size=size, marker=PATH_MARKERS[name]
            )
            cursor.follow(frames, mark, hold=True)
            self._sources[name] = line, frames
        self._shown: dict[str, Course] = {}

    def show(self, courses: dict[str, Course], live: bool) -> None:
        bounds = {name: course.stage.error_range for name, course in courses.items()}
        errors = {name: np.maximum(c.errors, bounds[name][0]) for name, c in courses.items()}
        for name, (line, frames) in self._sources.items():
            course = courses.get(name)
            if course is self._shown.get(name):
                continue
            if course is None:
                clear(line)
                frames.data = {"t": [], "size": [], "error": []}
                continue
            points = {"size": course.sizes.astype(float), "error": errors[name]}
            line.data = points
            frames.data = {"t": course.places, **{k: v[:, None] for k, v in points.items()}}
            label = course.stage.error_name
            self.layout.yaxis.axis_label = "relative error" if label == "error" else label
        self._shown = courses
        self._sizes.fit([[0, 1], *(course.sizes for course in courses.values())], live)
        self._errors.fit([np.minimum(errors[name], bounds[name][1]) for name in errors], live)
        self._ticker.ticks = words.log_ticks(self._errors.range.start, self._errors.range.end)
