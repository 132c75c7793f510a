"""The series as it was measured and what was asked of its peaks, for the fit of free peaks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorpath.data.models.series import Series
from priorpath.solver import peaks
from priorpath.solver.arrays import Indices, Vector

SIGNS = {"peaks": 1, "dips": -1, "both": 0}


@dataclass(frozen=True, eq=False)
class PeakModel:
    """What the builder was given. The series lies on an even grid, and is never binned.

    Attributes:
        width: The width or decay time in samples, if it was given.
        sign: A value of `SIGNS`, or None to choose between peaks and dips.
        bins: How many measurements each datum of the case averages, if it was binned.
    """

    series: Series
    shape: str
    baseline: str
    width: float | None
    kernel: Vector | None
    counts: bool
    sign: int | None
    correlation: str
    bins: Indices | None = None

    @property
    def decays(self) -> bool:
        """Whether the peaks are events that start at once."""
        return self.shape == "exponential" and self.kernel is None

    @cached_property
    def trace(self) -> peaks.Trace:
        """The measurements at their own times, in samples of the grid."""
        series = self.series
        at = series.places.astype(float) if self.decays else self.samples(series.times)
        return peaks.Trace(at, series.values, series.given, counts=self.counts)

    def samples(self, times: Vector) -> Vector:
        """Convert times to samples."""
        return _extended(times, self.series.grid, np.arange(float(self.series.size)))

    def times(self, samples: Vector) -> Vector:
        """Convert samples to times."""
        return _extended(samples, np.arange(float(self.series.size)), self.series.grid)

    def survey(self) -> peaks.Survey:
        """Take a first look at the noise and the peaks."""
        return peaks.survey(self.trace, self.sign, self.correlation != "off")

    def decay(self, seen: peaks.Survey) -> float:
        """Return a first estimate of the decay time, in samples."""
        return peaks.first_decay(self.trace, seen.sign, self.baseline)

    def fit(
        self, keep: tuple[Vector, Vector] | None, on_step: Callable[[], object] | None
    ) -> peaks.PeakFit:
        """Search for the peaks, or refit those whose positions and heights are in `keep`."""
        correlated = self.correlation != "off"
        if self.decays:
            return peaks.fit_transients(
                self.trace,
                sign=0 if keep else self.survey().sign,
                baseline=self.baseline,
                decay=self.width,
                correlated=correlated,
                keep=keep and keep[0],
                on_step=on_step,
            )
        usual = peaks.SkewedVoigt(wings=float(self.shape == "lorentzian"))
        return peaks.fit_peaks(
            self.trace,
            usual if self.kernel is None else peaks.Measured(self.kernel),
            sign=self.sign,
            baseline=self.baseline,
            width=self.width,
            correlated=correlated,
            keep=keep,
            on_step=on_step,
        )


def _extended(x: Vector, known: Vector, values: Vector) -> Vector:
    """Interpolate, and go on in a straight line beyond the ends."""
    slope = (values[-1] - values[0]) / (known[-1] - known[0])
    return np.interp(x, known, values) + slope * (x - np.clip(x, known[0], known[-1]))
