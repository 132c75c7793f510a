"""The three answers side by side, and the plots that explain them."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import BasicTickFormatter, CustomJSTickFormatter, DatetimeTickFormatter

from priorpath.app.ui import Box, Html, markup
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.plots import Extent, clear, compact, plain, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS, THIN
from priorpath.app.views.maxent.recovery import TITLES, Answers, Recovery
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import brief, heading_lines
from priorpath.data.models.features import FeatureCase
from priorpath.solver.arrays import Vector

COLOURS = dict(zip(TITLES, PATH_COLOURS.values(), strict=True))
# More points than this are thinned to the extremes of each stretch, which look the same.
MOST_POINTS = 4000
# The logarithmic plot shows this much below the highest peak.
DECADES = 8


def thinned(x: Vector, y: Vector) -> dict[str, Any]:
    if len(x) > MOST_POINTS:
        starts = np.linspace(0, len(x), MOST_POINTS // 2, endpoint=False).astype(int)
        extremes = [extreme.reduceat(y, starts) for extreme in (np.minimum, np.maximum)]
        x, y = np.repeat(x[starts], 2), np.column_stack(extremes).ravel()
    return {"x": compact(x), "y": compact(y)}


def remark(answers: Answers, name: str) -> str:
    """Say in a line what one answer is like."""
    features, signal = answers.features, answers.signals[name]
    if name == "sparse":
        return f"{np.count_nonzero(signal)} of {len(signal):,} values are not zero"
    if name == "least_norm":
        if signal.min() >= 0:
            return "Not negative here, though nothing prevents it"
        return f"Negative at {np.mean(signal < 0):.0%} of the values, to {signal.min():.4g}"
    if answers.solution is None or not answers.solution.converged:
        return "✕ Not converged"
    peaks = features.peaks(signal)
    if features.is_spectrum and peaks:
        return f"Positive; highest peak at period {1 / features.axis[peaks[0]]:.3g}"
    return f"Positive; the least value is {brief(signal.min())}"


class _Curves:
    """A plot of one signal over its reference."""

    def __init__(self, title: str, name: str, colour: str, position: Extent, log: bool) -> None:
        self.extent = Extent(log)
        self._signal, self._reference = source("x", "y"), source("x", "y")
        self.layout = made = plot(
            title,
            zoom=True,
            x_range=position.range,
            y_range=self.extent.range,
            y_axis_type="log" if log else "linear",
            name=name,
        )
        made.xaxis.ticker.desired_num_ticks = 4
        if not log:
            made.yaxis.formatter = CustomJSTickFormatter(code=static_text("js/callbacks/tick.js"))
        made.line("x", "y", source=self._reference, color=DATA_COLOUR, line_width=THIN)
        made.line("x", "y", source=self._signal, color=colour)
        self._labels: Any = None

    def clear(self) -> None:
        clear(self._signal, self._reference)

    def show(self, features: FeatureCase, x: Vector, y: Vector, reference: bool = True) -> None:
        self._signal.data = thinned(x, y)
        if reference and features.reference is not None:
            self._reference.data = thinned(*features.reference)
        else:
            clear(self._reference)
        labels = features.axis_label, features.value_label, features.dated, features.is_spectrum
        if labels != self._labels:
            self._labels = labels
            name_axes(self.layout, labels[:2], features.dated and not features.is_spectrum)


def name_axes(made: Any, labels: tuple[str, str], dated: bool) -> None:
    day = "%Y-%m-%d"
    formatter = DatetimeTickFormatter(days=day, months=day) if dated else BasicTickFormatter()
    made.xaxis[0].update(axis_label=plain(labels[0]), formatter=formatter)
    made.yaxis.axis_label = plain(labels[1])


class AnswerRow:
    """One plot for each named answer, each on a scale of its own."""

    def __init__(self, recovery: Recovery, names: tuple[str, ...] = tuple(TITLES)) -> None:
        self._recovery, self.position = recovery, Extent(margin=0.02)
        self._headings = {name: Html() for name in names}
        self._plots = {n: _Curves("", n, COLOURS[n], self.position, log=False) for n in names}
        self._negative = source("x", "y")
        self._plots["least_norm"].layout.varea(
            "x", 0, "y", source=self._negative, color=ALERT_COLOUR, alpha=0.6
        )
        columns = (Box(self._headings[n], self._plots[n], classes="grow") for n in names)
        self._row, self._key = Box(*columns, classes="row grow"), Html(classes="hint")
        self.layout = Box(self._row, self._key, classes="grow", styles={"--share": "1.3"})
        recovery.param.watch(self._draw, ["answers", "error"])
        recovery.param.watch(self._fade, "busy")
        self._draw()

    def _fade(self, *_: Any) -> None:
        if not self._recovery.study.workspace.live:
            self._row.mark("waiting", self._recovery.busy)

    def _draw(self, *_: Any) -> None:
        answers, error = self._recovery.answers, self._recovery.error
        for name, curves in self._plots.items():
            line: str = "" if error else "Computing…"
            if answers is not None and name in answers.signals:
                line = remark(answers, name)
                self._show(name, answers.features, answers.signals[name])
            else:
                curves.clear()
                if answers is not None:
                    line = markup('<p class="error" role="alert">{}</p>', answers.refusals[name])
            lines = [markup("<b>{}</b>", TITLES[name]), line]
            self._headings[name].show(heading_lines(COLOURS[name], lines))
        if answers is None or "least_norm" not in answers.signals:
            clear(self._negative)
        if answers is None:
            self._key.show(markup('<p class="error" role="alert">{}</p>', error))
            return
        features = answers.features
        entries: list[str] = []
        if features.reference is not None:
            entries.append(symbol("━", features.reference_label, DATA_COLOUR))
        entries += [symbol("▇", "below zero", ALERT_COLOUR), "Each plot has a scale of its own."]
        self._key.show(key(entries))

    def _show(self, name: str, features: FeatureCase, signal: Vector) -> None:
        x, y, live = features.axis, signal, self._recovery.study.workspace.live
        if name == "sparse":
            spikes = np.flatnonzero(signal)
            x = np.concatenate([x[:1], np.repeat(x[spikes], 3), x[-1:]])
            y = np.pad(np.outer(signal[spikes], [0, 1, 0]).ravel(), 1)
        elif name == "least_norm":
            self._negative.data = thinned(x, np.minimum(signal, 0))
        self._plots[name].show(features, x, y)
        # A periodogram's peaks would flatten the answers, so it may run off the top.
        known = features.reference[1] if features.reference and not features.is_spectrum else signal
        self._plots[name].extent.fit([signal, [0.0], known], live)
        self.position.fit([features.axis])


class Details:
    """The answer on a logarithmic scale, the features themselves, and Newton's progress."""

    def __init__(self, recovery: Recovery, position: Extent) -> None:
        self._recovery = recovery
        colour = COLOURS["maximum_entropy"]
        self._log = _Curves("Maximum entropy on a log scale", "log", colour, position, log=True)
        self._features, self._newton = source("x", "y"), source("x", "y")
        self._extents = count, value, steps, decrement = (
            Extent(),
            Extent(),
            Extent(),
            Extent(log=True),
        )
        self._stems = stems = plot(
            "All that the answers know", y_label="z", x_range=count.range, y_range=value.range
        )
        stems.segment("x", 0, "x", "y", source=self._features, color=DATA_COLOUR)
        stems.scatter("x", "y", source=self._features, color=DATA_COLOUR, size=6)
        newton = plot(
            "Newton's method",
            "step",
            "decrement",
            x_range=steps.range,
            y_range=decrement.range,
            y_axis_type="log",
            name="newton",
        )
        newton.line("x", "y", source=self._newton, color=colour)
        newton.scatter("x", "y", source=self._newton, color=colour, size=6)
        stems.xaxis.ticker.min_interval = newton.xaxis.ticker.min_interval = 1
        self.layout = Box(self._log, stems, newton, classes="row grow")
        recovery.param.watch(self._draw, "answers")

    def _draw(self, *_: Any) -> None:
        answers, live = self._recovery.answers, self._recovery.study.workspace.live
        count, value, steps, decrement = self._extents
        if not live:
            for extent in (*self._extents, self._log.extent):
                extent.forget()
        if answers is None:
            clear(self._features)
        else:
            features = answers.features
            self._features.data = {"x": np.arange(len(features.z)), "y": features.z}
            self._stems.xaxis.axis_label = "lag" if features.is_spectrum else "feature"
            count.fit([[0, max(len(features.z) - 1, 1)]], live)
            value.fit([features.z, [0.0]], live)
        if answers is None or answers.solution is None:
            self._log.clear()
            clear(self._newton)
            return
        mean = answers.solution.mean
        self._log.show(features, features.axis, mean)
        shown = np.append(mean, features.reference[1] if features.reference else [])
        self._log.extent.fit([mean, shown[shown > shown.max() / 10**DECADES]], live)
        history = np.maximum(answers.solution.history.decrement, np.finfo(float).eps)
        self._newton.data = {"x": np.arange(len(history)), "y": history}
        steps.fit([[0, max(len(history) - 1, 1)]], live)
        decrement.fit([history, [1.0]], live)
