"""The one static drawing of an estimate, its fit and its residuals, from the case's geometry."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.figures import canvas
from priorpath.figures.colours import (
    ALERT_COLOUR,
    DATA_COLOUR,
    MORE_COLOURS,
    PATH_COLOURS,
    TRUTH_COLOUR,
)
from priorpath.figures.marks import Marks, finding_marks, fitted_line, joined, outlier_marks
from priorpath.solver.arrays import Matrix, Vector

_MOST_NAMED_TICKS = 30
# A stem below this share of the tallest could not be seen.
_VISIBLE = 1e-4
_MARK_COLOUR = PATH_COLOURS["B"]


def draw_estimate(
    axes: Any, case: Case, x: Vector, colour: str, title: str, brightest: float | None = None
) -> None:
    """Draw an estimate and the truth: levels as a line, an image as a picture, others as stems."""
    signal = case.signal(x)
    if case.image_shape:
        # Half the brightest, so that faint sources of one pixel still show.
        limits = 0, (brightest or signal.max()) / 2
        canvas.picture(axes, signal.reshape(case.image_shape), title, "magma", limits)
        return
    where = _positions(case, case.axis)
    truth = None if case.truth is None else case.signal(case.truth)
    if case.geometry.levels:
        if truth is not None:
            axes.step(where, truth, "--", where="post", color=TRUTH_COLOUR, label="truth")
        axes.step(where, signal, where="post", color=colour)
    else:
        if truth is not None:
            true = truth != 0
            axes.plot(where[true], truth[true], "o", color=TRUTH_COLOUR, mfc="none", label="truth")
        shown = np.abs(signal) > _VISIBLE * np.abs(signal).max()
        axes.plot(where[[0, -1]], [0, 0], color=DATA_COLOUR, linewidth=0.6)
        axes.vlines(where[shown], 0, signal[shown], color=colour)
    if truth is not None:
        axes.legend(frameon=False)
    name = case.geometry.headings[2] if case.geometry.is_table else case.value_label
    canvas.label(axes, title, case.axis_label, name, case.dated)
    if case.labels and case.geometry.is_table:
        _name_columns(axes, case, np.flatnonzero(shown))


def draw_fit(axes: Any, case: Case, fitted: Vector, colour: str, title: str) -> None:
    """Draw the data with what is predicted of them. An image shows the data alone."""
    if case.data_shape:
        _draw_sky(axes, case, case.data, title)
    elif case.geometry.is_table:
        canvas.dots(axes, fitted, case.data, DATA_COLOUR)
        axes.axline((case.data.mean(),) * 2, slope=1, color=colour)
        canvas.label(axes, title, "fitted", f"measured {case.value_label}")
    else:
        canvas.dots(axes, _positions(case, case.data_axis), case.data, DATA_COLOUR, label="data")
        x, y = fitted_line(case, fitted)
        axes.plot(_positions(case, x), y, color=colour, label="fit")
        canvas.label(axes, title, case.axis_label, case.value_label, case.dated)


def draw_residuals(axes: Any, case: Case, residuals: Vector, colour: str, title: str) -> None:
    """Draw residuals that are in units of the noise."""
    if case.data_shape:
        canvas.picture(axes, data_image(case, residuals), title, "RdBu_r", (-4, 4))
        return
    canvas.dots(axes, _positions(case, case.data_axis), residuals, colour)
    axes.axhspan(-2, 2, color=DATA_COLOUR, alpha=0.15, linewidth=0)
    canvas.label(axes, title, case.axis_label if case.geometry.is_series else "row", "", case.dated)


def answer_panel(case: Case, answer: Answer) -> canvas.Panel:
    """Return the data, the findings with their intervals, and the residuals."""
    height = 4.8 if case.geometry.is_series else 3.6
    return canvas.Panel(height, partial(_draw_answer, case, answer))


def data_image(case: Case, values: Vector) -> Matrix:
    """Lay a value for each measurement out as an image, with NaN where there is none."""
    assert case.data_shape is not None
    image = np.full(case.data_shape, np.nan)
    image.flat[case.data_axis.astype(np.intp)] = values
    return image


def _draw_answer(case: Case, answer: Answer, figure: Any) -> None:
    colour, marks = PATH_COLOURS["A"], finding_marks(case, answer)
    title = "Doubtful answer" if answer.doubts else "What was found"
    title += ", with 95% intervals" * any(finding.value_interval for finding in answer.found)
    if case.geometry.is_series:
        main, last = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        _draw_series(main, case, answer, marks, title)
    elif case.geometry.is_table:
        main, middle, last = figure.subplots(1, 3, width_ratios=[2, 1, 1])
        x = np.zeros(case.problem.shape[1])
        x[marks.x.astype(int)] = marks.y
        draw_estimate(main, case, x, colour, title)
        _draw_marks(main, marks, marks.x, marks.left, marks.right)
        draw_fit(middle, case, answer.fitted, colour, "Data against fit")
    else:
        main, middle, last = figure.subplots(1, 3)
        _draw_sky(main, case, case.data, title.partition(",")[0])
        _draw_sky(middle, case, answer.fitted, "Fit")
        _draw_sources(main, case, answer, marks)
    if answer.doubts:
        main.title.set_color(ALERT_COLOUR)
    draw_residuals(last, case, answer.residuals, colour, "Residuals / σ")


def _draw_series(axes: Any, case: Case, answer: Answer, marks: Marks, title: str) -> None:
    draw_fit(axes, case, answer.fitted, PATH_COLOURS["A"], title)
    if answer.shapes:
        x, y = joined(list(answer.shapes))
        style = {"color": PATH_COLOURS["C"], "linewidth": 0.9, "zorder": 1.5}
        axes.plot(_positions(case, x), y, label="each peak", **style)
    if answer.baseline is not None and not case.geometry.levels:
        x = _positions(case, case.data_axis)
        axes.plot(x, answer.baseline, "--", color=TRUTH_COLOUR, linewidth=1, label="baseline")
    x, left, right = (_positions(case, part) for part in (marks.x, marks.left, marks.right))
    _draw_marks(axes, marks, x, left, right)
    x, y = outlier_marks(case, answer)
    if x.size:
        # A wild value would flatten the rest, so it is drawn on the edge.
        low, high = axes.get_ylim()
        y = np.clip(y, low - (high - low) / 2, high + (high - low) / 2)
        axes.plot(_positions(case, x), y, "x", color=ALERT_COLOUR, label="outlier")
    axes.set_xlabel("")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_marks(axes: Any, marks: Marks, x: Vector, left: Vector, right: Vector) -> None:
    style = {"color": _MARK_COLOUR, "linewidth": 1.6, "zorder": 4}
    axes.vlines(x, marks.low, marks.high, **style)
    axes.hlines(marks.y, left, right, **style)
    for chosen, face, label in ((~marks.weak, _MARK_COLOUR, "found"), (marks.weak, "w", "weak")):
        if chosen.any():
            axes.plot(x[chosen], marks.y[chosen], "o", markersize=4, mfc=face, label=label, **style)
    if marks.weak.any():
        axes.legend(frameon=False)


def _draw_sources(axes: Any, case: Case, answer: Answer, marks: Marks) -> None:
    assert case.image_shape is not None and case.data_shape is not None
    # The sources may lie on a finer grid than the data.
    rows, columns = np.divide(case.data_shape, case.image_shape)
    x, y = (marks.x + 0.5) * columns - 0.5, (marks.y + 0.5) * rows - 0.5
    size = float(np.clip(4000 / max(x.size, 1), 12, 70))
    colours = np.where(marks.weak, MORE_COLOURS[1], MORE_COLOURS[2])
    axes.autoscale(False)  # A source on the edge may have its centre outside the picture.
    axes.scatter(x, y, s=size, facecolors="none", edgecolors=colours, linewidths=0.9)
    axes.plot(*outlier_marks(case, answer), "x", color=ALERT_COLOUR, markersize=4)
    if marks.weak.any():
        axes.set_xlabel("column (weak sources in orange)")


def _draw_sky(axes: Any, case: Case, values: Vector, title: str) -> None:
    limits = np.quantile(case.data, 0.1), case.data.max()
    canvas.picture(axes, data_image(case, values), title, "gray", limits, root=True)


def _name_columns(axes: Any, case: Case, shown: np.ndarray) -> None:
    """Name all the columns, or of many only those that are in the estimate."""
    named = np.arange(case.axis.size) if case.axis.size <= _MOST_NAMED_TICKS else shown
    if 0 < named.size <= _MOST_NAMED_TICKS:
        names = [canvas.plain(case.label(j)[:16]) for j in named.tolist()]
        axes.set_xticks(case.axis[named], names, rotation=90)


def _positions(case: Case, axis: Vector) -> Vector:
    """Return positions as Matplotlib takes them, which for dates is in days since 1970."""
    return axis / 86_400_000 if case.dated else axis
