"""A posterior's band, mean and draws, beside the estimate of one path."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import Label, Span

from priorpath.app.ui.plots import Extent, clear, compact, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS, THIN, TRUTH_COLOUR
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.images import Picture, to_bytes
from priorpath.app.views.posterior.job import Summary
from priorpath.app.views.scales import ImageScales
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver.arrays import Vector

MEAN_COLOUR = "#CC79A7"
"""No path has this colour, and it shows on both themes."""

PICTURES = {"width": "95% width", "mean": "Mean", "draw": "A draw"}

_CAPTION = {"text": "minus the estimate", "text_color": DATA_COLOUR}
_PROVISIONAL = {"text": "minus the estimate, provisional", "text_color": ALERT_COLOUR}
_CAPTION_ROOM = 0.22

_BESIDE = 0.3
"""In a table the draws and the mean stand this far to either side of their stem."""


class _Marks:
    """The band, the mean and the draws on one plot. A provisional band is pale and hatched."""

    def __init__(self, made: Any, colour: str) -> None:
        self._band, self._draws = source("x", "low", "high", "mean", "side"), source("x", "y")
        band = {"source": self._band, "level": "underlay", "name": "posterior band"}
        draws = {"source": self._draws, "color": colour, "alpha": 0.6}
        mean = {"source": self._band, "color": MEAN_COLOUR}
        hatch = {"hatch_color": colour, "hatch_alpha": 0.4, "hatch_scale": 10}
        self._series = [
            made.varea("x", "low", "high", fill_color=colour, **hatch, **band),
            made.line("x", "y", line_width=THIN, **draws),
            made.line("x", "mean", **mean),
        ]
        self._table = [
            made.vbar("x", 0.8, "high", "low", color=colour, line_alpha=0, **hatch, **band),
            made.scatter("x", "y", size=3, **draws),
            made.scatter("side", "mean", marker="diamond", size=7, **mean),
        ]

    def show(self, case: Case, summary: Summary, origin: Vector | float = 0.0) -> None:
        is_table, axis = case.geometry.is_table, case.axis
        for renderers, visible in ((self._series, not is_table), (self._table, is_table)):
            for renderer in renderers:
                renderer.visible = visible
        band = (self._table if is_table else self._series)[0].glyph
        band.update(
            fill_alpha=0.25 if summary.mixed else 0.08, hatch_pattern=None if summary.mixed else "/"
        )
        low, high, mean = summary.low - origin, summary.high - origin, summary.mean - origin
        columns = {"x": axis, "side": axis + _BESIDE, "low": low, "high": high, "mean": mean}
        self._band.data = {name: compact(values) for name, values in columns.items()}
        # One line with gaps travels as one array.
        gaps = np.full((len(summary.examples), 1), np.nan)
        self._draws.data = {
            "x": compact(np.tile(np.append(axis - _BESIDE * is_table, np.nan), len(gaps))),
            "y": compact(np.hstack([summary.examples - origin, gaps]).ravel()),
        }

    def clear(self) -> None:
        clear(self._band, self._draws)


class Overlay:
    """One path's posterior on the plot of its series or table, and on a strip for under it.

    A band is often thinner than the estimate's line. So `strip` shows it less the estimate.
    """

    def __init__(self, name: str, view: EstimateView) -> None:
        self._view, self._key, colour = view, f"{name} posterior", PATH_COLOURS[name]
        self._shown: Summary | None = None
        self._y, self._truth = Extent(margin=0.04), source("x", "y")
        ranges = {"x_range": view.scales.position.range, "y_range": self._y.range}
        self.strip = strip = plot("", name=f"posterior {name}", **ranges)
        strip.styles = {"flex": "0.7 1 0"}
        strip.xaxis.visible = strip.xgrid.visible = False
        strip.add_layout(Span(location=0, dimension="width", line_color=colour, line_width=2))
        self._on_plot, self._on_strip = _Marks(view.plot, colour), _Marks(strip, colour)
        strip.line("x", "y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4])
        corner = {"x": 5, "y": 1, "x_units": "screen", "y_units": "screen"}
        self._caption = Label(text_font_size="12px", **corner, **_CAPTION)
        strip.add_layout(self._caption)

    def show(self, case: Case, estimate: Vector, summary: Summary) -> None:
        if summary is self._shown:
            return
        self._shown = summary
        self._caption.update(**(_CAPTION if summary.mixed else _PROVISIONAL))
        self._on_plot.show(case, summary)
        warming, scales = summary.draws.warming, self._view.scales
        if not warming:  # Chains that start far apart would throw the axis about.
            scales.cover(scales.signal, self._key, [summary.low, summary.high], not summary.mixed)
        if case.geometry.is_series:
            self._on_strip.show(case, summary, estimate)
            low, high = min(np.min(summary.low - estimate), 0), np.max(summary.high - estimate)
            self._y.fit([[low - _CAPTION_ROOM * (high - low), high, 0.0]])
            if case.truth is not None:
                error = case.signal(case.truth) - estimate
                self._truth.data = {"x": compact(case.axis), "y": compact(error)}

    def clear(self) -> None:
        if self._shown is not None:
            self._shown = None
            self._caption.update(**_CAPTION)
            self._on_plot.clear()
            self._on_strip.clear()
            clear(self._truth)
            self._view.scales.drop(self._key)


class PosteriorPicture(Picture):
    """For an image: one of `PICTURES`. A provisional one says so in its title."""

    def __init__(self, name: str, zoom: ImageScales) -> None:
        super().__init__("", zoom, zoom.bytes, f"posterior {name}")
        self._zoom = zoom
        self._shown: tuple[Summary, str] | None = None

    def draw(self, case: Case, summary: Summary, which: str) -> None:
        if self._shown == (summary, which):
            return
        assert case.image_shape is not None
        self._shown, title, white = (summary, which), PICTURES[which], self._zoom.brightest
        values = summary.mean if which == "mean" else summary.examples[0]
        if which == "width":
            values = summary.high - summary.low
            white = float(values.max())
            title += f" ≤ {brief(white)}"
        self.plot.title = title if summary.mixed else f"Provisional: {title[0].lower()}{title[1:]}"
        self.show(to_bytes(values.reshape(case.image_shape), 0.0, white), case.image_shape)
