"""The choice of the active path, for pages that have no editor."""

from __future__ import annotations

from typing import Any

from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Choice, Form, Html
from priorpath.app.views.summary import brief
from priorpath.solver.arrays import Psi


def psi_text(psi: Psi) -> str:
    return "(r, η, ϑ) = ({}, {}, {})".format(*map(brief, psi))


class PathPicker:
    """Chooses the active path, and says where it goes."""

    def __init__(self, study: Study) -> None:
        self._workspace = study.workspace
        self._form = Form([], lambda _, name, live: self._workspace.param.update(active=name))
        self._about = Html(classes="hint")
        self.layout = Box(self._form, self._about)
        self._workspace.param.watch(self._draw, ["paths", "active", "live"])
        self._draw()

    def _draw(self, *_: Any) -> None:
        workspace = self._workspace
        if (spec := workspace.path(workspace.active)) is None or workspace.live:
            return
        names = {path.name: f"Path {path.name}" for path in workspace.paths}
        field = Choice("path", "Path", spec.name, names, hint="Edit it on Explore", wide=True)
        self._form.show({"path": spec.name}, [field])
        self._about.show(
            f"{spec.points} points and {len(spec.waypoints)} waypoints, from "
            f"{psi_text(spec.waypoints[0])} to {psi_text(spec.waypoints[-1])}."
        )
