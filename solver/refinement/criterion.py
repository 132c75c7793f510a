"""What a support is judged by: how well it fits, plus a price for each entry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector

# A σ that was given is believed until χ² is this many times m. Beyond that the model cannot come
# near it, and would be paid for entries without end.
_OVERDISPERSED = 4.0
# Among very few columns 2 log n would let in entries of less than two standard errors.
_LEAST_PRICE = 4.0
# A given σ widens no interval until χ² is this many of its standard deviations too large.
_CHANCE = 3.0


def entry_price(columns: int, rows: int = 1) -> float:
    """Return 2 log n: about the most that one of n columns takes from the χ² of pure noise.

    It is at least the BIC's log m, so that false entries die out as the rows grow.
    """
    return max(2 * float(np.log(max(columns, 1))), float(np.log(rows)), _LEAST_PRICE)


def informed_price(gains: Vector, columns: int, false_alarm: float = 0.05) -> float:
    """Return the price of an entry by empirical Bayes, from the χ² that each of k entries gains.

    Where the others are overwhelming, a marginal one is likelier to be noise. The price never
    exceeds what the best column of noise gains in the share `false_alarm` of data sets.
    """
    from scipy.special import chdtri

    price = 2 * np.log(columns / gains.size) + np.log1p(np.median(gains))
    return float(min(price, chdtri(1, false_alarm / columns)))


@dataclass(frozen=True)
class Criterion:
    """χ² + price · k for k entries. Where σ is not known, χ² counts by its logarithm.

    Attributes:
        freedom: The number of data, less that of the free columns.
        least_scale: The least factor by which a fit may correct an estimated σ. Without it the
            logarithm would reward an exact fit to rounded data without bound.
    """

    freedom: int
    price: float
    noise_known: bool
    least_scale: float = 0.25

    def score(self, misfit: float, size: int) -> float:
        """Return the score of a support of `size` entries that leaves a χ² of `misfit`."""
        return self.fit_term(misfit) + self.penalty(size)

    def penalty(self, size: int) -> float:
        """Return the price of so many entries."""
        # It rises as the degrees of freedom run out, or an exact fit would always win.
        return self.price * size * (1.0 if self.noise_known else self.freedom / self.left(size))

    def fit_term(self, misfit: float) -> float:
        """Return −2 log likelihood, up to a constant, at the best σ that is allowed."""
        m = max(self.freedom, 1)
        unit = 1.0 if self.noise_known else self.least_scale**2
        knee = m * (_OVERDISPERSED if self.noise_known else unit)
        return (min(misfit, knee) + knee * float(np.log(max(misfit / knee, 1.0)))) / unit

    def left(self, size: int) -> float:
        """Return the degrees of freedom that `size` entries leave; never quite none."""
        return max(self.freedom - size, 0.5)

    def variance(self, misfit: float, size: int) -> float:
        """Return the fall in χ² that counts as one unit of the score."""
        if self.noise_known:
            return max(misfit / (_OVERDISPERSED * max(self.freedom, 1)), 1.0)
        return max(misfit / self.left(size), self.least_scale**2)

    def believes(self, misfit: float, size: int) -> bool:
        """Say whether intervals may rest on the problem's own σ, and not on the residuals."""
        left = self.freedom - size
        return left < 1 or (self.noise_known and misfit < left + _CHANCE * np.sqrt(2 * left))
