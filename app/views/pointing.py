"""Pointing at an entry in one plot names it, gives its values, and marks it in all the others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Markup, Widget, markup, table
from priorpath.app.ui.fields import read_number
from priorpath.app.ui.widget import Message
from priorpath.app.views.summary import brief, letter
from priorpath.data import Case
from priorpath.solver.arrays import Indices, Vector

MARK_COLOUR = "#E636C8"
"""It stands out on white, on black, on the colours of θ and beside those of the paths."""


@dataclass(frozen=True)
class Place:
    """Where the pointer is, in a plot's units. It reaches `dx` and `dy` to each side."""

    x: float
    y: float
    dx: float
    dy: float


class Pointable(Protocol):
    """A view of one path. `over_t` says whether t runs across its figures."""

    over_t: bool

    @property
    def figures(self) -> list[Any]: ...

    def entry_at(self, trace: Trace, place: Place, t: float) -> int | None: ...

    def mark(self, trace: Trace, entry: int | None) -> None: ...


def entry_near(trace: Trace, t: float, distances: Vector) -> int | None:
    """Return the entry that a pointer means, given those of the first entries in its reaches.

    Many entries can share a pixel, so within reach the one of the support that moves the data most
    goes before the nearest.
    """
    problem, frame = trace.case.problem, trace.at(t)
    entries = np.flatnonzero(problem.penalised[: distances.size])
    if not entries.size:
        return None
    near: Indices = np.intersect1d(entries[distances[entries] <= 1], frame.support)
    if near.size:
        return int(near[np.argmax(np.abs(frame.snapshot.x[near]) * problem.column_norms[near])])
    return int(entries[distances[entries].argmin()])


def entry_name(case: Case, entry: int) -> str:
    if case.image_shape is not None:
        return "Entry {}: row {}, column {}".format(entry, *divmod(entry, case.image_shape[1]))
    if case.labels is not None:
        return f"Entry {entry}: {case.label(entry)}"
    if case.geometry.is_series and entry < case.axis.size and not case.dated:
        return f"Entry {entry}: {case.axis_label} {case.axis[entry]:.6g}"
    return f"Entry {entry}"


def describe(case: Case, traces: dict[str, Trace], entry: int, t: float) -> Markup:
    """Give an entry's values on each path, at its sample nearest to t."""
    rows = []
    for name, trace in traces.items():
        frame = trace.at(t)
        point = frame.snapshot
        state = "on" if entry in frame.support else "off"
        values = f"{point.t:.2f}", brief(point.x[entry]), brief(point.theta[entry])
        rows.append((letter(name), *values, state if point.converged else "✕ not converged"))
    header = ("", "t", "jump x" if case.geometry.levels else "x", "θ", "")
    return markup("<b>{}</b>{}", entry_name(case, entry), table(header, rows))


class Pointing(Widget):
    """The note beside the pointer. It sets `study.pointed`."""

    def __init__(self, study: Study) -> None:
        super().__init__("pointing", self._on_pointer, plots=[], html="")
        self._study = study
        self._views: dict[str, list[Pointable]] = {}
        self._pointer: tuple[str, Place] | None = None
        self._marked: tuple[int | None, dict[str, Trace]] = (None, {})
        study.param.watch(self._draw, "traces", precedence=1)
        study.workspace.param.watch(self._draw, "cursor")

    def set_views(self, views: dict[str, list[Pointable]]) -> None:
        """Say which views each path has now."""
        if views != self._views:
            self._pointer = None
            self._draw()
            self._views = views
            self.set(plots=[f.id for own in views.values() for view in own for f in view.figures])

    def _on_pointer(self, message: Message) -> None:
        self._pointer = None
        if "x" in message:
            numbers = (read_number(name, message.get(name)) for name in ("x", "y", "dx", "dy"))
            self._pointer = str(message.get("plot")), Place(*numbers)
        self._draw()

    def _pointed(self, traces: dict[str, Trace]) -> tuple[int | None, float]:
        t = self._study.workspace.cursor
        if self._pointer is not None:
            plot, place = self._pointer
            for name, trace in traces.items():
                for view in self._views[name]:
                    if any(figure.id == plot for figure in view.figures):
                        t = place.x if view.over_t else t
                        return view.entry_at(trace, place, t), t
        return None, t

    def _draw(self, *_: Any) -> None:
        study, (marked, marked_on) = self._study, self._marked
        if self._pointer is None and marked is None:
            return
        traces = {
            name: trace
            for name, trace in sorted(study.traces.items())
            if trace.frames and trace.case is study.case and name in self._views
        }
        entry, t = self._pointed(traces)
        if (entry, traces) != self._marked:
            self._marked = entry, traces
            for name, trace in {**marked_on, **traces}.items():
                for view in self._views[name]:
                    view.mark(trace, entry if name in traces else None)
        self.set(html="" if entry is None else describe(study.case, traces, entry, t))
        if entry is not None:
            study.pointed = entry
