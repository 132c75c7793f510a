"""The runs as one `Fit`, whose files the Export menu offers."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.bregman import words
from priorpath.app.views.bregman.plots import SHADE_COLOUR, curves, in_view, shaded, true_lines
from priorpath.app.views.bregman.runs import HIERARCHICAL, Run
from priorpath.data.findings import findings
from priorpath.data.writers.bregman import paths_csv, paths_npz, paths_script
from priorpath.figures import canvas
from priorpath.figures.estimate import draw_estimate
from priorpath.methods.bregman import RULES
from priorpath.result import Fit
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import Stop
from priorpath.summary import noise_line


def compared_fit(runs: dict[str, Run], place: float, rule: str) -> Fit:
    """Report on all the runs, with the findings of the first. The figure is drawn at `place`."""
    name, first = next(iter(runs.items()))
    case, paths = first.setup.case, {run.method: run.path for run in runs.values()}
    writers = {"csv": partial(paths_csv, case, paths), "npz": partial(paths_npz, case, paths)}
    # Explore exports the script of the hierarchical path.
    if methods := {run.method: run.settings for run in runs.values() if run.method != HIERARCHICAL}:
        writers["py"] = partial(paths_script, case, methods)
    stop = first.stop
    x, where = (stop.x, "stop") if isinstance(stop, Stop) else (first.path.x[-1], "end")
    # A path that was cut short still holds a stop that was chosen before its end.
    is_inside = isinstance(stop, Stop) and stop.t < first.path.t[-1] and not stop.warning
    summary = [noise_line(case), words.irrepresentable(first.setup)]
    for letter, run in runs.items():
        lines = words.title(run), words.stop_line(run), words.signs_line(run)
        summary.append(f"{letter}: {'. '.join(filter(None, lines))}.")
    summary += [
        f"The stops are chosen by {RULES[rule]}.",
        f"Listed: the entries of {name} at its {where} that move the data by more than σ.",
    ]
    return Fit(
        case,
        converged=not first.path.note or is_inside,
        method=first.method,
        found=findings(case, x),
        path=first.path,
        summary=list(filter(None, summary)),
        cautions=[f"{n}: {text}" for n, run in runs.items() for text in words.cautions(run)],
        writers=writers,
        panels=lambda: [canvas.Panel(2.7 * len(runs) + 0.2, partial(_draw, runs, place))],
    )


def _draw(runs: dict[str, Run], place: float, figure: Any) -> None:
    """Draw a row for each run: x(t), p(t), the estimate at the cursor, and the error."""
    setup = next(iter(runs.values())).setup
    figure.suptitle(words.irrepresentable(setup))
    grid = figure.subplots(len(runs), 4, squeeze=False)
    for row, (name, run) in zip(grid, runs.items(), strict=True):
        colour = PATH_COLOURS[name]
        _lines(row[0], run, colour, False, f"{name}: {words.title(run)}")
        _lines(row[1], run, colour, True, words.signs_line(run))
        draw_estimate(row[2], setup.case, run.estimate(place), colour, _moment(run, place))
        row[3].semilogy(run.sizes, run.errors.clip(*setup.error_range), color=colour)
        canvas.label(row[3], words.stop_line(run), "support size", setup.error_name)
        row[3].title.set_fontsize(8)
        if cautions := words.cautions(run):
            row[0].text(0.02, 0.02, " ".join(cautions), transform=row[0].transAxes, size=6)
            row[0].texts[-1].set_in_layout(False)
    truth = setup.case.truth
    _share_limits(grid[:, 0], truth)
    _share_limits(grid[:, 3], None)
    if not setup.case.geometry.is_image:
        _share_limits(grid[:, 2], None if truth is None else setup.case.signal(truth))


def _share_limits(column: Any, truth: Vector | None) -> None:
    limits = np.array([axes.get_ylim() for axes in column])
    if truth is not None:
        limits = in_view(limits, truth)
    for axes in column:
        axes.set_ylim(limits.min(), limits.max())


def _lines(axes: Any, run: Run, colour: str, dual: bool, title: str) -> None:
    canvas.label(axes, title, words.axis_label(run), "dual p" if dual else "x")
    ticks = words.ticks(run)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(0, 1)
    if dual and run.path.p is None:
        axes.text(0.5, 0.5, "no dual", ha="center", transform=axes.transAxes)
        return
    places, values = curves(run, dual)
    true = true_lines(run)
    for start, end in zip(*shaded(run), strict=True):
        axes.axvspan(start, end, color=SHADE_COLOUR, alpha=0.2, linewidth=0)
    for chosen, ink, width in ((~true, DATA_COLOUR, 0.6), (true, colour, 1.3)):
        if chosen.any():
            axes.plot(places, values[:, chosen], color=ink, linewidth=width)
    if isinstance(run.stop, Stop):
        axes.axvline(run.axis.place(run.stop.t), color=colour, linestyle=":")


def _moment(run: Run, place: float) -> str:
    holds = run.path.between == "constant" and run.path.clock == "time"
    t = run.axis.time(place) if holds else run.times[run.frame(place)]
    return f"Estimate at {words.clock_name(run)} = {t:.3g}"
