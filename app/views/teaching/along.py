"""What the plots of the active path at the cursor have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Box, Cursor, Html, markup
from priorpath.app.ui.plots import Extent, plot, source
from priorpath.app.views.shared import key


class AlongPath:
    """A figure whose sources show the frame at the cursor. A subclass gives the frames.

    Args:
        legend: The entries of its key.
        log: Whether the horizontal axis is logarithmic.
    """

    def __init__(
        self,
        study: Study,
        cursor: Cursor,
        name: str,
        title: str,
        x_label: str,
        y_label: str,
        *,
        legend: Sequence[str],
        log: bool = False,
    ) -> None:
        self._study, self._cursor = study, cursor
        self._x, self._y = Extent(log), Extent()
        self._figure = plot(
            title,
            x_label,
            y_label,
            x_range=self._x.range,
            y_range=self._y.range,
            x_axis_type="log" if log else "linear",
            name=name,
        )
        self._frames = ColumnDataSource({"t": []})
        self._legend, self._note = key(list(legend)), Html(classes="hint")
        self._drawn: Trace | None = None
        self.layout = Box(self._figure, self._note, classes="grow")
        study.follow_paths()
        study.param.watch(self._draw, "traces")
        study.workspace.param.watch(self._draw, "active")

    def _at_cursor(self, *columns: str) -> ColumnDataSource:
        shown = source(*columns)
        self._cursor.follow(self._frames, shown)
        return shown

    def _columns(self, trace: Trace) -> dict[str, Any]:
        """Fit the axes, and return columns with a row a frame; or raise a ValueError."""
        raise NotImplementedError

    def _draw(self, *_: Any) -> None:
        trace = self._study.active_trace()
        if trace is None or trace is self._drawn:
            return
        self._drawn = trace
        try:
            columns = self._columns(trace)
        except ValueError as error:
            self._frames.data = {name: [] for name in self._frames.data}
            self._note.show(markup('<span class="error">{}</span>', error))
        else:
            arrays = {name: np.array(rows, np.float32) for name, rows in columns.items()}
            self._frames.data = {"t": trace.t, **arrays}
            self._note.show(self._legend)
