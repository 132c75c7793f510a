"""The condition number of the scaled Hessian and the stability margin, by Lanczos's method.

Free columns are eliminated first, so both describe the entries that have a prior. Along a path, a
direct back end starts from what the points before have shown. That saves steps and no more: what
it reports is bracketed at each point anew.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.lanczos import Ritz, largest_eigenpair, random_start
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
# Fewer do for the largest eigenvalue, where its relative error is proved to be less than this.
_LARGEST_ERROR = 1e-4
# A direct back end brackets the margin to this, or to a thousandth of it if that is less.
_MARGIN_ERROR = 2e-6
# Once this many steps have not resolved a cluster, a shifted factorisation is the quicker way.
_STEPS_BEFORE_SHIFT = 11
_MOST_SHIFTS = 20
# The ratio within which the smallest eigenvalue is bracketed.
_BRACKET = 1.02
# The same for a value from the margin's eigenvector, which may lie anywhere in its bracket.
_TIGHT_BRACKET = 1.01
# A factor made further than this from the point, in log θ, would show in the margin's digits.
_STALE = 1e-6
# The share of a random vector in a warm start, by which another mode can take the lead.
_RANDOM_SHARE = 0.3
# A sketch takes so many steps for ρ and for the largest eigenvalue.
_SKETCH_STEPS = 5, 3

Wanted = bool | Literal["rough"]
"""Whether to diagnose a point. "rough" gives up the proofs of a direct back end, for speed."""


@dataclass(frozen=True)
class Diagnostics:
    condition: float = math.nan
    margin: float = math.nan
    estimated: bool = False
    preconditioned_condition: float = math.nan


@dataclass
class WarmStart:
    """What the diagnosis of one point of a path hands on to the next.

    Attributes:
        rates: The latest three values of ρ, at most.
        slowest: The eigenvector of ρ, and `stiffest` that of the largest eigenvalue of H_S.
    """

    rates: list[float] = field(default_factory=list)
    slowest: Vector | None = None
    stiffest: Vector | None = None

    def rate_ceiling(self) -> float:
        """Guess a number just above the next ρ, by extrapolation. It is 1 without a guess."""
        if len(self.rates) < 3:
            return 1.0
        first, second, third = self.rates
        bend = abs(third - 2 * second + first)
        ceiling = 2 * third - second + 2 * bend + 0.05 * abs(third - second) + _MARGIN_ERROR
        return ceiling if 0 < ceiling < 1 else 1.0


def diagnose(outcome: Outcome, warm: WarmStart | None = None, rough: bool = False) -> Diagnostics:
    """Diagnose a point. One whose Hessian is indefinite has a negative margin and no condition.

    `warm` is read, and then brought up to this point.
    """
    model = outcome.point.model
    spectrum = _Spectrum(outcome, warm if warm and model.system.direct else WarmStart())
    if rough and model.system.direct and outcome.factor is not None:
        return spectrum.sketch(outcome.factor)
    try:
        preconditioned = math.nan
        if not model.system.direct:
            preconditioned = spectrum.hessian().preconditioned_condition()
        margin = spectrum.margin()
        condition = spectrum.largest() / spectrum.smallest()
    except Indefinite:
        return Diagnostics(margin=spectrum.negative_margin(), estimated=spectrum.estimated)
    return Diagnostics(condition, margin, spectrum.estimated, preconditioned)


class _Spectrum:
    def __init__(self, outcome: Outcome, warm: WarmStart) -> None:
        self._point = point = outcome.point
        self._model, self._warm, self._direct = point.model, warm, point.model.system.direct
        self.estimated = not self._direct and point.x.size > _ROUGH_ABOVE
        self._most_steps = _ROUGH_STEPS if self.estimated else _MOST_STEPS
        self._tolerance = _ROUGH_SOLVES if self.estimated else _SHARP_SOLVES
        self._factor = None if self._direct and outcome.drift > _STALE else outcome.factor
        self._weight = point.v * point.inverse_root / np.sqrt(point.c)
        self._nearly_singular: tuple[Factor, float] | None = None

    def hessian(self) -> Factor:
        """Return a factor of the Hessian at the point, or raise Indefinite."""
        if self._factor is None:
            self._factor = self._model.hessian(self._point)
            self._factor.certify()
        return self._factor

    def sketch(self, factor: Factor) -> Diagnostics:
        """Estimate both numbers from Newton's last factor, in a few steps and without proof."""
        weight, warm = self._weight, self._warm

        def lanczos(
            multiply: Callable[[Vector], Vector], last: Vector | None, size: int, steps: int
        ) -> tuple[Ritz, Vector]:
            start = (
                random_start(size) if last is None else last + _RANDOM_SHARE * random_start(size)
            )
            steps *= 2 if last is None else 1
            return largest_eigenpair(multiply, start, lambda _: True, steps, steps)

        slow, warm.slowest = lanczos(
            lambda z: weight * factor.solve(weight * z), warm.slowest, weight.size, _SKETCH_STEPS[0]
        )
        stiff, warm.stiffest = lanczos(
            self._scaled_hessian(), warm.stiffest, 2 * weight.size, _SKETCH_STEPS[1]
        )
        self._nearly_singular = factor, 1.0
        condition = stiff.value / self._smallest_from_the_margin()
        return Diagnostics(condition, 1 / (1 + slow.value), estimated=True)

    def margin(self) -> float:
        """Return 1 − ρ, or raise Indefinite."""
        ceiling = self._warm.rate_ceiling()
        try:
            factor = self._model.hessian(self._point, 1 / ceiling) if ceiling < 1 else None
        except Indefinite:
            factor = None
        rate = self._rate(factor, 1 / ceiling) if factor else self._rate(self.hessian(), 1.0)
        self._warm.rates = [*self._warm.rates[-2:], rate]
        return 1 - rate

    def negative_margin(self) -> float:
        """Return 1 − ρ at a point whose Hessian is indefinite."""
        self._warm.rates = []
        try:
            return 1 - self._rate(self._model.hessian(self._point, coupling=0.0), coupling=0.0)
        except Indefinite:
            return math.nan

    def _rate(self, factor: Factor, coupling: float) -> float:
        """Return ρ, given a factor of the Hessian with that coupling.

        The Hessian with coupling 1/σ is positive definite exactly if ρ < σ. So a factorisation
        proves an upper bound on ρ, as Lanczos's method proves a lower one, and it also spreads out
        the eigenvalues near σ for the next round.
        """
        low, doubt = self._rate_from_below(factor, coupling)
        if not self._direct:
            return low
        for _ in range(_MOST_SHIFTS):
            allowed = _allowed_error(low)
            high = low + max(doubt, allowed)
            if not math.isfinite(high):
                break
            try:
                factor = self._model.hessian(self._point, coupling=1 / high)
            except Indefinite:
                low, doubt = high, 8 * (high - low)
                continue
            if doubt <= allowed:
                self._nearly_singular = factor, 1 / high
                return low
            found, doubt = self._rate_from_below(factor, 1 / high)
            low = max(low, found)
        self.estimated = True
        return low

    def _rate_from_below(self, factor: Factor, coupling: float) -> tuple[float, float]:
        """Return a lower bound on ρ, and a guess of how far it falls short.

        The largest eigenvalue of H⁻¹ diag(v²/(cθ)) is ρ/(1 − coupling · ρ).
        """
        weight, warm = self._weight, self._warm

        def multiply(z: Vector) -> Vector:
            return weight * factor.solve(weight * z, None, self._tolerance)

        def as_rate(ritz: Ritz) -> tuple[float, float]:
            shrink = 1 / (1 + coupling * ritz.value)
            return ritz.value * shrink, ritz.error * shrink * shrink

        def can_be_proved(ritz: Ritz) -> bool:
            low, doubt = as_rate(ritz)
            return doubt <= _allowed_error(low)

        if not self._direct:
            return as_rate(self._cold(multiply, weight.size, _MARGIN_RESIDUAL, self._most_steps))
        start, least = random_start(weight.size), _LEAST_STEPS
        if warm.slowest is not None:
            start, least = warm.slowest + _RANDOM_SHARE * start, 3
        ritz, warm.slowest = largest_eigenpair(
            multiply, start, can_be_proved, least, _STEPS_BEFORE_SHIFT
        )
        return as_rate(ritz)

    def _scaled_hessian(self) -> Callable[[Vector], Vector]:
        """Return the product with H_S = [[K + I, −v], [−v, c]]."""
        point, model, problem = self._point, self._model, self._model.problem
        n = point.x.size
        root = np.exp(0.5 * point.phi) * model.penalised
        diagonal = np.concatenate([model.penalised, point.c * model.penalised])
        v = np.concatenate([point.v, point.v])

        def multiply(z: Vector) -> Vector:
            product = diagonal * z - v * np.concatenate([z[n:], z[:n]])
            fit = problem.without_free(problem.forward(root * z[:n]))
            product[:n] += root * problem.adjoint(fit)
            return product

        return multiply

    def largest(self) -> float:
        """Return the largest eigenvalue of H_S."""
        point, problem, multiply = self._point, self._model.problem, self._scaled_hessian()
        n, penalised = point.x.size, self._model.penalised
        if not (self._direct and problem.is_dense):
            return self._extreme(multiply, 2 * n)
        sizes = np.exp(0.5 * point.phi) * penalised * problem.column_norms
        trace, most_v = sizes.dot(sizes), np.abs(point.v).max()
        most_c = max((point.c * penalised).max(), 1.0)

        def proved(ritz: Ritz) -> bool:
            """Apply Temple's bound, with Weyl's and the trace of K for the second eigenvalue."""
            second = max(trace + 2 + most_v - ritz.value, most_c) + most_v
            squared = ritz.residual * ritz.residual
            return squared < _LARGEST_ERROR * ritz.value * (ritz.value - second)

        def good_enough(ritz: Ritz) -> bool:
            settled = ritz.residual <= _CONDITION_RESIDUAL * ritz.value
            return proved(ritz) or (cold and settled and ritz.steps >= _LEAST_STEPS)

        warm, cold = self._warm, self._warm.stiffest is None
        start = random_start(2 * n) if warm.stiffest is None else warm.stiffest
        most = self._most_steps if cold else _LEAST_STEPS
        ritz, vector = largest_eigenpair(multiply, start, good_enough, 3 if cold else 1, most)
        warm.stiffest = vector if proved(ritz) else None
        return self._settled(ritz) if cold or proved(ritz) else self._extreme(multiply, 2 * n)

    def smallest(self) -> float:
        """Return the smallest eigenvalue of H_S.

        Lanczos's method runs on H_S⁻¹ = Eᵀ H⁻¹ E + diag(0, 1/c), where E = Θ^-½ [I, diag(v/c)].
        A direct back end then proves that none lies further below, or brackets the one that does.
        """
        quick = self._smallest_from_the_margin()
        if quick > 0 and self._all_above(quick / _TIGHT_BRACKET):
            return quick
        point, n, factor = self._point, self._point.x.size, self.hessian()
        spread = np.array([point.inverse_root, point.inverse_root * point.v / point.c])
        diagonal = np.concatenate([np.zeros(n), self._model.penalised / point.c])
        spread_flat = spread.ravel()

        def multiply(z: Vector) -> Vector:
            scaled = spread_flat * z
            solution = factor.solve(scaled[:n] + scaled[n:], None, self._tolerance)
            return (spread * solution).ravel() + diagonal * z

        if not self._direct:
            return 1 / self._extreme(multiply, 2 * n)
        found = self._cold(multiply, 2 * n, _BRACKET - 1, _STEPS_BEFORE_SHIFT).value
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

    def _smallest_from_the_margin(self) -> float:
        """Return an upper bound on the smallest eigenvalue of H_S, or NaN.

        The direction s in which IAS is slowest is mostly that in which H_S is flattest. This is
        the least Rayleigh quotient in the plane of (s, 0) and (0, vs/c), or the least c if less.
        """
        if self._nearly_singular is None or self._warm.slowest is None:
            return math.nan
        point, (factor, coupling) = self._point, self._nearly_singular
        load = self._weight * self._warm.slowest
        dx = factor.solve(load)
        s = dx * point.inverse_root
        vs = point.v * s
        dphi = vs / point.c
        coupled, s_square, dphi_square = vs.dot(dphi), s.dot(s), dphi.dot(dphi)
        # sᵀ(K + I)s − coupled, without the cancellation.
        excess = dx.dot(load) + (coupling - 1) * coupled
        half_trace = ((excess + coupled) / s_square + coupled / dphi_square) / 2
        determinant = (excess / s_square) * (coupled / dphi_square)
        in_plane = determinant / (half_trace + np.sqrt(half_trace * half_trace - determinant))
        return float(np.fmin(in_plane, point.c[self._model.problem.penalised].min()))

    def _all_above(self, shift: float) -> bool:
        """Return whether H_S − shift · I is positive definite."""
        point = self._point
        if not shift < point.c[self._model.problem.penalised].min():
            return False
        scaled = 1 - shift - 2 * point.half_square / (point.c - shift)
        if self._nearly_singular is not None:
            # K + diag(known) is positive definite, and so is K + diag(share · known) for a share
            # up to 1. That settles the matter without a factorisation, if it lies below.
            known = 1 - (2 * self._nearly_singular[1]) * point.half_square / point.c
            share = (scaled / known).max(where=known < 0, initial=1e-9)
            if share <= 1 and (scaled >= share * known).all():
                return True
        try:
            self._model.factor(scaled * point.inverse_root**2, point.phi)
        except Indefinite:
            return False
        return True

    def _extreme(self, multiply: Callable[[Vector], Vector], size: int) -> float:
        return self._settled(self._cold(multiply, size, _CONDITION_RESIDUAL, self._most_steps))

    def _settled(self, ritz: Ritz) -> float:
        self.estimated |= not ritz.residual <= (_BRACKET - 1) * ritz.value
        return ritz.value

    def _cold(
        self, multiply: Callable[[Vector], Vector], size: int, tolerance: float, steps: int
    ) -> Ritz:
        """Run Lanczos's method from a random vector, to a relative residual."""

        def cancellable(z: Vector) -> Vector:
            self._model.tick(0)
            return multiply(z)

        return largest_eigenpair(
            multiply if self._direct else cancellable,
            random_start(size),
            lambda ritz: ritz.residual <= tolerance * ritz.value,
            _LEAST_STEPS,
            steps,
        )[0]


def _allowed_error(rate: float) -> float:
    return max(min(_MARGIN_ERROR, 1e-3 * abs(1 - rate)), 1e-12)
