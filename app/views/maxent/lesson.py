"""The page's plots in small, for a lesson."""

from __future__ import annotations

from priorpath.app.state.study import Study
from priorpath.app.ui import Box
from priorpath.app.views.maxent.plots import AnswerRow
from priorpath.app.views.maxent.recovery import Recovery


class EntropyView:
    def __init__(self, study: Study) -> None:
        self._recovery = recovery = Recovery(study)
        row = AnswerRow(recovery, ("maximum_entropy", "least_norm"))
        self.layout = Box(recovery.settings.form("count"), row, classes="grow spaced")
        recovery.watch_inputs(lambda *_: recovery.refresh())
        recovery.refresh()


VIEW = EntropyView
