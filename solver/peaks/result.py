"""What a fit of peaks returns. Positions and widths are in samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from priorpath.solver.arrays import Mask, Vector
from priorpath.solver.peaks.noise import Noise

# The half-width of a 95% interval, in standard errors.
_REACH = 1.96


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def about(cls, value: float, error: float) -> Estimate:
        """Return the symmetric interval for a standard error."""
        return cls(float(value), float(value - _REACH * error), float(value + _REACH * error))

    @classmethod
    def positive(cls, value: float, error: float) -> Estimate:
        """Return an interval that is symmetric in the logarithm, and so stays above zero."""
        factor = np.exp(min(_REACH * error / value, 20.0))
        return cls(float(value), float(value / factor), float(value * factor))


@dataclass(frozen=True, eq=False)
class Peak:
    """One peak, or one event. A dip has a negative height and area.

    Attributes:
        position: Its top, or an event's first sample.
        width: Its full width at half maximum, or an event's decay time.
        weak: Whether it only just pays its price.
        at, curve: Its shape, without the baseline.
    """

    position: Estimate
    height: Estimate
    width: Estimate
    area: Estimate
    weak: bool
    at: Vector
    curve: Vector


@dataclass(frozen=True, eq=False)
class PeakFit:
    """The peaks of a trace. Arrays have a value for each of the trace's.

    Attributes:
        signal: The sum of the peaks.
        misfit: The standard deviation of what the peaks' shapes miss, beyond the noise.
        sign: 1 if peaks were looked for, −1 for dips, and 0 for both.
        clipped: The values on a flat top, which were left out.
        complete: Whether the search came to rest.
    """

    peaks: Sequence[Peak]
    signal: Vector
    baseline: Vector
    noise: Noise
    misfit: Vector
    sign: int
    clipped: Mask
    complete: bool
