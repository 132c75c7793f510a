"""An atlas as a heat map: its measures, its colours and the edges of its cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from priorpath.app.views.scales import PALETTE
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.studies import Atlas

SYMBOLS = ("r", "η", "ϑ")


@dataclass(frozen=True)
class Measure:
    title: str
    meaning: str
    log: bool = True


MEASURES = {
    "support": Measure("Support size", "the entries that move the data by more than the noise"),
    "error": Measure("Error against the truth", "‖signal − truth‖ / ‖truth‖"),
    "misfit": Measure("Misfit", "the root mean square of the residuals in σ, near 1 at best"),
    "objective": Measure("Objective", "G, which does not rank estimates at different (r, η, ϑ)"),
    "condition": Measure("Condition number", "that of the scaled Hessian"),
    "margin": Measure("Stability margin", "from 1 down to 0 at a fold", log=False),
}


@dataclass(frozen=True, eq=False)
class Shading:
    """One measure of an atlas. `shares` run from 0 at `low` to 1 at `high`, or are NaN."""

    title: str
    shares: Matrix
    low: float
    high: float
    log: bool

    def colours(self) -> list[list[str | None]]:
        steps = np.rint(self.shares * (len(PALETTE) - 1))
        return [[None if np.isnan(step) else PALETTE[int(step)] for step in row] for row in steps]


def shade(atlas: Atlas, name: str) -> Shading:
    """Colour the cells that converged. One that is still to come takes after its nearest."""
    measure, converged = MEASURES[name], atlas.values("converged")
    values = np.where(converged == 1, atlas.values(name), np.nan)
    values[~np.isfinite(values)] = np.nan
    estimated = name in ("condition", "margin") and any(c.estimated for c in atlas.cells.values())
    title = measure.title + " (estimated)" * estimated
    if np.isnan(values).all():
        return Shading(title, values, np.nan, np.nan, False)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if measure.log and low > 0:
        scaled = np.log(values)
    else:
        # A count may be 0, and an energy negative.
        scaled = np.arcsinh(values) if measure.log else values
    shares = (scaled - np.nanmin(scaled)) / ((np.nanmax(scaled) - np.nanmin(scaled)) or 1.0)
    to_come = np.isnan(converged)
    for place in atlas.skipped:
        to_come[place] = False
    nearest: Any = distance_transform_edt(to_come, return_distances=False, return_indices=True)
    return Shading(title, shares[tuple(nearest)], low, high, measure.log)


def edges(nodes: Vector, log: bool = False) -> Vector:
    """Return the borders of the cells round some nodes."""
    if log:
        return np.exp(edges(np.log(nodes)))
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.array([2 * nodes[0] - middles[0], *middles, 2 * nodes[-1] - middles[-1]])
