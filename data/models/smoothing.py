"""A series to smooth, with its names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from priorpath.data.case import Case
from priorpath.solver.arrays import Vector
from priorpath.solver.plq.design import Samples


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeSeries(Samples):
    """Samples as a person sees them.

    Attributes:
        dated: Whether the times are milliseconds since 1970.
        labels: Each time as it was written, where that is known.
    """

    title: str
    truth: Vector | None = None
    time_label: str = "t"
    value_label: str = "value"
    dated: bool = False
    labels: tuple[str, ...] | None = None
    description: str = ""

    @property
    def model_times(self) -> Vector:
        """The times in the unit that λ² refers to: days for dates, and otherwise their own."""
        return self.times / 86_400_000 if self.dated else self.times

    def middle(self, most: int) -> Self:
        return replace(super().middle(most), truth=None, labels=None)


def series_of(case: Case) -> TimeSeries:
    """Return the measurements of a problem that is a series."""
    if not case.geometry.is_series:
        raise ValueError("Smoothing needs a series. Load the data with the steps or spikes model.")
    labels = None
    if case.labels is not None and np.isin(case.data_axis, case.axis).all():
        labels = tuple(case.labels[place] for place in np.searchsorted(case.axis, case.data_axis))
    return TimeSeries(
        case.data_axis,
        case.data,
        case.problem.noise_std,
        title=case.title,
        time_label=case.axis_label,
        value_label=case.value_label,
        dated=case.dated,
        labels=labels,
    )
