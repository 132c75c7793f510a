"""The fit over its data, and its residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import BoxAnnotation, Slope

from priorpath.app.pages.data.work import Fit
from priorpath.app.ui import Box
from priorpath.app.ui.plots import Extent, clear, compact, plain, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.estimate import DOTS_UP_TO
from priorpath.app.views.images import FOUND_COLOUR, ImageScales, Picture, to_bytes
from priorpath.data import Case

_COLOUR = PATH_COLOURS["A"]
_LARGEST = 200


class _Plot:
    """A figure whose ranges are set afresh for each problem."""

    def __init__(self, title: str, name: str, dated: bool) -> None:
        self._across, self._up = Extent(margin=0.02), Extent()
        self.layout = plot(
            title,
            zoom=True,
            x_range=self._across.range,
            y_range=self._up.range,
            x_axis_type="datetime" if dated else "linear",
            name=name,
        )

    def frame(self, across: Any, up: Any, x_label: str, y_label: str) -> None:
        for extent, arrays in ((self._across, across), (self._up, up)):
            extent.forget()
            extent.fit(arrays)
        self.layout.xaxis.axis_label = plain(x_label)
        self.layout.yaxis.axis_label = plain(y_label, 24)


class SeriesFit(_Plot):
    def __init__(self, dated: bool) -> None:
        super().__init__("Data and fit", "data fit", dated)
        self._data, self._fit, self._marks = source("x", "y"), source("x", "y"), source("x", "y")
        grey = {"source": self._data, "color": DATA_COLOUR}
        self._dots = self.layout.scatter("x", "y", size=4, line_color=None, **grey)
        self._trace = self.layout.line("x", "y", line_width=1, **grey)
        self.layout.line("x", "y", source=self._fit, color=_COLOUR)
        self.layout.scatter("x", "y", source=self._marks, size=7, color=_COLOUR, marker="diamond")

    def show(self, case: Case, fit: Fit | None) -> None:
        x = compact(case.data_axis)
        if fit is None:
            self._data.data = {"x": x, "y": compact(case.data)}
            self._dots.visible, self._trace.visible = x.size <= DOTS_UP_TO, x.size > DOTS_UP_TO
            self.frame([x], [case.data], case.axis_label, case.value_label)
            clear(self._fit, self._marks)
            return
        y = compact(fit.frame.fit)
        if case.kind == "steps" and x.size <= DOTS_UP_TO:
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        self._fit.data = {"x": x, "y": y}
        rows = [finding.index for finding in fit.found if case.kind == "spikes"]
        peaks = case.axis[np.isin(np.asarray(case.rows)[: case.axis.size], rows)]
        self._marks.data = {"x": peaks, "y": np.interp(peaks, case.data_axis, fit.frame.fit)}


class TableFit(_Plot):
    """Each measurement against what the fit predicts of it."""

    def __init__(self) -> None:
        super().__init__("Data against fit", "data against fit", dated=False)
        self._points = source("x", "y")
        self.layout.scatter(
            "x", "y", source=self._points, size=4, color=DATA_COLOUR, line_color=None
        )
        self.layout.add_layout(Slope(gradient=1, y_intercept=0, line_color=_COLOUR, line_width=2))

    def show(self, case: Case, fit: Fit | None) -> None:
        label = case.value_label if case.kind == "regression" else "b"
        self.frame([case.data], [case.data], f"fitted {label}", label)
        if fit is None:
            clear(self._points)
        else:
            every = 1 + case.data.size // (2 * DOTS_UP_TO)
            self._points.data = {
                "x": compact(fit.frame.fit[::every]),
                "y": compact(case.data[::every]),
            }
            self._across.forget()
            self._across.fit([fit.frame.fit])


class ImageFit:
    def __init__(self) -> None:
        self._zoom = zoom = ImageScales()
        self._data, self._fit = (
            Picture("Data", zoom, zoom.bytes, "data picture"),
            Picture("Fit and sources", zoom, zoom.bytes, "data fit image"),
        )
        self._left = Picture("Residuals, −4σ to 4σ", zoom, zoom.bytes, "data residual image")
        self._sources = source("x", "y")
        self._fit.plot.scatter(
            "x", "y", source=self._sources, size=8, fill_color=None, line_color=FOUND_COLOUR
        )
        self.layout = Box(self._data, self._fit, self._left, classes="row grow")

    def show(self, case: Case, fit: Fit | None) -> None:
        shape = case.image_shape
        assert shape is not None
        image, pixels = np.full(shape, np.nan), case.data_axis.astype(int)
        greys = float(np.median(case.data)), float(case.data.max())
        if fit is None:
            self._zoom.set_case(case)
            image.flat[pixels] = case.data
            self._data.show(to_bytes(image, *greys), shape)
            self._fit.clear()
            self._left.clear()
            clear(self._sources)
            return
        image.flat[pixels] = fit.frame.fit
        self._fit.show(to_bytes(image, *greys), shape)
        image.flat[pixels] = fit.residuals
        self._left.show(np.clip(128 + 32 * np.nan_to_num(image), 0, 255).astype(np.uint8), shape)
        rows, columns = np.divmod(np.array([finding.index for finding in fit.found], int), shape[1])
        self._sources.data = {"x": columns + 0.5, "y": rows + 0.5}


class Residuals(_Plot):
    def __init__(self, dated: bool) -> None:
        super().__init__("Residuals, and ±2σ", "data residuals", dated)
        self._dots = source("x", "y")
        made = self.layout
        made.add_layout(
            BoxAnnotation(bottom=-2, top=2, fill_color=DATA_COLOUR, fill_alpha=0.15, line_alpha=0)
        )
        made.scatter("x", "y", source=self._dots, size=3, color=_COLOUR, line_color=None)
        made.xaxis.ticker.desired_num_ticks = 4

    def show(self, case: Case, fit: Fit | None) -> None:
        if fit is None:
            clear(self._dots)
            return
        # An even sample shows the spread, and the largest residuals must not be thinned away.
        even = np.arange(0, fit.residuals.size, 1 + fit.residuals.size // (2 * DOTS_UP_TO))
        rows = np.union1d(even, np.abs(fit.residuals).argsort()[-_LARGEST:])
        x, y = case.data_axis[rows], fit.residuals[rows]
        self._dots.data = {"x": compact(x), "y": compact(y)}
        label = "row" if case.kind in ("regression", "matrix") else case.axis_label
        self.frame([x], [y, [-3, 3]], label, "(b − Ax)/σ")


class Fitted:
    """The views that suit a problem. Each is built when it is first needed."""

    def __init__(self) -> None:
        self.main = Box(classes="grow", styles={"--share": "2.6"})
        self.residuals = Box(classes="grow", styles={"--share": "1.3"})
        self._views: dict[tuple[Any, ...], Any] = {}

    def show(self, case: Case, fit: Fit | None) -> None:
        """Show a new problem's data (with no fit), or a fit of the problem that is shown."""
        views: dict[str, tuple[Any, ...]] = {
            "image": (ImageFit,),
            "regression": (TableFit,),
            "matrix": (TableFit,),
        }
        wanted = views.get(case.kind, (SeriesFit, case.dated))
        for box, key in ((self.main, wanted), (self.residuals, (Residuals, case.dated))):
            if key not in self._views:
                self._views[key] = key[0](*key[1:])
            self._views[key].show(case, fit)
            box.set(self._views[key])
