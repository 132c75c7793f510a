"""A data source whose old curves stay, faded, while a slow path grows over them."""

from __future__ import annotations

from typing import Any

from priorpath.app.state.traces import Trace
from priorpath.app.ui.canvas import LiveSource
from priorpath.app.ui.plots import clear, source


class Fading:
    """Draw `new` as usual, and `old` with little opacity. A preview goes to the plot's canvas."""

    def __init__(self, *columns: str) -> None:
        self._shown, self.old = LiveSource(*columns), source(*columns)
        self.new = self._shown.source
        self._whole = False

    def show(self, trace: Trace, **data: Any) -> None:
        if trace.update.done:
            clear(self.old)
        elif self._whole:
            self.old.data = dict(self._shown.data)
        self._whole = trace.update.done
        self._shown.show(data, trace.preview)

    def clear(self) -> None:
        self._shown.clear()
        clear(self.old)
        self._whole = False
