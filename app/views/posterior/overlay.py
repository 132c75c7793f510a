"""A posterior's band, mean and draws, beside the estimate of one path."""

from __future__ import annotations

import numpy as np

from priorpath.app.ui.plots import clear, compact, source
from priorpath.app.ui.theme import PATH_COLOURS, THIN
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.images import Picture, to_bytes
from priorpath.app.views.posterior.job import Summary
from priorpath.app.views.scales import ImageScales
from priorpath.app.views.summary import brief
from priorpath.data import Case

MEAN_COLOUR = "#CC79A7"
"""No path has this colour, and it shows on both themes."""

PICTURES = {"width": "95% width", "mean": "Mean", "draw": "A draw"}

_BESIDE = 0.3
"""In a table the draws and the mean stand this far to either side of their stem."""


class Overlay:
    """Marks on the plot of a series or a table. A provisional band is pale and hatched."""

    def __init__(self, name: str, view: EstimateView) -> None:
        self._view, self._key, self._title = view, f"{name} posterior", view.plot.title.text
        self._shown: Summary | None = None
        self._band, self._draws = source("x", "low", "high", "mean", "side"), source("x", "y")
        made, colour = view.plot, PATH_COLOURS[name]
        band = {"source": self._band, "level": "underlay", "name": "posterior band"}
        draws = {"source": self._draws, "color": colour, "alpha": 0.5, "level": "underlay"}
        mean = {"source": self._band, "color": MEAN_COLOUR}
        hatch = {"hatch_color": colour, "hatch_alpha": 0.6, "hatch_scale": 7}
        self._series = [
            made.varea("x", "low", "high", fill_color=colour, **hatch, **band),
            made.line("x", "y", line_width=THIN, **draws),
            made.line("x", "mean", line_width=1.5, **mean),
        ]
        self._table = [
            made.vbar("x", 0.8, "high", "low", color=colour, line_alpha=0, **hatch, **band),
            made.scatter("x", "y", size=3, **draws),
            made.scatter("side", "mean", marker="diamond", size=7, **mean),
        ]

    def show(self, case: Case, summary: Summary) -> None:
        if summary is self._shown:
            return
        self._shown, is_table, axis = summary, case.geometry.is_table, case.axis
        for renderers, visible in ((self._series, not is_table), (self._table, is_table)):
            for renderer in renderers:
                renderer.visible = visible
        band = (self._table if is_table else self._series)[0].glyph
        band.update(
            fill_alpha=0.3 if summary.mixed else 0.08, hatch_pattern=None if summary.mixed else "/"
        )
        columns = {"x": axis, "low": summary.low, "high": summary.high, "mean": summary.mean}
        columns["side"] = axis + _BESIDE
        self._band.data = {name: compact(values) for name, values in columns.items()}
        # One line with gaps travels as one array.
        gaps = np.full((len(summary.examples), 1), np.nan)
        self._draws.data = {
            "x": compact(np.tile(np.append(axis - _BESIDE * is_table, np.nan), len(gaps))),
            "y": compact(np.hstack([summary.examples, gaps]).ravel()),
        }
        self._view.plot.title.text = self._title if summary.mixed else "Band is provisional"
        if not summary.draws.warming:  # Chains that start far apart would throw the axis about.
            scales = self._view.scales
            scales.cover(scales.signal, self._key, [summary.low, summary.high], not summary.mixed)

    def clear(self) -> None:
        if self._shown is not None:
            self._shown, self._view.plot.title.text = None, self._title
            clear(self._band, self._draws)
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
