"""A path's estimate at the cursor, with what goes beside it: the rows of a table, or θ's image."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from priorpath.app.state.traces import Frame, Trace
from priorpath.app.ui import Box, Cursor, Html
from priorpath.app.ui.canvas import LiveSource, add_canvas
from priorpath.app.ui.plots import clear, compact, plain, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.images import FOUND_COLOUR, Picture, data_image, pixel_centres, to_bytes
from priorpath.app.views.pointing import MARK_COLOUR, Place, entry_near
from priorpath.app.views.scales import ImageScales, Scales, theta_shades
from priorpath.app.views.summary import heading_lines
from priorpath.data import Case
from priorpath.data.findings import StarMatch, match_stars
from priorpath.solver.arrays import Matrix

GROWING_VALUES = 100_000
"""A growing path with more values than this sends only its latest frame, until it is whole."""

BROWSER_VALUES = 4_000_000
"""The most values of one kind that the browser gets for a path. Beyond it, frames are skipped."""

SHORT_LABEL = 9
"""With " at t", so many letters fit the height of one of three rows."""


def _sent(trace: Trace) -> np.ndarray:
    """Choose the frames that the browser gets."""
    count, width = len(trace.frames), max(len(trace.case.axis), len(trace.case.data))
    if not trace.update.done and count * width > GROWING_VALUES:
        return np.array([count - 1])
    kept = min(count, max(BROWSER_VALUES // width, 2))
    return np.linspace(0, count - 1, kept).round().astype(int)


class PathEstimate:
    """For a series or a table. The browser holds every frame, and picks the cursor's."""

    over_t = False

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._name, self._scales, self._cursor = name, scales, cursor
        self.view = EstimateView(
            f"estimate {name}", "Estimate at t", PATH_COLOURS[name], scales, key=name
        )
        self.view.follow(cursor)
        self.view.layout.layout.styles = {"--share": "1.7"}
        self._data, self._fit = source("x", "y"), source("x", "fit")
        self._fits = LiveSource("t")
        self._banded: Trace | None = None
        self._mark = LiveSource("x")
        self.view.plot.vspan("x", source=self._mark.source, line_color=MARK_COLOUR, line_width=1.5)
        self.figures = [self.view.plot]
        self.layout = Box(classes="row grow taller")

    @cached_property
    def _rows(self) -> Any:
        scales, colour = self._scales, PATH_COLOURS[self._name]
        ranges = {"x_range": scales.data_position.range, "y_range": scales.data.range}
        rows = plot("Data and fit", "row", **ranges, min_border_left=40)
        rows.xaxis.ticker.desired_num_ticks = 3
        rows.scatter("x", "y", source=self._data, size=5, color=DATA_COLOUR, line_color=None)
        rows.scatter("x", "fit", source=self._fit, size=5, marker="cross", color=colour)
        self._cursor.paint(rows, self._fits.source, self._fit)
        return rows

    def set_case(self, case: Case) -> None:
        self.view.set_case(case)
        self.clear()
        if not case.geometry.is_table:
            self.layout.set(self.view)
            return
        rows, scales = compact(case.data_axis), self._scales
        self._data.data = {"x": rows, "y": compact(case.data)}
        self._fit.data = {"x": rows, "fit": np.full(rows.size, np.nan, np.float32)}
        scales.cover(scales.data_position, "problem", case.data_axis)
        scales.cover(scales.data, "problem", case.data)
        self.layout.set(self.view, self._rows)

    def clear(self) -> None:
        self._banded = None
        self.view.clear()
        self._fits.clear()

    def show(self, trace: Trace, live: bool, half_widths: Matrix | None = None) -> None:
        self._banded = None if half_widths is None else trace
        sent, geometry = _sent(trace), trace.case.geometry
        frames = [trace.frames[index] for index in sent]
        signals = np.array([frame.signal for frame in frames])
        fits = None if geometry.levels else np.array([frame.fit for frame in frames])
        self.view.show_frames(
            trace.t[sent],
            signals,
            fits=fits,
            half_widths=None if half_widths is None else half_widths[sent],
            # A scheme that has blown up must not squash everyone else's plot.
            covered=signals[[frame.snapshot.converged for frame in frames]],
            live=live,
        )
        if geometry.is_table and fits is not None:
            self._fits.show({"t": trace.t[sent], "fit": compact(fits)}, live)

    def show_band(self, trace: Trace | None, half_widths: Matrix | None) -> None:
        """Draw a band round the signal, given its half width for each frame; or none."""
        if trace is not None and half_widths is not None:
            self.show(trace, False, half_widths)
        elif self._banded is not None:
            self.show(self._banded, False)

    def show_under(self, figure: Any | None) -> None:
        """Put a low plot under the estimate, until the next case; or none."""
        self.view.layout.set(self.view.plot, *([] if figure is None else [figure]))
        self.layout.mark("tallest", figure is not None)

    def show_titles(self, shown: bool) -> None:
        """Without a title, the upright axis says what the plot is."""
        case, made = self.view.case, self.view.plot
        made.title.visible = shown
        if case is not None and case.geometry.is_table:
            self._rows.title.visible = shown
            self._rows.yaxis.axis_label = None if shown else "data and fit"
        if case is not None:
            label = "x" if case.geometry.is_table else plain(case.value_label, 24)
            short = label if len(label) <= SHORT_LABEL else "estimate"
            made.yaxis.axis_label = label if shown else f"{short} at t"

    def entry_at(self, trace: Trace, place: Place, t: float) -> int | None:
        return entry_near(trace, t, np.abs(trace.case.axis - place.x) / place.dx)

    def mark(self, trace: Trace, entry: int | None) -> None:
        axis = trace.case.axis
        self._mark.show({"x": [] if entry is None else axis[entry : entry + 1]}, live=True)


