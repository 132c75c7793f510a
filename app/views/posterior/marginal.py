"""The posterior of the entry that the user points at, with its mode and the Laplace curve."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Html
from priorpath.app.ui.plots import Extent, clear, plain, plot, source
from priorpath.app.ui.theme import PATH_COLOURS, THIN
from priorpath.app.views.posterior.samples import Sample, Samples
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import brief
from priorpath.data.findings import entry_label
from priorpath.solver import laplace_std
from priorpath.solver.arrays import Vector

BINS = 40
SHOWN = (0.002, 0.998)
"""The quantiles that the axis spans. A rare far draw would squeeze all the others into one bin."""

HEADROOM = 1.35
"""The axis ends this far above the tallest bin: the Laplace curve can be 100,000 times taller."""

_Z = np.linspace(-4.5, 4.5, 91)
_NO_FIGURES = symbol("▲", "mode"), symbol("▇", "draws"), symbol("╍", "Laplace")


def laplace_deviations(samples: dict[str, Sample], entry: int) -> list[dict[str, float]]:
    """Return, as a job's one item, the entry's deviation for each path that is at a minimum."""
    found = {
        name: float(laplace_std(sample.case.problem, sample.snapshot, entries=[entry])[0])
        for name, sample in samples.items()
        if sample.snapshot.converged
    }
    return [found]


class Marginal:
    """All paths in one plot, the active one filled. At first it shows the strongest entry."""

    def __init__(self, study: Study, samples: Samples) -> None:
        self._study, self._samples = study, samples
        self._slot = Slot(study, "marginal", self._receive)
        self._laplace: dict[str, float] = {}
        self._x, self._y = Extent(), Extent(margin=0.0)
        ranges = {"x_range": self._x.range, "y_range": self._y.range}
        self._plot = made = plot("Marginal", name="marginal", min_border_left=8, **ranges)
        made.yaxis.visible = made.ygrid.visible = False
        made.xaxis.ticker.desired_num_ticks = 4
        self._marks = {name: self._add(colour) for name, colour in PATH_COLOURS.items()}
        self._key = Html(key(_NO_FIGURES), "hint")
        self.layout = Box(made, self._key, classes="grow")
        samples.param.watch(self._draw, "by_path")
        study.param.watch(self._draw, "pointed")
        study.workspace.param.watch(self._draw, "active")

    def _add(self, colour: str) -> tuple[Any, ...]:
        bars, curve, mode = source("x", "y"), source("x", "y"), source("x", "y")
        style = {"fill_color": colour, "hatch_color": colour, "hatch_scale": 10, "hatch_alpha": 0.4}
        area = self._plot.varea("x", 0, "y", source=bars, **style)
        self._plot.line("x", "y", source=bars, color=colour, line_width=THIN)
        self._plot.line("x", "y", source=curve, color=colour, line_dash=[5, 3])
        self._plot.scatter("x", "y", source=mode, marker="triangle", size=13, color=colour)
        return area.glyph, bars, curve, mode

    def _entry(self, sample: Sample) -> int:
        problem = sample.case.problem
        if self._study.pointed is not None and 0 <= self._study.pointed < problem.shape[1]:
            return int(self._study.pointed)
        return int(np.argmax(problem.column_norms * np.abs(sample.snapshot.x) * problem.penalised))

    def _receive(self, update: Update) -> None:
        if update.complete:
            self._laplace = update.items[0]
            self._draw()

    def _draw(self, *_: Any) -> None:
        samples = self._samples.by_path
        drawn = {name: sample for name, sample in samples.items() if sample.summary is not None}
        for name in self._marks.keys() - drawn.keys():
            clear(*self._marks[name][1:])
        if not drawn:
            self._slot.cancel()
            self._key.show(key(_NO_FIGURES))
            return
        active = self._study.workspace.active
        active = active if active in drawn else next(iter(drawn))
        entry = self._entry(drawn[active])
        wanted = "marginal", entry, *((name, sample.key) for name, sample in samples.items())
        if wanted != self._slot.key:
            self._laplace = {}
            self._x.forget()
            self._slot.request(wanted, partial(laplace_deviations, samples, entry))
        spans = [self._draw_bars(n, sample, entry, n == active) for n, sample in drawn.items()]
        top = HEADROOM * max(float(self._marks[name][1].data["y"].max()) for name in drawn)
        for name, sample in drawn.items():
            self._draw_mode(name, float(sample.snapshot.x[entry]), top)
        self._x.fit([*spans, [drawn[active].snapshot.x[entry]]])
        self._y.range.update(start=0, end=top)
        self._plot.title.text = f"Marginal of {plain(_name(drawn[active], entry), 24)}"
        self._key.show(self._words(active, drawn[active], entry))

    def _draw_bars(self, name: str, sample: Sample, entry: int, filled: bool) -> Vector:
        assert sample.summary is not None
        values, (glyph, bars, *_) = sample.summary.draws.x[:, :, entry].ravel(), self._marks[name]
        span, mixed = np.quantile(values, SHOWN), sample.summary.mixed
        edges = np.linspace(span[0], span[1], min(BINS, round(values.size**0.5)) + 1)
        widths = np.maximum(np.diff(edges), np.finfo(float).tiny ** 0.5)
        density = np.histogram(values, edges)[0] / (values.size * widths)
        bars.data = {"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(density, 2)}
        glyph.fill_alpha = filled * (0.3 if mixed else 0.08)
        glyph.hatch_pattern = "/" if filled and not mixed else None
        return span

    def _draw_mode(self, name: str, x: float, top: float) -> None:
        curve, mode = self._marks[name][2:]
        mode.data = {"x": [x], "y": [0.04 * top]}
        if deviation := self._laplace.get(name):
            density = np.exp(-(_Z**2) / 2) / (deviation * np.sqrt(2 * np.pi))
            curve.data = {"x": x + deviation * _Z, "y": np.minimum(density, 2 * top)}
        else:
            clear(curve)

    def _words(self, name: str, sample: Sample, entry: int) -> str:
        summary, colour = sample.summary, PATH_COLOURS[name]
        assert summary is not None
        parts = [
            symbol("▲", "mode", colour),
            symbol("▇", f"sd {brief(summary.draws.std[entry])}", colour),
        ]
        if name in self._laplace:
            parts.append(symbol("╍", f"Laplace {brief(self._laplace[name])}", colour))
        return key(parts)


def _name(sample: Sample, entry: int) -> str:
    case = sample.case
    label = entry_label(case, entry)
    if case.labels is None and not case.geometry.is_image:
        return f"x[{entry}]"
    return label if case.geometry.is_table else f"x at {label}"
