"""One cell of the atlas in detail, beside the end of a path that lies in it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from priorpath.app.state.traces import Frame, Trace
from priorpath.app.ui import Box, Html, Markup, joined, markup, table
from priorpath.app.ui.theme import MORE_COLOURS, PATH_COLOURS
from priorpath.app.views.atlas.colours import MEASURES
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.path_picker import psi_text
from priorpath.app.views.scales import Scales
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver.studies import Cell
from priorpath.solver.studies.errors import root_mean_square


class CellView:
    """The cell's estimate and measures. Where a path ends otherwise, it shows both."""

    def __init__(self) -> None:
        self._scales = Scales()
        self._own = EstimateView("cell estimate", "This cell", MORE_COLOURS[1], self._scales)
        self._other = EstimateView("path end", scales=self._scales)
        style: dict[str, Any] = {"styles": {"--height": "clamp(150px, 23vh, 260px)"}}
        self._other_box = Box(self._other, classes="sized", visible=False, **style)
        self._heading, self._about = Html(), Html()
        own_box = Box(self._own, classes="sized", **style)
        self.layout = Box(self._heading, own_box, self._other_box, self._about)
        self._shown: tuple[Cell | None, Frame | None, str] = None, None, ""

    def clear(self, reason: str) -> None:
        self._shown = None, None, ""
        self._own.clear()
        self._other_box.show(False)
        self._heading.show(reason)
        self._about.show("")

    def show(self, case: Case, cell: Cell, trace: Trace | None, note: str = "") -> None:
        """Show a cell, and the whole path that ends in it if there is one."""
        name, end = ("", None) if trace is None else (trace.spec.name, trace.frames[-1])
        words = "" if end is None else compared(cell, name, end)
        if end is not None and cell.is_minimum_of(case.problem, end.snapshot):
            words, end = f"Path {name} ends at this minimum too, by its own route.", None
        heading = '<div role="status">{}<b>{}</b><p>{}</p></div>'
        self._heading.show(markup(heading, note, psi_text(cell.psi), words))
        if self._shown == (cell, end, name):
            return
        self._shown = cell, end, name
        if case is not self._own.case:
            self._scales.forget()
        self._own.set_case(case)
        self._other.clear()
        self._other_box.show(end is not None)
        self._own.show(cell.signal)
        misfit = math.nan
        if end is not None:
            misfit = root_mean_square(case.problem.residuals(end.snapshot.x))
            self._other.set_case(case)
            self._other.figure.title.text = f"The end of path {name}"
            self._other.show(end.signal, PATH_COLOURS[name])
        self._about.show(describe(cell, name, end, misfit))


def compared(cell: Cell, name: str, end: Frame) -> str:
    """Say why the end of a path is not the minimum of the cell that it lies in."""
    snapshot = end.snapshot
    if not cell.is_at(snapshot.psi):
        return (
            f"Path {name} ends nearby, at {psi_text(snapshot.psi)}, by another route. "
            "Energies at different (r, η, ϑ) do not compare."
        )
    if not (cell.converged and snapshot.converged):
        failed = "this cell" if snapshot.converged else "its end"
        return f"Path {name} ends here by another route, but {failed} did not converge."
    gap = snapshot.objective - cell.objective
    return (
        f"Path {name} ends here at another minimum, with G {'higher' if gap > 0 else 'lower'} by "
        f"{abs(gap):.4g}. The routes differ: a cell is reached along its row."
    )


def describe(
    cell: Cell, name: str = "", end: Frame | None = None, misfit: float = math.nan
) -> Markup:
    """Return the measures of a cell and of a path's end, and where the second route ended."""
    columns = {"Cell": vars(cell)}
    if end is not None:
        found = {"support": len(end.support), "error": end.error, "misfit": misfit}
        columns[f"Path {name}"] = {**vars(end.snapshot), **found}
    rows: list[list[Any]] = [
        [
            measure.title + " (est.)" * (cell.estimated and key in ("condition", "margin")),
            *(_number(key, values.get(key)) for values in columns.values()),
        ]
        for key, measure in MEASURES.items()
        if not math.isnan(getattr(cell, key))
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


def _number(name: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    return {"support": f"{value:,}", "objective": f"{value:.7g}"}.get(name, brief(value))
