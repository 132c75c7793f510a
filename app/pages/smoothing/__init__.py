"""Robust smoothing: up to three smoothers of one series, and two ways to judge the method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath.app.pages.base import Export, Page
from priorpath.app.pages.smoothing.automatic import AutomaticVariance
from priorpath.app.pages.smoothing.convergence import Convergence
from priorpath.app.pages.smoothing.report import compared_fit
from priorpath.app.pages.smoothing.splits import Splits
from priorpath.app.pages.smoothing.validation import ValidationMap
from priorpath.app.state.exports import fit_exports
from priorpath.app.ui import Box
from priorpath.app.views.smoothing.controls import SeriesPicker, SmootherForm
from priorpath.app.views.smoothing.panels import Panels
from priorpath.app.views.smoothing.shapes import Shapes
from priorpath.app.views.smoothing.state import SmoothingState

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab


class _Smoothers:
    """The first tab: the curves above; the map, the penalties and their densities below."""

    controls = None

    def __init__(self, state: SmoothingState) -> None:
        self._panels, self._map, self._shapes = Panels(state), ValidationMap(state), Shapes(state)
        self._state = state
        below = Box(self._map, self._shapes, classes="row grow", styles={"--share": "0.8"})
        self.layout = Box(self._panels, below, classes="grow spaced")

    def refresh(self) -> None:
        for view in (self._panels, self._map, self._shapes):
            view.refresh()

    def pause(self) -> None:
        self._map.pause()

    def exports(self) -> list[Export]:
        curves = self._panels.curves()
        if not curves:
            return []
        return fit_exports(compared_fit(self._state, curves), "smoothing", "Smoothers")


_VIEWS: dict[str, Any] = {"smoothers": _Smoothers, "race": Convergence, "splits": Splits}


class Smoothing(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._state = state = SmoothingState(self.study)
        self._views: dict[str, Any] = {}
        self._shown: Any = None
        self._pickers = SeriesPicker(state), SmootherForm(state), AutomaticVariance(state)
        self._series_controls = Box(*self._pickers, classes="spaced")
        self._sidebar = Box(self._series_controls, classes="sidebar")
        self._main = Box(state.settings.form("view"), classes="main")
        self.layout = Box(self._sidebar, self._main, classes="page")
        state.watch(self.invalidate)
        self.workspace.param.watch(self._follow_upload, ["problem", "sections"])

    def _follow_upload(self, *events: Any) -> None:
        """Turn to a series that has just been opened, unless it came with settings of its own."""
        if [event.name for event in events] == ["problem"] and self._state.upload:
            self._state.settings.update(series="upload", noise=None)

    def refresh(self) -> None:
        name = self._state.settings["view"]
        self._state.refresh()
        for picker in self._pickers:
            picker.refresh()
        if name not in self._views:
            view = self._views[name] = _VIEWS[name](self._state)
            self._main.append(view)
            if view.controls is not None:
                self._sidebar.append(view.controls)
        if self._shown is not self._views[name]:
            self._shown = self._views[name]
            self._series_controls.show(name != "race")
            for view in self._views.values():
                for box in filter(None, (view.layout, view.controls)):
                    box.show(view is self._shown)
                if view is not self._shown:
                    view.pause()
        self._shown.refresh()

    def on_hide(self) -> None:
        for view in self._views.values():
            view.pause()
        self.invalidate()

    def exports(self) -> list[Export]:
        return [] if self._shown is None else list(self._shown.exports())


PAGE = Smoothing
