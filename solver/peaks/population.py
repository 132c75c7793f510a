"""What the peaks of one series have in common, as a prior on the shape of each.

This is what tells a blend from a wide peak: where the others agree on a width, two peaks of that
width are cheaper than one of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.peaks.profiles import POSITION, SHAPE, Profile

# The spreads of log width, skew, shoulders and wings: where nothing is shared, and at the least.
LOOSE = np.array([0.8, 0.35, 0.15, 0.4])
_TIGHT = np.array([0.012, 0.004, 0.002, 0.004])
_SPREADS = 7
# In units of χ²: for a peak that is unlike the others, for each term of the width's drift, for a
# common shape that is not the usual one, and for a spread that is not the least.
_UNLIKE, _DRIFT, _UNUSUAL, _VARIED = 5.0, 7.0, 9.0, 3.0
# Peaks keep this near to a width that was given, unless they pay for one of their own.
_GIVEN_SPREAD = 0.1
# An estimate with a variance beyond this says nothing.
_VAGUE = 1e4


@dataclass(frozen=True, eq=False)
class Population:
    """The common shape, and how far peaks stray from it.

    Attributes:
        terms: For log width, skew, shoulders and wings, a quadratic in position/span − ½.
        spread: The standard deviation of each about that.
        given: Whether the width was given, and so stays as it is.
    """

    terms: Matrix
    spread: Vector
    span: float
    given: bool = False

    @classmethod
    def loose(cls, profile: Profile, width: float, span: float, given: bool) -> Population:
        """Return a prior that asks for little, to start with."""
        terms = np.zeros((3, 4))
        terms[0] = np.log(width), *profile.usual
        spread = LOOSE.copy()
        if given:
            spread[0] = _GIVEN_SPREAD
        return cls(terms, spread, span, given)

    def plain(self, profile: Profile) -> Population:
        """Return this prior, but with every peak held to the profile's usual tails."""
        terms = self.terms.copy()
        terms[0, 1:] = profile.usual
        return replace(self, terms=terms, spread=np.append(self.spread[0], _TIGHT[1:]))

    def centre(self, positions: Vector) -> Matrix:
        """Return the common shape at some positions."""
        return self._powers(positions) @ self.terms

    def penalties(self, peaks: Matrix, own_price: float) -> tuple[Vector, Mask]:
        """Return what each peak's shape costs, and whether it is cheaper as a shape of its own."""
        squares = (peaks[:, SHAPE] - self.centre(peaks[:, POSITION])) ** 2
        shared, own = squares @ self.spread**-2, squares @ LOOSE**-2 + own_price
        return np.minimum(shared, own), own < shared

    def precisions(self, own: Mask) -> Matrix:
        """Return the prior's precisions for each peak."""
        return np.where(own[:, None], LOOSE, self.spread) ** -2

    def learn(self, profile: Profile, peaks: Matrix, own: Mask, covariances: Matrix) -> Population:
        """Estimate the common shape again, from peaks that were fitted under this one.

        Args:
            covariances: The (k, 4, 4) posterior covariances of the peaks' shapes.
        """
        powers = self._powers(peaks[:, POSITION])
        terms, spread = self.terms.copy(), self.spread.copy()
        precisions = self.precisions(own)
        # Take the prior out again, which leaves what the data say of each peak.
        posterior = np.linalg.inv(covariances)
        likelihood = posterior - precisions[:, :, None] * np.eye(4)
        pull = np.einsum("kij,kj->ki", posterior, peaks[:, SHAPE]) - precisions * (powers @ terms)
        # The shoulders come first, since the wings can stand in for them.
        for i in (2, 1, 3, 0):
            others = np.where(own[:, None], LOOSE, spread) ** -2
            others[:, i] = 1 / _VAGUE
            covariance = np.linalg.inv(likelihood + others[:, :, None] * np.eye(4))
            values = np.einsum("kj,kj->k", covariance[:, i], pull + others * (powers @ terms))
            variances = np.where(covariance[:, i, i] > 0, covariance[:, i, i], _VAGUE)
            if i:
                terms[:, i], spread[i] = _common(i, values, variances, powers, profile.usual[i - 1])
                terms[0, i] = np.clip(terms[0, i], profile.lower[i - 1], profile.upper[i - 1])
            elif not self.given:
                terms[:, i], spread[i] = _common(i, values, variances, powers, None)
        return replace(self, terms=terms, spread=spread)

    def _powers(self, positions: Vector) -> Matrix:
        return (positions[:, None] / self.span - 0.5) ** np.arange(3)


def _common(
    i: int, values: Vector, variances: Vector, powers: Matrix, usual: float | None
) -> tuple[Vector, float]:
    """Return the likeliest trend and spread of some estimates, a few of which may be unlike."""
    telling = np.count_nonzero(variances < (LOOSE[i] / 3) ** 2)
    if usual is None:
        # One peak alone says nothing of how widths vary.
        options = [(count, _DRIFT * count) for count in (1, 2, 3) if telling >= 2 * count - 1]
    else:
        options = [(0, 0.0), (1, _UNUSUAL)]
    order = np.argsort(values)
    shares = np.cumsum(1 / (variances + 0.05**2)[order])
    middle = values[order][shares.searchsorted(shares[-1] / 2)]
    spreads = np.geomspace(LOOSE[i], _TIGHT[i], _SPREADS)
    if usual is None and telling < 2:
        return np.array([middle, 0.0, 0.0]), LOOSE[i]
    best = np.inf, np.zeros(3), 0.0
    for count, price in options:
        # From loose to tight, each spread starting from the trend that the last one found.
        terms = np.array([middle if count else usual, 0.0, 0.0])
        for spread in spreads:
            cost, terms, error = _trend(values, variances, powers, terms, count, spread, LOOSE[i])
            cost += price + _VARIED * (spread > spreads[-1])
            if cost < best[0]:
                best = cost, terms, min(np.hypot(spread, error), LOOSE[i])
    return best[1], best[2]


def _trend(
    values: Vector,
    variances: Vector,
    powers: Matrix,
    terms: Vector,
    count: int,
    spread: float,
    loose: float,
) -> tuple[float, Vector, float]:
    """Fit the first `count` terms, and return −2 log-likelihood, the terms and their error."""
    terms, design = terms.copy(), powers[:, :count]
    near, far = variances + spread**2, variances + loose**2
    error = volume = 0.0
    for _ in range(3):
        squares = (values - powers @ terms) ** 2
        like, unlike = squares / near + np.log(near), squares / far + np.log(far) + _UNLIKE
        if not count:
            break
        weights = np.where(like <= unlike, 1 / near, 1 / far)
        gram = design.T * weights @ design + np.diag([0, 1, 1][:count]) / 4
        inverse = np.linalg.inv(gram)
        terms[:count] = inverse @ (weights * values @ design)
        error = float(np.sqrt(np.mean(np.sum(design @ inverse * design, axis=1))))
        # The width has no usual value, so its level is integrated out; else few peaks seem alike.
        volume = float(np.log(gram[0, 0] * loose**2 + 1)) / 2
    return float(np.minimum(like, unlike).sum()) + volume, terms, error
