"""The repeated split of Section 7.2 of the paper, as box plots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from bokeh.models import FactorRange

from priorpath.app import process
from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.exports import Export
from priorpath.app.ui import Box, Html, markup, table
from priorpath.app.ui.plots import Extent, plot, source
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.smoothing.state import MOST_REFITTED, SmoothingState
from priorpath.app.views.summary import brief, letter
from priorpath.data.models.smoothing import TimeSeries
from priorpath.data.writers.smoothing import trials_csv
from priorpath.solver import plq
from priorpath.solver.arrays import Vector
from priorpath.solver.plq.design import Design, candidate_variances
from priorpath.solver.studies.errors import box_numbers

_CANDIDATES = 30
_BOX = ("low", "first", "median", "third", "high")
_ABOUT = (
    "Each run splits the samples at random: 37% train, 37% choose λ² among 30 values, and the rest "
    "test a fit to both. The λ² set above is not used. A box spans the middle half, and its "
    "whiskers reach the last value within 1.5 box lengths."
)


def _trials(
    series: TimeSeries, designs: tuple[Design, ...], runs: int, seed: int
) -> Iterator[plq.Trial | None]:
    part = series.middle(MOST_REFITTED)
    yield from plq.stream_splits(
        part.model_times,
        part.values,
        [design.smoother(part) for design in designs],
        [candidate_variances(part, design.order, _CANDIDATES) for design in designs],
        runs=runs,
        seed=seed,
        executor=process.executor(),
    )


class _BoxPlot:
    def __init__(self, title: str, name: str) -> None:
        self._data, self._extent = source("name", "colour", *_BOX), Extent()
        self.layout = made = plot(
            title, "smoother", x_range=FactorRange("A"), y_range=self._extent.range, name=name
        )
        made.xgrid.visible = False
        style = {"source": self._data, "color": "colour"}
        made.segment("name", "low", "name", "first", **style)
        made.segment("name", "third", "name", "high", **style)
        made.vbar("name", 0.5, "third", "first", fill_alpha=0.25, line_width=2, **style)
        for column, width in (("median", 0.5), ("low", 0.2), ("high", 0.2)):
            made.vbar("name", width, column, column, line_width=3, **style)

    def show(self, groups: dict[str, Vector], unit: str) -> None:
        boxes = {name: box_numbers(values) for name, values in groups.items() if values.size}
        self.layout.x_range.factors, self.layout.yaxis.axis_label = list(groups), unit
        self._data.data = {
            "name": list(boxes),
            "colour": [PATH_COLOURS[name] for name in boxes],
            **{column: [box[i] for box in boxes.values()] for i, column in enumerate(_BOX)},
        }
        self._extent.fit(boxes.values())


class Splits:
    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._slot = Slot(
            state.study, "smoothing splits", self._draw, background=True, keep_all=True
        )
        self._update = Update()
        self._designs: dict[str, Design] = {}
        self._all = _BoxPlot("Every test sample", "split errors")
        self._means = _BoxPlot("The mean of each run", "split means")
        self._status, self._table = Html(on_action=self._act), Html()
        plots = Box(self._all, self._means, classes="row grow")
        self.layout = Box(self._status, plots, self._table, classes="grow spaced")
        form = state.settings.form("runs", "errors")
        self.controls = Box(form, Html(_ABOUT, "hint"), classes="spaced")

    def refresh(self) -> None:
        state, series = self._state, self._state.series
        if series is None:
            self._slot.cancel()
            self._designs, self._update = {}, Update(done=True, error=state.absence)
        elif not state.workspace.live:
            self._designs = {n: replace(d, process_variance=1.0) for n, d in state.designs.items()}
            job = tuple(self._designs.values()), state.values["runs"], state.values["seed"]
            work = partial(_trials, series, *job)
            if self._slot.request(("splits", state.key, *job), work):
                self._update = Update()
        self._draw(self._update)

    def pause(self) -> None:
        self._slot.pause()

    def exports(self) -> list[Export]:
        trials = self._whole_runs()
        make = partial(trials_csv, list(self._designs), trials)
        return [Export("Test errors as CSV", "splits.csv", make)] if trials else []

    def _act(self, action: str) -> None:
        if action == "stop":
            self._slot.stop()
        else:
            self._slot.cancel()
            self.refresh()

    def _whole_runs(self) -> list[plq.Trial]:
        """Return the trials of the runs that every smoother has finished, which alone compare."""
        trials = [trial for trial in self._update.items if trial is not None]
        finished = np.bincount([trial.run for trial in trials] or [0]) == len(self._designs)
        whole = [trial for trial in trials if finished[trial.run]]
        return sorted(whole, key=lambda trial: (trial.run, trial.smoother))

    def _draw(self, update: Update) -> None:
        self._update = update
        trials = self._whole_runs()
        percent = self._state.values["errors"] == "percent"
        unit = "error, % of the value" if percent else "absolute error"
        pooled, means, rows = {}, {}, []
        for index, (name, design) in enumerate(self._designs.items()):
            own = [trial for trial in trials if trial.smoother == index]
            errors = [trial.percent_errors if percent else trial.errors for trial in own]
            errors = [each[np.isfinite(each)] for each in errors if np.isfinite(each).any()]
            pooled[name] = np.concatenate([np.empty(0), *errors])
            means[name] = np.array([each.mean() for each in errors])
            if errors:
                chosen = np.nanmedian([trial.process_variance for trial in own])
                title = f"{design.loss} loss, {design.process} process, order {design.order}"
                numbers = map(brief, (pooled[name].mean(), np.median(pooled[name]), chosen))
                rows.append(
                    [markup("{} {}", letter(name), title), f"{pooled[name].size:,}", *numbers]
                )
        self._all.show(pooled, unit)
        self._means.show(means, unit)
        sign = ", %" if percent else ""
        header = ["Smoother", "Errors", f"Mean{sign}", f"Median{sign}", "Median λ² chosen"]
        self._table.show(table(header, rows) if rows else "")
        self._status.show(self._progress(update, trials))

    def _progress(self, update: Update, trials: list[plq.Trial]) -> str:
        series, runs = self._state.series, self._state.values["runs"]
        if update.error or series is None:
            return markup('<span class="error" role="alert">{}</span>', update.error)
        done = len(trials) // len(self._designs)
        words = f"{done} of {runs} runs"
        if len(series.times) > MOST_REFITTED:
            words += f", on the middle {MOST_REFITTED:,} samples"
        if failed := sum(np.isnan(trial.errors).all() for trial in trials):
            words += f"; {failed} fits did not converge and are left out"
        if update.stopped:
            return markup('Stopped at {}. <button data-action="run">Run again</button>', words)
        if update.done:
            return f"Finished {words}."
        template = '<progress value="{}"></progress> {} <button data-action="stop">Stop</button>'
        return markup(template, done / runs, words)
