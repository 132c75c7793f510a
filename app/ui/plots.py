"""Bokeh figures as every page makes them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, NoOverlap, Range1d
from bokeh.plotting import figure
from numpy.typing import ArrayLike, NDArray

FADED = 0.25
"""The opacity of an old curve while the new one grows."""

DRAG_SLACK = 0.5
"""How far a preview may leave its plot, in plot heights. The axes fit again when the hand rests."""


def plot(
    title: str, x_label: str = "", y_label: str = "", zoom: bool = False, **options: Any
) -> Any:
    """Return a figure that fills its box. With `zoom` it has tools, shown when pointed at."""
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": "pan,box_zoom,wheel_zoom,reset" if zoom else "",
        "toolbar_location": "right" if zoom else None,
        "toolbar_inner": True,
        "min_border": 4,
        "min_border_left": 52,
        "min_border_right": 12,
        "context_menu": None,
    }
    made = figure(
        title=title or None,
        x_axis_label=x_label or None,
        y_axis_label=y_label or None,
        **{**defaults, **options},
    )
    made.toolbar.update(logo=None, autohide=True)
    if zoom:
        # A plot that took every swipe would stop a touch screen from scrolling.
        made.toolbar.update(active_drag=None, active_scroll=None)
    made.xaxis.major_label_policy = NoOverlap(min_distance=8)
    made.yaxis.major_label_policy = NoOverlap(min_distance=6)
    made.yaxis.ticker.desired_num_ticks = 4
    return made


def source(*columns: str) -> ColumnDataSource:
    """Return an empty source with these columns."""
    return ColumnDataSource({column: [] for column in columns})


def clear(*sources: ColumnDataSource) -> None:
    for each in sources:
        if any(len(column) for column in each.data.values()):
            each.data = {column: [] for column in each.data}


def hover(made: Any, renderers: list[Any], tooltips: list[tuple[str, str]], **options: Any) -> None:
    made.add_tools(HoverTool(renderers=renderers, tooltips=tooltips, visible=False, **options))


def compact(values: ArrayLike) -> NDArray[Any]:
    """Return values in single precision, unless that would blur them (a large offset does)."""
    array = np.asarray(values, dtype=float)
    finite = array[np.isfinite(array)]
    size = np.abs(finite).max(initial=0.0)
    fits = size == 0 or (1e-30 < size < 1e30 and np.ptp(finite) > 1e-3 * size)
    return array.astype(np.float32) if fits else array


class Extent:
    """An axis range that holds still: it moves only when the data leave it or shrink a lot.

    Each move makes Bokeh measure the labels and lay out the page again.
    """

    def __init__(self, log: bool = False, margin: float = 0.07) -> None:
        self._log, self._margin = log, margin
        self.range = Range1d(1, 10) if log else Range1d(0, 1)
        self._bounds: tuple[float, float] | None = None

    def forget(self) -> None:
        """Fit the next data afresh."""
        self._bounds = None

    def is_high(self, value: float) -> bool:
        """Whether a value lies in the upper half of the range."""
        place = np.log10(value) if self._log else value
        return self._bounds is not None and bool(place > sum(self._bounds) / 2)

    def fit(self, arrays: Iterable[ArrayLike], live: bool = False, slack: float = 0.0) -> None:
        """Cover the arrays. While `live`, only grow, and leave room to grow into.

        Values may then overshoot by `slack` times the range before it moves at all.
        """
        values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
        if self._log:
            values = np.log10(values[values > 0])
        values = values[np.isfinite(values)]
        if not values.size:
            return
        low, high = float(values.min()), float(values.max())
        span = (high - low) or abs(high) or 1.0
        start, end = low - self._margin * span, high + self._margin * span
        if self._bounds is not None:
            below, above = self._bounds
            over = slack * (above - below) * live
            inside = below - over <= low and high <= above + over
            if inside and (live or span > 0.7 * (above - below)):
                return
            if live:
                start = below if below <= low else low - 0.3 * span
                end = above if high <= above else high + 0.3 * span
        self._bounds = (start, end)
        if self._log:
            start, end = 10 ** max(start, -300), 10 ** min(end, 300)
        self.range.update(start=start, end=end, reset_start=start, reset_end=end)


def plain(text: str, longest: int = 40) -> str:
    """Shorten a user's text for an axis, and keep Bokeh from taking it for TeX."""
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")
