"""Peaks over a baseline, and least squares on a few of them at a time.

Every change is fitted in a window about the peaks that it touches, together with the baseline's
coefficients there. So the work grows with the length of the series, and no faster.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.peaks.baseline import Spline
from priorpath.solver.peaks.descent import WindowProblem
from priorpath.solver.peaks.population import Population
from priorpath.solver.peaks.profiles import (
    HEIGHT,
    LOG_WIDTH,
    PARAMETERS,
    POSITION,
    SHAPE,
    SKEW,
    Profile,
    widths_of,
)
from priorpath.solver.peaks.trace import Trace

# A peak's curve is followed until it is below this share of σ.
_FAINT = 0.01
# A window reaches no further than this many widths from a peak.
_WINDOW = 12.0
# In one fit, a peak moves by at most this many widths, and its width by at most this factor.
_MOVE, _STRETCH = 1.0, 2.5
# Peaks are neighbours within this many times the sum of their widths.
_NEAR = 1.1
_MOST_NEIGHBOURS = 5
# Peaks are refitted together up to this number, and up to this many samples if they are apart.
_GROUP, _GROUP_SAMPLES = 8, 350
# Covariances are worked out for this many peaks at once, with this many more on each side.
_CHUNK, _MARGIN = 10, 3


@dataclass(frozen=True, eq=False)
class Change:
    """Some peaks in place of others, and by how much that lowers the objective."""

    removed: Indices
    added: Matrix
    columns: slice
    shift: Vector
    gain: float


class Mixture:
    """The state of a fit. Its objective is χ², plus the price of each peak and of its shape.

    Attributes:
        peaks: The (k, 6) parameters, in order of position.
        signal: The sum of the peaks at each value.
        price: What one more peak must take off χ².
        widths: The least and the greatest width of a peak.
    """

    def __init__(
        self,
        trace: Trace,
        profile: Profile,
        population: Population,
        peaks: Matrix,
        sigma: float,
        price: float,
    ) -> None:
        self.trace, self.profile, self.population, self.price = trace, profile, population, price
        self.widths = (trace.cell, max(trace.span, trace.cell))
        self.faint = _FAINT * sigma
        self.place(peaks)

    def place(self, peaks: Matrix) -> None:
        """Replace all the peaks. `weigh` must follow."""
        self.peaks = peaks[np.argsort(peaks[:, POSITION], kind="stable")]
        self.signal = np.zeros(self.trace.size)
        for rows, curve in self.curves(self.peaks):
            self.signal[rows] += curve

    def weigh(self, weights: Vector, spline: Spline, anchor: Vector, hold: Vector) -> None:
        """Set the weights, and fit a baseline that is drawn to `anchor` with the weights `hold`."""
        self.weights, self.spline = weights, spline
        self._gram = spline.gram(weights + hold)
        self._moments = spline.moments(weights * (self.trace.values - self.signal) + hold * anchor)
        self.coefficients = np.linalg.solve(self._gram, self._moments).astype(float)

    @property
    def baseline(self) -> Vector:
        return self.spline @ self.coefficients

    @property
    def residuals(self) -> Vector:
        return self.trace.values - self.signal - self.baseline

    def shape_costs(self, peaks: Matrix) -> tuple[Vector, Mask]:
        """Return what each peak's shape costs, and whether it has one of its own."""
        # A little more than another peak, so that two of the common shape are preferred.
        return self.population.penalties(peaks, self.price + 1)

    def neighbours(self, position: float, width: float) -> Indices:
        """Return the nearest peaks that overlap one, apart from those that are far wider."""
        widths = widths_of(self.peaks)
        distances = np.abs(self.peaks[:, POSITION] - position) / (widths + width)
        near = np.flatnonzero((distances < _NEAR) & (widths < 8 * width))
        return np.sort(near[np.argsort(distances[near], kind="stable")[:_MOST_NEIGHBOURS]])

    def attempt(self, removed: Indices, start: Matrix, freed: Mask | None = None) -> Change:
        """Fit the peaks `start` in place of some others. Those `freed` try shapes of their own."""
        old = self.peaks[removed]
        window, columns, before = self._window_problem(old, start)
        costs, own = self.shape_costs(old)
        before += costs.sum() + self.price * len(old)
        own = self.shape_costs(start)[1] if freed is None else freed
        added, shift, after = window.minimise(
            start,
            self.population.centre(start[:, POSITION]),
            self.population.precisions(own),
            *self._bounds(start),
        )
        after += self.shape_costs(added)[0].sum() + self.price * len(added)
        return Change(removed, added, columns, shift, before - after)

    def apply(self, change: Change) -> None:
        """Make a change."""
        for sign, peaks in ((-1, self.peaks[change.removed]), (1, change.added)):
            for rows, curve in self.curves(peaks):
                self.signal[rows] += sign * curve
                columns, block = self.spline.block(rows)
                self._moments[columns] -= block @ (sign * curve * self.weights[rows])
        self.coefficients[change.columns] += change.shift
        peaks = np.vstack([np.delete(self.peaks, change.removed, axis=0), change.added])
        self.peaks = peaks[np.argsort(peaks[:, POSITION], kind="stable")]

    def groups(self, offset: int = 0) -> list[Indices]:
        """Split the peaks into runs to refit together. An offset moves the cuts in a crowd."""
        positions, widths = self.peaks[:, POSITION], widths_of(self.peaks)
        apart = np.diff(positions) > _NEAR * (widths[1:] + widths[:-1])
        cuts, first = [], -offset
        for i in range(1, len(positions)):
            long = positions[i] - positions[max(first, 0)] > _GROUP_SAMPLES * self.trace.cell
            if i - first >= _GROUP or (apart[i - 1] and (long or i - first >= _GROUP // 2)):
                cuts.append(first := i)
        return np.split(np.arange(len(positions)), cuts) if len(positions) else []

    def covariances(self) -> Iterator[tuple[Indices, Indices, Matrix]]:
        """Yield some peaks, those and the ones about them, and the covariance of the latter."""
        count = len(self.peaks)
        for first in range(0, count, _CHUNK):
            held = np.arange(max(first - _MARGIN, 0), min(first + _CHUNK + _MARGIN, count))
            yield np.arange(first, min(first + _CHUNK, count)), held, self.covariance(held)

    def covariance(self, held: Indices) -> Matrix:
        """Return the covariance of some peaks' parameters, with the baseline's error in it."""
        peaks = self.peaks[held]
        size = peaks.size
        rows, spans = self._rows(peaks), [self._rows(peak[None]) for peak in peaks]
        columns, block = self.spline.block(rows)
        hessian = np.zeros((size + len(block),) * 2)
        hessian[size:, size:] = self._gram[columns, columns]
        # Peak by peak, since most pairs do not overlap.
        parts = [
            self.profile.jacobian(peak[None], self.trace.at[span])[0]
            for peak, span in zip(peaks, spans, strict=True)
        ]
        for i, span in enumerate(spans):
            weighted = parts[i] * self.weights[span]
            own = slice(PARAMETERS * i, PARAMETERS * (i + 1))
            hessian[size:, own] = block[:, _within(span, rows)] @ weighted.T
            for j, other in enumerate(spans[i:], i):
                both = slice(max(span.start, other.start), min(span.stop, other.stop))
                if both.start < both.stop:
                    product = parts[j][:, _within(both, other)] @ weighted[:, _within(both, span)].T
                    hessian[PARAMETERS * j : PARAMETERS * (j + 1), own] = product
        hessian = np.tril(hessian) + np.tril(hessian, -1).T
        prior = np.zeros_like(peaks)
        prior[:, HEIGHT] = (100 * np.abs(peaks[:, HEIGHT]) + 1e4 * self.faint) ** -2
        prior[:, POSITION] = (2 * widths_of(peaks)) ** -2
        prior[:, SHAPE] = self.population.precisions(self.shape_costs(peaks)[1])
        hessian[np.diag_indices(size)] += prior.ravel()
        scale = hessian.diagonal() ** -0.5
        # The ridge is far below any real curvature, and guards against twins.
        inverse = np.linalg.inv(hessian * scale * scale[:, None] + 1e-12 * np.eye(scale.size))
        return (inverse * scale * scale[:, None])[:size, :size]

    def own_covariances(self) -> Matrix:
        """Return the (k, 6, 6) covariance of each peak's parameters."""
        result = np.empty((len(self.peaks), PARAMETERS, PARAMETERS))
        for chunk, held, covariance in self.covariances():
            blocks = covariance.reshape(held.size, PARAMETERS, held.size, PARAMETERS)
            result[chunk] = blocks[chunk - held[0], :, chunk - held[0]]
        return result

    def curves(self, peaks: Matrix) -> Iterator[tuple[slice, Vector]]:
        """Yield the values that each peak reaches, and its curve there."""
        for peak, start, end in zip(peaks, *self.profile.reach(peaks, self.faint), strict=True):
            rows = self.trace.window(start, end)
            yield rows, self.profile.curves(peak[None], self.trace.at[rows])[0]

    def _rows(self, peaks: Matrix) -> slice:
        starts, ends = self.profile.reach(peaks, 10 * self.faint)
        positions, widths = peaks[:, POSITION], widths_of(peaks)
        if self.profile.width is None:
            starts = np.maximum(starts, positions - _WINDOW * widths)
            ends = np.minimum(ends, positions + _WINDOW * widths)
        room = _MOVE * widths + self.trace.cell
        return self.trace.window((starts - room).min(), (ends + room).max())

    def _window_problem(self, old: Matrix, new: Matrix) -> tuple[WindowProblem, slice, float]:
        """Return the problem of replacing some peaks, its splines, and its χ² as things stand."""
        rows = self._rows(np.vstack([old, new]))
        at, weights = self.trace.at[rows], self.weights[rows]
        columns, block = self.spline.block(rows)
        residuals = self.trace.values[rows] - self.signal[rows] - self.coefficients[columns] @ block
        weighted = block * weights
        slope = self._moments[columns] - self._gram[columns] @ self.coefficients
        problem = WindowProblem(
            self.profile,
            at,
            residuals + self.profile.curves(old, at).sum(axis=0),
            weights,
            block,
            self._gram[columns, columns] - weighted @ block.T,
            slope - weighted @ residuals,
        )
        return problem, columns, float(weights @ residuals**2)

    def _bounds(self, peaks: Matrix) -> tuple[Matrix, Matrix]:
        lower, upper = np.empty_like(peaks), np.empty_like(peaks)
        rising = peaks[:, HEIGHT] > 0
        # A peak keeps its sign, and stops just short of zero so that it still has one.
        lower[:, HEIGHT] = np.where(rising, 1e-3 * self.faint, -np.inf)
        upper[:, HEIGHT] = np.where(rising, np.inf, -1e-3 * self.faint)
        room = _MOVE * widths_of(peaks) + self.trace.cell / 2
        for bound, side in ((lower, -1), (upper, 1)):
            bound[:, POSITION] = np.clip(peaks[:, POSITION] + side * room, *self.trace.at[[0, -1]])
            stretched = peaks[:, LOG_WIDTH] + side * np.log(_STRETCH)
            bound[:, LOG_WIDTH] = np.clip(stretched, *np.log(self.widths))
            if self.profile.width is not None:
                bound[:, LOG_WIDTH] = np.log(self.profile.width)
        lower[:, SKEW:], upper[:, SKEW:] = self.profile.lower, self.profile.upper
        return lower, upper


def _within(inner: slice, outer: slice) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)
