"""The map itself, which static/js/atlas.js draws, and what is said about it."""

from __future__ import annotations

from collections.abc import Callable

from priorpath.app.state.traces import waypoint_times
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Markup, Widget, markup
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.ui.widget import Message
from priorpath.app.views.atlas.colours import MEASURES, SYMBOLS, Shading
from priorpath.app.views.atlas.job import PATIENCE
from priorpath.app.views.scales import ramp
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import brief
from priorpath.solver import checks
from priorpath.solver.studies import Atlas
from priorpath.solver.studies.maps import Place


class HeatMap(Widget):
    """Calls `on_point` with the cell under the pointer or the keys, and `on_pick` on a click."""

    def __init__(self, on_point: Callable[[Place], None], on_pick: Callable[[Place], None]) -> None:
        super().__init__("atlas", self._receive_cell, fill=True, paths=[], place=None)
        self.layout.stylesheets = [static_text("css/atlas.css")]
        self._actions = {"point": on_point, "pick": on_pick}
        self._atlas: Atlas | None = None

    def draw(self, atlas: Atlas | None, shading: Shading | None) -> None:
        self._atlas = atlas
        if atlas is None or shading is None:
            self.set_bulk(None)
            return
        grid, cells = atlas.grid, atlas.cells
        marks = {
            "differs": [place for place, cell in cells.items() if cell.differs],
            "unconverged": [place for place, cell in cells.items() if not cell.converged],
            "skipped": sorted(atlas.skipped),
        }
        title = f"{shading.title} at {SYMBOLS[3 - grid.axis]} = {brief(grid.fixed)}"
        nodes = {"axis": grid.axis, "r": grid.r, "size": grid.size}
        self.set_bulk({**nodes, "title": title, "colours": shading.colours(), "marks": marks})

    def draw_paths(self, paths: tuple[PathSpec, ...]) -> None:
        self.set(
            paths=[
                {**vars(spec), "colour": PATH_COLOURS[spec.name], "times": waypoint_times(spec)}
                for spec in paths
            ]
        )

    def _receive_cell(self, message: Message) -> None:
        action = self._actions.get(str(message.get("type")))
        if self._atlas is not None and action is not None:
            rows, columns = self._atlas.grid.shape
            row = checks.count("The row", message.get("row"), 0)
            column = checks.count("The column", message.get("column"), 0)
            # The browser may still show a finer grid than the one that has just been asked for.
            if row < rows and column < columns:
                action((row, column))


def legend(atlas: Atlas, shading: Shading, measure: str) -> Markup:
    """Return the colour bar and the marks, with how many cells have each."""
    cells = atlas.cells.values()
    entries: list[str] = []
    if shading.low <= shading.high:
        scale = shading.title + ", log scale" * shading.log
        entries.append(ramp(scale, brief(shading.low), brief(shading.high)))
    entries += [
        symbol("●", f"second route ends elsewhere ({sum(c.differs for c in cells)})"),
        symbol("✕", f"not converged ({sum(not cell.converged for cell in cells)})"),
    ]
    if atlas.skipped:
        slow = f"skipped: it, or a cell before it, took over {PATIENCE:g} s ({len(atlas.skipped)})"
        entries.append(symbol("╱", slow))
    return markup("{}<p>{}: {}.</p>", key(entries), shading.title, MEASURES[measure].meaning)


def routes(atlas: Atlas, second: bool) -> str:
    """Say how a cell is reached."""
    name = SYMBOLS[atlas.grid.axis]
    words = (
        "For r < 1 the estimate depends on the route. Each cell is reached along its row, down in "
        "r from the convex side. The columns are closer below r = 1."
    )
    if second:
        words += (
            f" The second route comes down in r at {name} = {brief(atlas.grid.via)}, where the "
            f"preset path starts, and then moves {name} to the cell."
        )
    return words
