"""The plots that all paths share: the objective, and the condition number with the margin."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import (
    CustomJSTickFormatter,
    FixedTicker,
    LinearAxis,
    LinearScale,
    NoOverlap,
    Range1d,
)

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.state.workspace import LETTERS
from priorpath.app.ui import Cursor, Markup, joined, markup
from priorpath.app.ui.canvas import LiveSource
from priorpath.app.ui.plots import DRAG_SLACK, FADED, Extent, hover, plot
from priorpath.app.ui.theme import ALERT_COLOUR, PATH_COLOURS
from priorpath.app.views.fading import Fading
from priorpath.app.views.scales import name_t, t_range

MARKS = {
    "fold": ("inverted_triangle", "▽", "fold"),
    "nonconvex": ("diamond", "◇", "convexity ends"),
    "jump": ("square", "□", "jump"),
    "unconverged": ("x", "✕", "not converged"),
}


def symbol(sign: str, meaning: str, colour: str = "var(--ink)") -> Markup:
    return markup('<b style="color: {}">{}</b> {}', colour, sign, meaning)


def key(entries: Iterable[str]) -> Markup:
    return markup(
        '<div class="key">{}</div>', joined(markup("<span>{}</span>", e) for e in entries)
    )


def mark_keys() -> list[Markup]:
    """Explain the marks on these plots and in the editor. A path's heading explains its ✕."""
    return [symbol(s, m) for kind, (_, s, m) in MARKS.items() if kind != "unconverged"]


class SharedPlot:
    """One field of the snapshots over t, with a line, a letter and marks for each path."""

    def __init__(
        self, study: Study, cursor: Cursor, field: str, title: str, y_label: str, log: bool = False
    ) -> None:
        self._study, self._field, self._extent = study, field, Extent(log)
        self.layout = plot(
            title,
            "",
            y_label,
            x_range=t_range(),
            y_range=self._extent.range,
            y_axis_type="log" if log else "linear",
            name=field,
        )
        self._sources: dict[str, tuple[Fading, LiveSource]] = {}
        self._drawn: dict[str, Trace | None] = {}
        self._case = study.case
        hover(self.layout, [], [("", "@meaning"), ("t", "@t{0.000000}"), (field, "@y")])
        name_t(self.layout)
        cursor.attach(self.layout)
        study.follow_paths()
        study.param.watch(self._draw, "traces")
        study.param.watch(self._fade, "pending")
        self._prepare()
        self._draw()

    def _fade(self, *_: Any) -> None:
        waiting = self._study.pending and not self._study.workspace.live
        self.layout.css_classes = ["outdated"] if waiting else []

    def without_title(self) -> SharedPlot:
        """Leave it to the upright axis to say what the plot is."""
        self.layout.title.visible = False
        return self

    def _prepare(self) -> None:
        """Add what a subclass needs before the first line is drawn."""

    def _add_path(self, name: str) -> None:
        made, colour = self.layout, PATH_COLOURS[name]
        curve, marks = (
            Fading("t", "y", "margin"),
            LiveSource("t", "y", "marker", "colour", "meaning", "letter", "lift"),
        )
        made.line("t", "y", source=curve.new, color=colour, name=name)
        made.line("t", "y", source=curve.old, color=colour, alpha=FADED)
        style = {"size": 9, "line_width": 1.5, "fill_color": None, "line_color": "colour"}
        drawn = made.scatter("t", "y", marker="marker", source=marks.source, **style)
        made.hover[0].renderers = [*made.hover[0].renderers, drawn]
        made.text(
            "t",
            "y",
            "letter",
            source=marks.source,
            text_color=colour,
            text_font_style="bold",
            text_font_size="13px",
            x_offset=3,
            y_offset="lift",
        )
        self._sources[name] = curve, marks

    def _draw(self, *_: Any) -> None:
        study = self._study
        if study.case is not self._case:
            self._case = study.case
            self._extent.forget()
        traces = [trace for trace in study.traces.values() if trace.frames]
        live = any(trace.preview or not trace.update.done for trace in traces)
        slack = DRAG_SLACK * any(trace.preview for trace in traces)
        self._extent.fit(map(self._in_view, traces), live, slack)
        for name in LETTERS:
            trace = study.traces.get(name)
            if trace is self._drawn.get(name):
                continue
            self._drawn[name] = trace
            # In the order of the letters, whichever path finishes first.
            for missing in LETTERS[len(self._sources) : LETTERS.index(name) + 1]:
                self._add_path(missing)
            curve, marks = self._sources[name]
            if trace is not None and trace.frames:
                y = trace.column(self._field)
                y = np.where(np.isfinite(y), y, np.nan)
                curve.show(trace, t=trace.t, y=y, margin=trace.column("margin").astype(np.float32))
                marks.show(self._marks(trace, y), trace.preview)
            elif trace is None or trace.update.done:
                curve.clear()
                marks.clear()

    def _in_view(self, trace: Trace) -> np.ndarray:
        """Leave out values that have blown up, which would flatten every other curve."""
        y, converged = trace.column(self._field), trace.column("converged")
        if self._field != "objective" or not converged.any():
            return y
        return y[converged | (np.abs(y) < 100 * (1 + np.abs(y[converged]).max()))]

    def _marks(self, trace: Trace, y: np.ndarray) -> dict[str, list[Any]]:
        name, known = trace.spec.name, np.isfinite(y)
        failed = [("unconverged", t) for t in trace.t[~trace.column("converged")]]
        marked = [*((event.kind, event.t) for event in trace.events), *failed]
        # The first row carries the letter, at a t of the path's own so that letters do not collide.
        times = [trace.t[-1] * (0.2 + 0.25 * LETTERS.index(name)), *(t for _, t in marked)]
        heights = (
            np.interp(times, trace.t[known], y[known]) if known.any() else [np.nan] * len(times)
        )
        colours = {"unconverged": ALERT_COLOUR}
        is_high = known.any() and self._extent.is_high(heights[0])
        return {
            "lift": [19 if is_high else -2] * len(times),
            "t": [float(t) for t in times],
            "y": [float(height) for height in heights],
            "marker": ["dot", *(MARKS[kind][0] for kind, _ in marked)],
            "colour": [
                PATH_COLOURS[name],
                *(colours.get(k, PATH_COLOURS[name]) for k, _ in marked),
            ],
            "meaning": [f"path {name}", *(f"{name}: {MARKS[kind][2]}" for kind, _ in marked)],
            "letter": [name, *[""] * len(marked)],
        }


