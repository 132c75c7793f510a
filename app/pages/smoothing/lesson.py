"""The part of the page that a lesson shows."""

from __future__ import annotations

from priorpath.app.pages.smoothing.bench import Bench
from priorpath.app.pages.smoothing.controls import SmootherForm
from priorpath.app.pages.smoothing.panels import Panels
from priorpath.app.pages.smoothing.shapes import Shapes
from priorpath.app.state.study import Study
from priorpath.app.ui import Box


class LessonView:
    def __init__(self, study: Study) -> None:
        self._bench = bench = Bench(study)
        panels, form, shapes = Panels(bench), SmootherForm(bench, compact=True), Shapes(bench)
        self._parts = panels, form, shapes
        shapes.layout.mark("double")
        below = Box(Box(form), shapes, classes="row grow", styles={"--share": "0.6"})
        self.layout = Box(panels, below, classes="grow spaced")
        bench.watch(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self._bench.refresh()
        for part in self._parts:
            part.refresh()


VIEW = LessonView