class DataImage(Picture):
    def __init__(self, zoom: ImageScales) -> None:
        super().__init__("Data", zoom, zoom.bytes, "data image")
        self._heading = Html()
        self.layout = Box(self._heading, self.layout, classes="grow")

    def set_case(self, case: Case) -> None:
        assert case.data_shape is not None and case.image_shape is not None
        lines = (
            "{} × {} measurements".format(*case.data_shape),
            "{} × {} unknowns".format(*case.image_shape),
            "Point at an image to zoom all",
        )
        self._heading.show(heading_lines(DATA_COLOUR, lines))
        image = data_image(case, case.data)
        self.show(to_bytes(image, float(np.median(case.data)), case.data.max()), case.image_shape)


class PathImages:
    """One path's estimate, with the stars that it found and missed, and its θ."""

    over_t = False

    def __init__(self, name: str, scales: Scales) -> None:
        self._zoom = scales.images
        self.view = EstimateView(f"estimate {name}", "Estimate at t", scales=scales, key=name)
        self._theta = Picture("θ at t", self._zoom, scales.theta, f"variances {name}")
        self._found, self._missed = source("x", "y"), source("x", "y")
        marks = {"size": 10, "fill_color": None, "line_width": 1.5}
        made = self.view.picture.plot
        made.select_one({"name": "truth"}).visible = False  # It is marked as found or missed.
        made.scatter("x", "y", source=self._found, line_color=FOUND_COLOUR, **marks)
        made.scatter(
            "x", "y", source=self._missed, line_color=ALERT_COLOUR, marker="square", **marks
        )
        self._mark, self.figures = LiveSource("x", "y"), [made, self._theta.plot]
        ring = {"size": 16, "fill_color": None, "line_color": MARK_COLOUR, "line_width": 2}
        for figure in self.figures:
            add_canvas(figure)
            figure.scatter("x", "y", source=self._mark.source, **ring)
        self.layout = Box(self.view, self._theta, classes="grow")
        self._trace: Trace | None = None
        self._drawn: tuple[Frame, float] | None = None
        self.stars: StarMatch | None = None

    def set_case(self, case: Case) -> None:
        self.view.set_case(case)

    def clear(self) -> None:
        self._trace = self._drawn = self.stars = None
        self.view.clear()
        self._theta.clear()
        clear(self._found, self._missed)

    def show(self, trace: Trace, live: bool) -> None:
        self._trace = trace

    def show_beside(self, picture: Picture | None) -> None:
        """Put another picture in θ's place, or with None θ again."""
        self.layout.set(self.view, picture or self._theta)

    def entry_at(self, trace: Trace, place: Place, t: float) -> int | None:
        assert trace.case.image_shape is not None
        rows, columns = np.indices(trace.case.image_shape).reshape(2, -1) + 0.5
        return entry_near(trace, t, np.hypot(columns - place.x, rows - place.y) / place.dx)

    def mark(self, trace: Trace, entry: int | None) -> None:
        assert trace.case.image_shape is not None
        pixels = np.array([] if entry is None else [entry], int)
        self._mark.show(pixel_centres(pixels, trace.case.image_shape), live=True)

    def show_at(self, t: float) -> None:
        if self._trace is None:
            return
        case, frame = self._trace.case, self._trace.at(t)
        if self._drawn == (frame, self._zoom.brightest):
            return
        self._drawn, shape = (frame, self._zoom.brightest), case.image_shape
        assert shape is not None
        self.view.show(frame.signal, brightest=self._zoom.brightest)
        shades = theta_shades(case.problem, frame.snapshot.theta)
        self._theta.show(shades[: frame.signal.size].reshape(shape), shape)
        if case.truth is not None:
            self.stars = match_stars(case, frame.snapshot.x)
            self._found.data = pixel_centres(self.stars.found, shape)
            self._missed.data = pixel_centres(self.stars.missed, shape)
