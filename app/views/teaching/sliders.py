"""Sliders for the end of the active path."""

from __future__ import annotations

from typing import Any

from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Form, Number
from priorpath.data.case import Ranges

_LABELS = {
    "r": ("r, shape", "Below 1 the prior favours few large entries"),
    "eta": ("η, smoothing", "The smaller, the sharper the penalty's corner at zero"),
    "vartheta": ("ϑ, scale", "The smaller, the stronger the prior"),
}


class Sliders:
    """Moves the last waypoint within the box that the editor shows, which has r > 0."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._forms = {name: Form([], self._move) for name in _LABELS}
        self.layout = Box(*self._forms.values(), classes="row")
        study.param.watch(self._draw, "case")
        study.workspace.param.watch(self._draw, ["paths", "active"])
        self._draw()

    def _draw(self, *_: Any) -> None:
        workspace, case = self._study.workspace, self._study.case
        if (spec := workspace.path(workspace.active)) is None:
            return
        ranges, off = Ranges() if case is None else case.ranges, spec.waypoints[-1][0] < 0
        for (name, (label, hint)), value in zip(_LABELS.items(), spec.waypoints[-1], strict=True):
            low, high = getattr(ranges, name)
            field = Number(
                name, label, None, low, high, slider=True, log=name != "r", hint=hint, disabled=off
            )
            self._forms[name].show({name: value}, [field])

    def _move(self, name: str, value: float, live: bool) -> None:
        workspace = self._study.workspace
        if (spec := workspace.path(workspace.active)) is not None:
            *before, end = spec.waypoints
            r, eta, vartheta = (value if n == name else end[i] for i, n in enumerate(_LABELS))
            workspace.set_path(spec.with_waypoints([*before, (r, eta, vartheta)]), live)
