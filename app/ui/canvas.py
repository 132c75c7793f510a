"""A canvas over a plot's frame, for what changes too often for Bokeh to paint.

Bokeh paints a whole plot for any change, and its axes cost far more than its curves. The canvas
paints the plot's own glyphs, in their own styles, on its scales: lines, markers, segments, areas,
spans, texts and images. See static/js/canvas.js.
"""

from __future__ import annotations

from typing import Any

from bokeh.models.dom import HTML

from priorpath.app.ui.channel import add_to_picture
from priorpath.app.ui.plots import clear, source


def add_canvas(plot: Any) -> None:
    """Lay a canvas over a plot, unless it has one."""
    if not plot.elements:
        plot.elements = [HTML(f'<priorpath-canvas plot="{plot.id}"></priorpath-canvas>')]


class LiveSource:
    """A data source whose glyphs the canvas takes over while it is `live`.

    Give `source` to the glyphs of a plot that has a canvas. It keeps its last data that were not
    live; `data` are those that are shown.
    """

    def __init__(self, *columns: str) -> None:
        self.source = source(*columns)
        self.data: dict[str, Any] = dict(self.source.data)
        self._live_in: Any = None

    def show(self, data: dict[str, Any], live: bool = False) -> None:
        self.data = data
        if live and self.source.document is not None:
            self._live_in = self.source.document
            add_to_picture(self._live_in, "sources", self.source.id, data)
        else:
            self.source.data = data
            self._give_back()

    def clear(self) -> None:
        self.data = {column: [] for column in self.data}
        clear(self.source)
        self._give_back()

    def _give_back(self) -> None:
        if self._live_in is not None:
            add_to_picture(self._live_in, "sources", self.source.id, None)
            self._live_in = None
