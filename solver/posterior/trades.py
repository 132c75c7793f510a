"""Metropolis moves on a few variances at once, with the x of their neighbourhood integrated out.

Gibbs sampling cannot carry an effect from one column to a like one: on the way both would be half
on, which a prior with r < 1 all but forbids. These moves go there in one step. They reckon in an
entry's *effect* on the data, ‖a_j‖ times the |x_j| that is typical for its θ_j.
"""

from __future__ import annotations

import math
from random import Random

import numpy as np
from scipy.linalg.blas import dtrmv, dtrsv
from scipy.linalg.lapack import dpotrf

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.posterior.neighbours import Neighbourhood, Neighbours
from priorpath.solver.posterior.target import Target

# The shares of the proposals that swap two effects and that share some anew. The rest switch one.
_SWAPS, _SHARES = 0.5, 0.35
# How often a move starts from an entry whose variance is raised, and not from any entry.
_FROM_RAISED = 0.9
# How often an entry that does not receive the effect is switched off, and not given a part of it.
_OFF = 0.8
# A Cholesky pivot below this share of its diagonal entry has lost too many digits to judge by.
_LEAST_PIVOT = 1e-10


class Trader:
    """Makes the moves on one state (x, u), which it changes in place."""

    def __init__(
        self, target: Target, neighbours: Neighbours, x: Vector, u: Vector, random: Random
    ) -> None:
        self._target, self._near, self._random = target, neighbours.of, random
        self._x, self._u = x, u
        self._penalised = np.flatnonzero(target.problem.penalised)
        self._exponent = (1 + max(target.psi[0], 0)) / 2
        self._take_stock()

    def move(self) -> bool:
        """Propose one move, and say whether it was taken."""
        random = self._random
        among = self._raised if self._raised and random.random() < _FROM_RAISED else self._penalised
        entry = int(among[random.randrange(len(among))])
        near, kind = self._near(entry), random.random()
        if near is None:
            return False
        if kind >= _SWAPS + _SHARES or not near.partners:
            return self._switch(entry, near)
        picks = 1 if kind < _SWAPS else 2
        partners = random.choices(list(near.partners), list(near.partners.values()), k=picks)
        group = sorted({entry, *partners})
        if kind < _SWAPS:
            after, log_odds = self._swapped(*group), 0.0
        elif (shared := self._share(group)) is not None:
            after, log_odds = shared
        else:
            return False
        # The block must not depend on which member was chosen first, or there is no way back.
        blocks = (self._neighbourhood(member) for member in group)
        block = next(block for block in blocks if all(member in block.places for member in group))
        return self._decide(block, group, after, log_odds + self._choice_odds(group, after, picks))

    def shift_two(self) -> bool:
        """Propose to move two nearby effects at once. It is not reversible: for the warm-up only.

        Two effects that are both misplaced can make up for each other, so that neither moves alone.
        """
        random = self._random
        block = self._near(random.choice(self._raised)) if self._raised else None
        if block is None:
            return False
        first, *others = (j for j in block.places if self._u[j] > self._target.raised_from)
        if not others:
            return False
        group, after = [], []
        for entry in (first, random.choice(others)):
            partner = random.choice(list(self._neighbourhood(entry).partners)[:2])
            group += [entry, partner]
            after += self._swapped(entry, partner)
        return len(block.places.keys() & group) == 4 and self._decide(block, group, after, 0.0)

    def _swapped(self, one: int, other: int) -> list[float]:
        shift = (self._log_unit(other) - self._log_unit(one)) / self._exponent
        return [float(self._u[other]) + shift, float(self._u[one]) - shift]

    def _share(self, group: list[int]) -> tuple[list[float], float] | None:
        """Keep the sum of the effects: one entry receives what the others' new ones leave of it."""
        random, exponent, target = self._random, self._exponent, self._target
        units = [self._log_unit(member) for member in group]
        before = [float(self._u[member]) for member in group]
        effects = [unit + exponent * u for unit, u in zip(units, before, strict=True)]
        top = max(effects)
        total = top + math.log(sum(math.exp(effect - top) for effect in effects))
        whole = [(total - unit) / exponent for unit in units]
        receiver, after, left = random.randrange(len(before)), list(whole), 1.0
        for place, most in enumerate(whole):
            if place == receiver:
                continue
            if random.random() < _OFF:
                after[place] = _logistic(random, target.prior_mode, target.prior_width)
            else:
                after[place] = most - random.expovariate(exponent)
            left -= math.exp(min(exponent * (after[place] - most), 0.0))
        if left <= 0:
            return None
        after[receiver] += math.log(left) / exponent

        def density(us: list[float]) -> float:
            # The receiver's share is the Jacobian from its u to the logarithm of the sum.
            shares = [math.exp(exponent * (u - most)) for u, most in zip(us, whole, strict=True)]
            drawn = [
                _OFF * _logistic_density(u, target.prior_mode, target.prior_width)
                + (1 - _OFF) * exponent * share
                for u, share in zip(us, shares, strict=True)
            ]
            return sum(s * math.prod(drawn[:k] + drawn[k + 1 :]) for k, s in enumerate(shares))

        return after, _log_ratio(density(before), density(after))

    def _switch(self, entry: int, block: Neighbourhood) -> bool:
        """Draw one variance afresh: near the prior's, or near the one that the data ask for."""
        target, (r, eta, _) = self._target, self._target.psi
        precision = self._precision[block.entries]
        precision[0] = 0.0
        lower = _factor(block.gram, precision)
        if lower is None:
            return False
        wanted = dtrsv(lower, dtrsv(lower, self._pull(block), lower=1), lower=1, trans=1)[0]
        log_s = 2 * math.log(abs(wanted) + 1 / block.length) - target.log_scale[entry] - math.log(2)
        if r > 0:
            on = max((log_s - math.log(r)) / (1 + r), target.prior_mode)
            curvature = r * math.exp(min(r * on, 50.0))
        else:
            on, curvature = max(log_s - math.log(-eta - 1), target.prior_mode), -eta - 1
        # The prior shrinks x below what the data want, so the proposal is wider than its target.
        choices = (target.prior_mode, target.prior_width), (on, 0.3 + min(curvature**-0.5, 3.0))
        after = _logistic(self._random, *self._random.choice(choices))
        back, forth = (
            sum(_logistic_density(u, *choice) for choice in choices)
            for u in (float(self._u[entry]), after)
        )
        log_odds = _log_ratio(back, forth) + self._choice_odds([entry], [after], 0)
        return self._decide(block, [entry], [after], log_odds)

    def _decide(
        self, block: Neighbourhood, group: list[int], after: list[float], log_odds: float
    ) -> bool:
        """Accept or refuse new u for a group, given the log odds of proposing the way back."""
        target = self._target
        before = [float(self._u[member]) for member in group]
        pairs = list(zip(group * 2, before + after, strict=True))
        if not all(target.is_within_range(u, member) for member, u in pairs):
            return False
        old_precision = self._precision[block.entries]
        precision = old_precision.copy()
        for member, old, new in zip(group, before, after, strict=True):
            precision[block.places[member]] = target.precision(new, member)
            log_odds += target.log_prior(new) - target.log_prior(old) - (new - old) / 2
        old_lower, lower = _factor(block.gram, old_precision), _factor(block.gram, precision)
        if old_lower is None or lower is None:
            return False
        # Given the rest, the block's x is L⁻ᵀ(w + z) with z standard normal, and w = L⁻¹ pull.
        pull = self._pull(block)
        old_w, w = dtrsv(old_lower, pull, lower=1), dtrsv(lower, pull, lower=1)
        log_odds += (w - old_w).dot(w + old_w) / 2
        log_odds += np.log(old_lower.diagonal() / lower.diagonal()).sum()
        if not log_odds > -self._random.expovariate(1.0):
            return False
        z = dtrmv(old_lower, self._x[block.entries], lower=1, trans=1) - old_w
        self._u[group] = after
        self._set_x(block, dtrsv(lower, w + z, lower=1, trans=1))
        return True

    def _choice_odds(self, group: list[int], after: list[float], picks: int) -> float:
        """Return the log odds that the same group is chosen after the move, against before it."""
        before = [float(self._u[member]) for member in group]
        return _log_ratio(self._chance(group, after, picks), self._chance(group, before, picks))

    def _chance(self, group: list[int], us: list[float], picks: int) -> float:
        """Return the chance, but for a constant factor, of choosing a group that has these u."""
        bar = self._target.raised_from
        raised = len(self._raised)
        raised += sum(int(u > bar) - int(self._u[j] > bar) for j, u in zip(group, us, strict=True))
        chance = 0.0
        for first, u in zip(group, us, strict=True):
            partners = self._neighbourhood(first).partners
            others = [partners.get(other, 0.0) for other in group if other != first]
            start = (1 - _FROM_RAISED if raised else 1) / self._penalised.size
            start += _FROM_RAISED / raised if u > bar else 0.0
            chance += start * math.prod(others) ** (picks if len(others) == 1 else 1)
        return chance

    def _neighbourhood(self, entry: int) -> Neighbourhood:
        near = self._near(entry)
        assert near is not None  # Only columns that have a neighbourhood are in one.
        return near

    def _log_unit(self, entry: int) -> float:
        """Return the logarithm of an entry's effect at u = 0."""
        length = self._neighbourhood(entry).length
        return math.log(length) + float(self._target.log_scale[entry]) / 2

    def _pull(self, block: Neighbourhood) -> Vector:
        """Return the block's columns times what the other entries leave of the data."""
        return self._downhill[block.entries] + block.gram.dot(self._x[block.entries])

    def _set_x(self, block: Neighbourhood, values: Vector) -> None:
        problem = self._target.problem
        if problem.free.size:  # They take up their part of the change, as the block assumed.
            change = np.zeros(self._x.size)
            change[block.entries] = values - self._x[block.entries]
            self._x[problem.free] -= problem.fit_free(problem.forward(change))
        self._x[block.entries] = values
        self._take_stock()

    def _take_stock(self) -> None:
        target, problem = self._target, self._target.problem
        residual = problem.whitened_b - problem.forward(self._x)
        self._downhill = problem.adjoint(problem.without_free(residual))
        self._precision = np.exp(-target.log_variances(self._u))
        self._raised = target.raised(self._u)


def _factor(gram: Matrix, precision: Vector) -> Matrix | None:
    """Return the Cholesky factor of gram + diag(precision), or None if rounding would spoil it."""
    matrix = gram.copy(order="F")
    diagonal = gram.diagonal() + precision
    matrix.reshape(-1, order="F")[:: len(matrix) + 1] = diagonal
    lower, failed = dpotrf(matrix, 1, 0, 1)
    return None if failed or not (lower.diagonal() ** 2 / diagonal).min() > _LEAST_PIVOT else lower


def _logistic(random: Random, centre: float, deviation: float) -> float:
    # The logarithm of a ratio of two exponential variables is logistic.
    standard = math.log(random.expovariate(1.0) / random.expovariate(1.0))
    return centre + deviation * math.sqrt(3) / math.pi * standard


def _logistic_density(value: float, centre: float, deviation: float) -> float:
    scale = deviation * math.sqrt(3) / math.pi
    tail = math.exp(-abs(value - centre) / scale)
    return tail / (scale * (1 + tail) ** 2)


def _log_ratio(back: float, forth: float) -> float:
    return math.log(back) - math.log(forth) if back > 0 and forth > 0 else -math.inf
