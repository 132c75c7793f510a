"""A data source whose old curves stay, faded, while a slow path grows over them."""

from __future__ import annotations

from typing import Any

from priorpath.app.state.traces import Trace
from priorpath.app.ui.plots import clear, source


class Fading:
    """Draw `new` as usual, and `old` with little opacity."""

    def __init__(self, *columns: str) -> None:
        self.new, self.old = source(*columns), source(*columns)
        self._whole = False

    def show(self, trace: Trace, **data: Any) -> None:
        if trace.update.done:
            clear(self.old)
        elif self._whole:
            self.old.data = dict(self.new.data)
        self._whole = trace.update.done
        self.new.data = data

    def clear(self) -> None:
        clear(self.new, self.old)
        self._whole = False
