"""The part of the page that a lesson shows."""

from __future__ import annotations

from priorpath.app.state.study import Study
from priorpath.app.ui import Box
from priorpath.app.views.smoothing.controls import SmootherForm
from priorpath.app.views.smoothing.panels import Panels
from priorpath.app.views.smoothing.shapes import Shapes
from priorpath.app.views.smoothing.state import SmoothingState


class LessonView:
    def __init__(self, study: Study) -> None:
        self._state = state = SmoothingState(study)
        panels, form, shapes = Panels(state), SmootherForm(state, compact=True), Shapes(state)
        self._parts = panels, form, shapes
        shapes.layout.mark("double")
        below = Box(Box(form), shapes, classes="row grow", styles={"--share": "0.6"})
        self.layout = Box(panels, below, classes="grow spaced")
        state.watch(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self._state.refresh()
        for part in self._parts:
            part.refresh()


VIEW = LessonView
