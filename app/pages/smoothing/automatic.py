"""The button that sets λ² as `priorpath fit --method smooth` does."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial

from priorpath.app import process
from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.ui import Html, markup
from priorpath.app.views.smoothing.state import SmoothingState
from priorpath.data.models.smoothing import TimeSeries
from priorpath.methods import Progress
from priorpath.methods.smooth import Smoothing
from priorpath.solver.plq.design import Design

_HINT = "Cross-validate λ² for this smoother, as the command and the Data page do"


def _validated(series: TimeSeries, design: Design) -> Iterator[Progress | tuple[Design, list[str]]]:
    yield (yield from Smoothing.validated(series, design, process.executor()))


class AutomaticVariance:
    """Chooses λ² for the active smoother. Any edit of that smoother meanwhile cancels it."""

    def __init__(self, state: SmoothingState) -> None:
        self.layout = Html(on_action=self._act)
        self._state = state
        self._slot = Slot(state.study, "smoothing variance", self._receive, background=True)
        self._about: Hashable = None

    def refresh(self) -> None:
        state = self._state
        about = state.key, state.active, state.designs.get(state.active)
        if about != self._about:
            self._about = about
            self._slot.cancel()
            self._offer()

    def _offer(self, remark: str = "") -> None:
        button = '<button data-action="choose" title="{}">Automatic λ²</button>'
        warning = markup('<p class="warning" role="status">{}</p>', remark) if remark else ""
        offer = markup(button + "{}", _HINT, warning)
        self.layout.show("" if self._state.series is None else offer)

    def _act(self, action: str) -> None:
        state = self._state
        self._slot.cancel()
        if action != "choose" or state.series is None:
            self._offer()
            return
        design = replace(state.designs[state.active], process_variance=1.0)
        work = partial(_validated, state.series, design)
        self._slot.request(("variance", state.key, design), work)
        self._receive(Update())

    def _receive(self, update: Update) -> None:
        if update.error:
            self._offer(update.error)
        elif update.done:
            design, warnings = update.items[-1]
            self._state.edit(variance=design.process_variance)
            self._state.refresh()
            self.refresh()
            self._offer(" ".join(warnings))
        else:
            latest = update.items[-1] if update.items else None
            share = latest.done / (latest.total or 1) if isinstance(latest, Progress) else 0
            stop = '<button data-action="stop">Stop</button>'
            self.layout.show(markup('<progress value="{}"></progress> Choosing λ²… ' + stop, share))
