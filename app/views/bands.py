"""The bands of uncertainty round the estimates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.jobs import Update
from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Html
from priorpath.app.views.columns import PathColumns
from priorpath.solver import laplace_std
from priorpath.solver.arrays import Vector

CAVEAT = (
    "The bands are ±2σ of the Laplace approximation at one minimum. Off the support they are far "
    "too narrow: they ignore the chance that an entry switches on."
)


def half_widths(trace: Trace) -> Iterator[Vector]:
    """Yield 2σ of the signal for each frame, from the full covariance; NaN off a minimum."""
    case = trace.case
    for frame in trace.frames:
        if frame.snapshot.converged:
            yield 2 * laplace_std(case.problem, frame.snapshot, case.signal_map)
        else:
            yield np.full(frame.signal.size, np.nan)


class Bands(Html):
    """Computes the bands of the whole paths while it is enabled, and states their caveat."""

    def __init__(self, study: Study, columns: PathColumns) -> None:
        super().__init__(classes="hint")
        self._study, self._columns, self._enabled = study, columns, False
        self._asked: dict[str, Trace] = {}
        study.param.watch(self._request, "traces", precedence=1)

    def enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self._request()

    def _request(self, *_: Any) -> None:
        study = self._study
        drawable = study.case is not None and not study.case.geometry.is_image
        wanted = {n: t for n, t in study.traces.items() if t.final and self._enabled and drawable}
        if wanted != self._asked or not wanted:
            self.show("" if not self._enabled else CAVEAT if drawable else "Images have no bands.")
        for name in self._asked.keys() - wanted.keys():
            study.tab.cancel(f"{study.slot} band {name}")
            if (estimate := self._columns.estimate(name)) is not None:
                estimate.show_band(None, None)
        for name, trace in wanted.items():
            if trace is not self._asked.get(name) and trace.case is study.case:
                study.tab.submit(
                    f"{study.slot} band {name}",
                    partial(half_widths, trace),
                    partial(self._draw, trace),
                    key=("band", study.result_key(trace)),
                )
        self._asked = wanted

    def _draw(self, trace: Trace, update: Update) -> None:
        estimate = self._columns.estimate(trace.spec.name)
        if update.error:
            self.show(f"No bands: {update.error}")
        elif update.complete and estimate is not None:
            estimate.show_band(trace, np.array(update.items))
