"""Let a series of steps choose its model: outliers, correlated noise and a trend.

The model with the least criterion wins. But a regular staircase is cheaper as a trend, and a square
wave as correlation. So plain steps are believed where their levels are long enough to show a slope
or correlated residuals, show neither, and lose by no more than many steps are overcharged.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from priorpath.solver.arrays import Indices, Mask, Vector
from priorpath.solver.refinement import outliers
from priorpath.solver.refinement.chain import LevelFit
from priorpath.solver.refinement.cuts import best_cuts, cut_price, descend, search_cuts
from priorpath.solver.refinement.result import noise_scale
from priorpath.solver.refinement.samples import Samples, Trend
from priorpath.solver.selection.noise import robust_scale

# A fit shows the need for a richer model if that model, at the same cuts, gains what chance gives
# this seldom. Levels of fewer samples than so cannot show it.
_SHOWN, _TESTABLE = 0.003, 8
# In a long series a model that gains less than chance gives this often is not even tried.
_UNTRIED, _LONG = 0.2, 1000
# A search over cuts follows any wander a little too well, so between models each step beyond the
# first pays this much more.
_SURCHARGE = 0.15
# The price counts k places in every order, which is 2 log k! too much. A believed fit is let off
# this many times log k! for the k that its rival lacks, since their difference scatters.
_LET_OFF = 3.0
_BENDS = (2, 3)
# Differences tell ρ only to about 0.1, so they cannot show one nearer to 1.
_RHO_UNDER_BLUR = (0.001, 0.89)
# Rounds in which ρ and the cuts, or the outliers and the fit, are each found from the other.
_ROUNDS, _OUTLIER_ROUNDS = 10, 3
# Each free number needs this many distinct times.
_SAMPLES_EACH = 6


@dataclass(frozen=True, eq=False)
class Candidate:
    """One model of some samples, at its best cuts. ρ is None for independent noise."""

    samples: Samples
    rho: float | None
    trend: Trend
    fit: LevelFit

    @property
    def extras(self) -> int:
        """The number of free numbers beside the levels."""
        return self.trend.degree + (self.rho is not None)

    def deviance(self) -> float:
        """Return −2 log likelihood, up to a constant."""
        spread = 2 * float(np.log(self.fit.chain.sigma).sum())
        return self.samples.criterion().fit_term(self.fit.misfit) + spread

    def score(self) -> float:
        """Return the criterion by which models are compared."""
        criterion, k = self.samples.criterion(self.extras), self.fit.cuts.size
        steps = criterion.penalty(k) + _SURCHARGE * criterion.penalty(max(k - 1, 0))
        # The BIC's price for each free number, and once more for the choice of a degree.
        extras = (self.extras + (self.trend.degree > 1)) * criterion.price / 2
        return self.deviance() + steps + extras

    def noise_std(self) -> Vector:
        """Return the deviation of each sample's noise, as given or as the residuals correct it."""
        criterion = self.samples.criterion(self.extras)
        scale = noise_scale(criterion, self.fit.misfit, self.fit.cuts.size)
        return (1.0 if criterion.noise_known else scale) * self.samples.deviations(self.rho or 0.0)

    def chance_of_correlation(self) -> float:
        """Return how often independent noise leaves residuals as correlated as these."""
        from scipy.special import ndtr

        fit, m = self.fit, self.samples.values.size
        lagged = fit.innovations[1:] @ fit.innovations[:-1] / max(fit.misfit, 1e-300)
        # Each level that is fitted takes about 1/m from the correlation of the residuals.
        return float(ndtr(-np.sqrt(m) * (lagged + (fit.levels.size + self.extras) / m)))

    def chance_of_trend(self, degree: int) -> float:
        """Return how often noise alone lets a trend of a higher degree gain as much."""
        from scipy.special import chdtrc

        samples, fit = self.samples, self.fit
        curves = replace(self.trend, degree=degree).curves(samples.times)
        misfit = LevelFit(samples.chain(self.rho or 0.0, curves), fit.cuts).misfit
        variance = samples.criterion(degree).variance(misfit, fit.cuts.size)
        return float(chdtrc(degree - self.trend.degree, max(fit.misfit - misfit, 0.0) / variance))


