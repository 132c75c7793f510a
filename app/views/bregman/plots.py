"""The plots of one run, and the one that all runs share."""

from __future__ import annotations

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, FixedTicker, Range1d

from priorpath.app.state.workspace import LETTERS
from priorpath.app.ui import Cursor
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.plots import Extent, clear, hover, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, PATH_MARKERS, THIN, TRUTH_COLOUR
from priorpath.app.views.bregman import words
from priorpath.app.views.bregman.runs import Run
from priorpath.app.views.history import broken_line
from priorpath.app.views.scales import Scales
from priorpath.data.findings import entry_label
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.bregman import Stop

SHADE_COLOUR = "#F0C419"
REACH = 2.0
"""The axes go to at most this multiple of the largest true value."""


def curves(run: Run, dual: bool) -> tuple[Vector, Matrix]:
    """Return the places and the values of the lines of x or of p, with a column a line."""
    path, axis, drawn = run.path, run.axis, run.drawn
    end = min(path.t[-1], axis.end) if path.note and path.clock == "time" else axis.end
    if path.between == "constant" and not dual:
        places = np.append(axis.place(path.t), axis.place(end))
        return np.repeat(places, 2)[1:-1], np.repeat(path.x[:, drawn], 2, axis=0)
    # What is straight in t is curved on a logarithmic axis, so it needs points between the knots.
    times = np.union1d(path.t, axis.time(np.linspace(0, 1, 80)))
    times = times[(times >= axis.start) & (times <= end * (1 + 1e-12))]
    narrow = type(path)(
        path.t, path.x[:, drawn], None if path.p is None else path.p[:, drawn], path.between
    )
    value = narrow.dual_at if dual else narrow.at
    return axis.place(times), np.reshape([value(t) for t in times], (-1, len(drawn)))


def shaded(run: Run) -> tuple[list[float], list[float]]:
    """Return the places at which the stretches with the right signs start and end."""
    places = run.axis.place(np.reshape(run.right_signs or [], (-1, 2)))
    return places[:, 0].tolist(), places[:, 1].tolist()


def true_lines(run: Run) -> np.ndarray:
    """Say of each line whether its entry is truly not zero; without a truth, all count."""
    truth = run.setup.case.truth
    return np.ones(len(run.drawn), bool) if truth is None else truth[run.drawn] != 0


def in_view(values: Matrix, truth: Vector) -> Matrix:
    """Leave out what has blown up far beyond the truth, and would flatten every other plot."""
    reach = REACH * np.abs(truth).max(initial=0.0)
    return np.clip(values, -reach, reach) if reach else values


