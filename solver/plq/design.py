"""A smoother by name, and its λ²: as a window, or chosen by cross-validation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.plq.families import NamedPenalty
from priorpath.solver.plq.smoothing import Smoothed
from priorpath.solver.plq.validation import Smoother, stream_validation

CANDIDATES = 20
"""The values of λ² that are cross-validated."""
MOST_VALIDATED = 20_000
"""Cross-validation fits many times, so it sees the middle of a longer series."""

# Windows, in samples: below this a smoother interpolates.
_NARROWEST_WINDOW = 0.5
# A jump smaller than this many σ is below the solver's accuracy, and is none.
_NO_JUMP = 1e-4


@dataclass(frozen=True, eq=False)
class Samples:
    """Values in the order of their times, none of them missing.

    Attributes:
        noise_std: That of the ordinary samples, not the outliers; one number or one each.
    """

    times: Vector
    values: Vector
    noise_std: float | Vector

    @property
    def model_times(self) -> Vector:
        """The times in the unit that λ² refers to."""
        return self.times

    def middle(self, most: int) -> Self:
        """Return at most this many consecutive samples, for work that fits many times over."""
        start = max(len(self.times) - most, 0) // 2
        part = slice(start, start + most)
        noise_std = np.broadcast_to(self.noise_std, self.times.shape)[part]
        return replace(self, times=self.times[part], values=self.values[part], noise_std=noise_std)


@dataclass(frozen=True)
class Design:
    """A smoother by name. It takes R from the series."""

    loss: NamedPenalty
    process: NamedPenalty
    order: int
    process_variance: float

    @property
    def makes_steps(self) -> bool:
        return self.order == 1 and self.process.family == "l1"

    def smoother(self, series: Samples) -> Smoother:
        penalties = self.loss.penalty, self.process.penalty
        return Smoother(*penalties, self.order, self.process_variance, series.noise_std**2)

    def __str__(self) -> str:
        return (
            f"{self.loss} loss, {self.process} process, order {self.order}, "
            f"λ² = {self.process_variance:.4g}"
        )


Curves = Mapping[str, tuple[Design, Smoothed]]
"""Smoothed versions of one series, by their letters."""


def variance_for_window(series: Samples, order: int, window: float) -> float:
    """Return the λ² at which the Gaussian smoother averages over about ± this many samples.

    With ℓ1 on both sides and order 1, an excursion is ignored if it is shorter than two windows.
    """
    gap = np.ptp(series.model_times) / (len(series.times) - 1)
    noise_variance = np.median(series.noise_std) ** 2
    return float(noise_variance / (window ** (2 * order) * gap ** (2 * order - 1)))


def window_for_variance(series: Samples, order: int, variance: float) -> float:
    """Invert `variance_for_window`."""
    return float((variance_for_window(series, order, 1.0) / variance) ** (0.5 / order))


def candidate_variances(series: Samples, order: int, count: int) -> Vector:
    """Return values of λ², evenly spaced in log, from nearly a straight line to interpolation."""
    windows = max(len(series.times) / 2, 2.0), _NARROWEST_WINDOW
    low, high = (variance_for_window(series, order, each) for each in windows)
    return np.geomspace(low, high, count)


@dataclass(frozen=True)
class ChosenVariance:
    """The λ² that predicted held-out samples best, and any reasons to doubt it."""

    variance: float
    warnings: tuple[str, ...]


def stream_variance(
    series: Samples, design: Design, executor: Executor | None = None
) -> Iterator[ChosenVariance | None]:
    """Cross-validate λ² for a design. Yield None after each candidate, and last the choice."""
    part, warnings = series.middle(MOST_VALIDATED), []
    if len(part.values) < len(series.values):
        warnings.append(f"λ² was chosen on the middle {MOST_VALIDATED:,} samples.")
    variances = candidate_variances(part, design.order, CANDIDATES).tolist()
    smoothers = [replace(design, process_variance=each).smoother(part) for each in variances]
    errors = np.full(CANDIDATES, np.inf)
    scores = stream_validation(part.model_times, part.values, smoothers, executor=executor)
    for index, error in scores:
        errors[index] = np.inf if np.isnan(error) else error
        yield None
    best = int(errors.argmin())
    if not np.isfinite(errors[best]):
        raise ValueError("No candidate for λ² converged. Give λ² yourself.")
    if best in (0, CANDIDATES - 1):
        end = "smoothest" if best == 0 else "roughest"
        warnings.append(f"The {end} candidate predicted best, so λ² is at the end of its range.")
    yield ChosenVariance(variances[best], tuple(warnings))


def level_changes(levels: Vector, noise_std: float, least: float = 3.0) -> tuple[Indices, Vector]:
    """Return the steps of a staircase that exceed `least` σ: each one's first sample, and its size.

    An ℓ1 process spreads a step over neighbouring samples at no cost, so jumps in one direction at
    consecutive samples count as one step, which is placed at the largest of them.
    """
    jumps = np.diff(levels)
    signs = np.sign(jumps) * (abs(jumps) > _NO_JUMP * noise_std)
    starts = np.flatnonzero(np.diff(signs, prepend=np.nan))
    sizes = np.add.reduceat(jumps, starts)
    ends = np.append(starts[1:], len(jumps))
    kept = np.flatnonzero((abs(sizes) > least * noise_std) & (signs[starts] != 0))
    places = [starts[k] + 1 + abs(jumps[starts[k] : ends[k]]).argmax() for k in kept]
    return np.array(places, dtype=np.intp), sizes[kept]


def spread_between(levels: Vector, starts: Indices) -> float:
    """Return the root mean square by which a curve strays from its mean between these steps."""
    stretch = np.searchsorted(starts, np.arange(levels.size), side="right")
    means = np.bincount(stretch, levels) / np.bincount(stretch)
    return float(np.sqrt(np.mean((levels - means[stretch]) ** 2)))


def sign_correlation(residuals: Vector) -> float:
    """Return the correlation of neighbours as their signs imply it, which no outlier can sway."""
    signs = np.sign(residuals - np.median(residuals))
    return float(np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1])))
