"""What the Export menu offers on this page."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.app.state.exports import Export
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.bregman import words
from priorpath.app.views.bregman.plots import SHADE_COLOUR, curves, in_view, shaded, true_lines
from priorpath.app.views.bregman.runs import HIERARCHICAL, Run
from priorpath.data.writers.bregman import paths_csv, paths_npz, paths_script
from priorpath.figures import canvas
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import Stop


def exports(runs: dict[str, Run], place: float) -> list[Export]:
    if not runs:
        return []
    case = next(iter(runs.values())).setup.case
    paths = {run.method: run.path for run in runs.values()}
    # Explore exports the script of the hierarchical path.
    methods = {c.method: c.settings for c in runs.values() if c.method != HIERARCHICAL}
    script = Export("Paths as a script", "paths.py", partial(paths_script, case, methods))
    return [
        Export("Paths as CSV", "paths.csv", partial(paths_csv, case, paths)),
        Export("Paths as NPZ", "paths.npz", partial(paths_npz, case, paths)),
        *([script] if methods else []),
        Export("Figure as SVG", "paths.svg", partial(figure_file, runs, place, "svg")),
        Export("Figure as PNG", "paths.png", partial(figure_file, runs, place, "png")),
    ]


def figure_file(runs: dict[str, Run], place: float, format: str) -> bytes:
    """Draw a row for each run: x(t), p(t), the estimate at the cursor, and the error."""
    setup = next(iter(runs.values())).setup
    with canvas.new_figure(13, 2.7 * len(runs) + 0.5) as figure:
        figure.suptitle(f"{canvas.plain(setup.case.title)}. {words.irrepresentable(setup)}")
        grid = figure.subplots(len(runs), 4, squeeze=False)
        for row, (name, run) in zip(grid, runs.items(), strict=True):
            colour = PATH_COLOURS[name]
            _lines(row[0], run, colour, False, f"{name}: {words.title(run)}")
            _lines(row[1], run, colour, True, words.signs_line(run))
            _estimate(row[2], run, colour, place)
            row[3].semilogy(run.sizes, run.errors.clip(*setup.error_range), color=colour)
            canvas.label(row[3], words.stop_line(run), "support size", setup.error_name)
            row[3].title.set_fontsize(8)
            if cautions := words.cautions(run):
                row[0].text(0.02, 0.02, " ".join(cautions), transform=row[0].transAxes, size=6)
                row[0].texts[-1].set_in_layout(False)
        truth = setup.case.truth
        _share_limits(grid[:, 0], truth)
        _share_limits(grid[:, 3], None)
        if not setup.case.image_shape:
            _share_limits(grid[:, 2], None if truth is None else setup.case.signal(truth))
        return canvas.saved(figure, format)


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


def _estimate(axes: Any, run: Run, colour: str, place: float) -> None:
    case = run.setup.case
    signal = case.signal(run.estimate(place))
    title = f"Estimate at {words.clock_name(run)} = {run.times[run.frame(place)]:.3g}"
    if run.path.between == "constant" and run.path.clock == "time":
        title = f"Estimate at t = {run.axis.time(place):.3g}"
    if case.image_shape:
        canvas.picture(axes, signal.reshape(case.image_shape), title, "magma")
        return
    where = case.axis / 86_400_000 if case.dated else case.axis
    truth = None if case.truth is None else case.signal(case.truth)
    if case.geometry.is_series:
        if truth is not None:
            axes.plot(where, truth, color=TRUTH_COLOUR, linestyle="--")
        axes.plot(where, signal, color=colour)
    else:
        if truth is not None:
            axes.plot(where[truth != 0], truth[truth != 0], "o", color=TRUTH_COLOUR, mfc="none")
        axes.axhline(0, color=DATA_COLOUR, linewidth=0.6)
        axes.vlines(where[signal != 0], 0, signal[signal != 0], color=colour)
    canvas.label(axes, title, case.axis_label, "", case.dated)
