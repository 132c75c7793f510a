"""The data, the estimate and θ as images with one zoom. Only the cursor's frame is sent."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import LinearColorMapper, Range1d
from bokeh.palettes import Greys256

from priorpath.app.state.traces import Frame, Trace
from priorpath.app.ui import Box, Html
from priorpath.app.ui.plots import clear, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR
from priorpath.app.views.scales import Scales
from priorpath.app.views.summary import heading_lines
from priorpath.data import Case
from priorpath.data.findings import StarMatch, match_stars
from priorpath.solver.arrays import Indices, Matrix

FOUND_COLOUR = "#56B4E9"
GREYS = Greys256[::4]


class ImageScales:
    """The zoom and the grey scale of all images."""

    def __init__(self) -> None:
        self.columns, self.rows = Range1d(0, 1), Range1d(1, 0)
        self.bytes = LinearColorMapper(palette=GREYS, low=0, high=255)
        self.brightest = 1.0

    def set_case(self, case: Case) -> None:
        assert case.image_shape is not None
        rows, columns = case.image_shape
        # The frames are square, so the longer side sets both ranges and pixels stay square.
        side = max(rows, columns)
        self.columns.update(start=0, end=side, reset_start=0, reset_end=side)
        self.rows.update(start=side, end=0, reset_start=side, reset_end=0)


def to_bytes(values: Matrix, low: float, high: float) -> np.ndarray:
    """Return 0 to 255 on a square-root scale, which keeps faint sources visible."""
    share = np.clip(np.nan_to_num((values - low) / ((high - low) or 1.0)), 0, 1)
    return (255 * np.sqrt(share)).astype(np.uint8)


class Picture:
    """One square plot of an image."""

    def __init__(self, title: str, zoom: ImageScales, colours: Any, name: str) -> None:
        self._source = source("image", "width", "height")
        self.plot = made = plot(
            title, zoom=True, x_range=zoom.columns, y_range=zoom.rows, min_border_left=4, name=name
        )
        made.update(min_border_right=4, lod_threshold=None)
        made.axis.visible = made.grid.visible = False
        made.image("image", 0, 0, "width", "height", source=self._source, color_mapper=colours)
        self.layout = Box(made, classes="square grow")

    def show(self, image: np.ndarray, shape: tuple[int, int]) -> None:
        self._source.data = {"image": [image], "width": [shape[1]], "height": [shape[0]]}

    def clear(self) -> None:
        clear(self._source)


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
        image = np.full(case.data_shape, np.nan)
        image.flat[case.data_axis.astype(int)] = case.data
        self.show(to_bytes(image, float(np.median(case.data)), case.data.max()), case.image_shape)


class PathImages:
    """One path's estimate, with the stars that it found and missed, and its θ."""

    def __init__(self, name: str, scales: Scales, zoom: ImageScales) -> None:
        self._name, self._scales, self._zoom = name, scales, zoom
        self._estimate = Picture("Estimate at t", zoom, zoom.bytes, f"estimate {name}")
        self._theta = Picture("θ at t", zoom, scales.theta, f"variances {name}")
        self._found, self._missed = source("x", "y"), source("x", "y")
        marks = {"size": 10, "fill_color": None, "line_width": 1.5}
        made = self._estimate.plot
        made.scatter("x", "y", source=self._found, line_color=FOUND_COLOUR, **marks)
        made.scatter(
            "x", "y", source=self._missed, line_color=ALERT_COLOUR, marker="square", **marks
        )
        self.layout = Box(self._estimate, self._theta, classes="grow")
        self._trace: Trace | None = None
        self._drawn: tuple[Frame, float] | None = None
        self.stars: StarMatch | None = None

    def set_case(self, case: Case) -> None:
        """The shared scales follow the problem; nothing else here does."""

    def clear(self) -> None:
        self._trace = self._drawn = self.stars = None
        self._estimate.clear()
        self._theta.clear()
        clear(self._found, self._missed)

    def show(self, trace: Trace, live: bool) -> None:
        self._trace = trace
        penalised = trace.case.problem.penalised
        ends = [frame.snapshot.theta[penalised] for frame in trace.frames]
        bounds = [[theta.min(), theta.max()] for theta in ends]
        self._scales.cover_theta(self._name, np.log10(bounds), live)

    def show_at(self, t: float) -> None:
        if self._trace is None:
            return
        case, frame = self._trace.case, self._trace.at(t)
        if self._drawn == (frame, self._zoom.brightest):
            return
        self._drawn, shape = (frame, self._zoom.brightest), case.image_shape
        assert shape is not None
        self._estimate.show(to_bytes(frame.signal.reshape(shape), 0.0, self._zoom.brightest), shape)
        theta = frame.snapshot.theta[: frame.signal.size].reshape(shape)
        self._theta.show(np.log10(theta).astype(np.float32), shape)
        if case.truth is not None:
            self.stars = match_stars(case, frame.snapshot.x)
            self._found.data = _places(self.stars.found, shape)
            self._missed.data = _places(self.stars.missed, shape)


def _places(pixels: Indices, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    rows, columns = np.divmod(pixels, shape[1])
    return {"x": (columns + 0.5).astype(np.float32), "y": (rows + 0.5).astype(np.float32)}
