"""Find the peaks of a series: in turns, the peaks, their common shape, the baseline, the noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.peaks.baseline import Spline, choose_spline
from priorpath.solver.peaks.measures import measure, owners
from priorpath.solver.peaks.mixture import Mixture
from priorpath.solver.peaks.moves import Search
from priorpath.solver.peaks.noise import Noise, fitted_noise
from priorpath.solver.peaks.population import Population
from priorpath.solver.peaks.profiles import (
    HEIGHT,
    POSITION,
    SHAPE,
    Profile,
    SkewedVoigt,
    new_peaks,
    widths_of,
)
from priorpath.solver.peaks.result import PeakFit
from priorpath.solver.peaks.seeds import flat_tops, humps, usual_width
from priorpath.solver.peaks.survey import Survey, survey
from priorpath.solver.peaks.tether import Tether
from priorpath.solver.peaks.trace import Trace, peak_price

_MOST_ROUNDS = 12
_FEW = 4
# The share of its height by which a peak's shape may be wrong before it takes a second curve.
_SHAPE_ERROR = 0.006
# The same in the first rounds, while the peaks are far from their best.
_FIRST_ERRORS = (0.1, 0.03)
# A piece of the baseline is at least this many times as long as the peaks on it are wide.
_STIFFNESS = 3.0
# Wide peaks are searched for in bins: at least so many to the usual width, to the narrowest, and
# in all. The last refit is of the values themselves.
_BINS_USUAL, _BINS_NARROWEST, _FEWEST_BINS = 8, 3, 200


def fit_peaks(
    trace: Trace,
    profile: Profile | None = None,
    *,
    sign: int | None = None,
    baseline: str = "smooth",
    width: float | None = None,
    correlated: bool = True,
    keep: tuple[Vector, Vector] | None = None,
    on_step: Callable[[], object] | None = None,
) -> PeakFit:
    """Fit peaks over a baseline, while χ² plus a price for each falls.

    >>> at = np.arange(200.0)
    >>> noise = np.random.default_rng(0).standard_normal(200)
    >>> (peak,) = fit_peaks(Trace(at, 50 * np.exp2(-(((at - 80.4) / 5) ** 2)) + noise)).peaks
    >>> peak.position.low < 80.4 < peak.position.high
    True

    Args:
        profile: The family of shapes; by default Gaussians that may grow tails.
        sign: 1 for peaks, −1 for dips, 0 for both, or None to choose between the first two.
        baseline: "smooth", "linear", "constant" or "none".
        width: The usual width, if it is known.
        correlated: Whether to allow for correlated noise.
        keep: The positions and heights of peaks to refit, in place of a search.
        on_step: Is called often, and may raise to cancel.
    """
    profile = profile or SkewedVoigt()
    seen = survey(trace, sign, correlated)
    clipped = flat_tops(trace, seen.noise, seen.sign)
    whole, trace = trace, trace.only(~clipped) if clipped.any() else trace
    width = profile.width or width
    usual = width or seen.width
    widest_bin = min(usual / _BINS_USUAL, seen.seeds.widths.min(initial=usual) / _BINS_NARROWEST)
    factor = int(min(widest_bin / trace.cell, trace.size // _FEWEST_BINS))
    coarse = trace.binned(factor) if factor > 1 else trace
    if coarse is not whole:
        seen = replace(seen, noise=survey(coarse, seen.sign, correlated).noise)
    if keep is None:
        start = new_peaks(profile, seen.seeds.heights, seen.seeds.positions, seen.seeds.widths)
    else:
        start = new_peaks(profile, keep[1], keep[0], np.full(keep[0].size, usual))
    population = Population.loose(profile, usual, trace.span, width is not None)
    sigma = float(np.median(seen.noise.sigma))
    mixture = Mixture(coarse, profile, population, start, sigma, peak_price(trace))
    rounds = _Rounds(mixture, seen, baseline, correlated, on_step or (lambda: None))
    complete = rounds.run(search=keep is None)
    if coarse is not trace:
        rounds.move_to(trace)
    misfit, noise = rounds.finish(), rounds.noise
    peaks = measure(mixture, owners(mixture) if keep is None else np.arange(len(start)))
    if trace is not whole:
        rounds.move_to(whole)
        misfit = np.interp(whole.at, trace.at, misfit)
        noise = replace(noise, sigma=np.interp(whole.at, trace.at, noise.sigma))
    return PeakFit(
        peaks, mixture.signal, mixture.baseline, noise, misfit, seen.sign, clipped, complete
    )


class _Rounds:
    """The turns of a fit, and what they have learnt of the noise."""

    def __init__(
        self,
        mixture: Mixture,
        seen: Survey,
        baseline: str,
        correlated: bool,
        on_step: Callable[[], object],
    ) -> None:
        self.mixture, self.baseline, self.correlated = mixture, baseline, correlated
        self.noise: Noise = seen.noise
        self.usual = float(np.exp(mixture.population.terms[0, 0]))
        self.sign, self.tether = seen.sign, Tether(mixture.trace, seen)
        self._anchor, self._hold = self.tether.values, self.tether.weights
        self.search = Search(mixture, seen.sign, on_step)

    def run(self, search: bool) -> bool:
        """Improve the mixture until nothing changes, and say whether that happened."""
        mixture, moves = self.mixture, self.search
        for error in _FIRST_ERRORS:
            self._weigh(error, rough=True)
            moves.refit()
            if search:
                moves.add(self.usual, 3 * self.usual)
            self._learn_noise()
        rested = False
        for _ in range(_MOST_ROUNDS):
            if self.baseline == "smooth":
                self.tether.tighten(mixture.baseline)
            self._weigh(_SHAPE_ERROR)
            moves.refit()
            # A few peaks would teach each other their own mistakes, so they come to rest first.
            learning = rested or len(mixture.peaks) > _FEW
            errors = self._learn_shapes(learning)
            changes = int(moves.refit() > mixture.price)
            if search:
                changes += moves.drop(errors) + self._shed_humps()
                changes += moves.reshape() + moves.even_out()
                changes += moves.add(self.usual, self._widest())
            before = self.noise.variance
            self._learn_noise()
            settled = abs(np.log(self.noise.variance / before).mean()) < 0.1
            if settled and changes <= len(mixture.peaks) // 100:
                if learning:
                    return True
                rested = True
                moves.simplify()
        if search:
            moves.drop(np.sqrt(mixture.own_covariances()[:, HEIGHT, HEIGHT]))
        return changes <= 2 + len(mixture.peaks) // 10

    def move_to(self, trace: Trace) -> None:
        """Lay the peaks and the baseline, as they are, over other values of the same series."""
        mixture = self.mixture
        at, share = mixture.trace.at, mixture.trace.size / trace.size
        self._anchor = self._anchor[np.minimum(at.searchsorted(trace.at), at.size - 1)]
        self._hold = share * self._hold[np.minimum(at.searchsorted(trace.at), at.size - 1)]
        mixture.trace = trace
        mixture.place(mixture.peaks)
        mixture.spline = Spline(trace.at, mixture.spline.knots, mixture.spline.degree)
        self._learn_noise()

    def finish(self) -> Vector:
        """Refit with the error of shape that each peak really has, and return that error."""
        mixture = self.mixture
        for _ in range(2):
            errors = self._shape_errors()
            self._reweigh(errors, mixture.spline)
            self.search.refit()
        self._learn_noise()
        errors = self._shape_errors()
        self._reweigh(errors, mixture.spline)
        return np.sqrt(self._slack(errors, coherent=False))

    def _weigh(self, error: float, rough: bool = False) -> None:
        mixture = self.mixture
        trace = mixture.trace
        errors = np.full(len(mixture.peaks), error)
        weights = 1 / (self.noise.variance + self._slack(errors)) + self._hold

        def robust(residuals: Vector | None) -> Vector:
            # What stands far out on the peaks' side is a peak that is yet to be found.
            if residuals is None or not rough:
                return weights
            excess = np.maximum(self.sign * residuals, 0) if self.sign else np.abs(residuals)
            return weights / np.maximum(excess**2 * weights / 4, 1)

        shortest = np.full(trace.size, _STIFFNESS * self.usual)
        for position, width in zip(
            mixture.peaks[:, POSITION], widths_of(mixture.peaks), strict=True
        ):
            rows = trace.window(position - width, position + width)
            shortest[rows] = np.maximum(shortest[rows], _STIFFNESS * width)
        left = trace.values - mixture.signal
        left += (self._anchor - left) * self._hold / weights
        self._reweigh(errors, choose_spline(self.baseline, trace.at, left, robust, shortest)[0])

    def _reweigh(self, errors: Vector, spline: Spline) -> None:
        weights = 1 / (self.noise.variance + self._slack(errors))
        self.mixture.weigh(weights, spline, self._anchor, self._hold)

    def _slack(self, errors: Vector, coherent: bool = True) -> Vector:
        """Return the variance that stands for each peak's error of shape.

        That error is shared by the values within a quarter of a width, so it does not average out.
        """
        mixture = self.mixture
        slack = np.zeros(mixture.trace.size)
        counts = np.maximum(widths_of(mixture.peaks) / mixture.trace.spacing / 4, 1) ** coherent
        for i in np.flatnonzero(errors):
            rows, envelope = self._envelope(mixture.peaks[i])
            slack[rows] += counts[i] * (errors[i] * envelope) ** 2
        return slack

    def _envelope(self, peak: Matrix) -> tuple[slice, Vector]:
        """Return where a peak's shape may be wrong, and by how much for an error of 1."""
        trace = self.mixture.trace
        width = widths_of(peak[None])[0]
        rows = trace.window(peak[POSITION] - 12 * width, peak[POSITION] + 12 * width)
        offsets = (trace.at[rows] - peak[POSITION]) / width
        # Were it more than the data show, a peak could excuse its misfit by growing.
        shown = (
            np.ptp(trace.values[rows][np.abs(offsets) < 3]) if np.any(np.abs(offsets) < 3) else 0
        )
        return rows, min(abs(peak[HEIGHT]), shown) / (1 + (offsets / 1.3) ** 2)

    def _shape_errors(self) -> Vector:
        """Return the share of its height by which each peak misses the data, beyond the noise."""
        mixture, variance = self.mixture, self.noise.sigma**2
        squares = mixture.residuals**2
        total = self._slack(np.ones(len(mixture.peaks)), coherent=False)
        errors = np.zeros(len(mixture.peaks))
        for i, width in enumerate(widths_of(mixture.peaks)):
            position = mixture.peaks[i, POSITION]
            rows = mixture.trace.window(position - 1.5 * width, position + 1.5 * width)
            count = rows.stop - rows.start
            chance = 3 * self.noise.inflation * np.sqrt(2 / max(count, 1))
            if count and np.mean(squares[rows] / variance[rows]) > 1 + chance:
                excess = max(np.sum(squares[rows] - variance[rows]), 0)
                errors[i] = np.sqrt(excess / max(total[rows].sum(), excess, 1e-300))
        return errors

    def _learn_shapes(self, learning: bool) -> Vector:
        """Estimate the common shape again, and return the error of each height."""
        mixture = self.mixture
        peaks = mixture.peaks
        if not len(peaks):
            return np.zeros(0)
        covariances = mixture.own_covariances()
        errors = np.sqrt(covariances[:, HEIGHT, HEIGHT])
        if learning and mixture.profile.width is None:
            own = mixture.shape_costs(peaks)[1]
            shapes = covariances[:, SHAPE, SHAPE]
            mixture.population = mixture.population.learn(mixture.profile, peaks, own, shapes)
        if not mixture.population.given:
            clarity = np.abs(peaks[:, HEIGHT]) / errors
            self.usual = usual_width(widths_of(peaks), clarity) or self.usual
        return errors

    def _learn_noise(self) -> None:
        mixture = self.mixture
        self.noise = fitted_noise(
            mixture.trace, mixture.signal, mixture.baseline, self.usual, self.correlated
        )

    def _widest(self) -> float:
        return min(8 * self.usual, self.mixture.trace.span / 5)

    def _shed_humps(self) -> int:
        """Leave to a smooth baseline any curve that has grown far wider than the peaks."""
        mixture = self.mixture
        peaks = mixture.peaks
        if self.baseline != "smooth" or not len(peaks):
            return 0
        heights, positions = peaks[:, HEIGHT], peaks[:, POSITION]
        wide = humps(heights, positions, widths_of(peaks), self.usual, mixture.trace.span)
        if wide.any():
            mixture.place(peaks[~wide])
            self._weigh(_SHAPE_ERROR)
        return int(wide.sum())
