"""An image as a square plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.ui import Box
from priorpath.app.ui.plots import clear, plot, source
from priorpath.app.views.scales import ImageScales
from priorpath.data import Case
from priorpath.solver.arrays import Indices, Matrix, Vector

__all__ = ["FOUND_COLOUR", "ImageScales", "Picture", "data_image", "pixel_centres", "to_bytes"]

FOUND_COLOUR = "#56B4E9"


def to_bytes(values: Matrix, low: float, high: float) -> np.ndarray:
    """Return 0 to 255 on a square-root scale, which keeps faint sources visible."""
    share = np.clip(np.nan_to_num((values - low) / ((high - low) or 1.0)), 0, 1)
    return (255 * np.sqrt(share)).astype(np.uint8)


def data_image(case: Case, values: Vector) -> Matrix:
    """Lay out a value for each measurement as an image, with NaN where there is none."""
    assert case.data_shape is not None
    image = np.full(case.data_shape, np.nan)
    image.flat[case.data_axis.astype(int)] = values
    return image


def pixel_centres(pixels: Indices, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    rows, columns = np.divmod(pixels, shape[1])
    return {"x": (columns + 0.5).astype(np.float32), "y": (rows + 0.5).astype(np.float32)}


class Picture:
    """One square plot of an image."""

    def __init__(self, title: str, zoom: ImageScales, colours: Any, name: str) -> None:
        self._source = source("image", "width", "height")
        self.plot = made = plot(
            title, zoom=True, x_range=zoom.columns, y_range=zoom.rows, min_border_left=4, name=name
        )
        made.update(min_border_right=4, lod_threshold=None)
        made.axis.visible = made.grid.visible = False
        made.image("image", 0, 0, "width", "height", source=self._source, color_mapper=colours)
        self.layout = Box(made, classes="square grow")

    def show(self, image: np.ndarray, shape: tuple[int, int]) -> None:
        self._source.data = {"image": [image], "width": [shape[1]], "height": [shape[0]]}

    def clear(self) -> None:
        clear(self._source)
