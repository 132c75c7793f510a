"""What the Smoothing page and the command line share: penalties by name, and a range for λ²."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorpath.data.examples.smoothing import TimeSeries
from priorpath.solver import checks, plq
from priorpath.solver.arrays import Indices, Vector


@dataclass(frozen=True)
class Shape:
    """A number that shapes a penalty, with the range that cross-validation searches."""

    symbol: str
    hint: str
    default: float
    low: float
    high: float


SHAPES = {
    "kappa": Shape("κ", "where the parabola ends", 1.345, 0.1, 3.0),
    "epsilon": Shape("ε", "the errors that cost nothing", 0.45, 0.0, 2.0),
    "tau": Shape("τ", "the quantile", 0.5, 0.05, 0.95),
    "lam": Shape("α", "the weight of |y| beside ½y²", 1.0, 0.0, 5.0),
}


@dataclass(frozen=True)
class Family:
    """A penalty with a density, and the names of its shape parameters in order."""

    title: str
    make: Callable[..., plq.Penalty]
    shapes: tuple[str, ...] = ()


FAMILIES = {
    "l2": Family("ℓ2", plq.l2),
    "l1": Family("ℓ1", plq.l1),
    "huber": Family("Huber", plq.huber, ("kappa",)),
    "vapnik": Family("Vapnik", plq.vapnik, ("epsilon",)),
    "soft_insensitive": Family("Soft insensitive", plq.soft_insensitive, ("epsilon", "kappa")),
    "elastic_net": Family("Elastic net", plq.elastic_net, ("lam",)),
    "quantile": Family("Quantile", plq.quantile, ("tau",)),
}

# Windows, in samples: below this a smoother interpolates.
_NARROWEST_WINDOW = 0.5
# A jump smaller than this many σ is below the solver's accuracy, and is none.
_NO_JUMP = 1e-4


@dataclass(frozen=True)
class NamedPenalty:
    """A penalty of one of the `FAMILIES`, with a value for each of its shapes."""

    family: str
    shapes: tuple[float, ...] = ()

    @classmethod
    def of(cls, family: str, values: Mapping[str, float | None]) -> NamedPenalty:
        """Take the shapes that the family has from `values`, and defaults for those not there."""
        names = FAMILIES[checks.choice("The penalty", family, FAMILIES)].shapes
        given = {name: float(value) for name in names if (value := values.get(name)) is not None}
        return cls(family, tuple(given.get(name, SHAPES[name].default) for name in names))

    @cached_property
    def penalty(self) -> plq.Penalty:
        return FAMILIES[self.family].make(*self.shapes)

    @property
    def code(self) -> str:
        """The Python expression that makes it."""
        return f"plq.{self.family}({', '.join(map(repr, self.shapes))})"

    def __str__(self) -> str:
        family = FAMILIES[self.family]
        pairs = zip(family.shapes, self.shapes, strict=True)
        shapes = ", ".join(f"{SHAPES[name].symbol} = {value:.4g}" for name, value in pairs)
        return f"{family.title} ({shapes})" if shapes else family.title


@dataclass(frozen=True)
class Design:
    """A smoother by name. It takes R from the series."""

    loss: NamedPenalty
    process: NamedPenalty
    order: int
    process_variance: float

    def smoother(self, series: TimeSeries) -> plq.Smoother:
        penalties = self.loss.penalty, self.process.penalty
        return plq.Smoother(*penalties, self.order, self.process_variance, series.noise_std**2)

    def __str__(self) -> str:
        return (
            f"{self.loss} loss, {self.process} process, order {self.order}, "
            f"λ² = {self.process_variance:.4g}"
        )


Curves = Mapping[str, tuple[Design, plq.Smoothed]]
"""Smoothed versions of one series, by their letters."""


def variance_for_window(series: TimeSeries, order: int, window: float) -> float:
    """Return the λ² at which the Gaussian smoother averages over about ± this many samples.

    With ℓ1 on both sides and order 1, an excursion is ignored if it is shorter than two windows.
    """
    gap = np.ptp(series.model_times) / (len(series.times) - 1)
    noise_variance = np.median(series.noise_std) ** 2
    return float(noise_variance / (window ** (2 * order) * gap ** (2 * order - 1)))


def window_for_variance(series: TimeSeries, order: int, variance: float) -> float:
    """Invert `variance_for_window`."""
    return float((variance_for_window(series, order, 1.0) / variance) ** (0.5 / order))


def candidate_variances(series: TimeSeries, order: int, count: int) -> Vector:
    """Return values of λ², evenly spaced in log, from nearly a straight line to interpolation."""
    windows = max(len(series.times) / 2, 2.0), _NARROWEST_WINDOW
    low, high = (variance_for_window(series, order, each) for each in windows)
    return np.geomspace(low, high, count)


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
