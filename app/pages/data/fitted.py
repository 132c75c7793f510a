"""What the Data page lays over the data: the fit, the findings with their intervals, the rest."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import BoxAnnotation

from priorpath.app.ui import Box, Markup, joined, markup
from priorpath.app.ui.plots import Extent, clear, compact, hover, plain, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, PATH_COLOURS, THIN, TRUTH_COLOUR
from priorpath.app.views.estimate import DOTS_UP_TO, EstimateView
from priorpath.app.views.images import FOUND_COLOUR, ImageScales, Picture, data_image, to_bytes
from priorpath.data import Case
from priorpath.data.answer import Answer
from priorpath.data.writers.findings import describe
from priorpath.figures import marks
from priorpath.solver.arrays import Vector

_COLOUR, _MARK_COLOUR, _PEAK_COLOUR = PATH_COLOURS.values()
_LARGEST = 200
_MARK_COLUMNS = ("x", "y", "left", "right", "low", "high", "fill", "words")


def _marks(case: Case, answer: Answer) -> dict[str, Any]:
    placed = marks.finding_marks(case, answer)
    words = [describe(finding) for finding in answer.found[: placed.x.size]]
    columns = {name: getattr(placed, name) for name in _MARK_COLUMNS[:-2]}
    return {**columns, "fill": 1.0 - placed.weak, "words": words}


def _picture(case: Case, values: Vector) -> Any:
    """Return values on the data's grey scale. A clipped top is left out, but it is no dark hole."""
    dark, bright = float(np.quantile(case.data, 0.1)), float(case.data.max())
    missing = bright if case.settled.get("clipping") == "on" else dark
    return to_bytes(np.nan_to_num(data_image(case, values), nan=missing), dark, bright)


class AnswerPlot:
    """A series or a table's coefficients, in the live view, with an answer's marks over it."""

    def __init__(self) -> None:
        self._view = view = EstimateView("data fit", "What was found")
        self.layout, made = view.layout, view.plot
        self._fit, self._baseline, self._shapes, self._outliers = (source(*"xy") for _ in range(4))
        self._marks = source(*_MARK_COLUMNS)
        made.line("x", "y", source=self._shapes, color=_PEAK_COLOUR, line_width=THIN)
        made.line("x", "y", source=self._baseline, color=TRUTH_COLOUR, line_dash=[5, 4])
        made.line("x", "y", source=self._fit, color=_COLOUR)
        made.scatter("x", "y", source=self._outliers, marker="x", size=8, color=ALERT_COLOUR)
        style = {"source": self._marks, "color": _MARK_COLOUR}
        made.segment("x", "low", "x", "high", **style)
        made.segment("left", "y", "right", "y", **style)
        hover(made, [made.scatter("x", "y", size=7, fill_alpha="fill", **style)], [("", "@words")])

    def show(self, case: Case, answer: Answer | None) -> None:
        view, scales = self._view, self._view.scales
        view.set_case(case)
        view.clear()
        clear(self._fit, self._baseline, self._shapes, self._outliers, self._marks)
        if answer is None:
            return
        self._marks.data = placed = _marks(case, answer)
        covered = [placed["low"], placed["high"]]
        if case.geometry.is_table:
            x = np.zeros(case.problem.shape[1])
            x[[finding.index for finding in answer.found]] = placed["y"]
            view.show(case.signal(x))
            view.plot.yaxis.axis_label = case.geometry.headings[2]
        else:
            lines = {
                self._fit: marks.fitted_line(case, answer.fitted),
                self._shapes: marks.joined(list(answer.shapes)),
                self._outliers: marks.outlier_marks(case, answer),
            }
            if answer.baseline is not None and not case.geometry.levels:
                lines[self._baseline] = case.data_axis, answer.baseline
            for line, (x, y) in lines.items():
                line.data = {"x": compact(x), "y": compact(y)}
            covered.append(lines[self._outliers][1])
        scales.cover(scales.signal, "answer", np.concatenate(covered))


