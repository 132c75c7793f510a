"""The penalties in use, scaled to unit variance, and their densities."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from priorpath.app.ui import Box, Html
from priorpath.app.ui.plots import Extent, clear, compact, plot, source
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.smoothing.state import ROLES, SmoothingState
from priorpath.solver.arrays import Vector
from priorpath.solver.plq.families import NamedPenalty

_REACH = 4.0
_Y = np.linspace(-_REACH, _REACH, 241)


@lru_cache(maxsize=64)
def _profile(named: NamedPenalty) -> dict[str, Vector]:
    density = named.penalty.density
    penalty = named.penalty.each(density.c2 * _Y)
    return {"y": compact(_Y), "penalty": compact(penalty), "density": compact(density(_Y))}


class Shapes:
    """Draws each smoother's loss, and the process penalty of the one that is being edited."""

    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._density = Extent()
        across: dict[str, Any] = {"x_range": (-_REACH, _REACH), "min_border_left": 30}
        label = "y, in σ"
        plots = {
            "penalty": plot("Penalty ρ(c₂y)", label, y_range=(-0.2, 8), name="penalties", **across),
            "density": plot(
                "Density", label, y_range=self._density.range, name="densities", **across
            ),
        }
        self._sources = {
            (role, name): source("y", *plots) for role in ROLES for name in PATH_COLOURS
        }
        self._shown: dict[tuple[str, str], NamedPenalty] = {}
        for column, made in plots.items():
            made.xaxis.ticker.desired_num_ticks = 4
            for (role, name), data in self._sources.items():
                pale = {"line_width": 8, "alpha": 0.2} if role == "process" else {}
                made.line("y", column, source=data, color=PATH_COLOURS[name], **pale)
        self._key = Html(classes="hint")
        self.layout = Box(Box(*plots.values(), classes="row grow"), self._key, classes="grow")

    def refresh(self) -> None:
        state = self._state
        wanted = {("loss", name): design.loss for name, design in state.designs.items()}
        keys = [symbol("━", f"loss of {name}", PATH_COLOURS[name]) for name in state.designs]
        if state.designs:
            wanted["process", state.active] = state.designs[state.active].process
            keys.append(
                symbol("▬", f"process of {state.active}", f"{PATH_COLOURS[state.active]}55")
            )
        self.layout.show(bool(wanted))
        for place, data in self._sources.items():
            if place not in wanted:
                clear(data)
            elif wanted[place] != self._shown.get(place):
                data.data = dict(_profile(wanted[place]))
        self._shown = wanted
        heights = [_profile(named)["density"] for named in wanted.values()]
        self._density.fit(heights, state.workspace.live)
        self._key.show(key([*keys, "each of variance 1"]))
