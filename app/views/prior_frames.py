"""The curves of the prior at each sample of the active path, for the browser to pick from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from priorpath.app.jobs import Update, Urgency
from priorpath.app.state.study import Study
from priorpath.app.state.traces import PREVIEW_POINTS
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Cursor, Number, Settings
from priorpath.app.ui.plots import source
from priorpath.data import Case
from priorpath.solver.arrays import Psi
from priorpath.solver.hierarchical import Route
from priorpath.solver.teaching import portrait
from priorpath.solver.teaching.hyperprior import Sampler

DRAWS = (3, 96)
"""The number of signals that are drawn, and their length."""

SEED = Number(
    "seed", "Seed of the draws", 0, 0, 2**31 - 1, integer=True, hint="Draws other signals"
)


@dataclass(frozen=True)
class Request:
    """All that the curves depend on. A drag keeps the `reach`, so that the axes hold still."""

    case: Case
    spec: PathSpec
    kinds: tuple[str, ...]
    seed: int
    live: bool
    reach: float | None


@dataclass(frozen=True, eq=False)
class Portraits:
    """The curves of a request, with a row for each t."""

    request: Request
    reach: float
    columns: dict[str, Any]


def portraits(request: Request) -> Iterator[Portraits | None]:
    """Yield None after each sample, so that other jobs get their turn, and then the result."""
    spec = request.spec
    points = min(spec.points, max(PREVIEW_POINTS, len(spec.waypoints)))
    route = Route(spec.waypoints, points if request.live else spec.points, spec.spacing)
    precision = portrait.typical_precision(request.case.problem)
    reach = request.reach or portrait.reach(spec.waypoints, precision)
    scale: dict[str, Any] = {"precision": precision, "reach": reach}
    sampler, steps = Sampler(DRAWS, request.seed), request.case.geometry.levels
    makers: dict[str, Callable[[Psi], portrait.Curves]] = {
        "hyperprior": portrait.hyperprior,
        "penalty": partial(portrait.penalty, **scale),
        "contours": partial(portrait.contours, **scale),
        "shrinkage": partial(portrait.shrinkage, **scale),
        "draws": partial(portrait.draws, sampler=sampler, steps=steps),
    }
    rows = []
    for r, eta, vartheta in np.asarray(route.psi).tolist():
        curves = (makers[kind]((r, eta, vartheta)) for kind in request.kinds)
        rows.append({name: values for each in curves for name, values in each.items()})
        yield None
    with np.errstate(over="ignore"):
        columns = {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}
    yield Portraits(request, reach, {"t": np.array(route.t), **columns})


class PriorFrames:
    """Computes what the plots that have joined it need. It waits for no path to be solved."""

    def __init__(self, study: Study, cursor: Cursor, active: bool = False) -> None:
        self._study, self._cursor, self._active = study, cursor, active
        self.settings = Settings(study.workspace, "prior", [SEED])
        self._frames = ColumnDataSource({"t": []})
        self._plots: dict[str, Callable[[Portraits], None]] = {}
        self._asked: Request | None = None
        self._busy = False
        self._reach: float | None = None
        study.param.watch(self._request, "case")
        study.workspace.param.watch(self._request, ["paths", "active", "live"])
        self.settings.watch(self._request)

    def join(
        self, kind: str, on_frames: Callable[[Portraits], None], *groups: tuple[str, ...]
    ) -> list[ColumnDataSource]:
        """Add a kind of curves, and return for each group of its columns a source at the cursor."""
        self._plots[kind] = on_frames
        shown = [source(*columns) for columns in groups]
        self._cursor.follow(self._frames, *shown)
        self._request()
        return shown

    def set_active(self, active: bool) -> None:
        self._active = active
        self._request()

    def _wanted(self) -> Request | None:
        workspace, case = self._study.workspace, self._study.case
        spec = workspace.path(workspace.active)
        if not self._active or not self._plots or case is None or spec is None:
            return None
        # Some other control may be the one that is dragged.
        moved = self._asked is None or self._asked.live or self._asked.spec != spec
        live = workspace.live and moved
        reach = self._reach if live else None
        return Request(case, spec, tuple(self._plots), self.settings["seed"], live, reach)

    def _request(self, *_: Any) -> None:
        study, wanted, asked = self._study, self._wanted(), self._asked
        in_drag = wanted is not None and wanted.live and asked is not None and asked.live
        if wanted == asked or (in_drag and self._busy):
            return
        self._asked, self._busy, slot = wanted, wanted is not None, f"{study.slot} prior"
        if wanted is None:
            study.tab.cancel(slot)
        else:
            urgency = Urgency.DRAG if wanted.live else Urgency.NORMAL
            work = partial(portraits, wanted)
            study.tab.submit(slot, work, self._draw, urgency=urgency, keep_all=False)

    def _draw(self, update: Update) -> None:
        if not update.done:
            return
        self._busy = False
        if update.complete:
            result = update.items[-1]
            self._frames.data, self._reach = result.columns, result.reach
            for on_frames in self._plots.values():
                on_frames(result)
        else:
            self._frames.data = {name: [] for name in self._frames.data}
            self._study.tab.notify(f"The prior cannot be drawn. {update.error}")
        self._request()
