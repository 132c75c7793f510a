"""The one live drawing of an estimate: levels as a line, other entries as stems, or a picture."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from bokeh.models import (
    AllLabels,
    BasicTicker,
    BasicTickFormatter,
    ColumnDataSource,
    DatetimeTicker,
    DatetimeTickFormatter,
    FixedTicker,
    NoOverlap,
)

from priorpath.app.state.traces import data_gain
from priorpath.app.ui import Box, Cursor
from priorpath.app.ui.canvas import LiveSource
from priorpath.app.ui.plots import clear, compact, plain, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, THIN, TRUTH_COLOUR
from priorpath.app.views.images import Picture, pixel_centres, to_bytes
from priorpath.app.views.scales import Scales
from priorpath.data import Case
from priorpath.solver.arrays import Indices, Matrix, Vector

DOTS_UP_TO = 2000
"""More data than this are drawn as a line, and of more stems only the longest are drawn."""

NAMES_UP_TO = 24
ALL_NAMES_UP_TO = 12
"""So many slanted names fit a narrow plot, though Bokeh takes them to overlap."""


class EstimateView:
    """A case's data and truth, and estimates of its signal, as its geometry calls for.

    Call `set_case`, and then `show` for each estimate. `plot` (for series and tables) and
    `picture.plot` (for images) are Bokeh figures that last, so a page adds its own marks once.

    Args:
        name: The name of the figures.
        colour: That of the first estimate.
        scales: To share axes with other views. Their owner calls `forget` for a new case.
        key: Under which the scales know this view's values; by default its name.
    """

    def __init__(
        self,
        name: str,
        title: str = "Estimate",
        colour: str = PATH_COLOURS["A"],
        scales: Scales | None = None,
        key: str | None = None,
    ) -> None:
        self._name, self._title, self._colour, self._key = name, title, colour, key or name
        self._owns_scales, self.scales = scales is None, scales or Scales()
        self.case: Case | None = None
        self.layout = Box(classes="grow")
        self._data, self._truth, self._stars = source("x", "y"), source("x", "y"), source("x", "y")
        self._estimates: dict[str, tuple[ColumnDataSource, ColumnDataSource]] = {}
        self._bands: dict[str, ColumnDataSource] = {}
        self._frames = LiveSource("t")
        self._renderers: dict[str, list[Any]] = {}
        self._roles: set[str] = set()

    @cached_property
    def plot(self) -> Any:
        ranges = {"x_range": self.scales.position.range, "y_range": self.scales.signal.range}
        made = plot(self._title, zoom=True, name=self._name, **ranges)
        grey = {"source": self._data, "color": DATA_COLOUR}
        self._add("dots", made.scatter("x", "y", size=4, line_color=None, **grey))
        self._add("trace", made.line("x", "y", line_width=THIN, **grey))
        true = {"source": self._truth, "line_color": TRUTH_COLOUR}
        self._add("levels", made.line("x", "y", line_dash=[5, 4], **true))
        self._add("stems", made.scatter("x", "y", size=9, fill_color=None, **true))
        return made

    @cached_property
    def picture(self) -> Picture:
        zoom = self.scales.images
        picture = Picture(self._title, zoom, zoom.bytes, self._name)
        ring = {"size": 8, "fill_color": None, "line_color": TRUTH_COLOUR}
        picture.plot.scatter("x", "y", source=self._stars, name="truth", **ring)
        return picture

    @property
    def figure(self) -> Any:
        """The figure that is shown now."""
        return self.picture.plot if self.case and self.case.geometry.is_image else self.plot

    def set_case(self, case: Case) -> None:
        """Draw the data and the truth, with no estimate. The case that is shown changes nothing."""
        if case is self.case:
            return
        self.clear()
        self.case = case
        if self._owns_scales:
            self.scales.forget()
        truth = np.zeros(0) if case.truth is None else case.signal(case.truth)
        if case.image_shape is not None:
            self.scales.images.set_case(case)
            self._stars.data = pixel_centres(np.flatnonzero(truth), case.image_shape)
            self.layout.set(self.picture)
            return
        self.layout.set(self.plot)
        geometry, scales = case.geometry, self.scales
        shown = np.flatnonzero((truth != 0) | geometry.levels)
        self._truth.data = {"x": compact(case.axis[shown]), "y": compact(truth[shown])}
        data = case.data / data_gain(case) if geometry.is_series else np.zeros(0)
        self._data.data = {"x": compact(case.data_axis[: data.size]), "y": compact(data)}
        self._roles = {
            "levels" if geometry.levels else "stems",
            "dots" if data.size <= DOTS_UP_TO else "trace",
            *(["heads"] if geometry.is_table else ["fit"]),
        }
        for role, renderers in self._renderers.items():
            for renderer in renderers:
                renderer.visible = role in self._roles
        pad = 0.5 * geometry.is_table
        scales.cover(scales.position, "problem", [case.axis.min() - pad, case.axis.max() + pad])
        zero = [] if geometry.levels else [0.0]
        scales.cover(scales.signal, "problem", np.concatenate([truth, data, zero]))
        self._name_axes(case)

    def show(
        self,
        signal: Matrix,
        colour: str | None = None,
        *,
        fit: Vector | None = None,
        brightest: float | None = None,
    ) -> None:
        """Draw `case.signal(x)`, in place of the estimate of that colour.

        Args:
            signal: It may have been thinned evenly. An image shows only the latest.
            fit: What it predicts of a series' data, drawn as a thin line.
            brightest: The value that is white in an image; by default its largest.
        """
        case, colour = self._shown_case(), colour or self._colour
        if case.image_shape is not None:
            image = signal.reshape(case.image_shape) if signal.ndim == 1 else signal
            white = float(image.max()) if brightest is None else brightest
            self.picture.show(to_bytes(image, 0.0, white), case.image_shape)
            return
        own, predicted = self._sources(colour)
        shown = self._longest(signal)
        own.data = {"x": self._places(signal.size)[shown], "signal": compact(signal[shown])}
        if fit is None or not case.geometry.is_series:
            clear(predicted)
        else:
            predicted.data = {"x": compact(case.data_axis), "fit": compact(fit / data_gain(case))}
        self.scales.cover(self.scales.signal, f"{self._key} {colour}", signal)

    def show_band(self, low: Vector, high: Vector, colour: str | None = None) -> None:
        """Shade what lies between two signals; for an image, show the width instead."""
        colour = colour or self._colour
        if self._shown_case().geometry.is_image:
            self.show(high - low)
            return
        shown = self._longest(high - low)
        bounds = {"low": compact(low[shown]), "high": compact(high[shown])}
        self._band(colour).data = {"x": self._places(low.size)[shown], **bounds}
        self.scales.cover(self.scales.signal, f"{self._key} {colour} band", [low, high])

    def follow(self, cursor: Cursor, hold: bool = False) -> None:
        """Let the cursor pick among the frames of `show_frames`, without the server."""
        band, own = self._band(self._colour), self._sources(self._colour)
        cursor.paint(self.plot, self._frames.source, band, *own, hold=hold)

    def show_frames(
        self,
        t: Vector,
        signals: Matrix,
        *,
        fits: Matrix | None = None,
        half_widths: Matrix | None = None,
        covered: Matrix | None = None,
        live: bool = False,
    ) -> None:
        """Draw the row of `signals` at the cursor, for a series or a table.

        Args:
            half_widths: Those of a band round each signal.
            covered: The values that the axis must hold; by default all of the signals.
            live: Whether more will come soon, so that the axis should only grow.
        """
        case = self._shown_case()
        (own, predicted), band = self._sources(self._colour), self._band(self._colour)
        rows = {"signal": signals}
        if fits is not None and case.geometry.is_series:
            rows["fit"] = fits / data_gain(case)
        if half_widths is not None:
            rows.update(low=signals - half_widths, high=signals + half_widths)
        for shown, axis in ((own, case.axis), (predicted, case.data_axis), (band, case.axis)):
            names = [name for name in shown.data if name != "x"]
            # Without its frames a source stays blank, so that Bokeh need not paint it again.
            if names[0] in rows and len(shown.data["x"]) == 0:
                blank = np.full(axis.size, np.nan, np.float32)
                shown.data = {"x": compact(axis), **dict.fromkeys(names, blank)}
        self._frames.show({"t": t, **{name: compact(row) for name, row in rows.items()}}, live)
        values = signals if covered is None else covered
        self.scales.cover(self.scales.signal, self._key, values, live)

    def clear(self) -> None:
        """Remove the estimates and bands. The data and the truth stay."""
        clear(*self._bands.values(), *(each for pair in self._estimates.values() for each in pair))
        self.scales.drop(self._key)
        self._frames.clear()
        if self.case is not None and self.case.geometry.is_image:
            self.picture.clear()

    def _shown_case(self) -> Case:
        assert self.case is not None, "Call set_case first."
        return self.case

    def _add(self, role: str, renderer: Any) -> None:
        renderer.visible = role in self._roles
        self._renderers.setdefault(role, []).append(renderer)

    def _sources(self, colour: str) -> tuple[ColumnDataSource, ColumnDataSource]:
        if colour not in self._estimates:
            made, own, predicted = self.plot, source("x", "signal"), source("x", "fit")
            thin = {"line_width": THIN, "alpha": 0.7}
            self._add("fit", made.line("x", "fit", source=predicted, color=colour, **thin))
            self._add("levels", made.line("x", "signal", source=own, color=colour))
            self._add("stems", made.segment("x", 0, "x", "signal", source=own, color=colour))
            self._add("heads", made.scatter("x", "signal", source=own, color=colour, size=4))
            self._estimates[colour] = own, predicted
        return self._estimates[colour]

    def _band(self, colour: str) -> ColumnDataSource:
        if colour not in self._bands:
            made, band = self.plot, source("x", "low", "high")
            style = {"source": band, "color": colour, "alpha": 0.3, "level": "underlay"}
            self._add("levels", made.varea("x", "low", "high", **style))
            self._add("stems", made.segment("x", "low", "x", "high", line_width=6, **style))
            self._bands[colour] = band
        return self._bands[colour]

    def _places(self, count: int) -> Vector:
        """Return where the values of a signal lie. A thinned one stands amid its block."""
        axis = self._shown_case().axis
        return compact(axis[((np.arange(count) + 0.5) * axis.size / count).astype(int)])

    def _longest(self, values: Vector) -> Indices | slice:
        if self._shown_case().geometry.levels or values.size <= DOTS_UP_TO:
            return slice(None)
        return np.sort(np.argsort(-np.abs(values))[:DOTS_UP_TO])

    def _name_axes(self, case: Case) -> None:
        is_table, names = case.geometry.is_table, {}
        if is_table and case.labels is not None and case.axis.size <= NAMES_UP_TO:
            names = {int(x): plain(case.label(j), 12) for j, x in enumerate(case.axis)}
        if names:
            ticker: Any = FixedTicker(ticks=list(names))
        else:
            ticker = DatetimeTicker() if case.dated else BasicTicker(min_interval=float(is_table))
        spaced = NoOverlap(min_distance=0 if names else 8)
        self.plot.xaxis[0].update(
            ticker=ticker,
            formatter=DatetimeTickFormatter() if case.dated else BasicTickFormatter(),
            major_label_overrides=names,
            major_label_policy=AllLabels() if 0 < len(names) <= ALL_NAMES_UP_TO else spaced,
            major_label_orientation=1.1 if names else 0.0,
            axis_label=None if names else plain(case.axis_label),
        )
        self.plot.yaxis.axis_label = "x" if is_table else plain(case.value_label, 24)
