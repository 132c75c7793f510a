"""The moves of the search: refit, add, split, free and drop peaks while the objective falls."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.peaks.mixture import Change, Mixture
from priorpath.solver.peaks.noise import lower_scale
from priorpath.solver.peaks.profiles import (
    HEIGHT,
    LOG_WIDTH,
    POSITION,
    SHAPE,
    SKEW,
    new_peaks,
    widths_of,
)
from priorpath.solver.peaks.trace import correlate

# A new peak is tried where it promises this share of the price, since a refit adds to that.
_PROMISING = 0.6
# A peak is looked at again if its shape costs this much, or a bump of this χ² is left on it.
_STRAINED = 5.0
# The widths that are looked for differ by this factor; a peak between two loses 4% of its χ².
_SCALE_STEP = 1.8
# Peaks nearer than this share of their mean width may be one.
_CLOSE = 0.7


class Search:
    """The moves on one mixture. Each returns the number of changes that it made."""

    def __init__(self, mixture: Mixture, sign: int, on_step: Callable[[], object]) -> None:
        self.mixture, self.sign, self.on_step = mixture, sign, on_step
        self._sweeps = 0
        self._hopeless: set[tuple[object, ...]] = set()

    def refit(self) -> float:
        """Refit all the peaks, run by run, and return the greatest gain of any run."""
        mixture, most = self.mixture, 0.0
        self._sweeps += 1
        for group in mixture.groups(self._sweeps % 2 * 4):
            self.on_step()
            change = mixture.attempt(group, mixture.peaks[group])
            if change.gain > 0:
                mixture.apply(change)
                most = max(most, change.gain)
        return most

    def simplify(self) -> None:
        """Give all the peaks the usual tails, if the data allow it."""
        mixture = self.mixture
        before = mixture.population
        mixture.population = before.plain(mixture.profile)
        plain = mixture.peaks.copy()
        plain[:, SKEW:] = mixture.profile.usual
        changes = [
            mixture.attempt(group, plain[group], np.zeros(group.size, dtype=bool))
            for group in mixture.groups()
        ]
        if any(change.gain < 0 for change in changes):
            mixture.population = before
            return
        for change in changes:
            mixture.apply(change)

    def drop(self, errors: Vector) -> int:
        """Try the fit without each peak whose height is uncertain, or that has a close twin."""
        mixture = self.mixture
        peaks = mixture.peaks
        clarity = (peaks[:, HEIGHT] / errors) ** 2 - mixture.shape_costs(peaks)[0]
        widths = widths_of(peaks)
        close = np.diff(peaks[:, POSITION]) < _CLOSE * (widths[1:] + widths[:-1]) / 2
        doubtful = clarity < 2.5 * mixture.price
        doubtful[1:] |= close & (clarity[1:] <= clarity[:-1])
        doubtful[:-1] |= close & (clarity[1:] > clarity[:-1])
        order = np.argsort(clarity, kind="stable")
        return sum(self._try("drop", peak, self._drops) for peak in peaks[order[doubtful[order]]])

    def reshape(self) -> int:
        """Try each peak that fits badly as two peaks, and as one with a shape of its own."""
        mixture = self.mixture
        if mixture.profile.width is not None:
            return 0
        peaks = mixture.peaks
        strain = mixture.shape_costs(peaks)[0] + self._bumps()
        order = np.argsort(-strain, kind="stable")
        strained = peaks[order[strain[order] > _STRAINED]]
        return sum(self._try("reshape", peak, self._reshapes) for peak in strained)

    def even_out(self) -> int:
        """Try each close pair that differs in shape as two alike, which no small step leads to."""
        mixture = self.mixture
        peaks = mixture.peaks
        widths = widths_of(peaks)
        close = np.diff(peaks[:, POSITION]) < _CLOSE * (widths[1:] + widths[:-1]) / 2
        ratios = np.abs(np.diff(peaks[:, LOG_WIDTH]))
        uneven = close & (ratios > 0.2) & (ratios < 1.5) & (peaks[1:, 0] * peaks[:-1, 0] > 0)
        return sum(self._try("even", peak, self._evenings) for peak in peaks[:-1][uneven])

    def add(self, usual: float, widest: float) -> int:
        """Try new peaks where the residuals look most like one."""
        return sum(self._try("add", peak, self._additions) for peak in self._leads(usual, widest))

    def _try(
        self, move: str, peak: Vector, changes: Callable[[Vector, Indices], list[Change]]
    ) -> bool:
        mixture = self.mixture
        width = float(np.exp(peak[LOG_WIDTH]))
        near = mixture.neighbours(peak[POSITION], width)
        scale = round(3 * peak[LOG_WIDTH])
        tightness = round(float(np.log(mixture.population.spread).sum()) / 2)
        key = move, scale, round(2 * peak[POSITION] / np.exp(scale / 3)), near.size, tightness
        if key in self._hopeless or (move != "add" and not near.size):
            return False
        self.on_step()
        best = max(changes(peak, near), key=lambda change: change.gain)
        # A margin, so that two nearly equal fits do not take turns.
        if best.gain > 0.5:
            mixture.apply(best)
            return True
        if best.gain < -mixture.price / 3:
            self._hopeless.add(key)
        return False

    def _nearest(self, peak: Vector, near: Indices) -> int:
        """Find a peak again among its neighbours, which may have been refitted since."""
        others = self.mixture.peaks[near]
        moved = np.abs(others[:, POSITION] - peak[POSITION]) / np.exp(peak[LOG_WIDTH])
        return int(np.argmin(moved + np.abs(others[:, LOG_WIDTH] - peak[LOG_WIDTH])))

    def _additions(self, peak: Vector, near: Indices) -> list[Change]:
        return [self.mixture.attempt(near, np.vstack([self.mixture.peaks[near], peak]))]

    def _drops(self, peak: Vector, near: Indices) -> list[Change]:
        mixture = self.mixture
        gone = self._nearest(peak, near)
        peak, rest = mixture.peaks[near[gone]], mixture.peaks[np.delete(near, gone)]
        changes = [mixture.attempt(near, rest)]
        if len(rest) and changes[0].gain <= 0 and mixture.profile.width is None:
            heir = int(np.abs(mixture.profile.curves(rest, peak[[POSITION]])).argmax())
            freed = mixture.shape_costs(rest)[1]
            freed[heir] = True
            changes.append(mixture.attempt(near, changes[0].added, freed))
        return changes

    def _reshapes(self, peak: Vector, near: Indices) -> list[Change]:
        mixture = self.mixture
        chosen = self._nearest(peak, near)
        peaks = mixture.peaks[near]
        peak, rest = peaks[chosen], np.delete(peaks, chosen, axis=0)
        twins = np.tile(peak, (2, 1))
        twins[:, SHAPE] = mixture.population.centre(twins[:, POSITION])
        if mixture.population.spread[0] > 0.15:
            twins[:, LOG_WIDTH] = peak[LOG_WIDTH] - 0.3
        # The lesser twin starts on the side of the tail.
        lean = np.clip(3 * (peak[SKEW] - twins[0, SKEW]), -0.6, 0.6)
        apart = max(np.exp(peak[LOG_WIDTH]) * 0.55, np.exp(twins[0, LOG_WIDTH]) * 0.7)
        twins[:, POSITION] += apart * (np.array([-1, 1]) + lean) / 2
        twins[:, HEIGHT] *= 0.7 * (1 + np.array([1, -1]) * lean)
        own = mixture.shape_costs(peaks)[1]
        changes = [mixture.attempt(near, np.vstack([rest, twins]))]
        own[chosen] = ~own[chosen]
        return [*changes, mixture.attempt(near, peaks, own)]

    def _evenings(self, peak: Vector, near: Indices) -> list[Change]:
        mixture = self.mixture
        first = min(self._nearest(peak, near), max(near.size - 2, 0))
        pair = mixture.peaks[near[first : first + 2]]
        rest = mixture.peaks[np.delete(near, slice(first, first + 2))]
        # Two of the usual shape, with the same mean and spread between them as the pair has.
        areas = np.abs(pair[:, HEIGHT]) * widths_of(pair)
        centre = np.average(pair[:, POSITION], weights=areas)
        squares = widths_of(pair) ** 2 + 5.5 * (pair[:, POSITION] - centre) ** 2
        width = 0.68 * np.sqrt(np.average(squares, weights=areas))
        positions = centre + 0.45 * width * np.array([-1, 1])
        heights = np.full(2, np.sign(peak[HEIGHT]) * areas.sum() / (2 * width))
        twins = new_peaks(mixture.profile, heights, positions, np.full(2, width))
        return [mixture.attempt(near, np.vstack([rest, twins]))]

    def _bumps(self) -> Vector:
        """Return the χ² of the worst quarter-width bump that is left on each peak."""
        mixture = self.mixture
        sums, totals = (
            np.append(0.0, np.cumsum(term))
            for term in (mixture.weights * mixture.residuals, mixture.weights)
        )
        offsets = widths_of(mixture.peaks)[:, None] * np.linspace(-1.5, 1.5, 13)
        edges = mixture.trace.at.searchsorted(mixture.peaks[:, [POSITION]] + offsets)
        squares = np.diff(sums[edges]) ** 2 / np.maximum(np.diff(totals[edges]), 1e-300)
        return np.maximum(squares.sum(axis=1) - 10, 0)

    def _leads(self, usual: float, widest: float) -> Matrix:
        """Return the best new peak of each stretch, by matched filters of several widths."""
        mixture = self.mixture
        trace, profile = mixture.trace, mixture.profile
        pull = trace.summed(mixture.weights * mixture.residuals)
        weights = trace.summed(mixture.weights)
        steps = np.arange(-12, 13) if profile.width is None else np.zeros(1)
        scales = usual * _SCALE_STEP**steps
        scales = scales[((scales >= mixture.widths[0]) & (scales <= widest)) | (steps == 0)]
        leads, sparseness = [], trace.spacing / trace.cell
        for width in scales:
            model = new_peaks(profile, np.ones(1), np.zeros(1), np.array([width]))
            model[:, SKEW:] = mixture.population.terms[0, 1:]
            reach = np.abs(profile.reach(model, 0.01)).max() / trace.cell
            half = int(min(reach, pull.size))
            taps = profile.curves(model, np.arange(-half, half + 1, dtype=float) * trace.cell)[0]
            energy = correlate(weights, taps**2)
            # A peak that lies mostly in a gap could grow huge to explain one value with its tail.
            seen = correlate((weights > 0).astype(float), taps**2) > 0.3 * taps @ taps / sparseness
            energy = np.where(seen & (energy > 1e-12 * energy.max()), energy, np.inf)
            scores = correlate(pull, taps) / np.sqrt(energy)
            heights = scores / np.sqrt(energy)
            if width > usual and trace.span > 15 * width:  # Slow noise looks like wide peaks.
                scores /= max(1.0, lower_scale(scores))
            gains = (np.maximum(self.sign * scores, 0) if self.sign else scores) ** 2
            padded = np.pad(gains, 1)
            promising = (gains > _PROMISING * mixture.price) & (gains >= padded[2:])
            tops = np.flatnonzero(promising & (gains > padded[:-2]))
            peaks = np.tile(model, (tops.size, 1))
            peaks[:, HEIGHT], peaks[:, POSITION] = heights[tops], trace.at[0] + tops * trace.cell
            common = mixture.population.centre(peaks[:, POSITION])[:, 0]
            alike = np.abs(common - model[0, LOG_WIDTH]) < np.log(_SCALE_STEP) * 0.6
            peaks[alike, LOG_WIDTH] = common[alike]
            gains = gains[tops] - mixture.shape_costs(peaks)[0]
            leads.append(np.column_stack([peaks, gains])[gains > _PROMISING * mixture.price])
        return self._apart(np.vstack(leads))

    def _apart(self, leads: Matrix) -> Matrix:
        """Keep the best of the leads that overlap. The last column holds their gains."""
        trace = self.mixture.trace
        taken = np.zeros(trace.cells[-1] + 1, dtype=bool)
        kept = []
        for lead in leads[np.argsort(-leads[:, -1], kind="stable"), :-1]:
            cell = (lead[POSITION] - trace.at[0]) / trace.cell
            half = 0.8 * np.exp(lead[LOG_WIDTH]) / trace.cell
            span = slice(max(int(cell - half), 0), int(cell + half) + 2)
            if not taken[span].any():
                taken[span] = True
                kept.append(lead)
        return np.reshape(kept, (-1, leads.shape[1] - 1))
