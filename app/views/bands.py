"""The bands of uncertainty round the estimates: none, Laplace's, or the sampled posterior."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.exports import Export
from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Box, Choice, Html
from priorpath.app.views.columns import PathColumns
from priorpath.app.views.posterior.freezing import frozen_models
from priorpath.solver import laplace_std
from priorpath.solver.arrays import Vector

if TYPE_CHECKING:
    from priorpath.app.views.posterior.view import PosteriorBands

CAVEAT = (
    "±2σ of the Laplace approximation at one minimum. Off the support it is far too narrow: it "
    "ignores the chance that an entry switches on."
)


@dataclass(frozen=True)
class _BandChoice(Choice):
    """Saved settings may hold true or false here, for the Laplace band or none."""

    def check(self, value: Any) -> str:
        if isinstance(value, bool):
            return "laplace" if value else "none"
        return super().check(value)

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "type": "choice"}


BANDS = _BandChoice(
    "bands",
    "Bands",
    "none",
    {"none": "None", "laplace": "Laplace", "posterior": "Posterior"},
    hint="Laplace: a Gaussian at the estimate. Posterior: sampled at the cursor, in the background",
)


def half_widths(trace: Trace) -> Iterator[Vector]:
    """Yield 2σ of the signal for each frame, from the full covariance; NaN off a minimum."""
    case = trace.case
    for frame in trace.frames:
        if frame.snapshot.converged:
            yield 2 * laplace_std(case.problem, frame.snapshot, case.signal_map)
        else:
            yield np.full(frame.signal.size, np.nan)


class LaplaceBands(Html):
    """Computes the bands of the whole paths while it is enabled, and states their caveat."""

    def __init__(self, study: Study, columns: PathColumns) -> None:
        super().__init__(classes="hint")
        self._study, self._columns, self._enabled = study, columns, False
        self._asked: dict[str, Trace] = {}
        self._slots: dict[str, Slot] = {}
        study.param.watch(self._request, "traces", precedence=1)

    def enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self._request()

    def exports(self) -> list[Export]:
        """Offer each path's band at the cursor."""
        from priorpath.data.writers.posterior import laplace_csv

        return [
            Export(f"Band {name} as CSV", f"band_{name}.csv", partial(laplace_csv, trace.case, at))
            for name, trace in self._asked.items()
            if (at := trace.at(self._study.workspace.cursor).snapshot).converged
        ]

    def _request(self, *_: Any) -> None:
        study = self._study
        drawable = study.case is not None and not study.case.geometry.is_image
        traces = study.traces if self._enabled and drawable else {}
        wanted = {n: t for n, t in traces.items() if t.final and t.case is study.case}
        if self._enabled and (wanted != self._asked or not wanted):
            self.show(CAVEAT if drawable else "Images have no Laplace band. Choose the posterior.")
        asked, self._asked = self._asked, wanted
        for name, trace in asked.items():
            if trace is not wanted.get(name):
                self._slots[name].cancel()
                if (estimate := self._columns.estimate(name)) is not None:
                    estimate.show_band(None, None)
        for name, trace in wanted.items():
            if name not in self._slots:
                draw = partial(self._draw, name)
                self._slots[name] = Slot(study, f"band {name}", draw, keep_all=True)
            self._slots[name].request(
                ("band", study.result_key(trace)), partial(half_widths, trace)
            )

    def _draw(self, name: str, update: Update) -> None:
        estimate = self._columns.estimate(name)
        if update.error:
            self.show(f"No bands: {update.error}")
        elif update.complete and estimate is not None:
            estimate.show_band(self._asked[name], np.array(update.items))


class Bands:
    """The bands that `BANDS` names. `layout` is their key, and `marginal` a plot beside them."""

    def __init__(self, study: Study, columns: PathColumns) -> None:
        self._study, self._columns = study, columns
        self._laplace = LaplaceBands(study, columns)
        self._posterior: PosteriorBands | None = None
        self.layout = Box(visible=False)
        self.marginal = Box(classes="grow", visible=False)

    def choose(self, choice: str) -> None:
        is_first = choice == "posterior" and self._posterior is None
        with frozen_models() if is_first else nullcontext():
            self._show(choice)

    def _show(self, choice: str) -> None:
        if choice == "posterior" and self._posterior is None:
            from priorpath.app.views.posterior.view import PosteriorBands

            self._posterior = PosteriorBands(self._study, self._columns)
            self.marginal.set(self._posterior.marginal)
        self._laplace.enable(choice == "laplace")
        if self._posterior is not None:
            self._posterior.enable(choice == "posterior")
        if choice != "none":
            self.layout.set(self._laplace if choice == "laplace" else self._posterior)
        self.layout.show(choice != "none")
        self.marginal.show(choice == "posterior")

    def pause(self) -> None:
        """Stop sampling until the next `choose`."""
        if self._posterior is not None:
            self._posterior.samples.set_active(False)

    def exports(self) -> list[Export]:
        return [*self._laplace.exports(), *(self._posterior.exports() if self._posterior else [])]
