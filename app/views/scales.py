"""The axes and the colour scale that the paths' columns share, so that they compare by eye."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from bokeh.models import LinearColorMapper, Range1d
from bokeh.palettes import Greys256, Viridis256
from numpy.typing import ArrayLike

from priorpath.app.ui import Markup, markup
from priorpath.app.ui.plots import Extent
from priorpath.data import Case

PALETTE = Viridis256[::4]
GREYS = Greys256[::4]
DECADES = 10
"""The colours cover this much of θ, from the top. Further down, an entry is simply off."""


def t_range() -> Range1d:
    return Range1d(-0.015, 1.015)


def ramp(label: str, low: str, high: str, palette: Iterable[str] = PALETTE) -> Markup:
    """Return a colour bar as text, which costs far less to draw than Bokeh's."""
    return markup(
        '{}: {}<span class="ramp" style="background: linear-gradient(to right, {})"></span>{}',
        label,
        low,
        ", ".join(list(palette)[::9]),
        high,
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
        self.theta = LinearColorMapper(palette=PALETTE, low=-1, high=0, nan_color="#00000000")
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
        extent.fit(self._all(extent, name, values), live)

    def cover_theta(self, name: str, log_theta: ArrayLike, live: bool) -> None:
        """Give the colours whole decades of θ. While `live`, their range only grows."""
        known = any(owner == id(self.theta) for owner, _ in self._bounds)
        bounds = self._all(self.theta, name, log_theta)
        if live and known:
            bounds.append((self.theta.low, self.theta.high))
        if bounds:
            high = float(np.ceil(np.max(bounds)))
            low = float(np.clip(np.floor(np.min(bounds)), high - DECADES, high - 1))
            self.theta.update(low=low, high=high)

    def theta_key(self) -> Markup:
        return ramp("θ", f"≤ 1e{self.theta.low:.0f}", f"1e{self.theta.high:.0f}")

    def _all(self, scale: object, name: str, values: ArrayLike) -> list[tuple[float, float]]:
        finite = np.asarray(values)[np.isfinite(values)]
        if finite.size:
            self._bounds[id(scale), name] = float(finite.min()), float(finite.max())
        return [bounds for (owner, _), bounds in self._bounds.items() if owner == id(scale)]
