"""A measured series, put in order and placed on the grid that a model's unknowns live on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorpath.data.models import inputs
from priorpath.data.models.limits import MAX_SAMPLES, check_limit
from priorpath.data.models.noise import given_noise
from priorpath.solver.arrays import Indices, Vector

# Times this close to a whole number of steps apart are even: months, or times written rounded.
_JITTER = 0.26
# A spacing that drifts by less than this factor, as a spectrometer's does, is taken as even.
_DRIFT = 1.5
# The number of neighbouring gaps whose median is the local spacing.
_NEIGHBOURS = 31
# datetime64 can write any time within this many milliseconds of 1970.
_LATEST = 9e18


@dataclass(frozen=True)
class Series:
    """The usable measurements in order of time, each with its data row and its place on a grid.

    Attributes:
        given: σ for each measurement, or None if it is to be estimated.
        written: The time of every data row as the user wrote it, if that is known.
        grid: The time of each sample of the grid.
        places: The sample of the grid that each measurement observes; several may share one.
    """

    values: Vector
    times: Vector
    given: Vector | None
    rows: Indices
    written: Sequence[str] | None
    dated: bool
    grid: Vector
    places: Indices
    notes: tuple[str, ...]

    @property
    def step(self) -> float:
        """The usual distance between samples of the grid."""
        return float(np.median(np.diff(self.grid)))

    @property
    def size(self) -> int:
        """The number of samples of the grid."""
        return self.grid.size

    def nearest(self, time: float) -> int:
        """Return the measurement that is nearest to a time."""
        after = int(np.clip(self.times.searchsorted(time), 1, self.times.size - 1))
        return after - int(time - self.times[after - 1] <= self.times[after] - time)

    def label(self, measurement: int) -> str:
        """Name a measurement by its time, as written if that is known."""
        if self.written is not None:
            return self.written[self.rows[measurement]]
        return _format_times(self.times[[measurement]], self.dated)[0]

    def grid_rows(self) -> Indices:
        """Return the data row of the first measurement at or after each sample of the grid."""
        return self.rows[self._next_measurements()]

    def grid_labels(self) -> tuple[str, ...]:
        """Name each sample of the grid by its time, as written where it has a measurement."""
        following = self._next_measurements()
        observed = self.places[following] == np.arange(self.grid.size)
        between = self.grid if self.dated else self.grid.round(2 - int(np.log10(self.step)))
        labels = _format_times(np.where(observed, self.times[following], between), self.dated)
        if self.written is not None:
            for sample in np.flatnonzero(observed):
                labels[sample] = self.written[self.rows[following[sample]]]
        return tuple(labels)

    def _next_measurements(self) -> Indices:
        return np.searchsorted(self.places, np.arange(self.grid.size))


def ordered_series(values: Any, times: Any, labels: Any, noise_std: Any, dated: bool) -> Series:
    """Check a series, drop what is missing and sort it. The grid is its distinct times."""
    size = int(np.prod(inputs.shape_of("The series", values)))
    check_limit("samples", size, MAX_SAMPLES, "Use a part of the series, or average it in bins.")
    values = inputs.measured_vector("The series", values)
    if times is None:
        times, dated = np.arange(values.size), False
    elif (stamps := np.asarray(times)).dtype.kind == "M":
        times, dated = (stamps - np.datetime64(0, "ms")) / np.timedelta64(1, "ms"), True
    times = inputs.measured_vector("The time column", times, values.size)
    written = None if labels is None else inputs.texts("labels", labels, values.size)
    given = given_noise(noise_std, values)

    usable = np.isfinite(values) & np.isfinite(times)
    if given is not None:
        usable &= np.isfinite(given)
    rows = np.flatnonzero(usable)
    inputs.check_enough(rows.size, 3, "rows")
    if dated and np.abs(times[rows]).max() > _LATEST:
        raise ValueError("The times are too large to be dates in milliseconds since 1970.")
    notes = inputs.missing_note(values.size - rows.size, values.size, "rows")
    notes += _order_notes(times[rows])
    rows = rows[np.argsort(times[rows], kind="stable")]
    grid, places = np.unique(times[rows], return_inverse=True)
    if grid.size < 2:
        raise ValueError("Every row has the same time. Choose another time column, or none.")
    if repeats := rows.size - grid.size:
        notes.append(f"Rows that repeat a time ({repeats:,}) count as further measurements of it.")
    sigma = None if given is None else given[rows]
    return Series(values[rows], times[rows], sigma, rows, written, dated, grid, places, (*notes,))


def on_even_grid(series: Series, refinement: int) -> Series:
    """Place a series on an even grid, which a kernel needs; gaps become unobserved samples.

    Times that fit no grid go to the nearest sample of one `refinement` times finer than they are.
    """
    from scipy.ndimage import median_filter

    gaps = np.diff(series.grid)
    spacing = np.full(gaps.size, gaps.min())
    wander = np.cumsum(gaps / gaps.mean() - 1)
    if np.abs(wander).max() < _JITTER:
        spacing[:] = gaps.mean()
    elif not _whole(gaps / spacing) or np.median(gaps) > 4 * gaps.min():
        spacing = median_filter(gaps, _NEIGHBOURS, mode="reflect")
    drift = spacing.max() / spacing.min()
    notes = []
    even = _whole(gaps / spacing) and drift < _DRIFT
    if even:
        positions = np.concatenate([[0], np.cumsum(np.rint(gaps / spacing))])
        # Compared over long runs, because the rounding of single gaps is no drift.
        runs = np.array_split(gaps / np.diff(positions), max(1, min(4, gaps.size // _NEIGHBOURS)))
        change = max(run.mean() for run in runs) / min(run.mean() for run in runs) - 1
        if change > 0.02:
            notes.append(
                f"The spacing drifts by {change:.0%} or more. The kernel keeps its width "
                "in samples."
            )
    else:
        span = series.grid[-1] - series.grid[0]
        step = float(np.median(gaps))
        step /= np.clip(MAX_SAMPLES * step // (span + step), 1, refinement)
        positions = np.rint((series.grid - series.grid[0]) / step)
        notes.append("The times are uneven, so each was moved to the nearest on an even grid.")
    advice = "The times have a long gap: fit the parts apart, or leave the time column out."
    check_limit("samples on an even grid", positions[-1] + 1, MAX_SAMPLES, advice)
    samples = np.arange(positions[-1] + 1)
    grid = np.interp(samples, positions, series.grid) if even else series.grid[0] + step * samples
    places = positions.astype(np.intp)[series.places]
    return replace(series, grid=grid, places=places, notes=(*series.notes, *notes))


def binned(series: Series, factor: int) -> tuple[Series, Indices]:
    """Average the measurements over each `factor` samples of the grid, and count them."""
    bins, first, counts = np.unique(series.places // factor, return_index=True, return_counts=True)

    def mean(values: Vector) -> Vector:
        return np.add.reduceat(values, first) / counts

    centres = np.arange(bins[-1] + 1) * factor + (factor - 1) / 2
    last = series.grid.size - 1
    grid = np.interp(centres, np.arange(last + 1), series.grid)
    grid += np.maximum(centres - last, 0) * series.step
    note = f"The peaks are many samples wide, so the data were averaged in bins of {factor}."
    averages = replace(
        series,
        values=mean(series.values),
        times=series.times[first + counts // 2],
        given=None if series.given is None else np.sqrt(mean(series.given**2) / counts),
        rows=series.rows[first + counts // 2],
        grid=grid,
        places=bins,
        notes=(*series.notes, note),
    )
    return averages, counts


def _whole(steps: Vector) -> bool:
    return bool((np.abs(steps - np.maximum(np.rint(steps), 1)) < _JITTER).all())


def _order_notes(times: Vector) -> list[str]:
    gaps = np.diff(times)
    falls = np.count_nonzero(gaps < 0)
    if not falls:
        return []
    if not (gaps > 0).any():
        return ["The times descend, so the series was turned round to run forwards."]
    return [
        f"The times are out of order (they go back at {falls:,} of the rows), so the rows were "
        "sorted. If they are several series one after another, leave the time column out."
    ]


def _format_times(times: Vector, dated: bool) -> list[str]:
    if not dated:
        return [f"{time:.12g}" for time in times.tolist()]
    stamps = np.rint(times).astype(np.int64)
    unit = next(
        u for u, size in (("D", 86_400_000), ("s", 1000), ("ms", 1)) if not any(stamps % size)
    )
    return list(
        np.datetime_as_string(stamps.astype("datetime64[ms]").astype(f"M8[{unit}]")).tolist()
    )