@dataclass(frozen=True, eq=False)
class StepModel:
    """What a series chose.

    Attributes:
        best: The model of the samples that were kept.
        aside: The outliers among all the samples.
        uneven: Whether σ was found to change along the series.
    """

    best: Candidate
    aside: Mask
    uneven: bool


def choose_model(
    samples: Samples,
    robust: bool,
    correlation: bool | None,
    trend: bool | None,
    on_step: Callable[[], object] = lambda: None,
) -> StepModel:
    """Return the best model. None leaves an allowance to the data; `robust` allows for outliers.

    Forcing the allowances to what they came to gives the very same model.
    """
    aside, local = np.zeros(samples.values.size, dtype=bool), samples
    if robust:
        local = outliers.with_local_noise(samples, on_step)
        aside = outliers.suspects(local)
    models = _Models(local.take(~aside), on_step)
    best = models.best(correlation, trend)
    best = models.best(best.rho is not None, bool(best.trend.degree))
    if not robust:
        return StepModel(best, aside, False)

    screened = bool(aside.any())
    for _ in range(_OUTLIER_ROUNDS):
        curve = best.fit.slopes @ best.trend.curves(samples.times)
        marked = outliers.outliers_of(local, aside, best.fit, curve, best.rho or 0.0)
        if np.array_equal(marked, aside) or np.ptp(samples.times[~marked]) == 0:
            break
        kept = local.take(~marked)
        cuts = np.unique(np.searchsorted(kept.times, best.samples.times[best.fit.cuts]))
        cuts = cuts[(cuts > 0) & (cuts < kept.times.size)]
        best = _settled(kept, best.rho is not None, best.trend, cuts, on_step)
        aside, screened = marked, True
    if screened and not aside.any() and local is samples:
        return choose_model(samples, False, correlation, trend, on_step)
    return StepModel(best, aside, local is not samples)


def choose_under_blur(
    samples: Samples, robust: bool, correlated: bool, trend: bool | None
) -> StepModel:
    """Return the model for steps that are blurred.

    Sharp steps follow them in stages, whose residuals would pass for outliers and correlation. So
    both are judged from differences alone.
    """
    aside = outliers.suspects(samples) & robust
    kept = samples.take(~aside)
    best = choose_model(kept, False, False, trend).best
    if correlated:
        values = kept.values
        near, far = (robust_scale(values[lag:] - values[:-lag], values) for lag in (1, 2))
        rho = float(np.clip((far / near) ** 2 - 1 if near else 0.0, *_RHO_UNDER_BLUR))
        chain = kept.chain(rho, best.trend.curves(kept.times))
        best = Candidate(kept, rho, best.trend, LevelFit(chain, best.fit.cuts))
    return StepModel(best, aside, False)


