"""Drag waypoints, and watch up to three paths."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath.app.pages.base import Export, Page
from priorpath.app.ui import Box, Choice, Settings
from priorpath.app.views.bands import BANDS, Bands
from priorpath.app.views.columns import PathColumns
from priorpath.app.views.controls import PathOptions, ProblemPicker
from priorpath.app.views.editor import Editor
from priorpath.app.views.insight import Drawer
from priorpath.app.views.shared import ConditionPlot, ObjectivePlot
from priorpath.app.views.summary import Verdict, path_cursor

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

FIELDS = (
    Choice(
        "rows",
        "Show",
        "all",
        {"all": "All plots", "estimate": "Estimate", "entries": "x(t)", "variances": "θ(t)"},
        hint="One row of plots alone is large enough for a projector",
    ),
    Choice(
        "drawer",
        "Beside them",
        "none",
        {"none": "Nothing", **Drawer.TITLES},
        hint="More plots that follow the cursor, for the path that is being edited",
    ),
    BANDS,
)


class Explore(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        study = self.study
        self._settings = Settings(self.workspace, "explore", FIELDS)
        cursor = path_cursor(study)
        self._columns = columns = PathColumns(study, cursor, marks=True)
        self._editor = Editor(study, cursor)
        self._bands, self._drawer = Bands(study, columns), Drawer(study, cursor)
        self._sidebar = Box(
            ProblemPicker(study),
            self._editor,
            PathOptions(study),
            self._settings.form(),
            classes="sidebar",
        )
        shared = Box(
            ObjectivePlot(study, cursor).without_title(),
            ConditionPlot(study, cursor).without_title(),
            self._bands.marginal,
            classes="row grow",
            styles={"--share": "0.9"},
        )
        main = Box(columns, self._bands, shared, cursor, Verdict(study), classes="main")
        self.layout = Box(self._sidebar, main, self._drawer, classes="page")
        self._settings.watch(self.invalidate)
        self._editor.settings.watch(self.invalidate)
        self._backdrop: Any = None
        self.workspace.param.watch(self._follow_atlas, "sections")

    def refresh(self) -> None:
        self._sidebar.mark("wider", self._editor.settings["space"])
        rows = self._settings["rows"]
        self._columns.show_only(None if rows == "all" else rows)
        self._bands.choose(self._settings["bands"])
        self._drawer.open(self._settings["drawer"])
        self._follow_atlas()

    def on_hide(self) -> None:
        self._bands.pause()
        self.invalidate()

    def exports(self) -> list[Export]:
        return [*super().exports(), *self._bands.exports()]

    def _follow_atlas(self, *_: Any) -> None:
        """Put the atlas behind the editor, once the user has asked for that."""
        if self._backdrop is None and self.workspace.section("atlas").get("backdrop") is True:
            from priorpath.app.views.atlas.backdrop import Backdrop

            self._backdrop = Backdrop(self.study, self._editor)


PAGE = Explore