class AnswerImages:
    """An image with its sources, the fit, and the residuals."""

    def __init__(self) -> None:
        self._zoom = zoom = ImageScales()
        self._data = Picture("Data and sources", zoom, zoom.bytes, "data picture")
        self._fit = Picture("Fit", zoom, zoom.bytes, "data fit image")
        self._left = Picture("Residuals, ±4σ", zoom, zoom.bytes, "data residual image")
        self._sources, made = source(*_MARK_COLUMNS), self._data.plot
        ring = {"size": 9, "fill_alpha": 0, "line_color": FOUND_COLOUR}
        hover(made, [made.scatter("x", "y", source=self._sources, **ring)], [("", "@words")])
        self.layout = Box(self._data, self._fit, self._left, classes="row grow")

    def show(self, case: Case, answer: Answer | None) -> None:
        shape = case.image_shape
        assert shape is not None
        if answer is None:
            self._zoom.set_case(case)
            self._data.show(_picture(case, case.data), shape)
            self._fit.clear()
            self._left.clear()
            clear(self._sources)
            return
        self._fit.show(_picture(case, answer.fitted), shape)
        left = 128 + 32 * np.nan_to_num(data_image(case, answer.residuals))
        self._left.show(np.clip(left, 0, 255).astype(np.uint8), shape)
        placed = _marks(case, answer)
        # A picture's first pixel reaches from 0 to 1.
        self._sources.data = placed | {name: np.add(placed[name], 0.5) for name in "xy"}


class Residuals:
    def __init__(self, dated: bool) -> None:
        self._across, self._up, self._dots = Extent(margin=0.02), Extent(), source("x", "y")
        self.layout = made = plot(
            "Residuals, and ±2σ",
            y_label="residual / σ",
            zoom=True,
            x_range=self._across.range,
            y_range=self._up.range,
            x_axis_type="datetime" if dated else "linear",
            name="data residuals",
        )
        made.add_layout(
            BoxAnnotation(bottom=-2, top=2, fill_color=DATA_COLOUR, fill_alpha=0.15, line_alpha=0)
        )
        made.scatter("x", "y", source=self._dots, size=3, color=_COLOUR, line_color=None)
        made.xaxis.ticker.desired_num_ticks = 4

    def show(self, case: Case, answer: Answer | None) -> None:
        if answer is None:
            clear(self._dots)
            return
        # An even sample shows the spread, and the largest residuals must not be thinned away.
        sizes = np.nan_to_num(np.abs(answer.residuals))
        even = np.arange(0, sizes.size, 1 + sizes.size // (2 * DOTS_UP_TO))
        rows = np.union1d(even, sizes.argsort()[-_LARGEST:])
        in_order = case.geometry.is_series
        x, y = (case.data_axis if in_order else answer.fitted)[rows], answer.residuals[rows]
        self._dots.data = {"x": compact(x), "y": compact(y)}
        self.layout.xaxis.axis_label = plain(case.axis_label) if in_order else "fitted value"
        for extent, values in ((self._across, x), (self._up, np.append(y, [-3, 3]))):
            extent.forget()
            extent.fit([values])


class Fitted:
    """The views that suit a problem. Each is built when it is first needed."""

    def __init__(self) -> None:
        self.main = Box(classes="grow")
        self.residuals = Box(classes="grow", styles={"--share": "1.3"})
        self._views: dict[tuple, AnswerPlot | AnswerImages | Residuals] = {}

    def show(self, case: Case, answer: Answer | None) -> None:
        """Show a new problem's data (with no answer), or an answer to the problem that is shown."""
        main = (AnswerImages,) if case.geometry.is_image else (AnswerPlot,)
        for box, key in ((self.main, main), (self.residuals, (Residuals, case.dated))):
            if key not in self._views:
                self._views[key] = key[0](*key[1:])
            self._views[key].show(case, answer)
            box.set(self._views[key])


def key(case: Case, answer: Answer | None) -> Markup:
    """Name the marks that an answer's plot has."""
    if answer is None or case.geometry.is_image:
        return Markup()
    series = case.geometry.is_series
    parts = (
        (series, _COLOUR, "─", "fit"),
        (answer.shapes, _PEAK_COLOUR, "─", "each peak"),
        (answer.baseline is not None and not case.geometry.levels, TRUTH_COLOUR, "- -", "baseline"),
        (any(f.value_interval for f in answer.found), _MARK_COLOUR, "┼", "95% intervals"),
        (any(f.weak for f in answer.found), _MARK_COLOUR, "○", "weak"),
        (series and answer.outliers, ALERT_COLOUR, "×", "outlier"),
    )
    entry = '<span><b style="color: {}">{}</b> {}</span>'
    entries = (markup(entry, *rest) for present, *rest in parts if present)
    return markup('<div class="key">{}</div>', joined(entries))
