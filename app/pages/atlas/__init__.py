"""A heat map of a plane of hyperparameters, whose cells can be looked at and made waypoints."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.app.pages.atlas.colours import shade
from priorpath.app.pages.atlas.heatmap import HeatMap, describe, legend, routes
from priorpath.app.pages.atlas.plan import Survey
from priorpath.app.pages.base import Export, Page
from priorpath.app.pages.solvers import PathPicker
from priorpath.app.pages.solvers.measurement import psi_text
from priorpath.app.pages.solvers.signal import SignalPlot
from priorpath.app.ui import Box, Button, Form, Html, markup
from priorpath.app.views.controls import ProblemPicker
from priorpath.solver.studies import Atlas, Cell
from priorpath.solver.studies.maps import Place

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

INVITATION = "Point at a cell, or Tab to the map and use the arrow keys, to see its estimate."
NO_TRUTH = (
    "The truth of this problem is not known, so there is no error to show. Pick another colour."
)


class AtlasPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._survey = survey = Survey.of(self.study)
        self._map = HeatMap(self._point, self._pick)
        self._legend, self._routes = Html(classes="hint"), Html(classes="hint")
        self._estimate, self._about = SignalPlot("cell estimate"), Html()
        self._place: Place | None = None
        self._cell: Cell | None = None
        # Each plane holds the other's parameter fixed.
        self._fixed = {
            plane: Box(survey.settings.form("cells", fixed))
            for plane, fixed in (("eta", "vartheta"), ("vartheta", "eta"))
        }
        undo = Button("undo", "Undo", hint="Take back the last change to the paths or the problem")
        sidebar = Box(
            ProblemPicker(self.study),
            survey.settings.form("plane", "measure"),
            *self._fixed.values(),
            survey.settings.form("second", "backdrop"),
            PathPicker(self.study),
            survey.settings.form("click"),
            Form([undo], lambda *_: self.workspace.undo()),
            classes="sidebar",
        )
        main = Box(self._map, self._legend, self._routes, survey.job, classes="main")
        estimate = Box(self._estimate, classes="sized", styles={"--height": "260px"})
        drawer = Box(Html(INVITATION, "hint"), estimate, self._about, classes="drawer")
        self.layout = Box(sidebar, main, drawer, classes="page")

    def refresh(self) -> None:
        self._survey.set_viewer(self._draw, True)

    def on_hide(self) -> None:
        self._survey.set_viewer(self._draw, False)
        self.invalidate()

    def exports(self) -> list[Export]:
        atlas, measure = self._survey.atlas, self._survey.settings["measure"]
        if atlas is None or not atlas.cells:
            return []
        from priorpath.app.pages.atlas.files import atlas_csv, atlas_figure

        figure = partial(atlas_figure, atlas, measure)
        return [
            Export("Atlas as CSV", "atlas.csv", partial(atlas_csv, atlas)),
            Export("Atlas as SVG", "atlas.svg", partial(figure, "svg")),
            Export("Atlas as PNG", "atlas.png", partial(figure, "png")),
        ]

    def _draw(self) -> None:
        atlas, settings, case = self._survey.atlas, self._survey.settings.values, self.study.case
        for plane, box in self._fixed.items():
            box.show(plane == settings["plane"])
        self._map.draw_paths(self.workspace.paths)
        if atlas is None or case is None:
            self._map.draw(None, None)
        else:
            shading = shade(atlas, settings["measure"])
            self._map.draw(atlas, shading)
            unknown = settings["measure"] == "error" and case.truth is None
            self._legend.show(
                markup('<p class="warning">{}</p>', NO_TRUTH)
                if unknown
                else legend(atlas, shading, settings["measure"])
            )
            self._routes.show(routes(atlas, settings["second"]))
        self._draw_cell()

    def _point(self, place: Place) -> None:
        self._place = place
        self._draw_cell()

    def _draw_cell(self) -> None:
        atlas, case = self._survey.atlas, self.study.case
        if atlas is None or case is None:
            self._show_nothing("")
            return
        place = self._shown_place(atlas)
        self._map.set(place=place)
        if place in atlas.skipped or not atlas.cells:
            self._show_nothing("This cell was skipped." if place in atlas.skipped else "")
            return
        nearest = min(atlas.cells, key=partial(math.dist, place))
        cell = atlas.cells[nearest]
        if cell is not self._cell:
            self._cell = cell
            self._estimate.draw(case, "Estimate", cell.signal)
        note = "" if nearest == place else "This cell is still to come. The nearest that is known: "
        self._about.show(
            markup(
                '<div role="status">{}<b>{}</b>{}</div>', note, psi_text(cell.psi), describe(cell)
            )
        )

    def _shown_place(self, atlas: Atlas) -> Place:
        """Return the cell that was pointed at; until one is, that nearest to the path's end."""
        grid, spec = atlas.grid, self.workspace.path(self.workspace.active)
        if self._place is not None and np.less(self._place, grid.shape).all():
            return self._place
        end: Any = (spec or self.study.preset()).waypoints[-1]
        row = np.abs(np.log(grid.size / abs(end[grid.axis]))).argmin()
        return int(row), int(np.abs(grid.r - end[0]).argmin())

    def _show_nothing(self, reason: str) -> None:
        self._cell = None
        self._estimate.clear()
        self._about.show(reason)

    def _pick(self, place: Place) -> None:
        atlas, spec = self._survey.atlas, self.workspace.path(self.workspace.active)
        if atlas is None or spec is None:
            return
        self._point(place)
        grid = atlas.grid
        psi = grid.psi(grid.r[place[1]], grid.size[place[0]])
        if psi != spec.waypoints[-1]:
            kept = (
                spec.waypoints if self._survey.settings["click"] == "add" else spec.waypoints[:-1]
            )
            self.workspace.set_path(spec.with_waypoints([*kept, psi]))


PAGE = AtlasPage
