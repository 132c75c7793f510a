"""Which atlas the settings ask for, and the job that makes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from priorpath.app import process
from priorpath.app.jobs import checkpoint
from priorpath.app.state.study import Study
from priorpath.app.ui import Choice, Number, Settings, Toggle
from priorpath.app.views.atlas.colours import MEASURES
from priorpath.app.views.job_status import JobStatus
from priorpath.data import Case
from priorpath.solver.studies import Atlas, stream_atlas

PATIENCE = 3.0
"""The seconds that a cell may take. A tab has one worker, so a drag may wait as long."""

FINE_UP_TO = 2000
"""With more unknowns than this, the automatic grid is the coarse one."""

FIELDS = (
    Choice(
        "plane",
        "Plane",
        "eta",
        {"eta": "r and η", "vartheta": "r and ϑ"},
        tabs=True,
        hint="r is the shape, η the smoothing and ϑ the scale",
    ),
    Choice(
        "measure",
        "Colour",
        "support",
        {name: measure.title for name, measure in MEASURES.items()},
        hint="What the colour of a cell shows",
    ),
    Choice(
        "cells",
        "Cells",
        "auto",
        {"auto": "To suit the problem", "9": "9 × 9", "17": "17 × 17", "33": "33 × 33"},
        hint="The finest grid. Coarser ones come first",
    ),
    Number(
        "vartheta",
        "Fixed ϑ",
        None,
        1e-30,
        1e15,
        optional=True,
        placeholder="as the path",
        hint="The scale in the plane of r and η. If empty, that of the path's end",
    ),
    Number(
        "eta",
        "Fixed η",
        None,
        1e-12,
        1e4,
        optional=True,
        placeholder="as the path",
        hint="The smoothing in the plane of r and ϑ. If empty, that of the path's end",
    ),
    Choice(
        "click",
        "A click on a cell",
        "add",
        {"add": "Adds a waypoint to the path", "move": "Moves the path's end"},
        hint="Enter does the same, once the arrow keys have found the cell",
        wide=True,
    ),
    Toggle("second", "Try a second route", True, hint="And mark where it ends at another minimum"),
    Toggle("backdrop", "Show behind the editor", False, hint="To drag over the map on Explore"),
)


@dataclass(frozen=True)
class Plan:
    """All that an atlas depends on besides its problem. `axis` is 1 for η, and 2 for ϑ."""

    axis: int
    fixed: float
    via: float
    nodes: int
    second: bool


def make(case: Case, plan: Plan) -> Iterator[Atlas]:
    low, high = case.ranges.r
    # Half of the columns lie below r = 1, where the estimate changes most.
    r = np.interp(np.linspace(0, 2, plan.nodes), [0, 1, 2], [low, 1, high])
    sizes = np.geomspace(*(case.ranges.eta if plan.axis == 1 else case.ranges.vartheta), plan.nodes)
    # A cell can become a waypoint, which should read well in the editor's table.
    r, sizes = (np.array([float(f"{value:.3g}") for value in nodes]) for nodes in (r, sizes))
    yield from stream_atlas(
        case.problem,
        r,
        *((sizes, plan.fixed) if plan.axis == 1 else (plan.fixed, sizes)),
        truth=case.truth,
        signal_map=case.signal_map,
        image_shape=case.image_shape,
        second_route=plan.second,
        via=plan.via,
        patience=PATIENCE,
        executor=process.executor(),
        on_step=checkpoint,
    )


class AtlasJob:
    """Keeps an atlas in step with a study, for as long as anyone looks at it.

    The page and the editor's backdrop share one, so that what either has computed, or stopped,
    holds for both.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self.settings = Settings(study.workspace, "atlas", FIELDS)
        self.atlas: Atlas | None = None
        self._viewers: list[Callable[[], None]] = []
        self.status = JobStatus(study, "atlas", self._receive, background=True)
        study.param.watch(self._refresh, ["case", "error"])
        study.workspace.param.watch(self._refresh, ["paths", "active", "live"])
        self.settings.watch(self._refresh)

    @classmethod
    def of(cls, study: Study) -> AtlasJob:
        """Return the study's own, which lives and ends with it."""
        attributes: Any = vars(study)
        if "_atlas_job" not in attributes:
            attributes["_atlas_job"] = cls(study)
        job: AtlasJob = attributes["_atlas_job"]
        return job

    def set_viewer(self, draw: Callable[[], None], looking: bool) -> None:
        """Have `draw` called whenever the atlas or its settings change, or no longer."""
        self._viewers = [viewer for viewer in self._viewers if viewer != draw] + [draw] * looking
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        study = self._study
        if not self._viewers:
            self.status.pause()
        elif study.case is None:
            self.status.clear(study.error)
        elif not study.workspace.live:
            plan = self._plan(study.case)
            self.status.request(("atlas", study.key, plan), partial(make, study.case, plan))
            self._receive(self.status.update.items)

    def _plan(self, case: Case) -> Plan:
        values, workspace = self.settings.values, self._study.workspace
        axis, other = (1, "vartheta") if values["plane"] == "eta" else (2, "eta")
        preset, spec = self._study.preset(), workspace.path(workspace.active)
        # The atlas has no r < 0, where η and ϑ mean something else.
        waypoints = [*case.waypoints, *(spec or preset).waypoints]
        end = next(psi for psi in waypoints[::-1] if psi[0] > 0)
        nodes = 17 if case.problem.shape[1] <= FINE_UP_TO else 9
        return Plan(
            axis,
            values[other] or end[3 - axis],
            abs(preset.waypoints[0][axis]),
            nodes if values["cells"] == "auto" else int(values["cells"]),
            values["second"],
        )

    def _receive(self, items: tuple[Atlas, ...]) -> float:
        self.atlas = items[-1] if items else None
        for draw in self._viewers:
            draw()
        return 0.0 if self.atlas is None else self.atlas.done / self.atlas.total
