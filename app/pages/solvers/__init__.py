"""The paper's questions about its solvers, answered on the current problem and path."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from priorpath.app.pages.base import Export, Page
from priorpath.app.pages.solvers.schemes import SchemesView
from priorpath.app.pages.solvers.timing import TimingView
from priorpath.app.ui import Box, Choice, Html, Settings, markup
from priorpath.app.views.controls import ProblemPicker
from priorpath.app.views.path_picker import PathPicker
from priorpath.app.views.solvers.measurement import Measurement
from priorpath.app.views.solvers.newton import NewtonView
from priorpath.app.views.solvers.preconditioner import PreconditionerView
from priorpath.app.views.solvers.starts import StartsView

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

PANELS: dict[str, tuple[type[Measurement], str, str, str]] = {
    "newton": (
        NewtonView,
        "Newton against IAS",
        "Do Newton steps speed up IAS?",
        "Figures 4 and 10",
    ),
    "schemes": (SchemesView, "Schemes", "Is one iteration a point enough?", "Figures 5 to 7"),
    "preconditioner": (
        PreconditionerView,
        "Preconditioner",
        "Does a small preconditioner tame the Hessian?",
        "Figures 8 and 12",
    ),
    "starts": (StartsView, "Random starts", "Does a path beat random starts?", "Figure 3"),
    "timing": (TimingView, "Time", "Where does the time go?", "Tables 1 and 2"),
}
"""Each panel's view, name and question, and its place in the paper."""


class Solvers(Page):
    """Only the panel that is shown is built and computed."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        names = {name: panel[1] for name, panel in PANELS.items()}
        field = Choice("panel", "Question", "newton", names, tabs=True, wide=True)
        self._settings = Settings(self.workspace, "solvers", [field])
        self._views: dict[str, tuple[Measurement, Box]] = {}
        self._question = Html()
        self._sidebar = Box(ProblemPicker(self.study), PathPicker(self.study), classes="sidebar")
        self._main = Box(self._settings.form(), self._question, classes="main")
        self.layout = Box(self._sidebar, self._main, classes="page")
        self._settings.watch(self.invalidate)

    def refresh(self) -> None:
        shown = self._settings["panel"]
        kind, _, question, place = PANELS[shown]
        self._question.show(
            markup('<b>{}</b> <span class="hint">{} of Si, Liu and Strang</span>', question, place)
        )
        if shown not in self._views:
            view = kind(self.study, active=False)
            self._views[shown] = view, Box(view.settings.form())
            self._main.append(view)
            self._sidebar.append(self._views[shown][1])
        for name, (view, controls) in self._views.items():
            view.layout.show(name == shown)
            controls.show(name == shown)
            view.set_active(name == shown)

    def on_hide(self) -> None:
        for view, _ in self._views.values():
            view.set_active(False)
        self.invalidate()

    def exports(self) -> list[Export]:
        from priorpath.data.writers import table_csv

        shown = self._settings["panel"]
        found = self._views[shown][0].table() if shown in self._views else None
        if found is None:
            return []
        return [Export("These measurements as CSV", f"{shown}.csv", partial(table_csv, *found))]


PAGE = Solvers
