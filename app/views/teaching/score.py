"""The estimate at the cursor, in one line."""

from __future__ import annotations

from typing import Any

from priorpath.app.state.study import Study
from priorpath.app.ui import Html, joined, markup
from priorpath.app.views.summary import brief


class Score(Html):
    def __init__(self, study: Study) -> None:
        super().__init__("Computing…", classes="line")
        self._study = study
        study.follow_paths()
        study.param.watch(self._draw, "traces")
        study.workspace.param.watch(self._draw, ["cursor", "active"])

    def _draw(self, *_: Any) -> None:
        if (trace := self._study.active_trace()) is None:
            return
        frame = trace.at(self._study.workspace.cursor)
        x = frame.snapshot.x
        parts = [f"x = {brief(x[0])}" if x.size == 1 else f"{len(frame.support)} in the support"]
        if frame.error is not None:
            parts.append(f"error {brief(100 * frame.error)}%")
        if not frame.snapshot.converged:
            parts.append("✕ not converged")
        self.show(markup("<b>At t = {}: {}</b>", f"{frame.snapshot.t:.2f}", joined(parts, ", ")))
