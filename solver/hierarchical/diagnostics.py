"""The condition number of the scaled Hessian and the stability margin, by Lanczos's method.

Free columns are eliminated first, so both describe the entries that have a prior.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dstev

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.energy import Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite
from priorpath.solver.hierarchical.newton import Outcome

# Beyond this many unknowns, a back end that iterates gets only a rough estimate.
_ROUGH_ABOVE = 2000
_ROUGH_STEPS, _ROUGH_SOLVES = 8, 1e-2
_MOST_STEPS, _SHARP_SOLVES = 60, 1e-7
# The residual of the leading Ritz pair, relative to its value, bounds the value's error.
_CONDITION_RESIDUAL = 2e-3
_MARGIN_RESIDUAL = 3e-4
# Fewer steps could settle on a cluster before an eigenvalue just above it has shown itself.
_LEAST_STEPS = 6
# A direct back end brackets the margin to this, or to a thousandth of it if that is less.
_MARGIN_ERROR = 2e-6
# Once this many steps have not resolved a cluster, a shifted factorisation is the quicker way.
_STEPS_BEFORE_SHIFT = 11
_MOST_SHIFTS = 20
# The ratio within which the smallest eigenvalue is bracketed.
_BRACKET = 1.02
# A factor made further than this from the point, in log θ, would show in the margin's digits.
_STALE = 1e-6


@dataclass(frozen=True)
class Diagnostics:
    condition: float = math.nan
    margin: float = math.nan
    estimated: bool = False
    preconditioned_condition: float = math.nan


def diagnose(outcome: Outcome) -> Diagnostics:
    """Diagnose a point. One whose Hessian is indefinite has a negative margin and no condition."""
    point, factor, model = outcome.point, outcome.factor, outcome.point.model
    spectrum = _Spectrum(point)
    try:
        if factor is None or (model.system.direct and outcome.drift > _STALE):
            factor = model.hessian(point)
            factor.certify()
        preconditioned = factor.preconditioned_condition()
        margin = spectrum.margin(factor, coupling=1.0)
        condition = spectrum.largest() / spectrum.smallest(factor)
    except Indefinite:
        try:
            margin = spectrum.margin(model.hessian(point, coupling=0.0), coupling=0.0)
        except Indefinite:
            margin = math.nan
        return Diagnostics(margin=margin, estimated=spectrum.estimated)
    return Diagnostics(condition, margin, spectrum.estimated, preconditioned)


class _Spectrum:
    def __init__(self, point: Point) -> None:
        self._point, self._model = point, point.model
        self.estimated = not self._model.system.direct and point.x.size > _ROUGH_ABOVE
        self._most_steps = _ROUGH_STEPS if self.estimated else _MOST_STEPS
        self._tolerance = _ROUGH_SOLVES if self.estimated else _SHARP_SOLVES

    def margin(self, factor: Factor, coupling: float) -> float:
        """Return 1 − ρ, given a factor of the Hessian with that coupling.

        The Hessian with coupling 1/σ is positive definite exactly if ρ < σ. So a factorisation
        proves an upper bound on ρ, as Lanczos's method proves a lower one, and it also spreads out
        the eigenvalues near σ for the next round.
        """
        if not self._model.system.direct:
            return 1 - self._rate(factor, coupling, self._most_steps)[0]
        low, doubt = self._rate(factor, coupling, _STEPS_BEFORE_SHIFT)
        for _ in range(_MOST_SHIFTS):
            allowed = max(min(_MARGIN_ERROR, 1e-3 * abs(1 - low)), 1e-12)
            high = low + max(doubt, allowed)
            if not math.isfinite(high):
                break
            try:
                factor = self._model.hessian(self._point, coupling=1 / high)
            except Indefinite:
                low, doubt = high, 8 * (high - low)
                continue
            if doubt <= allowed:
                return 1 - low
            found, doubt = self._rate(factor, 1 / high, _STEPS_BEFORE_SHIFT)
            low = max(low, found)
        self.estimated = True
        return 1 - low

    def _rate(self, factor: Factor, coupling: float, steps: int) -> tuple[float, float]:
        """Return a lower bound on ρ, and a guess of how far it falls short.

        The largest eigenvalue of H⁻¹ diag(v²/(cθ)) is ρ/(1 − coupling · ρ).
        """
        weight = self._point.v * self._point.inverse_root / np.sqrt(self._point.c)
        value, residual, gap = self._top(
            lambda z: weight * factor.solve(weight * z, None, self._tolerance),
            weight.size,
            _MARGIN_RESIDUAL,
            steps,
        )
        error = min(residual, 4 * residual**2 / gap) if gap > 0 else residual
        return value / (1 + coupling * value), error / (1 + coupling * value) ** 2

    def largest(self) -> float:
        """Return the largest eigenvalue of H_S = [[K + I, −v], [−v, c]]."""
        point, model, problem = self._point, self._model, self._model.problem
        n = point.x.size
        root = np.exp(0.5 * point.phi) * model.penalised
        diagonal = np.concatenate([model.penalised, point.c * model.penalised])
        v, swap = np.concatenate([point.v, point.v]), np.arange(-n, n)

        def multiply(z: Vector) -> Vector:
            product = diagonal * z - v * z[swap]
            fit = problem.without_free(problem.forward(root * z[:n]))
            product[:n] += root * problem.adjoint(fit)
            return product

        return self._extreme(multiply, 2 * n)

    def smallest(self, factor: Factor) -> float:
        """Return the smallest eigenvalue of H_S.

        Lanczos's method runs on H_S⁻¹ = Eᵀ H⁻¹ E + diag(0, 1/c), where E = Θ^-½ [I, diag(v/c)].
        A direct back end then proves that none lies further below, or brackets the one that does.
        """
        point, n = self._point, self._point.x.size
        spread = np.array([point.inverse_root, point.inverse_root * point.v / point.c])
        diagonal = np.concatenate([np.zeros(n), self._model.penalised / point.c])
        spread_flat = spread.ravel()

        def multiply(z: Vector) -> Vector:
            scaled = spread_flat * z
            solution = factor.solve(scaled[:n] + scaled[n:], None, self._tolerance)
            return (spread * solution).ravel() + diagonal * z

        if not self._model.system.direct:
            return 1 / self._extreme(multiply, 2 * n)
        found = self._top(multiply, 2 * n, _BRACKET - 1, _STEPS_BEFORE_SHIFT)[0]
        high, ratio = 1 / found, _BRACKET
        for _ in range(_MOST_SHIFTS):
            if not self._all_above(high / ratio):
                high, ratio = high / ratio, ratio * ratio
            elif ratio > _BRACKET:
                ratio = max(_BRACKET, ratio**0.25)
            else:
                return high
        self.estimated = True
        return high

    def _all_above(self, shift: float) -> bool:
        """Return whether H_S − shift · I is positive definite."""
        point = self._point
        if not shift < point.c[self._model.problem.penalised].min():
            return False
        scaled = 1 - shift - 2 * point.half_square / (point.c - shift)
        try:
            self._model.factor(scaled * point.inverse_root**2, point.phi)
        except Indefinite:
            return False
        return True

    def _extreme(self, multiply: Callable[[Vector], Vector], size: int) -> float:
        value, residual, _ = self._top(multiply, size, _CONDITION_RESIDUAL, self._most_steps)
        self.estimated |= not residual <= (_BRACKET - 1) * value
        return value

    def _top(
        self, multiply: Callable[[Vector], Vector], size: int, tolerance: float, steps: int
    ) -> tuple[float, float, float]:
        """Run Lanczos's method on a positive semidefinite operator.

        Returns the largest Ritz value, its residual, and its distance from the next.
        """
        steps = min(steps, size)
        basis = np.empty((steps + 1, size))
        basis[0] = _start(size)
        alpha, beta = np.empty(steps), np.empty(steps)
        next_check = _LEAST_STEPS
        for k in range(1, steps + 1):
            if not self._model.system.direct:
                self._model.tick(0)
            w, earlier = multiply(basis[k - 1]), basis[:k]
            overlaps = earlier.dot(w)
            w -= overlaps.dot(earlier)
            # One pass leaves errors that grow at every step where the eigenvalues cluster.
            w -= earlier.dot(w).dot(earlier)
            alpha[k - 1] = overlaps[-1]
            beta[k - 1] = length = math.sqrt(w.dot(w))
            if not math.isfinite(length):
                break
            # What is left of so great a cancellation is rounding: the subspace is invariant.
            last = k == steps or length <= 1e-10 * abs(alpha[k - 1])
            if last or k == next_check:
                values, vectors, _ = dstev(alpha[:k], beta[: max(k - 1, 1)])
                value, residual = float(values[-1]), length * abs(float(vectors[-1, -1]))
                if last or residual <= tolerance * value:
                    return value, residual, value - float(values[max(k - 2, 0)])
                next_check += 2 + k // 3
            np.divide(w, length, out=basis[k])
        return math.nan, math.nan, math.nan


@lru_cache(maxsize=4)
def _start(size: int) -> Vector:
    """Return a fixed random unit vector with no small entry for a localised mode to hide in."""
    rng = np.random.default_rng(0)
    start = rng.uniform(0.5, 1.5, size) * rng.choice([-1.0, 1.0], size)
    return start / np.linalg.norm(start)
