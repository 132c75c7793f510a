"""One unknown x, measured once as b with unit noise: the problem that can be solved by hand.

Its energy is ½(b − x)² + P(x), with P the effective penalty. Every stationary point has a closed
form in the rise δ = log(θ/θ₀) of its variance above the least one, θ₀ = ϑ(η/r)^(1/r). With
h = η(e^(rδ) − 1), which is x²/(2θ):

    x = √(2hθ),    b = x + x/θ,    P = h + h/r − ηδ
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from priorpath.solver import Problem, checks
from priorpath.solver.arrays import Mask, Psi, Vector
from priorpath.solver.hierarchical import check_psi, effective_penalty
from priorpath.solver.hierarchical.prior import best_log_xi, least_log_xi

_TABLE = 400
# Below this rise the penalty is a parabola to twelve digits, and x is proportional to b.
_LINEAR_RISE = 1e-12


class OneVariable:
    """The estimate as a function of the datum b, under the prior ψ.

    Args:
        precision: Multiplies ϑ. For a column a it is ‖a‖², which puts x in units of its noise.
    """

    def __init__(self, psi: Any, precision: float = 1.0) -> None:
        self._r, self._eta, vartheta = check_psi(psi)
        self._log_scale = math.log(vartheta) + math.log(checks.positive("precision", precision))
        self._least = least_log_xi(self._r, self._eta)
        self._log_floor = self._log_scale + self._least

    @property
    def folds(self) -> tuple[float, ...]:
        """The data b > 0 at which the small and then the large minimum vanishes; or none."""
        return tuple(float(self._point(rise)[0]) for rise in self._fold_rises)

    @cached_property
    def jump(self) -> float | None:
        """The datum at which the two minima are equally low, so that the best estimate leaps."""
        if not self._fold_rises:
            return None
        highest, lowest = self.folds

        def advantage(log_b: float) -> float:
            return self._energy(math.exp(log_b), False) - self._energy(math.exp(log_b), True)

        ends = math.log(lowest), math.log(highest)
        # Near the cusp, where the folds meet, rounding hides the difference between the energies.
        if not advantage(ends[0]) < 0 < advantage(ends[1]):
            return math.sqrt(lowest * highest)
        return math.exp(brentq(advantage, *ends))

    def estimate(self, b: float) -> float:
        """Return the x of least energy."""
        size = abs(checks.number("b", b))
        if size == 0:
            return 0.0
        rise = self._rise(size, large=self.jump is not None and size > self.jump)
        datum, x = self._point(rise)
        return float(b * x / datum)

    def branch(self, start: float, end: float, large: bool, points: int) -> tuple[Vector, Vector]:
        """Return (b, x) along the small or the large minimum, for b from start to end ≥ 0.

        The points are about evenly spaced in b. They are NaN where end does not exceed start.
        """
        if not end > start:
            return np.full(points, np.nan), np.full(points, np.nan)
        rises = np.geomspace(self._rise(start, large), self._rise(end, large), _TABLE)
        wanted = np.linspace(start, end, points)
        b, x = self._point(np.exp(np.interp(wanted, self._point(rises)[0], np.log(rises))))
        linear = wanted < b[0]
        return np.where(linear, wanted, b), np.where(linear, wanted * (x[0] / b[0]), x)

    def penalty(self, x: Vector) -> Vector:
        """Return P at x ≠ 0, with x in units of its noise."""
        rise = self._rise_at(np.abs(x))
        return self._half_square(rise) * (1 + 1 / self._r) - self._eta * rise

    def _half_square(self, rise: Any) -> Any:
        return self._eta * np.expm1(self._r * rise)

    def _point(self, rise: Any) -> tuple[Any, Any]:
        v, root = np.sqrt(2 * self._half_square(rise)), np.exp((self._log_floor + rise) / 2)
        return v * (root + 1 / root), v * root

    def _energy(self, b: float, large: bool) -> float:
        rise = self._rise(b, large)
        h = self._half_square(rise)
        value = h * (math.exp(-self._log_floor - rise) + 1 + 1 / self._r) - self._eta * rise
        # The last factor is 1, except below the least rise, where the energy is a parabola in b.
        return float(value * (b / self._point(rise)[0]) ** 2)

    def _rise_at(self, x: Vector) -> Vector:
        r, eta = self._r, self._eta
        log_s = 2 * np.log(x) - math.log(2) - self._log_scale
        rise = best_log_xi(log_s, r, eta) - self._least
        # A small rise is lost in that subtraction, and there h ≈ ηrδ gives it.
        small = np.exp(np.minimum(log_s - self._least - math.log(eta * r), 0))
        return np.where(small < 1e-7, small, rise)

    def _rise(self, b: float, large: bool) -> float:
        """Solve for the rise on one branch. Past that branch's end, return its end."""
        folds = self._fold_rises
        low = folds[1] if folds and large else _LINEAR_RISE
        if self._point(low)[0] >= b:
            return low
        # Since x < b, the rise at x = b is too high.
        high = folds[0] if folds and not large else float(self._rise_at(np.array([b]))[0])
        if self._point(high)[0] <= b:
            return high

        def between(share: float) -> float:
            return float(low ** (1 - share) * high**share)

        return between(brentq(lambda s: math.log(self._point(between(s))[0] / b), 0, 1, xtol=1e-15))

    def _curvature(self, rise: Any) -> Any:
        """Return θ(1 + P″), which is negative where a stationary point is a maximum."""
        h = self._half_square(rise)
        return np.exp(self._log_floor + rise) + 1 - 2 * h / (h + self._r * (h + self._eta))

    @cached_property
    def _fold_rises(self) -> tuple[float, ...]:
        # P is convex for r ≥ 1, and θP″ > −1 always, so no fold has θ ≥ 1.
        if self._r >= 1 or self._log_floor >= 0:
            return ()
        top = -self._log_floor
        grid = np.linspace(0, math.sqrt(top), _TABLE) ** 2
        values = self._curvature(grid)
        best = int(np.argmin(values))
        middle = grid[best]
        if values[best] >= 0:
            around = grid[max(best - 1, 0)], grid[min(best + 1, _TABLE - 1)]
            middle = minimize_scalar(self._curvature, bounds=around, method="bounded").x
        if self._curvature(middle) >= 0:
            return ()
        # One more unit of rise keeps the curvature at the top positive in spite of rounding.
        return brentq(self._curvature, 0, middle), brentq(self._curvature, middle, top + 1)


