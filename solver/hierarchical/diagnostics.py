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
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite

# Beyond this many unknowns, a back end that iterates gets only a rough estimate.
_ROUGH_ABOVE = 2000
_ROUGH_STEPS = 10
_MOST_STEPS = 80
# Residuals of the leading Ritz pair, relative to its value. The value's error is about the square
# of that over the gap to the next eigenvalue, and never more than the residual itself.
_CONDITION_RESIDUAL = 1e-2
_MARGIN_RESIDUAL = 2e-4
# Fewer steps could settle on a cluster before an eigenvalue just above it has shown itself.
_LEAST_STEPS = 6


@dataclass(frozen=True)
class Diagnostics:
    condition: float = math.nan
    margin: float = math.nan
    estimated: bool = False
    preconditioned_condition: float = math.nan


def diagnose(model: Model, point: Point, factor: Factor | None) -> Diagnostics:
    """Diagnose a point, given the factor of its Hessian if there is one."""
    rough = not model.system.direct and point.x.size > _ROUGH_ABOVE
    lanczos = _Lanczos(model, _ROUGH_STEPS if rough else _MOST_STEPS, 1e-2 if rough else 1e-7)
    try:
        if factor is None:
            factor = model.hessian(point)
            factor.certify()
        margin = 1 / (1 + lanczos.feedback(point, factor))
        condition = lanczos.largest(point) * lanczos.inverse_of_smallest(point, factor)
        preconditioned = factor.preconditioned_condition()
    except Indefinite:
        try:
            margin = 1 - lanczos.feedback(point, model.hessian(point, coupling=0.0))
        except Indefinite:
            margin = math.nan
        return Diagnostics(margin=margin, estimated=rough or not lanczos.accurate)
    return Diagnostics(condition, margin, rough or not lanczos.accurate, preconditioned)


class _Lanczos:
    def __init__(self, model: Model, most_steps: int, solve_tolerance: float) -> None:
        self._model, self._most_steps, self._tolerance = model, most_steps, solve_tolerance
        self.accurate = True

    def feedback(self, point: Point, factor: Factor) -> float:
        """Return the largest eigenvalue of H⁻¹ diag(v²/(cθ)).

        That is the rate ρ of IAS if H is the matrix of IAS, and ρ/(1 − ρ) if it is the Hessian.
        """
        weight = point.v * point.inverse_root / np.sqrt(point.c)
        return self._top(
            lambda z: weight * factor.solve(weight * z, None, self._tolerance),
            _start(weight.size),
            _MARGIN_RESIDUAL,
        )

    def largest(self, point: Point) -> float:
        """Return the largest eigenvalue of H_S = [[K + I, −v], [−v, c]]."""
        model, problem, n = self._model, self._model.problem, point.x.size
        root = np.exp(0.5 * point.phi) * model.penalised
        diagonal = np.concatenate([model.penalised, point.c * model.penalised])
        v, swap = np.concatenate([point.v, point.v]), _swap(n)

        def multiply(z: Vector) -> Vector:
            product = diagonal * z - v * z[swap]
            fit = problem.without_free(problem.forward(root * z[:n]))
            product[:n] += root * problem.adjoint(fit)
            return product

        return self._top(multiply, _start(2 * n), _CONDITION_RESIDUAL)

    def inverse_of_smallest(self, point: Point, factor: Factor) -> float:
        """Return the largest eigenvalue of H_S⁻¹ = Eᵀ H⁻¹ E + diag(0, 1/c), E = Θ^-½ [I, v/c]."""
        n = point.x.size
        spread = np.array([point.inverse_root, point.inverse_root * point.v / point.c])
        diagonal = np.concatenate([np.zeros(n), self._model.penalised / point.c])
        spread_flat = spread.ravel()

        def multiply(z: Vector) -> Vector:
            scaled = spread_flat * z
            solution = factor.solve(scaled[:n] + scaled[n:], None, self._tolerance)
            return (spread * solution).ravel() + diagonal * z

        return self._top(multiply, _start(2 * n), _CONDITION_RESIDUAL)

    def _top(self, multiply: Callable[[Vector], Vector], start: Vector, residual: float) -> float:
        """Return the largest eigenvalue of a positive semidefinite operator."""
        most = min(self._most_steps, start.size)
        basis = np.empty((most + 1, start.size))
        basis[0] = start
        alpha, beta = np.empty(most), np.empty(most)
        next_check = _LEAST_STEPS
        for k in range(1, most + 1):
            if not self._model.system.direct:
                self._model.tick(0)
            w = multiply(basis[k - 1])
            earlier = basis[:k]
            overlaps = earlier.dot(w)
            w -= overlaps.dot(earlier)
            # One pass leaves errors that grow at every step where the eigenvalues cluster.
            w -= earlier.dot(w).dot(earlier)
            alpha[k - 1] = overlaps[-1]
            beta[k - 1] = length = math.sqrt(w.dot(w))
            if not math.isfinite(length):
                return math.nan
            # What is left of so great a cancellation is rounding: the subspace is invariant.
            exhausted = length <= 1e-7 * alpha[k - 1] or length == 0 or k == start.size
            if exhausted or k in (next_check, most):
                values, vectors, _ = dstev(alpha[:k], beta[: max(k - 1, 1)])
                if exhausted or length * abs(vectors[-1, -1]) <= residual * values[-1]:
                    return float(values[-1])
                next_check += 2 + k // 3
            np.divide(w, length, out=basis[k])
        self.accurate = False
        return float(values[-1])


@lru_cache(maxsize=4)
def _start(size: int) -> Vector:
    """Return a fixed random unit vector with no small entry, which a localised mode could hide in."""
    rng = np.random.default_rng(0)
    start = rng.uniform(0.5, 1.5, size) * rng.choice([-1.0, 1.0], size)
    return start / np.linalg.norm(start)


@lru_cache(maxsize=4)
def _swap(n: int) -> Vector:
    return np.roll(np.arange(2 * n), n)
