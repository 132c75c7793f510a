"""One Markov chain: where it starts, how it warms up, and its sweeps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from time import perf_counter

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear import Indefinite, LinearSystem
from priorpath.solver.hierarchical.recorder import numerics
from priorpath.solver.hierarchical.results import format_psi
from priorpath.solver.posterior.gibbs import draw_u, draw_x
from priorpath.solver.posterior.moments import Moments
from priorpath.solver.posterior.neighbours import Neighbours
from priorpath.solver.posterior.target import Target
from priorpath.solver.posterior.trades import Trader

# The warm-up's stages end at these shares of it. Plain sweeps first shed the start, whose distance
# a reflection would keep. Extra trades then look for the main mode. The rest is for tuning.
_SHEDDING, _SEARCHING = 0.05, 0.5
_EXTRA_TRADES = 2
# Until it is tuned. Beyond the most, the spread of the draws mixes slower than their mean gains.
_FIRST_RELAXATION, _MOST_RELAXATION = 0.8, 0.9
# Fewer sweeps than this say too little about how slow the chain is.
_LEAST_TUNING = 20
# Trades in a sweep, which then cost about as much as the rest of it: one for so many unknowns.
_UNKNOWNS_A_TRADE, _TRADES = 32, (4, 32)
# For r ≥ 1 no barrier lies between like columns, and overrelaxation does most of the work. Only one
# sweep in so many then trades, for effects so large that it would take long to walk their range.
_PERIOD_IF_CONVEX = 16
# How long a chain runs before its caller may cancel it, or turn to other work.
_STRETCH_SECONDS = 0.005


@dataclass(frozen=True)
class Tools:
    """What chains work with, and never carry to another process. No neighbours: plain Gibbs."""

    target: Target
    system: LinearSystem
    neighbours: Neighbours | None


def far_start(target: Target, number: int, u: Vector, random: np.random.Generator) -> Vector:
    """Return the u from which a chain starts, given that of the estimate.

    The first starts at the estimate. The others take turns: every entry off, every entry on, and
    the estimate's variances in the wrong places. Chains from one start agree even when stuck.
    """
    problem, penalised = target.problem, target.problem.penalised
    if number == 0:
        return u.copy()
    off = target.prior_mode + min(target.prior_width, 3.0) * random.standard_normal(u.size)
    if number % 3 == 1:
        return off
    if number % 3 == 2:
        left = problem.without_free(problem.whitened_b)
        # Together these variances explain the data, whatever the prior says.
        on = np.log(left.dot(left) / np.count_nonzero(penalised) / target.squares)
        return np.where(np.isfinite(on), np.maximum(on - target.log_scale, off), off)
    shuffled = off.copy()
    shuffled[penalised] = np.maximum(random.permutation(u[penalised]), off[penalised])
    return shuffled


class Chain:
    """A chain's state, with its own random numbers and its running summaries.

    Attributes:
        sweeps: How many it has made, the warm-up included.
        moments: Those of x since the warm-up.
        in_support: For each entry, the sweeps since the warm-up that had it in the support.
        inexact: The sweeps since the warm-up whose solve fell short.
    """

    def __init__(self, x: Vector, u: Vector, warmup: int, random: np.random.Generator) -> None:
        self._x, self._u, self._warmup = x, u, warmup
        # One number at a time, the standard library's generator is many times quicker.
        self._random, self._scalars = random, Random(int(random.integers(2**63)))
        self._relaxation, self._trades = _FIRST_RELAXATION, 0
        self._tuning, self._squared_steps = Moments(x.size), np.zeros(x.size)
        self.sweeps = self.inexact = 0
        self.moments, self.in_support = Moments(x.size), np.zeros(x.size)

    def run(self, tools: Tools, x: Matrix, theta: Matrix, every: int) -> Iterator[None]:
        """Fill the rows of x and θ with one state in `every`. It pauses now and then, to yield."""
        start, end = self.sweeps, self.sweeps + len(x) * every
        while self.sweeps < end:
            pause = perf_counter() + _STRETCH_SECONDS
            with numerics(tools.target.problem):
                while self.sweeps < end:
                    self._sweep(tools)
                    rows, beyond = divmod(self.sweeps - start, every)
                    if not beyond:
                        x[rows - 1], theta[rows - 1] = self._x, tools.target.variances(self._u)
                    if perf_counter() > pause:
                        break
            yield

    def _sweep(self, tools: Tools) -> None:
        target, progress = tools.target, self.sweeps / self._warmup if self._warmup else 1.0
        plain = tools.neighbours is None or progress < _SHEDDING or not self.sweeps
        relaxation = 0.0 if plain else self._relaxation
        try:
            x, accurate = draw_x(target, tools.system, self._x, self._u, relaxation, self._random)
        except Indefinite:
            raise _beyond_precision(target) from None
        if not math.isfinite(x.dot(x)):
            raise _beyond_precision(target)
        step, self._x = x - self._x, x
        self._u = draw_u(target, x, self._u, relaxation, self._random)
        period = _PERIOD_IF_CONVEX if target.psi[0] >= 1 else 1
        if tools.neighbours is not None and not self.sweeps % period:
            if progress < 1 or not self.sweeps:
                self._trades = _trades(target, self._u)
            self._trade(Trader(target, tools.neighbours, x, self._u, self._scalars), progress)
        self.sweeps += 1
        if progress >= 1:
            self.inexact += not accurate
            self.moments.add(x)
            self.in_support += target.squares * x * x > 1
        elif progress >= _SEARCHING:
            self._tune(step)

    def _trade(self, trader: Trader, progress: float) -> None:
        for _ in range(self._trades):
            trader.move()
        for _ in range(_EXTRA_TRADES * self._trades if progress < _SEARCHING else 0):
            trader.move()
            trader.shift_two()

    def _tune(self, step: Vector) -> None:
        """At the end of the warm-up, choose the relaxation ω for the slowest entry.

        If the share f of its variance is left given θ, plain Gibbs forgets it in 2/f sweeps. With
        ω that takes (1 − ω)/f, and 1/(1 − ω) for its spread. The two agree for ω = 1 − √f.
        """
        self._tuning.add(self._x)
        self._squared_steps += step**2
        if self.sweeps == self._warmup and self._tuning.count >= _LEAST_TUNING:
            given_theta = self._squared_steps / (2 * (1 + self._relaxation) * self._tuning.count)
            share = np.fmin.reduce(given_theta / self._tuning.variance, initial=1.0)
            self._relaxation = min(1 - math.sqrt(share), _MOST_RELAXATION)


def _trades(target: Target, u: Vector) -> int:
    least, most = _TRADES
    return min(max(u.size // _UNKNOWNS_A_TRADE, least), most, 2 + len(target.raised(u)))


def _beyond_precision(target: Target) -> ValueError:
    exponent = (target.prior_mode + float(target.log_scale.max())) / math.log(10)
    return ValueError(
        f"At ψ = {format_psi(target.psi)} the posterior is beyond double precision: the prior's "
        f"variances are about 1e{exponent:.0f} or more, and the data do not bound every entry. "
        "Take r further from 0, or a smaller ϑ."
    )
