"""The page's plots in small, for a lesson."""

from __future__ import annotations

from priorpath.app.state.study import Study
from priorpath.app.ui import Box
from priorpath.app.views.bregman.columns import Columns
from priorpath.app.views.bregman.comparison import Comparison


class BiasView:
    def __init__(self, study: Study) -> None:
        self._comparison = comparison = Comparison(study)
        controls = comparison.settings.form("B")
        self.layout = Box(controls, Columns(comparison, dual=False), classes="grow spaced")
        comparison.watch_inputs(lambda *_: comparison.refresh())
        comparison.refresh()


VIEW = BiasView
