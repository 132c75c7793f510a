"""Positive signals that are known only by a few features: two examples, and a user's own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.data.case import Case
from priorpath.data.examples import bundled_table
from priorpath.solver import checks, maxent
from priorpath.solver.arrays import Matrix, Vector

USUAL_FEATURES, MOST_FEATURES = 10, 200
# A Newton step factorises the matrix of features, and at this size takes about a second.
MOST_ENTRIES = 4_000_000
# A longer series can hold sharper peaks, so it gets more frequencies, within these.
_FREQUENCIES = (1024, 8192)
# Months differ by a tenth; times that stray further from a grid than this are not on one.
_JITTER = 0.2
# With gaps filled in, a series may be this many times longer before it is mostly gaps.
_MOST_GAPS = 4
_DAY = 86_400_000.0
# Neighbouring frequencies that differ by more than this factor do not resolve a peak.
_RESOLVED = 3.0


@dataclass(frozen=True, eq=False)
class FeatureCase:
    """Features Aᵀλ = z of a positive signal λ, with what is needed to show it.

    Attributes:
        axis: The position of each entry of λ.
        reference: What to compare with, as (positions, values): the truth, or the periodogram.
        series: For a spectrum, the (times, values) that it belongs to.
        available: How many features there could be.
    """

    title: str
    A: Matrix
    z: Vector
    axis: Vector
    available: int
    axis_label: str = "entry"
    value_label: str = "value"
    reference: tuple[Vector, Vector] | None = None
    reference_label: str = ""
    series: tuple[Vector, Vector] | None = None
    series_labels: tuple[str, str] = ("time", "value")
    dated: bool = False
    description: str = ""
    notes: tuple[str, ...] = ()

    @property
    def is_spectrum(self) -> bool:
        return self.series is not None

    def peaks(self, mean: Vector) -> list[int]:
        """Return the local maxima of λ, the highest first."""
        padded = np.pad(mean, 1, constant_values=-np.inf)
        (tops,) = np.nonzero((mean > padded[:-2]) & (mean >= padded[2:]))
        if np.ptp(mean) <= 1e-9 * mean.max():
            return []
        if self.is_spectrum:
            # A maximum at zero frequency is a trend, and has no period.
            tops = tops[tops > 0]
        return tops[np.argsort(-mean[tops])].tolist()

    def warnings(self, solution: maxent.Solution) -> list[str]:
        """Say why a solution should not be taken at its word."""
        if not solution.converged:
            return ["Newton's method did not converge. Try fewer features."]
        if self.is_spectrum and np.abs(np.diff(np.log(solution.mean))).max() > np.log(_RESOLVED):
            return ["A peak is narrower than the grid of frequencies, so its height is rough."]
        return []


def sunspot_spectrum(count: int = USUAL_FEATURES) -> FeatureCase:
    """Return the spectrum of the yearly sunspot numbers, from their first autocorrelations."""
    table = bundled_table("sunspots")
    return replace(
        series_spectrum(table["year"], table["number"], count, unit="year"),
        title="Sunspot numbers",
        series_labels=("year", "sunspot number"),
        description="Yearly sunspot numbers from 1700 to 2008 (US National Geophysical Data "
        "Center, through statsmodels). Three autocorrelations already show the 11-year cycle.",
    )


def two_bumps(count: int = USUAL_FEATURES) -> FeatureCase:
    """Return a narrow and a wide bump on a low floor, known by their slowest cosines."""
    axis = (np.arange(256) + 0.5) / 256
    narrow, wide = np.exp(-(((axis - 0.3) / 0.03) ** 2)), np.exp(-(((axis - 0.7) / 0.08) ** 2))
    truth = 0.02 + narrow + 0.4 * wide
    return replace(
        positive_signal(axis, truth, count),
        title="Two bumps",
        axis_label="position",
        reference_label="truth",
        description="A narrow and a wide bump on a low floor. All that is known of the 256 "
        "values is their mean and their averages against the slowest cosines.",
    )


def series_spectrum(
    times: Vector, values: Vector, count: int, *, unit: str = "unit of time", dated: bool = False
) -> FeatureCase:
    """Return the spectrum of a series at rising times, from at most `count` autocorrelations."""
    even, step, notes = _evenly(times, values)
    if dated:
        unit, step = ("year", step / _DAY / 365.25) if step > 20 * _DAY else ("day", step / _DAY)
    available = min(len(even), MOST_FEATURES)
    size = int(np.clip(len(even), *_FREQUENCIES))
    frequencies, A, z = maxent.spectral_features(even, _taken(count, available), size)
    present = ~np.isnan(even)
    power = np.abs(np.fft.rfft(np.nan_to_num(even - np.nanmean(even)))[1:]) ** 2 / present.sum()
    return FeatureCase(
        "Spectrum",
        A,
        z,
        frequencies / step,
        available,
        axis_label=f"cycles per {unit}",
        value_label="power",
        reference=(np.arange(1.0, len(power) + 1, dtype=float) / (len(even) * step), power),
        reference_label="periodogram",
        series=(times, values),
        dated=dated,
        notes=notes,
    )


def positive_signal(axis: Vector, values: Vector, count: int) -> FeatureCase:
    """Forget all of a signal but its averages against at most `count` of the slowest cosines."""
    if values.min() < 0 or values.max() == 0:
        raise ValueError(
            f"This series is not positive: it goes down to {values.min():.4g}. "
            "Recover its spectrum instead."
        )
    available = max(min(len(values), MOST_FEATURES, MOST_ENTRIES // len(values)), 1)
    A = maxent.cosine_features(len(values), _taken(count, available))
    return FeatureCase(
        "Signal", A, values @ A, axis, available, reference=(axis, values), reference_label="data"
    )


def feature_case(case: Case, count: int | None, spectrum: bool = True) -> FeatureCase:
    """Read a problem as one of features.

    Of a series, recover the spectrum or else the series itself. Of a matrix problem, recover a
    positive x with A x = b exactly, from its first `count` rows, or from all for None.
    """
    geometry = case.geometry
    if geometry.is_table and not geometry.sampled:
        made = _rows_as_features(case, count)
    elif not geometry.is_series:
        raise ValueError(
            "Maximum entropy takes a series or a matrix problem, and this is "
            f"{'an image' if geometry.is_image else 'a regression'}. Choose another problem."
        )
    elif spectrum:
        unit = {"year": "year"}.get(case.axis_label, f"unit of {case.axis_label}")
        made = series_spectrum(
            case.data_axis, case.data, count or USUAL_FEATURES, unit=unit, dated=case.dated
        )
    else:
        made = replace(
            positive_signal(case.data_axis, case.data, count or USUAL_FEATURES),
            axis_label=case.axis_label,
            value_label=case.value_label,
            dated=case.dated,
        )
    return replace(made, title=case.title, series_labels=(case.axis_label, case.value_label))


def _rows_as_features(case: Case, count: int | None) -> FeatureCase:
    m, n = case.problem.shape
    taken = m if count is None else _taken(count, m)
    if taken * n > MOST_ENTRIES:
        raise ValueError(
            f"{taken:,} features of {n:,} entries exceed the limit of {MOST_ENTRIES:,} weights. "
            "Use fewer features."
        )
    rows = [case.problem.A.T @ np.eye(1, m, row)[0] for row in range(taken)]
    truth = None if case.truth is None else (case.axis, case.truth)
    return FeatureCase(
        case.title,
        np.column_stack(rows),
        case.problem.b[:taken],
        np.arange(n, dtype=float),
        min(m, MOST_FEATURES),
        reference=truth,
        reference_label="truth",
        notes=("Each row of A x = b is a feature, and is met exactly: σ plays no part.",),
    )


def _taken(count: int, available: int) -> int:
    return min(checks.count("The number of features", count, most=MOST_FEATURES), available)


def _evenly(times: Vector, values: Vector) -> tuple[Vector, float, tuple[str, ...]]:
    """Return the series at even times with NaN in its gaps, the step, and a note on any change."""
    times, position = np.unique(times, return_inverse=True)
    values = np.bincount(position, values) / np.bincount(position)
    if len(times) < 2:
        raise ValueError("A spectrum needs values at two times or more. Choose a longer series.")
    steps = np.diff(times) / np.median(np.diff(times))
    whole = np.maximum(np.round(steps), 1)
    span = float(times[-1] - times[0])
    if (np.abs(steps - whole) > _JITTER * whole).any() or whole.sum() > _MOST_GAPS * len(times):
        even = np.interp(np.linspace(times[0], times[-1], len(times)), times, values)
        note = "The times are uneven, so the series was interpolated; that damps high frequencies."
        return even, span / len(steps), (note,)
    even = np.full(int(whole.sum()) + 1, np.nan)
    even[np.append(0, np.cumsum(whole)).astype(int)] = values
    missing = len(even) - len(values)
    notes = (f"{missing:,} of {len(even):,} times have no value, and count as the mean.",)
    return even, span / whole.sum(), notes if missing else ()
