"""The score of each ϑ, by each rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import FixedTicker, PrintfTickFormatter, Span

from priorpath.app.ui import Box, markup
from priorpath.app.ui.batch import batch
from priorpath.app.ui.plots import Extent, clear, hover, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.data.choice import Choice

_WORDS = {
    "ebic": ("Extended BIC", "above its least"),
    "discrepancy": ("Discrepancy", "reduced χ²"),
    "cv": ("Cross-validation", "test error / σ²"),
}
KEY = markup(
    '<div class="key"><span><b style="color: {}">○</b> each rule’s best ϑ</span>'
    "<span>│ the ϑ in use</span><span>Click on a curve to use another.</span></div>",
    TRUTH_COLOUR,
)
_MOST_TICKS = 4


class Curve:
    """One rule's curve. A ring marks the rule's best, and a line the ϑ in use."""

    def __init__(self, rule: str, on_pick: Callable[[float], None]) -> None:
        self._rule, self._on_pick = rule, on_pick
        self._points, self._best = source("vartheta", "score", "size"), source("vartheta", "score")
        self._across, self._up = Extent(log=True), Extent(log=rule != "ebic", margin=0.12)
        self._plot = made = plot(
            _WORDS[rule][0],
            "prior scale ϑ",
            _WORDS[rule][1],
            x_axis_type="log",
            y_axis_type="linear" if rule == "ebic" else "log",
            x_range=self._across.range,
            y_range=self._up.range,
            name=f"choice {rule}",
        )
        made.xaxis.ticker = made.xgrid.ticker = self._ticker = FixedTicker(ticks=[])
        if rule != "ebic":
            made.yaxis.ticker = made.ygrid.ticker = self._levels = FixedTicker(ticks=[])
            made.yaxis.formatter = PrintfTickFormatter(format="%g")
        self._line = made.line("vartheta", "score", source=self._points).glyph
        dots = made.scatter("vartheta", "score", source=self._points, size=5, line_color=None)
        self._dots = dots.glyph
        made.scatter(
            "vartheta",
            "score",
            source=self._best,
            size=13,
            fill_color=None,
            line_color=TRUTH_COLOUR,
            line_width=2,
        )
        hover(made, [dots], [("ϑ", "@vartheta"), ("score", "@score"), ("entries", "@size")])
        if rule == "discrepancy":
            made.add_layout(Span(location=1, dimension="width", line_dash="dotted", line_width=1))
        self._in_use = Span(location=1, dimension="height", line_width=1, visible=False)
        made.add_layout(self._in_use)
        made.on_event(Tap, self._pick)
        self.layout = Box(made, classes="grow", visible=rule != "cv")

    def show(self, choice: Choice | None, vartheta: float | None) -> None:
        known = choice is not None and self._rule in choice.curves
        self.layout.show(known or self._rule != "cv")
        self._in_use.update(location=vartheta or 1, visible=known)
        if choice is None or not known:
            clear(self._points, self._best)
            return
        scores, best = choice.curves[self._rule], choice.varthetas == choice.best[self._rule]
        finite = scores[np.isfinite(scores)]
        if self._rule == "ebic" and finite.size:
            scores = scores - finite.min()
        self._points.data = {"vartheta": choice.varthetas, "score": scores, "size": choice.sizes}
        self._best.data = {"vartheta": choice.varthetas[best], "score": scores[best]}
        in_force = choice.rule == self._rule
        self._line.line_color = self._dots.fill_color = (
            PATH_COLOURS["A"] if in_force else DATA_COLOUR
        )
        self._across.fit([choice.varthetas, [vartheta or math.nan]])
        self._ticker.ticks = _decades(self._across.range.start, self._across.range.end)
        self._up.fit([scores, [1.0] if self._rule == "discrepancy" else []])
        if self._rule != "ebic":
            self._levels.ticks = _round_ticks(self._up.range.start, self._up.range.end)

    def _pick(self, event: Any) -> None:
        grid = np.asarray(self._points.data["vartheta"])
        if grid.size and isinstance(event.x, int | float) and event.x > 0:
            with batch():
                self._on_pick(float(grid[np.abs(np.log(grid / event.x)).argmin()]))


def _decades(low: float, high: float) -> list[float]:
    """Return a few powers of ten, among them 1. Bokeh's own choice crowds a small plot."""
    first, last = math.log10(low), math.log10(high)
    step = math.ceil((last - first) / _MOST_TICKS)
    return [10.0**k for k in range(math.ceil(first), math.floor(last) + 1) if k % step == 0]


def _round_ticks(low: float, high: float) -> list[float]:
    if len(decades := _decades(low, high)) > 1:
        return decades
    return sorted(
        {
            *decades,
            *(
                float(f"{v:.1g}" if high > 3 * low else f"{v:.2g}")
                for v in np.geomspace(low, high, 5)[1::2]
            ),
        }
    )