class _Models:
    """The candidates for one set of samples, each fitted at most once."""

    def __init__(self, samples: Samples, on_step: Callable[[], object]) -> None:
        self._samples, self._on_step = samples, on_step
        self._times = 1 + int(np.count_nonzero(np.diff(samples.times)))
        self._fitted = cache(self._fit)

    def best(self, correlation: bool | None, trend: bool | None) -> Candidate:
        """Return the best of the models that are allowed."""
        simplest = self._fitted(bool(correlation), int(bool(trend)))
        tried = self._with_trends(simplest, trend)
        if correlation is None and self._may_try(1 + bool(trend), simplest.chance_of_correlation):
            tried += self._with_trends(self._fitted(True, int(bool(trend))), trend)
        best = min(tried, key=Candidate.score)
        if best.trend.degree or trend is None:
            best = min([best, *self._bent(best, tried)], key=Candidate.score)
        return simplest if best is not simplest and _is_believed(simplest, best) else best

    def _with_trends(self, first: Candidate, trend: bool | None) -> list[Candidate]:
        if trend is None and self._may_try(first.extras + 1, lambda: first.chance_of_trend(1)):
            return [first, self._fitted(first.rho is not None, 1)]
        return [first]

    def _bent(self, best: Candidate, tried: list[Candidate]) -> list[Candidate]:
        """Return curved trends in the best model's noise, if a bend could explain anything."""
        correlated = best.rho is not None
        last = [each for each in tried if (each.rho is not None) == correlated][-1]
        degrees = [degree for degree in _BENDS if self._has_room(degree + correlated)]
        if not degrees:
            return []
        in_stages = last.fit.cuts.size > 1 and self._samples.values.size <= _LONG
        if not in_stages and last.chance_of_trend(degrees[-1]) > _SHOWN:
            return []
        return [self._fitted(correlated, degree) for degree in degrees]

    def _has_room(self, extras: int) -> bool:
        return (extras + 0.5) * _SAMPLES_EACH <= self._times

    def _may_try(self, extras: int, chance: Callable[[], float]) -> bool:
        short = self._samples.values.size <= _LONG
        return self._has_room(extras) and (short or chance() < _UNTRIED)

    def _fit(self, correlated: bool, degree: int) -> Candidate:
        samples, none = self._samples, np.zeros(0, dtype=np.intp)
        trend = Trend(samples.times[0], samples.times[-1], degree)
        starts = [none]
        if (correlated or degree) and (plain := self._fitted(False, 0).fit.cuts).size:
            starts.append(plain)
        if correlated:
            ends = [_settled(samples, True, trend, cuts, self._on_step) for cuts in starts]
            return min(ends, key=Candidate.score)
        chain = samples.chain(0.0, trend.curves(samples.times))
        fit = best_cuts(chain, starts, samples.criterion(degree), self._on_step)
        return Candidate(samples, None, trend, fit)


def _is_believed(simple: Candidate, rich: Candidate) -> bool:
    """Say whether a model of independent noise stands, though a richer one has a lower score."""
    k = simple.fit.cuts.size
    if simple.rho is not None or np.median(simple.fit.lengths) < _TESTABLE:
        return False
    criterion = simple.samples.criterion(simple.extras)
    more = k - rich.fit.cuts.size
    let_off = _SURCHARGE * criterion.penalty(max(k - 1, 0))
    # A slope and steps against it make a sawtooth, which fits noise well. Such steps pay twice.
    let_off += _LET_OFF * math.lgamma(more + 1) if more > 0 else criterion.penalty(-more)
    if simple.score() - let_off >= rich.score():
        return False
    degree = max(rich.trend.degree, simple.trend.degree + 1)
    return min(simple.chance_of_correlation(), simple.chance_of_trend(degree)) > _SHOWN


def _settled(
    samples: Samples, correlated: bool, trend: Trend, cuts: Indices, on_step: Callable[[], object]
) -> Candidate:
    """Find σ and ρ from the cuts, and the cuts from them, until they agree."""
    curves, criterion = trend.curves(samples.times), samples.criterion(trend.degree + correlated)
    thorough = False
    for _ in range(_ROUNDS):
        rho = _likeliest_rho(samples, trend, cuts) if correlated else None
        fit = LevelFit(samples.chain(rho or 0.0, curves), cuts)
        fit = (search_cuts if thorough else descend)(fit, cut_price(fit, criterion), on_step)
        if np.array_equal(fit.cuts, cuts):
            if thorough:
                break
            thorough = True
        cuts = fit.cuts
    return Candidate(samples, rho, trend, fit)


def _likeliest_rho(samples: Samples, trend: Trend, cuts: Indices) -> float:
    """Return ρ by restricted likelihood. The plain one is too low, by more for each level."""
    from scipy.optimize import minimize_scalar

    curves, m = trend.curves(samples.times), samples.values.size
    criterion = samples.criterion(trend.degree + cuts.size)

    def deviance(log_gap: float) -> float:
        fit = LevelFit(samples.chain(-np.expm1(log_gap), curves), cuts)
        spread = 2 * np.log(fit.chain.sigma).sum()
        return float(criterion.fit_term(fit.misfit) + spread + fit.log_information)

    # A memory longer than the series cannot be told from one as long.
    best = minimize_scalar(deviance, bounds=(-np.log(m), -1e-3), options={"xatol": 0.02})
    return float(-np.expm1(best.x))
