"""The Gibbs energy and its derivatives, at one point (x, θ).

    G = ½‖b − Ax‖² + ½ Σ x²/θ − η Σ log ξ + Σ ξ^r,    ξ = θ/ϑ

The names are those of docs/method.md: φ = log θ, v = x/√θ and c = v²/2 + r²ξ^r. Every vector has
all n entries. On a free column v and the precision 1/θ are zero, and θ is a placeholder.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

import numpy as np

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.linear import Factor, LinearSystem
from priorpath.solver.hierarchical.prior import best_log_xi

# A guess of φ is kept within this, so that θ and 1/θ stay finite.
_LOG_RANGE = 650.0


class Point:
    """A pair (x, θ) under one ψ, with the quantities that all derivatives are made of.

    Attributes:
        log_xi: log(θ/ϑ).
        inverse_root: 1/√θ, and 0 on a free column.
        power: ξ^r.
        settled: Whether θ is the best θ for x, so that the gradient in φ vanishes.
    """

    def __init__(
        self, model: Model, psi: Psi, x: Vector, log_xi: Vector, settled: bool = True
    ) -> None:
        self.model, self.psi, self.x, self.log_xi, self.settled = model, psi, x, log_xi, settled
        r = psi[0]
        self.phi = log_xi + model.log_scale(psi)
        self.inverse_root = np.exp(-0.5 * self.phi)
        if model.mask is not None:
            self.inverse_root *= model.mask
        self.v = x * self.inverse_root
        self.power = np.exp(r * log_xi)
        self.half_square = 0.5 * self.v * self.v
        self.c = self.half_square + (r * r) * self.power
        self._residual: Vector | None = None
        self._energy: float | None = None

    @property
    def residual(self) -> Vector:
        if self._residual is None:
            self._residual = self.model.residual(self.x)
        return self._residual

    @property
    def energy(self) -> float:
        if self._energy is None:
            terms = self.half_square + self.power - self.psi[1] * self.log_xi
            prior = terms.dot(self.model.penalised)
            self._energy = float(0.5 * self.residual.dot(self.residual) + prior)
        return self._energy

    def downhill(self) -> Vector:
        """Return minus the gradient in x."""
        return self.model.problem.adjoint(self.residual) - self.v * self.inverse_root

    def phi_gradient(self) -> Vector:
        r, eta, _ = self.psi
        return (r * self.power - eta - self.half_square) * self.model.penalised

    def phi_gradient_rate(self, velocity: Psi) -> Vector:
        """Return how the gradient in φ changes as (r, η, log ϑ) move with this velocity."""
        r, (dr, d_eta, d_log_vartheta) = self.psi[0], velocity
        return self.power * ((r * dr) * self.log_xi + (dr - r * r * d_log_vartheta)) - d_eta

    def curvature(self, coupling: float = 1.0) -> Vector:
        """Return the d for which AᵀA + diag(d) is the Hessian in x, once φ is eliminated.

        A `coupling` below 1 moves it towards the matrix of IAS, which it is at 0.
        """
        return (1 - (2 * coupling) * self.half_square / self.c) * self.inverse_root**2

    def cautious_curvature(self, downhill: Vector) -> Vector:
        """Return a d that is raised for the entries which the data no longer hold up.

        One factor v of v²/c is replaced by what the residual implies, as in a primal-dual method.
        An entry on its way to zero then steps to about zero, and not far beyond.
        """
        square = 2 * self.half_square
        implied = np.clip(square + self.x * downhill, 0.0, square)
        return (1 - implied / self.c) * self.inverse_root**2

    def convexity(self) -> Vector:
        """Return r(r − 1)ξ^r + η, which is positive where an entry is in its convex zone."""
        r, eta, _ = self.psi
        return (r * (r - 1)) * (self.power * self.model.penalised) + (
            eta if r > 0 else np.where(self.model.problem.penalised, eta, -eta)
        )


class Model:
    """A problem with its linear back end, and a count of the work done on it."""

    def __init__(self, system: LinearSystem, on_step: Callable[[], object] | None = None) -> None:
        self.system = system
        self.problem = problem = system.problem
        self.penalised = problem.penalised.astype(float)
        self.mask = self.penalised if problem.free.size else None
        self._log_weights = np.log(problem.weights) if (problem.weights != 1).any() else None
        self._squares = system.column_squares()
        self._on_step = on_step
        self.iterations = 0
        self.factorisations = 0
        self.seconds = dict.fromkeys(("build", "solve", "backtrack", "diagnostics"), 0.0)

    def log_scale(self, psi: Psi) -> Vector | float:
        """Return log ϑ_j."""
        log_vartheta = math.log(psi[2])
        return log_vartheta if self._log_weights is None else self._log_weights + log_vartheta

    def residual(self, x: Vector) -> Vector:
        return self.problem.whitened_b - self.problem.forward(x)

    def tick(self, iterations: int = 1) -> None:
        """Count an iteration, and give the caller a chance to cancel."""
        self.iterations += iterations
        if self._on_step is not None:
            self._on_step()

    def point(self, psi: Psi, x: Vector, phi: Vector) -> Point:
        """Return the point (x, θ = exp φ) as it is."""
        return Point(self, psi, x, _in_range(phi) - self.log_scale(psi), settled=False)

    def settle(self, psi: Psi, x: Vector, guess: Vector | None = None) -> Point:
        """Return x with its best θ, given a close guess of log ξ if there is one."""
        size = np.abs(x) if self.mask is None else np.abs(x) * self.mask
        log_s = 2 * np.log(size) - (self.log_scale(psi) + math.log(2))
        return Point(self, psi, x, best_log_xi(log_s, psi[0], psi[1], guess))

    def best_x(self, phi: Vector, near: Point, tolerance: float = 1e-8) -> Vector:
        """Return the best x for θ = exp φ, as a correction to the x of a point nearby."""
        precision = np.exp(-_in_range(phi))
        # How x would answer the change of θ if the columns were orthogonal.
        x = near.x * ((self._squares + near.inverse_root**2) / (self._squares + precision))
        if self.mask is not None:
            precision *= self.mask
            x[self.problem.free] = near.x[self.problem.free]
        downhill = self.problem.adjoint(self.residual(x)) - precision * x
        return x + self.solve(self.factor(precision, phi), downhill, tolerance)

    def sweep(self, psi: Psi, phi: Vector, near: Point, tolerance: float = 1e-8) -> Point:
        """Take one IAS sweep from θ = exp φ: the best x for it, then the best θ for that x."""
        return self.settle(psi, self.best_x(phi, near, tolerance), near.log_xi)

    def factor(self, diagonal: Vector, phi: Vector) -> Factor:
        """Factor AᵀA + diag(diagonal), or raise Indefinite."""
        self.factorisations += 1
        start = perf_counter() - self._preconditioning()
        try:
            theta = np.exp(phi if self.mask is None else phi * self.mask)
            return self.system.factor(diagonal, theta)
        finally:
            self.seconds["build"] += perf_counter() - self._preconditioning() - start

    def hessian(self, point: Point, coupling: float = 1.0) -> Factor:
        return self.factor(point.curvature(coupling), point.phi)

    def solve(
        self, factor: Factor, rhs: Vector, tolerance: float, guess: Vector | None = None
    ) -> Vector:
        start = perf_counter() - self._preconditioning()
        try:
            return factor.solve(rhs, guess, tolerance)
        finally:
            self.seconds["solve"] += perf_counter() - self._preconditioning() - start

    @contextmanager
    def booking(self, stage: str) -> Iterator[None]:
        """Book all the time inside to one stage, the factorisations and solves included."""
        booked, start = dict(self.seconds), perf_counter() - self._preconditioning()
        try:
            yield
        finally:
            booked[stage] += perf_counter() - self._preconditioning() - start
            self.seconds = booked

    def _preconditioning(self) -> float:
        return self.system.statistics.seconds.get("precondition", 0.0)


def _in_range(phi: Vector) -> Vector:
    return np.minimum(np.maximum(phi, -_LOG_RANGE), _LOG_RANGE)
