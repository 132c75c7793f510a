"""A heat map of a plane of hyperparameters, whose cells can be looked at and made waypoints."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.app.pages.atlas.cell import CellView
from priorpath.app.pages.atlas.heatmap import HeatMap, legend, routes
from priorpath.app.pages.base import Export, Page
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Box, Button, Form, Html, markup
from priorpath.app.views.atlas.colours import shade
from priorpath.app.views.atlas.job import AtlasJob
from priorpath.app.views.controls import ProblemPicker
from priorpath.app.views.path_picker import PathPicker
from priorpath.solver.studies import Atlas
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
        self._job = job = AtlasJob.of(self.study)
        self._map = HeatMap(self._point, self._pick)
        self._legend, self._routes = Html(classes="hint"), Html(classes="hint")
        self._cell = CellView(self.study)
        self._place: Place | None = None
        # Each plane holds the other's parameter fixed.
        self._fixed = {
            plane: Box(job.settings.form("cells", fixed))
            for plane, fixed in (("eta", "vartheta"), ("vartheta", "eta"))
        }
        undo = Button("undo", "Undo", hint="Take back the last change to the paths or the problem")
        sidebar = Box(
            ProblemPicker(self.study),
            job.settings.form("plane", "measure"),
            *self._fixed.values(),
            job.settings.form("second", "backdrop"),
            PathPicker(self.study),
            job.settings.form("click"),
            Form([undo], lambda *_: self.workspace.undo()),
            classes="sidebar",
        )
        main = Box(self._map, self._legend, self._routes, job.status, classes="main")
        drawer = Box(Html(INVITATION, "hint"), self._cell, classes="drawer")
        self.layout = Box(sidebar, main, drawer, classes="page")
        self.study.param.watch(self._draw_cell, ["traces", "pending"])

    def refresh(self) -> None:
        self.study.follow_paths()
        self._job.set_viewer(self._draw, True)

    def on_hide(self) -> None:
        self._job.set_viewer(self._draw, False)
        self.invalidate()

    def exports(self) -> list[Export]:
        atlas, measure = self._job.atlas, self._job.settings["measure"]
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
        atlas, settings, case = self._job.atlas, self._job.settings.values, self.study.case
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

    def _draw_cell(self, *_: Any) -> None:
        if not self.visible:
            return
        atlas, case = self._job.atlas, self.study.case
        if atlas is None or case is None:
            self._cell.clear("")
            return
        place = self._shown_place(atlas)
        self._map.set(place=place)
        if place in atlas.skipped or not atlas.cells:
            self._cell.clear("This cell was skipped." if place in atlas.skipped else "")
            return
        nearest = min(atlas.cells, key=partial(math.dist, place))
        note = "" if nearest == place else "This cell is still to come. The nearest that is known: "
        self._cell.show(case, atlas.cells[nearest], self._path_into(atlas, nearest), note)

    def _shown_place(self, atlas: Atlas) -> Place:
        """Return the cell that was pointed at; until one is, that nearest to the path's end."""
        if self._place is not None and np.less(self._place, atlas.grid.shape).all():
            return self._place
        spec = self.workspace.path(self.workspace.active) or self.study.preset()
        return atlas.grid.nearest(spec.waypoints[-1])

    def _path_into(self, atlas: Atlas, place: Place) -> Trace | None:
        """Return a whole path that ends in a cell; of several, the active one."""
        ending = {
            name: trace
            for name, trace in self.study.current().items()
            if trace.final and atlas.grid.place_of(trace.spec.waypoints[-1]) == place
        }
        return ending.get(self.workspace.active, next(iter(ending.values()), None))

    def _pick(self, place: Place) -> None:
        atlas, spec = self._job.atlas, self.workspace.path(self.workspace.active)
        if atlas is None or spec is None:
            return
        self._point(place)
        grid = atlas.grid
        psi = grid.psi(grid.r[place[1]], grid.size[place[0]])
        if psi != spec.waypoints[-1]:
            kept = spec.waypoints if self._job.settings["click"] == "add" else spec.waypoints[:-1]
            self.workspace.set_path(spec.with_waypoints([*kept, psi]))


PAGE = AtlasPage
