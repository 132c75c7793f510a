"""The axes and the colour scale that the paths' columns share, so that they compare by eye."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import LinearColorMapper, Range1d
from bokeh.palettes import Greys256, Viridis256
from numpy.typing import ArrayLike

from priorpath.app.ui import Markup, joined, markup
from priorpath.app.ui.plots import Extent
from priorpath.data import Case
from priorpath.solver import Problem
from priorpath.solver.arrays import Matrix

PALETTE = Viridis256[::4]
GREYS = Greys256[::4]
DECADES = 3
"""The colours cover this much of θ, from the largest down. Further down, an entry is simply off."""


def t_range() -> Range1d:
    return Range1d(-0.015, 1.015)


def name_t(plot: Any) -> None:
    """Name the axis of t in its first tick's label, which takes no line of its own."""
    plot.xaxis.major_label_overrides = {0: "t = 0"}


def ramp(label: str, low: str, high: str, palette: Iterable[str] = PALETTE) -> Markup:
    """Return a colour bar as text, which costs far less to draw than Bokeh's."""
    return markup(
        '{}: {}<span class="ramp" style="background: linear-gradient(to right, {})"></span>{}',
        label,
        low,
        ", ".join(list(palette)[::9]),
        high,
    )


def theta_shades(problem: Problem, theta: Matrix) -> Matrix:
    """Return the values that colour θ, a row for each t: log₁₀ of its share of the row's largest.

    θ as a whole falls by many decades along a path, which would hide which entries are on. The
    weights take out the columns' units. Where even the largest θ could not move the data by the
    noise, the share is of one that could, so that a path with nothing on is dark.
    """
    penalised, weights = problem.penalised, problem.weights
    with np.errstate(all="ignore"):
        scaled = np.where(penalised, theta / weights, np.nan)
        seen = np.max(weights[penalised] * problem.column_norms[penalised] ** 2, initial=0.0)
        largest = np.fmax(np.fmax.reduce(scaled, axis=-1, keepdims=True), 1 / seen)
        return np.maximum(np.log10(scaled / largest), -DECADES).astype(np.float32)


def theta_key() -> Markup:
    """Return the colour bar of `theta_shades`, with a number at each decade."""
    ticks = joined(markup("<i>{}</i>", f"{10.0**power:g}") for power in range(-DECADES, 1))
    return markup(
        'θ ÷ largest at t: off <span class="bar" style="--colours: {}">{}</span> on',
        ", ".join(PALETTE[::9]),
        ticks,
    )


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


class Scales:
    """Each view reports its values under its path's letter, and the scales cover all of them."""

    def __init__(self) -> None:
        self.t = t_range()
        self.position, self.signal, self.entries = Extent(margin=0.02), Extent(), Extent()
        self.data_position, self.data = Extent(margin=0.02), Extent()
        self.rows, self.images = Range1d(0, 1), ImageScales()
        self.theta = LinearColorMapper(palette=PALETTE, low=-DECADES, high=0, nan_color="#00000000")
        self.slack = 0.0
        """See `Extent.fit`."""
        self._bounds: dict[tuple[int, str], tuple[float, float]] = {}

    def forget(self) -> None:
        """Start afresh, for another problem."""
        self._bounds = {}
        for extent in (self.position, self.signal, self.entries, self.data_position, self.data):
            extent.forget()

    def drop(self, name: str) -> None:
        """Forget the values reported under a name, and under that name and further words."""
        self._bounds = {
            (scale, key): bounds
            for (scale, key), bounds in self._bounds.items()
            if not f"{key} ".startswith(f"{name} ")
        }

    def cover(self, extent: Extent, name: str, values: ArrayLike, live: bool = False) -> None:
        finite = np.asarray(values)[np.isfinite(values)]
        if finite.size:
            self._bounds[id(extent), name] = float(finite.min()), float(finite.max())
        covered = [bounds for (owner, _), bounds in self._bounds.items() if owner == id(extent)]
        extent.fit(covered, live, self.slack)
