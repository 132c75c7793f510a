"""Events that start at once and decay at one common rate, as in a calcium trace."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.peaks.baseline import Spline, choose_spline
from priorpath.solver.peaks.noise import Noise, first_noise, fitted_noise
from priorpath.solver.peaks.onsets import Onsets
from priorpath.solver.peaks.result import Estimate, Peak, PeakFit
from priorpath.solver.peaks.trace import Trace, peak_price

_MOST_ROUNDS = 8
# The first decay time is chosen on at most this many values, among times this factor apart.
_TRIAL_SAMPLES, _TRIAL_STEP = 6000, 2.5
# The share of its height by which an event may miss the exponential before it takes a second.
_SHAPE_ERROR = 0.02
# A piece of the baseline is at least this many decay times long.
_STIFFNESS = 6.0
# An event is weak below this many times the price.
_WEAK = 1.8
# Onsets within this share of a decay time are one slow rise, if most events have such company.
_RISE = 0.3


@dataclass(frozen=True, eq=False)
class _Decays:
    """Least squares for given onsets: the level just after each, and the baseline.

    Attributes:
        segment: The event that each value follows. Event 0 stands before the first value.
        shape: How far that event has decayed there.
    """

    trace: Trace
    weights: Vector
    spline: Spline
    onsets: Indices
    decay: float
    segment: Indices
    shape: Vector
    levels: Vector
    coefficients: Vector

    @classmethod
    def fit(
        cls, trace: Trace, weights: Vector, spline: Spline, onsets: Indices, decay: float
    ) -> _Decays:
        segment = onsets.searchsorted(trace.cells, "right") - 1
        shape = np.exp(-np.minimum((trace.cells - onsets[segment]) / decay, 200))
        blank = cls(trace, weights, spline, onsets, decay, segment, shape, np.zeros(0), np.zeros(0))
        levels, coefficients = blank.solve(trace.values)
        return replace(blank, levels=levels, coefficients=coefficients)

    def normal_equations(self) -> tuple[Vector, Matrix, Matrix]:
        """Return the levels' own curvature, their coupling to the baseline, and its Schur part."""
        from scipy import sparse

        spline, weighted = self.spline, self.weights * self.shape
        own = np.bincount(self.segment, weighted * self.shape, self.onsets.size).astype(float)
        own += 1e-300
        columns = spline.first[:, None] + np.arange(spline.degree + 1)
        rows = np.broadcast_to(self.segment[:, None], columns.shape)
        entries = (spline.values * (weighted / own[self.segment])[:, None]).ravel()
        size = own.size, spline.size
        coupling = sparse.csr_array((entries, (rows.ravel(), columns.ravel())), shape=size)
        taken = (coupling.T @ (coupling * own[:, None])).toarray()
        return own, coupling, spline.gram(self.weights) - taken

    def solve(self, values: Vector) -> tuple[Vector, Vector]:
        own, coupling, schur = self.normal_equations()
        moments = np.bincount(self.segment, self.weights * self.shape * values, own.size)
        right = self.spline.moments(self.weights * values) - coupling.T @ moments
        coefficients = np.linalg.solve(schur, right).astype(float)
        return moments / own - coupling @ coefficients, coefficients

    @property
    def signal(self) -> Vector:
        return self.levels[self.segment] * self.shape

    @property
    def baseline(self) -> Vector:
        return self.spline @ self.coefficients

    @property
    def misfit(self) -> float:
        return float(self.weights @ (self.trace.values - self.signal - self.baseline) ** 2)

    def slower(self) -> tuple[Vector, Vector]:
        """Return how the levels and the fit change with log decay, when all else is refitted."""
        change = self.signal * (self.trace.cells - self.onsets[self.segment]) / self.decay
        levels, coefficients = self.solve(change)
        return -levels, change - levels[self.segment] * self.shape - self.spline @ coefficients

    def with_best_decay(self) -> _Decays:
        """Take Gauss–Newton steps in log decay."""
        best = self
        for _ in range(6):
            change = best.slower()[1] * np.sqrt(best.weights)
            left = (best.trace.values - best.signal - best.baseline) * np.sqrt(best.weights)
            step = float(np.clip(change @ left / (change @ change + 1), -0.5, 0.5))
            decay = float(np.clip(best.decay * np.exp(step), 0.3, best.trace.span))
            trial = _Decays.fit(best.trace, best.weights, best.spline, best.onsets, decay)
            gain = best.misfit - trial.misfit
            best = trial if gain > 0 else best
            if gain < 0.3:
                break
        return best


