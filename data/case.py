"""A problem together with all that is needed to show it and to name its results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.geometry import GEOMETRIES, Geometry, Kind
from priorpath.solver.arrays import Indices, Psi, Vector

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

    from priorpath.solver import Problem


@dataclass(frozen=True)
class Ranges:
    """The box of hyperparameters that the editor shows."""

    r: tuple[float, float] = (0.2, 3.0)
    eta: tuple[float, float] = (1e-8, 10.0)
    vartheta: tuple[float, float] = (1e-9, 0.1)


@dataclass(frozen=True, eq=False)
class Case:
    """An inverse problem as a person sees it. Everything is in the data's own units.

    With m data and n unknowns, the *signal* is what gets drawn for an x: the levels for steps,
    the pixels for an image, and otherwise the entries of x that have a prior.

    Attributes:
        waypoints: The preset path, taken with `points` samples and `spacing`.
        data: The m measurements.
        axis: The position of each entry of the signal.
        data_axis: The position of each measurement.
        signal_map: The linear map from x to the signal; None where the signal is x itself.
        truth: The true x, where it is known.
        labels: A name for each of the n entries of x: a column's name, or a time as it was written.
        rows: For steps and spikes, the data row (from 0) of each of the n entries; -1 for none.
        dated: Whether the axes hold milliseconds since 1970.
        image_shape: For an image, the (rows, columns) of the signal, which comes first in x.
        data_shape: For an image, the (rows, columns) of the data.
        noise_known: Whether σ was given, as opposed to estimated from the data.
        notes: Things a user should know about how the problem was made.
        settled: What each setting that the builder was asked to work out came to, by its name in
            a `Recipe`. Building again with these gives the same problem.
        model: What the builder learnt that its kind's refinement needs; no one else reads it.
        warnings: Doubts about how the data were read.
    """

    title: str
    kind: Kind
    problem: Problem
    waypoints: tuple[Psi, ...]
    data: Vector
    axis: Vector
    data_axis: Vector
    points: int = 60
    spacing: str = "linear"
    ranges: Ranges = field(default_factory=Ranges)
    signal_map: LinearOperator | None = None
    truth: Vector | None = None
    labels: tuple[str, ...] | None = None
    rows: Indices | None = None
    axis_label: str = "entry"
    value_label: str = "value"
    dated: bool = False
    image_shape: tuple[int, int] | None = None
    data_shape: tuple[int, int] | None = None
    noise_known: bool = True
    description: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    settled: Mapping[str, Any] = field(default_factory=dict)
    model: Any = None
    warnings: tuple[str, ...] = ()

    @property
    def geometry(self) -> Geometry:
        """How its values are laid out and named."""
        return GEOMETRIES[self.kind]

    def signal(self, x: Vector) -> Vector:
        """Return what is drawn for x: one value for each position on `axis`."""
        return x if self.signal_map is None else np.asarray(self.signal_map @ x)

    def label(self, entry: int) -> str:
        """Return the name of one entry of x."""
        return str(entry) if self.labels is None else self.labels[entry]
