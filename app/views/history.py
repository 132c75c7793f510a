"""One path's x(t) as lines, and its θ(t) as a heat map."""

from __future__ import annotations

import numpy as np

from priorpath.app.state.traces import Trace
from priorpath.app.ui import Cursor
from priorpath.app.ui.plots import FADED, clear, compact, hover, plot, source
from priorpath.app.ui.theme import PATH_COLOURS, THIN
from priorpath.app.views.fading import Fading
from priorpath.app.views.scales import Scales
from priorpath.data import Case
from priorpath.solver.arrays import Matrix, Vector

LINES = 40
"""Only the entries that ever move the data most are drawn; the rest would lie on the axis."""

HEAT_ROWS = 64
"""A row thinner than a pixel would vanish, so more entries share rows, which show the largest θ."""


def broken_line(t: Vector, values: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Join a line for each column into one with gaps, which travels and paints much faster."""
    gap = np.full((1, values.shape[1]), np.nan)
    times = np.tile(np.append(t, np.nan), values.shape[1])
    return times.astype(np.float32), compact(np.vstack([values, gap]).T.ravel())


class Entries:
    """x(t). The entries that are in the support at the end are drawn strongly."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._name, self._scales = name, scales
        self._kept, self._others = Fading("t", "x"), source("t", "x")
        self._ends = source("t", "x", "entry")
        self.layout = made = plot(
            "x(t), largest entries",
            y_label="x",
            x_range=scales.t,
            y_range=scales.entries.range,
            name=f"entries {name}",
        )
        colour = PATH_COLOURS[name]
        made.line("t", "x", source=self._kept.old, color=colour, alpha=FADED)
        made.line("t", "x", source=self._others, color=colour, alpha=0.45, line_width=THIN)
        made.line("t", "x", source=self._kept.new, color=colour)
        ends = made.scatter("t", "x", source=self._ends, color=colour, size=6)
        hover(made, [ends], [("entry", "@entry"), ("x", "@x")])
        cursor.attach(made)

    def set_case(self, case: Case) -> None:
        """Nothing here depends on the problem alone."""

    def clear(self) -> None:
        self._kept.clear()
        clear(self._others, self._ends)

    def show(self, trace: Trace, live: bool) -> None:
        problem, x = trace.case.problem, trace.column("x")
        weight = np.abs(x).max(axis=0) * problem.column_norms
        candidates = np.flatnonzero(problem.penalised)
        drawn = candidates[np.argsort(-weight[candidates], kind="stable")[:LINES]]
        in_support = np.isin(drawn, trace.frames[-1].support)
        kept = drawn[in_support]
        times, values = broken_line(trace.t, x[:, kept])
        self._kept.show(trace, t=times, x=values)
        self._others.data = dict(
            zip("tx", broken_line(trace.t, x[:, drawn[~in_support]]), strict=True)
        )
        self._ends.data = {
            "t": [trace.t[-1]] * kept.size,
            "x": x[-1, kept].tolist(),
            "entry": [trace.case.label(entry) for entry in kept],
        }
        trusted = x[:, drawn][trace.column("converged")]
        self._scales.cover(self._scales.entries, self._name, trusted, live)


class Variances:
    """θ(t), with log colour."""

    def __init__(self, name: str, scales: Scales, cursor: Cursor) -> None:
        self._name, self._scales = name, scales
        self._heat = Fading("image", "left", "width", "height")
        self.layout = made = plot(
            "θ(t), variances",
            y_label="entry",
            x_range=scales.t,
            y_range=scales.rows,
            name=f"variances {name}",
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
        image = made.image("image", source=self._heat.new, **place)
        hover(made, [image], [("entry", "$y{0}"), ("log₁₀ θ", "@image{0.0}")])
        cursor.attach(made)

    def set_case(self, case: Case) -> None:
        self._scales.rows.update(start=-0.5, end=case.problem.shape[1] - 0.5)

    def clear(self) -> None:
        self._heat.clear()

    def show(self, trace: Trace, live: bool) -> None:
        theta, t = trace.column("theta"), trace.t
        theta[:, ~trace.case.problem.penalised] = np.nan
        entries = theta.shape[1]
        starts = np.linspace(0, entries, min(entries, HEAT_ROWS), endpoint=False).astype(int)
        with np.errstate(divide="ignore"):
            log_theta = np.log10(np.fmax.reduceat(theta, starts, axis=1))
        # An image needs even columns, and legs with a jump have uneven t.
        even = np.linspace(0, t[-1], len(t))
        nearest = np.abs(even[:, None] - t).argmin(axis=1)
        step = even[1] if len(t) > 1 else 1 / trace.spec.points
        image = np.ascontiguousarray(log_theta[nearest].T, dtype=np.float32)
        self._heat.show(
            trace, image=[image], left=[-step / 2], width=[t[-1] + step], height=[entries]
        )
        self._scales.cover_theta(self._name, log_theta, live)
