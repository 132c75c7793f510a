"""One estimate of any kind of problem, perhaps inside an envelope, at the screen's detail."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.state.traces import data_gain
from priorpath.app.ui import Box
from priorpath.app.ui.plots import Extent, clear, compact, plain, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.images import ImageScales, Picture, to_bytes
from priorpath.data import Case
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.studies.digests import block_size, thinned

MOST_POSITIONS = 2000
MOST_PIXELS = 256**2
MOST_NAMES = 24
COLOUR, ENVELOPE_COLOUR = PATH_COLOURS["A"], PATH_COLOURS["B"]


class SignalPlot(Box):
    """A curve, stems or an image, as the problem calls for. For an image, an envelope's width."""

    def __init__(self, name: str) -> None:
        super().__init__(classes="grow")
        self._name = name
        self._case: Case | None = None
        self._picture: Picture | None = None
        self._signal, self._band = source("x", "y"), source("x", "low", "high")

    def clear(self) -> None:
        clear(self._signal, self._band)
        if self._picture is not None:
            self._picture.clear()

    def draw(
        self, case: Case, title: str, signal: Matrix, envelope: tuple[Vector, Vector] | None = None
    ) -> None:
        """Show a signal, which may have been thinned."""
        if case is not self._case:
            self._build(case)
        self._figure.title.text = title
        if self._picture is not None and case.image_shape is not None:
            image = signal if envelope is None else envelope[1] - envelope[0]
            image = thinned(
                image.reshape(case.image_shape) if image.ndim == 1 else image, MOST_PIXELS
            )
            self._picture.show(to_bytes(image, 0.0, float(image.max())), case.image_shape)
            return
        self._signal.data = curve = _curve(case, signal)
        covered = [self._fixed, curve["y"]]
        if envelope is None:
            clear(self._band)
        else:
            starts = np.arange(0, signal.size, block_size(signal.shape, MOST_POSITIONS))
            low, high = (
                np.minimum.reduceat(envelope[0], starts),
                np.maximum.reduceat(envelope[1], starts),
            )
            self._band.data = {"x": curve["x"], "low": compact(low), "high": compact(high)}
            covered += [low, high]
        self._extent.fit(covered)

    def _build(self, case: Case) -> None:
        self._case, self._picture = case, None
        if case.image_shape is not None:
            zoom = ImageScales()
            zoom.set_case(case)
            self._picture = Picture("Estimate", zoom, zoom.bytes, self._name)
            self._figure = self._picture.plot
            self.set(self._picture)
            return
        self._extent, across = Extent(), Extent(margin=0.04)
        across.fit([case.axis])
        self._signal, self._band = source("x", "y"), source("x", "low", "high")
        self._figure = made = plot(
            "Estimate",
            plain(case.axis_label),
            plain(case.value_label),
            zoom=True,
            name=self._name,
            x_range=across.range,
            y_range=self._extent.range,
            x_axis_type="datetime" if case.dated else "linear",
        )
        truth = {"x": [], "y": []} if case.truth is None else _curve(case, case.signal(case.truth))
        self._fixed: Any = truth["y"]
        (self._add_curve if case.kind == "steps" else self._add_stems)(case, truth)
        self.set(made)

    def _add_curve(self, case: Case, truth: dict[str, Any]) -> None:
        made = self._figure
        made.varea("x", "low", "high", source=self._band, color=ENVELOPE_COLOUR, alpha=0.35)
        made.line("x", "y", source=self._signal, color=COLOUR)
        if case.truth is not None:
            made.line(**truth, color=TRUTH_COLOUR, line_dash=[5, 4])
            return
        shown = slice(None, None, block_size(case.data.shape, MOST_POSITIONS))
        self._fixed = compact(case.data[shown] / data_gain(case))
        style = {"size": 3, "color": DATA_COLOUR, "line_color": None, "level": "underlay"}
        made.scatter(compact(case.data_axis[shown]), self._fixed, **style)

    def _add_stems(self, case: Case, truth: dict[str, Any]) -> None:
        made = self._figure
        band = {"color": ENVELOPE_COLOUR, "alpha": 0.45, "line_width": 6}
        made.segment("x", "low", "x", "high", source=self._band, **band)
        made.scatter("x", "y", source=self._signal, color=COLOUR, size=4)
        made.segment("x", 0, "x", "y", source=self._signal, color=COLOUR)
        if case.truth is not None:
            x, y = (truth[name][truth["y"] != 0] for name in "xy")
            made.scatter(x, y, size=10, fill_color=None, line_color=TRUTH_COLOUR)
        if case.labels is not None and case.kind != "spikes" and len(case.axis) <= MOST_NAMES:
            names = {int(x): plain(case.label(j), 12) for j, x in enumerate(case.axis)}
            made.xaxis.ticker = list(names)
            made.xaxis[0].update(major_label_overrides=names, major_label_orientation=0.9)


def _curve(case: Case, signal: Vector) -> dict[str, Any]:
    values = thinned(signal, MOST_POSITIONS)
    middles = (np.arange(values.size) + 0.5) * case.axis.size / values.size
    return {"x": compact(case.axis[middles.astype(int)]), "y": compact(values)}
