"""Five pictures of the prior at the cursor. Each can stand alone."""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import DataRange1d, Range1d

from priorpath.app.ui import Box, Html
from priorpath.app.ui.plots import Extent, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.prior_frames import DRAWS, Portraits, PriorFrames
from priorpath.app.views.shared import key, symbol
from priorpath.solver.teaching.portrait import SHARES

NOISE_UNITS = "in noise deviations"
_GUIDE = {"color": DATA_COLOUR, "line_width": 1.5}
_DASHED, _DOTTED = [6, 4], [2, 3]
_UNSHRUNK = ("╍", "no prior", DATA_COLOUR)
_NORMS = (("╍", "ℓ1", DATA_COLOUR), ("┈", "ℓ2", DATA_COLOUR))


class PriorPlot:
    """A figure with its key, in the colour of the active path.

    Args:
        entries: The key's (sign, meaning, colour); without a colour, that of the path.
    """

    def __init__(
        self,
        name: str,
        title: str,
        x_label: str,
        y_label: str = "",
        *,
        entries: tuple[Any, ...],
        **options: Any,
    ) -> None:
        options = {"name": name, "min_border_left": 40, **options}
        self._figure = plot(title, x_label, y_label, **options)
        self._figure.xaxis.ticker.desired_num_ticks = 5
        self._entries, self._key = entries, Html(classes="hint")
        self._lines: list[Any] = []
        self._reach: float | None = None
        self.layout = Box(self._figure, self._key, classes="grow")

    def _line(self, x: str, y: str, shown: Any, **style: Any) -> None:
        self._lines.append(self._figure.line(x, y, source=shown, **style).glyph)

    def _show(self, result: Portraits) -> None:
        colour = PATH_COLOURS[result.request.spec.name]
        for glyph in self._lines:
            glyph.line_color = colour
        self._key.show(key([symbol(*(*entry, colour)[:3]) for entry in self._entries]))
        if result.reach != self._reach:
            self._reach = result.reach
            self._rescale(result.reach)

    def _rescale(self, reach: float) -> None:
        """Fit the axes and the guides to x within ±reach."""


class Hyperprior(PriorPlot):
    def __init__(self, frames: PriorFrames) -> None:
        self._x, self._y = Extent(margin=0.02), Extent(margin=0.04)
        super().__init__(
            "hyperprior",
            "Hyperprior on θ",
            "log₁₀ θ",
            "density",
            entries=(("━", "density per decade"), ("╍", "ϑ", DATA_COLOUR)),
            x_range=self._x.range,
            y_range=self._y.range,
        )
        groups = ("log_theta", "density"), ("scale_x", "scale_y")
        curve, scale = frames.join("hyperprior", self._show, *groups)
        self._figure.line("scale_x", "scale_y", source=scale, line_dash=_DASHED, **_GUIDE)
        self._line("log_theta", "density", curve)

    def _show(self, result: Portraits) -> None:
        super()._show(result)
        columns, live = result.columns, result.request.live
        self._x.fit([columns["log_theta"], columns["scale_x"]], live)
        self._y.fit([columns["scale_y"]], live)


class Penalty(PriorPlot):
    def __init__(self, frames: PriorFrames) -> None:
        super().__init__(
            "penalty",
            "Effective penalty",
            f"x, {NOISE_UNITS}",
            "scaled to 1",
            entries=(("━", "penalty"), ("╍", "ℓp limit", TRUTH_COLOUR), *_NORMS),
            x_range=Range1d(-1, 1),
            y_range=Range1d(-0.04, 1.04),
        )
        (curves,) = frames.join("penalty", self._show, ("penalty_x", "penalty", "limit"))
        self._norms = source("x", "l1", "l2")
        self._figure.line("x", "l1", source=self._norms, line_dash=_DASHED, **_GUIDE)
        self._figure.line("x", "l2", source=self._norms, line_dash=_DOTTED, **_GUIDE)
        self._line("penalty_x", "penalty", curves)
        self._figure.line("penalty_x", "limit", source=curves, color=TRUTH_COLOUR, line_dash=[4, 7])

    def _rescale(self, reach: float) -> None:
        self._figure.x_range.update(start=-reach, end=reach)
        self._norms.data = {"x": reach * SHARES, "l1": np.abs(SHARES), "l2": SHARES**2}


class Contours(PriorPlot):
    def __init__(self, frames: PriorFrames) -> None:
        super().__init__(
            "contours",
            "Penalty contours",
            "x₁",
            "x₂",
            entries=(("━", "equal penalty"), *_NORMS),
            match_aspect=True,
        )
        (curves,) = frames.join("contours", self._show, ("contour_x", "contour_y"))
        self._diamond, self._circle = source("x", "y"), source("x", "y")
        made = self._figure
        made.line("x", "y", source=self._diamond, line_dash=_DASHED, **_GUIDE)
        circle = made.line("x", "y", source=self._circle, line_dash=_DOTTED, **_GUIDE)
        # Only such ranges keep a circle round. They follow that alone, and so hold still.
        made.update(
            x_range=DataRange1d(renderers=[circle]), y_range=DataRange1d(renderers=[circle])
        )
        self._line("contour_x", "contour_y", curves)

    def _rescale(self, reach: float) -> None:
        for guide, sides in ((self._diamond, 4), (self._circle, 64)):
            angles = np.linspace(0, 2 * np.pi, sides + 1)
            guide.data = {"x": reach * np.cos(angles), "y": reach * np.sin(angles)}


class Shrinkage(PriorPlot):
    def __init__(self, frames: PriorFrames) -> None:
        super().__init__(
            "shrinkage",
            "Shrinkage curve",
            f"datum, {NOISE_UNITS}",
            "estimate",
            entries=(("━", "best"), ("┊", "jump"), ("─", "local", TRUTH_COLOUR), _UNSHRUNK),
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
        )
        groups = [(f"{name}_b", f"{name}_x") for name in ("best", "jump", "local")]
        best, jump, local = frames.join("shrinkage", self._show, *groups)
        self._diagonal = source("b")
        self._figure.line("b", "b", source=self._diagonal, line_dash=_DASHED, **_GUIDE)
        self._figure.line("local_b", "local_x", source=local, color=TRUTH_COLOUR, line_width=0.9)
        self._line("jump_b", "jump_x", jump, line_dash=_DOTTED)
        self._line("best_b", "best_x", best)

    def _rescale(self, reach: float) -> None:
        self._figure.x_range.update(start=0, end=reach)
        self._figure.y_range.update(start=-0.05 * reach, end=reach)
        self._diagonal.data = {"b": [0, reach]}


class Draws(PriorPlot):
    def __init__(self, frames: PriorFrames) -> None:
        count, length = DRAWS
        super().__init__(
            "draws",
            "Draws from the prior",
            "entry",
            entries=(("━", "three, each scaled to fit"),),
            x_range=Range1d(-1, length + 1),
            y_range=Range1d(-0.55, count - 0.45),
            min_border_left=8,
        )
        (curves,) = frames.join("draws", self._show, ("draw_x", "draw_y"))
        self._figure.yaxis.visible = self._figure.grid.visible = False
        self._line("draw_x", "draw_y", curves, line_width=1.5, line_join="round")