def fit_transients(
    trace: Trace,
    *,
    sign: int = 1,
    baseline: str = "smooth",
    decay: float | None = None,
    correlated: bool = True,
    keep: Vector | None = None,
    on_step: Callable[[], object] | None = None,
) -> PeakFit:
    """Fit events and their decay time, while χ² plus a price for each falls.

    >>> at = np.arange(300.0)
    >>> noise = np.random.default_rng(0).standard_normal(300)
    >>> values = 20 * np.exp((90 - at) / 15) * (at >= 90) + noise
    >>> [event.position.value for event in fit_transients(Trace(at, values)).peaks]
    [90.0]

    The arguments are those of `fit_peaks`. A `decay` that is given stays as it is, and `keep`
    holds onsets.
    """
    on_step = on_step or (lambda: None)
    noise, price = first_noise(trace), peak_price(trace)
    time = decay or first_decay(trace, sign, baseline, on_step)
    fit = _start(trace, noise, baseline, time, sign)
    if keep is not None:
        onsets = np.union1d(0, np.rint(keep - trace.at[0]).astype(np.intp))
        fit = _Decays.fit(trace, fit.weights, fit.spline, onsets, time)
    complete = False
    for _ in range(_MOST_ROUNDS):
        before = fit
        fit = _improved(fit, sign, price, keep is None, decay is None, on_step)
        noise = fitted_noise(trace, fit.signal, fit.baseline, fit.decay, correlated)
        slack = (_SHAPE_ERROR * fit.signal) ** 2 * max(fit.decay / 4, 1)
        weights = 1 / (noise.variance + slack)
        spline = _spline(trace, trace.values - fit.signal, weights, baseline, fit.decay)
        fit = _Decays.fit(trace, weights, spline, fit.onsets, fit.decay)
        moved = np.setxor1d(before.onsets, fit.onsets).size
        if complete := moved <= fit.onsets.size // 50 and before.spline.size == spline.size:
            break
    misfit = _shape_error(fit, noise) * np.abs(fit.signal)
    weights = 1 / (noise.variance + misfit**2 * max(fit.decay / 4, 1))
    fit = _Decays.fit(trace, weights, fit.spline, fit.onsets, fit.decay)
    fit = fit if decay else fit.with_best_decay()
    events = _events(fit, sign, price, merge=keep is None, timed=decay is None)
    complete = complete or moved <= 2 + fit.onsets.size // 5
    clipped = np.zeros(trace.size, dtype=bool)
    return PeakFit(events, fit.signal, fit.baseline, noise, misfit, sign, clipped, complete)


def _spline(trace: Trace, values: Vector, weights: Vector, kind: str, decay: float) -> Spline:
    shortest = np.full(trace.size, _STIFFNESS * decay)
    return choose_spline(kind, trace.at, values, lambda _: weights, shortest)[0]


def _start(trace: Trace, noise: Noise, baseline: str, decay: float, sign: int) -> _Decays:
    """Return a fit without events, whose baseline runs along the foot of the data."""
    weights = 1 / noise.variance

    def robust(residuals: Vector | None) -> Vector:
        if residuals is None:
            return weights
        excess = np.maximum(sign * residuals, 0) if sign else np.abs(residuals)
        return weights / np.maximum(excess**2 * weights, 1)

    shortest = np.full(trace.size, max(5 * _STIFFNESS * decay, trace.span / 100))
    spline, coefficients = choose_spline(baseline, trace.at, trace.values, robust, shortest)
    fit = _Decays.fit(trace, weights, spline, np.zeros(1, dtype=np.intp), decay)
    return replace(fit, coefficients=coefficients)