class Lines:
    """x(t) or p(t), with the right signs shaded and the stop dotted."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor, dual: bool) -> None:
        self._name, self._scales, self._dual = name, scales, dual
        self._true, self._false, self._truth = source("t", "y"), source("t", "y"), source("y")
        self._shade, self._stop = source("left", "right"), source("t")
        self._ends = source("t", "y", "entry")
        self.layout = made = plot(
            " ",
            y_label="p" if dual else "x",
            x_range=scales.t,
            y_range=Range1d(-1.12, 1.12) if dual else scales.entries.range,
            name=f"{'dual' if dual else 'coefficients'} {name}",
        )
        colour = PATH_COLOURS[name]
        made.vstrip(
            "left", "right", source=self._shade, color=SHADE_COLOUR, alpha=0.2, line_width=0
        )
        made.hspan("y", source=self._truth, color=TRUTH_COLOUR, line_dash=[5, 4], line_width=THIN)
        made.line("t", "y", source=self._false, color=DATA_COLOUR, line_width=THIN)
        made.line("t", "y", source=self._true, color=colour)
        made.vspan("t", source=self._stop, color=colour, line_dash=[2, 3], line_width=2)
        ends = made.scatter("t", "y", source=self._ends, color=colour, size=4)
        hover(made, [ends], [("entry", "@entry"), ("value", "@y")])
        made.xaxis.ticker = made.xgrid.ticker = self._ticker = FixedTicker(ticks=[])
        if dual:
            made.yaxis.ticker = made.ygrid.ticker = FixedTicker(ticks=[-1, 0, 1])
        cursor.attach(made)

    def clear(self) -> None:
        clear(self._true, self._false, self._truth, self._shade, self._stop, self._ends)

    def show(self, run: Run, live: bool) -> None:
        case, made, ticks = run.setup.case, self.layout, words.ticks(run)
        self._ticker.ticks = list(ticks)
        made.xaxis[0].update(major_label_overrides=ticks, axis_label=words.axis_label(run))
        if self._dual and run.path.p is None:
            made.title.text = "This method has no dual"
            self.clear()
            return
        hidden = int(case.problem.penalised.sum()) > len(run.drawn)
        heading = "Dual p(t): an entry enters at ±1" if self._dual else "Coefficients x(t)"
        made.title.text = heading + (f", {len(run.drawn)} shown" * (hidden and not self._dual))
        places, values = curves(run, self._dual)
        true = true_lines(run)
        for lines, chosen in ((self._true, true), (self._false, ~true)):
            lines.data = dict(zip("ty", broken_line(places, values[:, chosen]), strict=True))
        ends = values[-1, true].tolist() if len(values) else []
        self._ends.data = {
            "t": places[-1:].tolist() * len(ends),
            "y": ends,
            "entry": [entry_label(case, entry) for entry in run.drawn[true][: len(ends)]],
        }
        self._shade.data = dict(zip(("left", "right"), shaded(run), strict=True))
        stops = [run.axis.place(run.stop.t)] if isinstance(run.stop, Stop) else []
        self._stop.data = {"t": [float(place) for place in stops]}
        if not self._dual:
            truth = np.zeros(0) if case.truth is None else case.truth[run.drawn[true]]
            self._truth.data = {"y": truth.tolist()}
            covered = np.concatenate([in_view(values, truth).ravel(), truth, [0.0]])
            self._scales.cover(self._scales.entries, self._name, covered, live)


class ErrorPlot:
    """The error against the size of the support, with a mark for each run at the cursor."""

    def __init__(self, cursor: Cursor) -> None:
        self._sizes, self._errors = Extent(), Extent(log=True)
        self.layout = made = plot(
            "Error against support size",
            "entries that are not zero",
            x_range=self._sizes.range,
            y_range=self._errors.range,
            y_axis_type="log",
            name="error against size",
        )
        made.xaxis.ticker.min_interval = 1
        made.yaxis.ticker = made.ygrid.ticker = self._ticker = FixedTicker(ticks=[])
        made.yaxis.formatter = CustomJSTickFormatter(code=static_text("js/callbacks/tick.js"))
        self._sources = {}
        for name, size in zip(LETTERS, (14, 10, 8), strict=True):
            colour = PATH_COLOURS[name]
            line, mark = source("size", "error"), source("size", "error")
            frames = ColumnDataSource({"t": []})
            made.line("size", "error", source=line, color=colour, alpha=0.75)
            made.scatter(
                "size", "error", source=mark, color=colour, size=size, marker=PATH_MARKERS[name]
            )
            cursor.follow(frames, mark, hold=True)
            self._sources[name] = line, frames
        self._shown: dict[str, Run] = {}

    def show(self, runs: dict[str, Run], live: bool) -> None:
        bounds = {name: run.setup.error_range for name, run in runs.items()}
        errors = {name: np.maximum(c.errors, bounds[name][0]) for name, c in runs.items()}
        for name, (line, frames) in self._sources.items():
            run = runs.get(name)
            if run is self._shown.get(name):
                continue
            if run is None:
                clear(line)
                frames.data = {"t": [], "size": [], "error": []}
                continue
            points = {"size": run.sizes.astype(float), "error": errors[name]}
            line.data = points
            frames.data = {"t": run.places, **{k: v[:, None] for k, v in points.items()}}
            label = run.setup.error_name
            self.layout.yaxis.axis_label = "relative error" if label == "error" else label
        self._shown = runs
        self._sizes.fit([[0, 1], *(run.sizes for run in runs.values())], live)
        self._errors.fit([np.minimum(errors[name], bounds[name][1]) for name in errors], live)
        self._ticker.ticks = words.log_ticks(self._errors.range.start, self._errors.range.end)
