"""What the Export menu offers on this page."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.app.pages.bregman import words
from priorpath.app.pages.bregman.courses import HIERARCHICAL, Course
from priorpath.app.pages.bregman.plots import SHADE_COLOUR, curves, in_view, shaded, true_lines
from priorpath.app.state.exports import Export
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.data.writers.bregman import paths_csv, paths_npz, paths_script
from priorpath.figures import canvas
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import Stop


def exports(courses: dict[str, Course], place: float) -> list[Export]:
    if not courses:
        return []
    case = next(iter(courses.values())).stage.case
    paths = {course.method: course.path for course in courses.values()}
    # Explore exports the script of the hierarchical path.
    methods = {c.method: c.settings for c in courses.values() if c.method != HIERARCHICAL}
    script = Export("Paths as a script", "paths.py", partial(paths_script, case, methods))
    return [
        Export("Paths as CSV", "paths.csv", partial(paths_csv, case, paths)),
        Export("Paths as NPZ", "paths.npz", partial(paths_npz, case, paths)),
        *([script] if methods else []),
        Export("Figure as SVG", "paths.svg", partial(figure_file, courses, place, "svg")),
        Export("Figure as PNG", "paths.png", partial(figure_file, courses, place, "png")),
    ]


def figure_file(courses: dict[str, Course], place: float, format: str) -> bytes:
    """Draw a row for each course: x(t), p(t), the estimate at the cursor, and the error."""
    stage = next(iter(courses.values())).stage
    with canvas.new_figure(13, 2.7 * len(courses) + 0.5) as figure:
        figure.suptitle(f"{canvas.plain(stage.case.title)}. {words.irrepresentable(stage)}")
        grid = figure.subplots(len(courses), 4, squeeze=False)
        for row, (name, course) in zip(grid, courses.items(), strict=True):
            colour = PATH_COLOURS[name]
            _lines(row[0], course, colour, False, f"{name}: {words.title(course)}")
            _lines(row[1], course, colour, True, words.signs_line(course))
            _estimate(row[2], course, colour, place)
            row[3].semilogy(course.sizes, course.errors.clip(*stage.error_range), color=colour)
            canvas.label(row[3], words.stop_line(course), "support size", stage.error_name)
            row[3].title.set_fontsize(8)
            if cautions := words.cautions(course):
                row[0].text(0.02, 0.02, " ".join(cautions), transform=row[0].transAxes, size=6)
                row[0].texts[-1].set_in_layout(False)
        truth = stage.case.truth
        _share_limits(grid[:, 0], truth)
        _share_limits(grid[:, 3], None)
        if not stage.case.image_shape:
            _share_limits(grid[:, 2], None if truth is None else stage.case.signal(truth))
        return canvas.saved(figure, format)


def _share_limits(column: Any, truth: Vector | None) -> None:
    limits = np.array([axes.get_ylim() for axes in column])
    if truth is not None:
        limits = in_view(limits, truth)
    for axes in column:
        axes.set_ylim(limits.min(), limits.max())


def _lines(axes: Any, course: Course, colour: str, dual: bool, title: str) -> None:
    canvas.label(axes, title, words.axis_label(course), "dual p" if dual else "x")
    ticks = words.ticks(course)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(0, 1)
    if dual and course.path.p is None:
        axes.text(0.5, 0.5, "no dual", ha="center", transform=axes.transAxes)
        return
    places, values = curves(course, dual)
    true = true_lines(course)
    for start, end in zip(*shaded(course), strict=True):
        axes.axvspan(start, end, color=SHADE_COLOUR, alpha=0.2, linewidth=0)
    for chosen, ink, width in ((~true, DATA_COLOUR, 0.6), (true, colour, 1.3)):
        if chosen.any():
            axes.plot(places, values[:, chosen], color=ink, linewidth=width)
    if isinstance(course.stop, Stop):
        axes.axvline(course.axis.place(course.stop.t), color=colour, linestyle=":")


def _estimate(axes: Any, course: Course, colour: str, place: float) -> None:
    case = course.stage.case
    signal = case.signal(course.estimate(place))
    title = f"Estimate at {words.clock_name(course)} = {course.times[course.frame(place)]:.3g}"
    if course.path.between == "constant" and course.path.clock == "time":
        title = f"Estimate at t = {course.axis.time(place):.3g}"
    if case.image_shape:
        canvas.picture(axes, signal.reshape(case.image_shape), title, "magma")
        return
    where = case.axis / 86_400_000 if case.dated else case.axis
    truth = None if case.truth is None else case.signal(case.truth)
    if case.kind in ("steps", "spikes"):
        if truth is not None:
            axes.plot(where, truth, color=TRUTH_COLOUR, linestyle="--")
        axes.plot(where, signal, color=colour)
    else:
        if truth is not None:
            axes.plot(where[truth != 0], truth[truth != 0], "o", color=TRUTH_COLOUR, mfc="none")
        axes.axhline(0, color=DATA_COLOUR, linewidth=0.6)
        axes.vlines(where[signal != 0], 0, signal[signal != 0], color=colour)
    canvas.label(axes, title, case.axis_label, "", case.dated)