def first_decay(
    trace: Trace, sign: int, baseline: str, on_step: Callable[[], object] = lambda: None
) -> float:
    """Return the best of a few decay times, on the part of the trace about its greatest value."""
    greatest = int(np.abs(trace.values - np.median(trace.values)).argmax())
    first = int(np.clip(greatest - _TRIAL_SAMPLES // 2, 0, max(trace.size - _TRIAL_SAMPLES, 0)))
    rows = slice(first, first + _TRIAL_SAMPLES)
    part, noise = trace.only(rows), Noise(first_noise(trace).sigma[rows])
    price = peak_price(trace)
    start = _start(part, noise, baseline, part.span / 60, sign)
    best, time = (np.inf, 0.0), 1.5 * part.spacing
    while time < part.span / 3 or not best[1]:
        fit = _improved(replace(start, decay=time), sign, price, True, True, on_step, turns=2)
        best = min(best, (fit.misfit + price * fit.onsets.size, fit.decay))
        time *= _TRIAL_STEP
    return best[1]


def _improved(
    fit: _Decays,
    sign: int,
    price: float,
    search: bool,
    timed: bool,
    on_step: Callable[[], object],
    turns: int = 3,
) -> _Decays:
    """Take turns at the onsets, and at the baseline and the decay time."""
    for _ in range(turns):
        on_step()
        before = fit.onsets
        onsets = _onsets(fit, sign).search(before, price) if search else before
        fit = _Decays.fit(fit.trace, fit.weights, fit.spline, onsets, fit.decay)
        fit = fit.with_best_decay() if timed else fit
        if np.array_equal(before, onsets):
            break
    return fit


def _onsets(fit: _Decays, sign: int) -> Onsets:
    trace = fit.trace
    pull = trace.summed(fit.weights * (trace.values - fit.baseline))
    return Onsets(pull, trace.summed(fit.weights), fit.decay, sign)


def _shape_error(fit: _Decays, noise: Noise) -> float:
    """Return the share of the signal by which the fit misses the data, beyond the noise."""
    on = np.abs(fit.signal) > 3 * noise.sigma
    squares = (fit.trace.values - fit.signal - fit.baseline)[on] ** 2
    variance = noise.sigma[on] ** 2
    if (
        not on.any()
        or np.mean(squares / variance) < 1 + 3 * noise.inflation * (2 / on.sum()) ** 0.5
    ):
        return 0.0
    return float(np.sqrt(max(np.sum(squares - variance), 0) / np.sum(fit.signal[on] ** 2)))


def _events(fit: _Decays, sign: int, price: float, merge: bool, timed: bool) -> list[Peak]:
    """Return each event's rise over what is left of the earlier ones, with its errors."""
    onsets, decay, levels = fit.onsets, fit.decay, fit.levels
    if onsets.size == 1:
        return []
    own, coupling, schur = fit.normal_equations()
    inverse = np.linalg.inv(schur)
    slower, change = fit.slower()
    decay_error = float(timed / np.sqrt(fit.weights @ change**2 + 1))
    lows, highs = _onsets(fit, sign).intervals(onsets)
    close = np.diff(onsets[1:]) <= max(_RISE * decay, 1)
    rises = merge and 2 * close.sum() >= close.size + 1 - close.sum()
    firsts = 1 + np.flatnonzero(np.append(True, ~(close & rises)))
    origin, events = fit.trace.at[0], []
    for first, last in zip(firsts, np.append(firsts[1:], onsets.size) - 1, strict=True):
        earlier = first - 1
        elapsed = (onsets[last] - onsets[earlier]) / decay
        left = np.exp(-elapsed)
        height = levels[last] - left * levels[earlier]
        shared = (coupling[[last]] - left * coupling[[earlier]]).toarray()[0]
        variance = 1 / own[last] + left**2 / own[earlier] + shared @ inverse @ shared
        drift = slower[last] - left * (slower[earlier] + elapsed * levels[earlier])
        error = np.sqrt(variance + (drift * decay_error) ** 2)
        area_error = decay * np.sqrt(variance + ((drift + height) * decay_error) ** 2)
        after = decay * np.linspace(0, 5, 30)
        at = origin + np.append(onsets[first] - 1, onsets[last] + after)
        curve = height * np.append(0, np.exp(-after / decay))
        drawn = at <= fit.trace.at[-1]
        places = origin + np.array([onsets[first], lows[earlier], highs[earlier]])
        events.append(
            Peak(
                Estimate(*places.tolist()),
                Estimate.about(height, error),
                Estimate.positive(decay, decay * decay_error),
                Estimate.about(height * decay, area_error),
                bool(height**2 < _WEAK * price * variance),
                at[drawn],
                curve[drawn],
            )
        )
    return events
