"""One cell of the atlas in detail, beside the minimum that a path reaches there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.jobs import Update, checkpoint
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Box, Html, Markup, joined, markup, table
from priorpath.app.ui.theme import MORE_COLOURS, PATH_COLOURS
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.path_picker import psi_text
from priorpath.app.views.scales import Scales
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver import Snapshot, follow
from priorpath.solver.arrays import Psi
from priorpath.solver.studies import MEASURES, Cell


def carried_on(case: Case, end: Snapshot, psi: Psi) -> Iterator[Cell]:
    """Carry a path's end on to a node nearby, since only energies at one ψ compare."""
    if end.psi != psi:
        end = follow(case.problem, [end.psi, psi], 2, start=end, on_step=checkpoint)[-1]
    truth = None if case.truth is None else case.signal(case.truth)
    yield Cell.of(case.problem, end, case.signal(end.x), truth)


class CellView:
    """The cell's estimate and measures. Where a path reaches another minimum, it shows both."""

    def __init__(self, study: Study) -> None:
        self._study, self._scales = study, Scales()
        self._slot = Slot(study, "atlas path", self._receive)
        self._own = EstimateView("cell estimate", "This cell", MORE_COLOURS[0], self._scales)
        self._other = EstimateView("path estimate", scales=self._scales)
        height = {"--height": "clamp(150px, 22vh, 260px)"}
        self._other_box = Box(self._other, classes="sized", styles=height, visible=False)
        self._heading, self._about = Html(), Html()
        own_box = Box(self._own, classes="sized", styles=height)
        self.layout = Box(self._heading, own_box, self._other_box, self._about)
        self._cell: Cell | None = None
        self._reached: Cell | None = None
        self._name = self._note = ""

    def clear(self, reason: str) -> None:
        self._slot.cancel()
        self._cell = self._reached = None
        self._own.clear()
        self._other_box.show(False)
        self._heading.show(reason)
        self._about.show("")

    def show(self, case: Case, cell: Cell, trace: Trace | None, note: str = "") -> None:
        """Show a cell, and the whole path that ends in it if there is one."""
        if case is not self._own.case:
            self._scales.forget()
            self._own.set_case(case)
        if cell is not self._cell:
            self._own.show(cell.signal)
        self._cell, self._note = cell, note
        if trace is None:
            self._slot.cancel()
            self._reached = None
        else:
            key = "atlas path", self._study.result_key(trace), trace.spec.name, cell.psi
            work = partial(carried_on, case, trace.frames[-1].snapshot, cell.psi)
            if self._slot.request(key, work):
                self._reached, self._name = None, trace.spec.name
        self._draw()

    def _receive(self, update: Update) -> None:
        if update.complete and self._own.case is not None:
            self._reached = update.items[0]
            self._other.set_case(self._own.case)
            self._other.clear()
            self._other.figure.title.text = f"By path {self._name}"
            self._other.show(update.items[0].signal, PATH_COLOURS[self._name])
            self._draw()

    def _draw(self) -> None:
        cell, reached = self._cell, self._reached
        assert cell is not None
        words = "" if reached is None else compared(cell, self._name, reached)
        heading = '<div role="status">{}<b>{}</b><p>{}</p></div>'
        self._heading.show(markup(heading, self._note, psi_text(cell.psi), words))
        others = {} if reached is None or cell.matches(reached) else {f"Path {self._name}": reached}
        self._other_box.show(bool(others))
        self._about.show(describe(cell, others))


def compared(cell: Cell, name: str, reached: Cell) -> str:
    """Say how what a path reaches at a node differs from the cell."""
    if cell.matches(reached):
        return f"Path {name}, carried on to this node, reaches the same minimum."
    if not (cell.converged and reached.converged):
        failed = "the cell" if reached.converged else "it"
        return f"Path {name} comes here by another route, but {failed} did not converge."
    gap = reached.objective - cell.objective
    return (
        f"Path {name}, carried on to this node, reaches another minimum, with G "
        f"{'higher' if gap > 0 else 'lower'} by {abs(gap):.4g}. The routes differ: a cell is "
        "reached along its row."
    )


def describe(cell: Cell, others: dict[str, Cell] | None = None) -> Markup:
    """Return the measures of a cell and of others at its ψ, and where its second route ended."""
    columns = {"Cell": cell, **(others or {})}
    rows: list[list[Any]] = [
        [
            name.capitalize() + " (est.)" * (cell.estimated and name in ("condition", "margin")),
            *(_number(name, getattr(each, name)) for each in columns.values()),
        ]
        for name in MEASURES
        if not math.isnan(getattr(cell, name))
    ]
    gap = cell.second_objective - cell.objective
    if not cell.converged:
        words = markup('<p class="error">✕ This cell did not converge: it is not a minimum.</p>')
    elif cell.differs:
        text = f"G is {'higher' if gap > 0 else 'lower'} there by {abs(gap):.4g}"
        words = markup("<p>● The second route ends at another minimum: {}.</p>", text)
    elif cell.psi[0] >= 1:
        words = markup("<p>The objective is convex here, so every route ends alike.</p>")
    elif np.isfinite(gap):
        words = markup("<p>The second route ends at the same minimum.</p>")
    else:
        words = markup("<p>No second route has reached a minimum here.</p>")
    return joined([table(["Measure", *columns], rows), words])


def _number(name: str, value: float) -> str:
    if math.isnan(value):
        return "–"
    return {"support": f"{value:,}", "objective": f"{value:.7g}"}.get(name, brief(value))