def single_datum(problem: Problem) -> tuple[float, float]:
    """Return the least-squares value of a problem's one unknown, and its precision ‖a‖²."""
    if problem.shape[1] != 1 or problem.weights[0] != 1:
        raise ValueError("This needs a problem with one unweighted unknown, such as “scalar”.")
    precision = float(problem.column_norms[0]) ** 2
    return float(problem.adjoint(problem.whitened_b)[0]) / precision, precision


def energy(x: Any, b: float, psi: Psi, precision: float = 1.0) -> Vector:
    """Return ½ precision (b − x)² + P(x): the Gibbs energy at the best θ, up to a constant."""
    return precision * (b - np.asarray(x)) ** 2 / 2 + effective_penalty(x, psi)


def stationary_scales(
    x: Vector, b: float, r: float, eta: float, precision: float = 1.0
) -> tuple[Vector, Mask]:
    """Return the ϑ at which each x between 0 and b is stationary, and whether it is a minimum.

    For r < 0 some x are stationary at no ϑ, and get NaN.
    """
    h, theta = precision * x * (b - x) / 2, x / (precision * (b - x))
    power = np.where((h + eta) / r > 0, (h + eta) / r, np.nan)
    with np.errstate(over="ignore", under="ignore"):
        vartheta = theta * power ** (-1 / r)
    return vartheta, precision * theta + 1 > 2 * h / (h + r * r * power)