class ObjectivePlot(SharedPlot):
    def __init__(self, study: Study, cursor: Cursor) -> None:
        super().__init__(study, cursor, "objective", "Objective", "objective G")


class ConditionPlot(SharedPlot):
    """The margin, which is 0 at a fold, tells a real loss of stability from a harmless one."""

    def __init__(self, study: Study, cursor: Cursor) -> None:
        super().__init__(study, cursor, "condition", "Condition number", "condition ━", log=True)

    def _prepare(self) -> None:
        made = self.layout
        made.yaxis.major_label_policy = NoOverlap(min_distance=12)
        made.yaxis.formatter = CustomJSTickFormatter(
            code='return Number(tick.toPrecision(3)).toExponential().replace("e+", "e")'
        )
        made.update(
            extra_y_ranges={"margin": Range1d(-0.03, 1.03)},
            extra_y_scales={"margin": LinearScale()},
        )
        ticker = FixedTicker(ticks=[0, 0.5, 1])
        made.add_layout(
            LinearAxis(y_range_name="margin", axis_label="margin ┅", ticker=ticker), "right"
        )

    def _add_path(self, name: str) -> None:
        super()._add_path(name)
        style = {"color": PATH_COLOURS[name], "line_dash": [3, 3], "alpha": 0.8}
        self.layout.line(
            "t", "margin", source=self._sources[name][0].new, y_range_name="margin", **style
        )

    def _draw(self, *_: Any) -> None:
        super()._draw()
        traces = self._study.traces.values()
        if not any(trace.preview for trace in traces):
            frames = (frame for trace in traces for frame in trace.frames)
            estimated = any(frame.snapshot.condition_estimated for frame in frames)
            self.layout.title.text = "Condition number" + " (estimated)" * estimated
            self.layout.left[0].axis_label = "est. condition ━" if estimated else "condition ━"
