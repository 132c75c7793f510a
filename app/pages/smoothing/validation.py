"""The cross-validation map of the active smoother, with a point to drag on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from priorpath.app import process
from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.ui import Box, Html, Widget, markup
from priorpath.app.ui.fields import read_number
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.ui.widget import Message
from priorpath.app.views.scales import PALETTE, ramp
from priorpath.app.views.shared import key
from priorpath.app.views.smoothing.state import MOST_REFITTED, ROLES, SmoothingState
from priorpath.app.views.summary import brief, letter
from priorpath.data.models.smoothing import TimeSeries
from priorpath.solver import plq
from priorpath.solver.plq.design import Design
from priorpath.solver.plq.families import FAMILIES, SHAPES, Shape

COLUMNS, ROWS = 20, 10
# The colours span the better cells; the worst would take up the whole scale.
_COLOURED_SHARE = 0.7
_COLOURS = tuple(PALETTE)[::-1]


@dataclass(frozen=True)
class DesignGrid:
    """Variants of a design: λ² across, and up the first shape of its loss, or else of its process.

    Positions are shares from 0 to 1 of each axis. The design's own place is left out of it, so
    that a drag does not start the map again.
    """

    design: Design
    variances: tuple[float, float]
    role: str | None

    @classmethod
    def around(cls, design: Design, variances: tuple[float, float]) -> DesignGrid:
        role = next((role for role in ROLES if getattr(design, role).shapes), None)
        return cls(cls(design, variances, role).at(0.0, 0.0), variances, role)

    @property
    def shape_name(self) -> str | None:
        return self.role and FAMILIES[getattr(self.design, self.role).family].shapes[0]

    @property
    def shape(self) -> Shape | None:
        return SHAPES[self.shape_name] if self.shape_name else None

    @property
    def cells(self) -> list[tuple[float, float]]:
        heights = np.linspace(0, 1, ROWS).tolist() if self.role else [0.5]
        return [(x, y) for x in np.linspace(0, 1, COLUMNS).tolist() for y in heights]

    def at(self, x: float, y: float) -> Design:
        low, high = self.variances
        changes: dict[str, Any] = {"process_variance": float(f"{low * (high / low) ** x:.3g}")}
        if self.role and (shape := self.shape):
            named, value = getattr(self.design, self.role), shape.low + y * (shape.high - shape.low)
            changes[self.role] = replace(named, shapes=(round(value, 2), *named.shapes[1:]))
        return replace(self.design, **changes)

    def place(self, design: Design) -> tuple[float, float]:
        low, high = self.variances
        x, y = np.log(design.process_variance / low) / np.log(high / low), 0.5
        if self.role and (shape := self.shape):
            y = (getattr(design, self.role).shapes[0] - shape.low) / (shape.high - shape.low)
        return float(np.clip(x, 0, 1)), y


def _errors(series: TimeSeries, grid: DesignGrid, seed: int) -> Iterator[tuple[int, float]]:
    part = series.middle(MOST_REFITTED)
    smoothers = [grid.at(*cell).smoother(part) for cell in grid.cells]
    yield from plq.stream_validation(
        part.model_times, part.values, smoothers, seed=seed, executor=process.executor()
    )


class ValidationMap:
    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._slot = Slot(state.study, "smoothing map", self._draw, background=True, keep_all=True)
        self._grid: DesignGrid | None = None
        self._best: tuple[float, float] | None = None
        self._title, self._key = Html(on_action=self._use_best), Html(classes="hint")
        self._map = Widget("smoothing_map", self._drag, fill=True)
        self.layout = Box(self._title, self._map, self._key, classes="grow")
        self._update = Update()

    def refresh(self) -> None:
        state, series = self._state, self._state.series
        self.layout.show(series is not None)
        if series is None:
            self._grid = None
            self._slot.cancel()
            return
        design, seed = state.designs[state.active], state.values["seed"]
        grid = self._grid = DesignGrid.around(design, state.variance_range())
        shape = grid.shape
        self._map.set(
            letter=state.active,
            colour=PATH_COLOURS[state.active],
            variances=grid.variances,
            shape=shape and {"label": f"{shape.symbol} of the {grid.role}", **vars(shape)},
            columns=COLUMNS,
            rows=ROWS if shape else 1,
            point=grid.place(design),
        )
        job = ("map", state.key, grid, seed)
        if state.workspace.live and job != self._slot.key:
            # A slider that changes the whole map would start it again at every step.
            self._slot.cancel()
            self._update = Update()
        elif self._slot.request(job, partial(_errors, series, grid, seed)):
            self._update = Update()
        self._draw(self._update)

    def pause(self) -> None:
        self._slot.pause()

    def _draw(self, update: Update) -> None:
        self._update, grid, series = update, self._grid, self._state.series
        if grid is None or series is None:
            return
        cells = grid.cells
        errors = {index: error for index, error in update.items if np.isfinite(error)}
        painted: list[Any] = [None] * len(cells)
        for index, _ in update.items:
            painted[index] = [None, "not converged"]
        self._best = None
        keys: list[str] = []
        if errors:
            low, high = np.quantile(list(errors.values()), [0, _COLOURED_SHARE])
            for index, error in errors.items():
                # The root spreads the colours over the flat floor of the valley.
                share = min((error - low) / ((high - low) or 1.0), 1.0) ** 0.5
                painted[index] = [_COLOURS[round(share * (len(_COLOURS) - 1))], f"{error:.4g}"]
            keys = [ramp("Held-out error", f"{low:.4g}", f"≥ {high:.4g}", _COLOURS)]
            if update.complete:
                self._best = cells[min(errors, key=errors.__getitem__)]
                keys.append("★ least")
        if len(errors) < len(update.items):
            keys.append("✕ not converged")
        if len(series.times) > MOST_REFITTED:
            keys.append(f"middle {MOST_REFITTED:,} samples")
        self._map.set_bulk({"cells": painted, "best": self._best})
        self._key.show(key(keys or ["The map fills in the background."]))
        if update.error:
            state = markup('<span class="error" role="alert">{}</span>', update.error)
        elif self._best is not None:
            best = brief(grid.at(*self._best).process_variance)
            state = markup('<button data-action="best" title="λ² = {}">Use the best</button>', best)
        else:
            state = markup('<progress value="{}"></progress>', len(update.items) / len(cells))
        title = markup(
            "{} <b>Cross-validation</b>: drag the point {}", letter(self._state.active), state
        )
        self._title.show(markup('<div class="heading"><div>{}</div></div>', title))

    def _drag(self, message: Message) -> None:
        x, y = (min(max(read_number(axis, message.get(axis)), 0.0), 1.0) for axis in "xy")
        self._move(x, y, message.get("live") is True)

    def _use_best(self, _: str) -> None:
        if self._best is not None:
            self._move(*self._best, live=False)

    def _move(self, x: float, y: float, live: bool) -> None:
        if (grid := self._grid) is not None:
            design, changes = grid.at(x, y), {}
            if grid.role:
                changes[f"{grid.role}_{grid.shape_name}"] = getattr(design, grid.role).shapes[0]
            self._state.edit(live, design.process_variance, **changes)
