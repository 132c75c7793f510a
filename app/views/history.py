"""One path's x(t) as lines, and its θ(t) as a heat map."""

from __future__ import annotations

import numpy as np

from priorpath.app.state.traces import Trace
from priorpath.app.ui import Cursor
from priorpath.app.ui.canvas import LiveSource
from priorpath.app.ui.plots import FADED, compact, plot
from priorpath.app.ui.theme import PATH_COLOURS, THIN
from priorpath.app.views.fading import Fading
from priorpath.app.views.pointing import MARK_COLOUR, Place, entry_near
from priorpath.app.views.scales import Scales, name_t, theta_shades
from priorpath.data import Case
from priorpath.solver.arrays import Indices, Matrix, Vector

LINES = 40
"""Only the entries that ever move the data most are drawn; the rest would lie on the axis."""

HEAT_ROWS = 64
"""A row thinner than a pixel would vanish, so more entries share rows, which show the largest θ."""

HEAT_COLUMNS = 600


def broken_line(t: Vector, values: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Join a line for each column into one with gaps, which travels and paints much faster."""
    gap = np.full((1, values.shape[1]), np.nan)
    times = np.tile(np.append(t, np.nan), values.shape[1])
    return times.astype(np.float32), compact(np.vstack([values, gap]).T.ravel())


class Entries:
    """x(t). The entries that are in the support at the end are drawn strongly."""

    over_t = True

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._name, self._scales = name, scales
        self._kept, self._others = Fading("t", "x"), LiveSource("t", "x")
        self._mark = LiveSource("t", "x")
        self.layout = made = plot(
            "x(t), largest entries",
            y_label="x",
            x_range=scales.t,
            y_range=scales.entries.range,
            name=f"entries {name}",
        )
        colour = PATH_COLOURS[name]
        made.line("t", "x", source=self._kept.old, color=colour, alpha=FADED)
        made.line("t", "x", source=self._others.source, color=colour, alpha=0.45, line_width=THIN)
        made.line("t", "x", source=self._kept.new, color=colour)
        made.line("t", "x", source=self._mark.source, color=MARK_COLOUR, line_width=3)
        self.figures = [made]
        name_t(made)
        cursor.attach(made)

    def set_case(self, case: Case) -> None:
        """Nothing here depends on the problem alone."""

    def show_titles(self, shown: bool) -> None:
        """Without titles it stands over θ(t), whose ticks serve both."""
        self.layout.title.visible = self.layout.xaxis.visible = shown
        self.layout.yaxis.axis_label = "x" if shown else "x(t), largest"

    def clear(self) -> None:
        self._kept.clear()
        self._others.clear()

    def show(self, trace: Trace, live: bool) -> None:
        x, drawn = trace.column("x"), _largest(trace)
        in_support = np.isin(drawn, trace.frames[-1].support)
        times, values = broken_line(trace.t, x[:, drawn[in_support]])
        self._kept.show(trace, t=times, x=values)
        times, values = broken_line(trace.t, x[:, drawn[~in_support]])
        self._others.show({"t": times, "x": values}, trace.preview)
        trusted = x[:, drawn][trace.column("converged")]
        self._scales.cover(self._scales.entries, self._name, trusted, live)

    def entry_at(self, trace: Trace, place: Place, t: float) -> int | None:
        """Return the entry whose line is nearest, if that is within twice the pointer's reach."""
        drawn, times = _largest(trace), t + place.dx * np.linspace(-1, 1, 13)
        lines = np.array([np.interp(times, trace.t, x) for x in trace.column("x")[:, drawn].T])
        if not lines.size:
            return None
        distances = np.hypot((lines - place.y) / place.dy, (times - t) / place.dx).min(axis=1)
        nearest = np.nan_to_num(distances, nan=np.inf).argmin()
        return int(drawn[nearest]) if distances[nearest] <= 2 else None

    def mark(self, trace: Trace, entry: int | None) -> None:
        x = [] if entry is None else [frame.snapshot.x[entry] for frame in trace.frames]
        self._mark.show({"t": trace.t[: len(x)], "x": np.array(x)}, live=True)


def _largest(trace: Trace) -> Indices:
    problem = trace.case.problem
    weight = np.abs(trace.column("x")).max(axis=0) * problem.column_norms
    candidates = np.flatnonzero(problem.penalised)
    return candidates[np.argsort(-weight[candidates], kind="stable")[:LINES]]


class Variances:
    """θ(t), with a row for each entry, bright where it is on."""

    over_t = True

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._scales = scales
        self._heat, self._mark = Fading("image", "left", "width", "height"), LiveSource("y")
        self.layout = made = plot(
            "θ(t), variances",
            y_label="entry",
            x_range=scales.t,
            y_range=scales.rows,
            name=f"variances {name}",
            css_classes=["taller"],
        )
        made.grid.visible = False
        made.yaxis.ticker.min_interval = 1
        place = {
            "x": "left",
            "y": -0.5,
            "dw": "width",
            "dh": "height",
            "color_mapper": scales.theta,
        }
        made.image("image", source=self._heat.old, global_alpha=FADED, **place)
        made.image("image", source=self._heat.new, **place)
        made.hspan("y", source=self._mark.source, line_color=MARK_COLOUR, line_width=1.5)
        self.figures = [made]
        name_t(made)
        cursor.attach(made)

    def set_case(self, case: Case) -> None:
        self._scales.rows.update(start=-0.5, end=_rows(case) - 0.5)

    def show_titles(self, shown: bool) -> None:
        self.layout.title.visible = shown
        self.layout.yaxis.axis_label = "entry" if shown else "θ(t) by entry"

    def clear(self) -> None:
        self._heat.clear()

    def show(self, trace: Trace, live: bool) -> None:
        entries, t = _rows(trace.case), trace.t
        shades = theta_shades(trace.case.problem, trace.column("theta"))[:, :entries]
        starts = np.linspace(0, entries, min(entries, HEAT_ROWS), endpoint=False).astype(int)
        shades = np.fmax.reduceat(shades, starts, axis=1)
        # An image needs even columns, and t is uneven at a jump and in a preview.
        step = max(np.diff(t).min(), t[-1] / HEAT_COLUMNS) if len(t) > 1 else 1 / trace.spec.points
        even, step = np.linspace(0, t[-1], round(t[-1] / step) + 1), float(step)
        image = np.ascontiguousarray(shades[np.abs(even[:, None] - t).argmin(axis=1)].T)
        self._heat.show(
            trace, image=[image], left=[-step / 2], width=[t[-1] + step], height=[entries]
        )

    def entry_at(self, trace: Trace, place: Place, t: float) -> int | None:
        # Where rows are wide enough to point at, a neighbour must not take the pointer.
        reach = place.dy / 2 if place.dy > 2 else 0.5
        return entry_near(trace, t, np.abs(np.arange(_rows(trace.case)) - place.y) / reach)

    def mark(self, trace: Trace, entry: int | None) -> None:
        half = max(0.5, 1.5 * _rows(trace.case) / HEAT_ROWS)
        self._mark.show({"y": [] if entry is None else [entry - half, entry + half]}, live=True)


def _rows(case: Case) -> int:
    """Count the entries up to the last that has a prior. Free columns after it have no θ."""
    return int(np.flatnonzero(case.problem.penalised).max(initial=0)) + 1
