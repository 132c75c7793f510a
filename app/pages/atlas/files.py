"""An atlas as a table and as a figure."""

from __future__ import annotations

import numpy as np

from priorpath.app.views.atlas.colours import SYMBOLS, edges, shade
from priorpath.app.views.summary import brief
from priorpath.data.writers import table_csv
from priorpath.figures import canvas
from priorpath.solver.studies import MEASURES, Atlas

COLUMNS = ("converged", *MEASURES, "estimated", "differs", "second_objective")


def atlas_csv(atlas: Atlas) -> bytes:
    """Return a table with a row for each cell that was computed."""
    cells = (cell for _, cell in sorted(atlas.cells.items()))
    rows = ([*cell.psi, *(getattr(cell, name) for name in COLUMNS)] for cell in cells)
    return table_csv(["r", "eta", "vartheta", *COLUMNS], rows)


def atlas_figure(atlas: Atlas, measure: str, format: str) -> bytes:
    """Return the heat map of the cells that were computed, as "svg" or "png"."""
    from matplotlib.colors import LogNorm, Normalize

    grid, shading = atlas.grid, shade(atlas, measure)
    values = np.where(atlas.values("converged") == 1, atlas.values(measure), np.nan)
    marks = {
        ("o", "second route ends at another minimum"): atlas.values("differs") == 1,
        ("X", "not converged"): atlas.values("converged") == 0,
    }
    # An atlas that was stopped is drawn on the coarser grid that it had reached.
    rows, columns = zip(
        (0, 0), np.subtract(grid.shape, 1), *atlas.cells, *atlas.skipped, strict=True
    )
    up, across = np.unique(rows), np.unique(columns)
    with canvas.new_figure(7, 5) as figure:
        axes = figure.subplots()
        norm = LogNorm() if shading.log and shading.low > 0 else Normalize()
        borders = edges(grid.r[across]), edges(grid.size[up], log=True)
        mesh = axes.pcolormesh(*borders, values[np.ix_(up, across)], norm=norm)
        figure.colorbar(mesh, label=shading.title)
        for (marker, label), marked in marks.items():
            i, j = np.nonzero(marked)
            style = {"s": 16, "color": "white", "edgecolors": "black", "linewidths": 0.6}
            axes.scatter(grid.r[j], grid.size[i], marker=marker, label=label, **style)
        axes.set_yscale("log")
        title = f"{SYMBOLS[3 - grid.axis]} = {brief(grid.fixed)}; each cell is reached down in r"
        canvas.label(axes, title, "r", SYMBOLS[grid.axis])
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return canvas.saved(figure, format)
