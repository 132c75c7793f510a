"""A problem with one unknown: its estimate against ϑ, and its energy landscape."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Cursor
from priorpath.app.ui.plots import source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.shared import symbol
from priorpath.app.views.teaching.along import AlongPath
from priorpath.solver.teaching.one_variable import energy, single_datum, stationary_scales

_COLOUR = PATH_COLOURS["A"]
_BALL = {"size": 15, "color": _COLOUR, "line_color": "white"}
_ESTIMATE = symbol("●", "estimate at t", _COLOUR)
# Shares of the datum, crowded at both ends, where the curves turn.
_SHARES = 1 / (1 + np.exp(-np.linspace(-11, 7, 181)))


class Loop(AlongPath):
    def __init__(self, study: Study, cursor: Cursor) -> None:
        legend = [
            _ESTIMATE,
            symbol("━", "path", _COLOUR),
            symbol("▲▼", "folds", _COLOUR),
            symbol("━", "minima", DATA_COLOUR),
            symbol("╍", "barrier", DATA_COLOUR),
        ]
        labels = "The estimate against ϑ", "ϑ, scale", "x"
        super().__init__(study, cursor, "loop", *labels, legend=legend, log=True)
        made, curve = self._figure, self._at_cursor("scale", "minimum", "barrier")
        self._path, self._folds = source("scale", "x"), source("scale", "x", "marker")
        # Bokeh spaces the ticks of a short logarithmic axis evenly, so that they collide.
        self._ticker = made.xaxis.ticker = made.xgrid.ticker = FixedTicker(ticks=[])
        made.xaxis.formatter = CustomJSTickFormatter(code="return String(tick)")
        made.line("scale", "minimum", source=curve, color=DATA_COLOUR, line_width=7, alpha=0.4)
        made.line("scale", "barrier", source=curve, color=DATA_COLOUR, line_dash=[6, 4])
        made.line("scale", "x", source=self._path, color=_COLOUR)
        made.scatter("scale", "x", marker="marker", source=self._folds, size=13, color=_COLOUR)
        made.scatter("now", "x", source=self._at_cursor("now", "x"), **_BALL)

    def _columns(self, trace: Trace) -> dict[str, Any]:
        b, precision = single_datum(trace.case.problem)
        psi, found, x = trace.column("psi"), trace.column("x")[:, 0], b * _SHARES
        scales, stable = np.array(
            [stationary_scales(x, b, r, eta, precision) for r, eta, _ in psi]
        ).transpose(1, 0, 2)
        self._path.data = {"scale": psi[:, 2], "x": found}
        folds = [event for event in trace.events if event.kind == "fold"]
        after = np.searchsorted(trace.t, [fold.t for fold in folds]).clip(1, len(found) - 1)
        self._folds.data = {
            "scale": [fold.psi[2] for fold in folds],
            "x": [(found[i] + found[i - 1]) / 2 for i in after],
            "marker": [
                "triangle" if found[i] > found[i - 1] else "inverted_triangle" for i in after
            ],
        }
        self._x.fit([psi[:, 2]], trace.preview)
        self._y.fit([[0, b]])
        low, high = np.log10([self._x.range.start, self._x.range.end])
        digits = (1, 2, 5) if high - low < 3 else (1,)
        powers = range(int(np.floor(low)), int(high) + 1, int(high - low) // 8 + 1)
        self._ticker.ticks = [float(f"{digit}e{power}") for power in powers for digit in digits]
        return {
            "scale": scales.clip(1e-37, 1e37),
            "minimum": np.where(stable, x, np.nan),
            "barrier": np.where(stable, np.nan, x),
            "now": psi[:, 2:],
            "x": found[:, None],
        }


class Landscape(AlongPath):
    def __init__(self, study: Study, cursor: Cursor) -> None:
        legend = [_ESTIMATE, symbol("━", "misfit plus effective penalty", DATA_COLOUR)]
        labels = "The energy landscape at t", "x", "energy"
        super().__init__(study, cursor, "landscape", *labels, legend=legend)
        self._figure.line(
            "grid", "energy", source=self._at_cursor("grid", "energy"), color=DATA_COLOUR
        )
        self._figure.scatter("x", "height", source=self._at_cursor("x", "height"), **_BALL)

    def _columns(self, trace: Trace) -> dict[str, Any]:
        b, precision = single_datum(trace.case.problem)
        steps = np.linspace(-0.3, 1.1, 141)
        grid, found = b * steps * np.abs(steps), trace.column("x")
        rows = np.array(
            [
                energy(np.append(grid, x), b, psi, precision)
                for x, psi in zip(found, trace.column("psi"), strict=True)
            ]
        )
        self._x.fit([grid])
        # The walls rise far above the two wells, which are what there is to see.
        self._y.fit([rows[:, -1], [1.4 * precision * b * b / 2]], trace.preview)
        return {
            "grid": np.broadcast_to(grid, rows[:, :-1].shape),
            "energy": rows[:, :-1],
            "x": found,
            "height": rows[:, -1:],
        }
