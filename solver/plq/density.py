"""The density of a coercive scalar penalty (Section 3 of Aravkin, Burke and Pillonetto, 2013)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.interior import minimiser
from priorpath.solver.plq.pieces import Pieces

if TYPE_CHECKING:
    from priorpath.solver.plq.penalty import Penalty

# The tails beyond this rise of the penalty hold less than 1e-18 of the second moment.
_RISE = 50.0
_NODES = 24
_PANELS_BETWEEN_KNOTS = 8
# Where the knots are unknown, a kink inside a panel costs about 1e-8 with this many.
_PANELS_WITHOUT_KNOTS = 256
_MOST_DOUBLINGS = 330


@dataclass(frozen=True)
class Density:
    """The density p(y) = exp(−ρ(c₂y))/c₁, whose variance is 1.

    Attributes:
        mean: Zero for a symmetric penalty. An asymmetric one is scaled but not shifted, so that a
            quantile loss still fits its quantile.
    """

    penalty: Penalty
    c1: float
    c2: float
    mean: float

    def __call__(self, y: ArrayLike) -> Matrix:
        """Return the density at each entry of y."""
        return np.exp(-self.penalty.each(self.c2 * checks.real_array("y", y))) / self.c1


def density_of(penalty: Penalty) -> Density:
    """Integrate exp(−ρ) and its moments, by Gauss–Legendre rules between the knots."""
    if penalty.dimension != 1:
        raise ValueError(
            f"{penalty} takes {penalty.dimension} arguments. Only a scalar penalty has a density "
            "here; build that of a vector from independent entries."
        )
    if not penalty.coercive:
        raise ValueError(
            f"{penalty} does not grow on both sides, so it has no density and no variance. "
            "Add a penalty that does, or use a two-sided one such as vapnik or quantile."
        )
    mode = _mode(penalty)
    lowest = penalty(mode)
    low, high = (mode + _reach(penalty, mode, lowest, sign) for sign in (-1.0, 1.0))
    knots = Pieces(penalty).knots if penalty.separable else np.empty(0)
    edges = np.unique(np.clip(np.r_[low, mode, high, knots], low, high))
    count = _PANELS_BETWEEN_KNOTS if penalty.separable else _PANELS_WITHOUT_KNOTS
    panels = np.linspace(edges[:-1], edges[1:], count + 1)
    nodes, weights = _rule()
    half = np.diff(panels, axis=0)[..., None] / 2
    y = panels[:-1, :, None] + half * (1 + nodes)
    mass = half * weights * np.exp(lowest - penalty.each(y))
    total = mass.sum()
    mean = (mass * y).sum() / total
    c2 = float(np.sqrt((mass / total * (y - mean) ** 2).sum()))
    return Density(penalty, float(total * np.exp(-lowest) / c2), c2, float(mean / c2))


@cache
def _rule() -> tuple[Vector, Vector]:
    return np.polynomial.legendre.leggauss(_NODES)


def _mode(penalty: Penalty) -> float:
    if penalty.separable:
        pieces = Pieces(penalty)
        flat = pieces.knots[(pieces.left <= 0) & (pieces.right >= 0)]
        if flat.size:
            return float(flat[0])
    return minimiser(penalty)


def _reach(penalty: Penalty, mode: float, lowest: float, sign: float) -> float:
    """Return a step from the mode that raises the penalty by _RISE, within twice the shortest."""
    step = sign
    far = penalty(mode + step) - lowest >= _RISE
    for _ in range(_MOST_DOUBLINGS):
        following = step / 2 if far else step * 2
        if (penalty(mode + following) - lowest >= _RISE) != far:
            return step if far else following
        step = following
    if far:
        return 0.0
    raise ValueError(f"{penalty} is too flat for its variance to be computed. Rescale it.")
