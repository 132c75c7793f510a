"""The tangent to a path of minima, and predictions from it."""

from __future__ import annotations

import math

import numpy as np

from priorpath.solver.arrays import Mask, Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.linear import Factor
from priorpath.solver.hierarchical.prior import least_log_xi


def tangent(
    point: Point, factor: Factor, velocity: Psi, tolerance: float = 1e-8
) -> tuple[Vector, Vector]:
    """Return the rates of x and of φ = log θ, as (r, η, log ϑ) move with this velocity."""
    shift = point.phi_gradient_rate(velocity) / point.c
    slope = point.v * point.inverse_root
    dx = point.model.solve(factor, -slope * shift, tolerance)
    return dx, slope * dx / point.c - shift


class Knot:
    """A point of a branch with its tangent.

    Attributes:
        value: What is extrapolated. For r > 0 that is v = x/√θ, which gives θ in closed form and
            stays smooth as η → 0, where log θ dives. For r < 0, where v saturates, it is φ.
        rate: The derivative of `value` by t.
    """

    def __init__(self, t: float, point: Point, factor: Factor, velocity: Psi) -> None:
        self.t, self.point, self._velocity = t, point, velocity
        self.dx, self.dphi = tangent(point, factor, velocity, tolerance=1e-2)
        self._dv = self.dx * point.inverse_root - 0.5 * point.v * self.dphi
        self.value, self.rate = (point.v, self._dv) if point.psi[0] > 0 else (point.phi, self.dphi)

    def extrapolate(self, before: Knot | None, t: float) -> Vector:
        """Return the value at t: Hermite's cubic through two knots, or Euler's line from one."""
        h = t - self.t
        # A cubic is worse than a line far outside the interval that it was fitted on.
        if before is None or h > 4 * (self.t - before.t):
            return self.value + h * self.rate
        s = h / (self.t - before.t)
        return (
            self.value
            + (s * s * (3 + 2 * s)) * (before.value - self.value)
            + (h * (1 + s) ** 2) * self.rate
            + (h * s * (1 + s)) * before.rate
        )

    def may_fold(self, h: float) -> Mask:
        """Return the entries that are outside their convex zone, or will be after a step h.

        An entry is outside where κ v²/2 > 1, with κ = (1 − r)/(rη). Near r = 1 that moves so fast
        that an entry can leave, fold and be back inside between the two ends of one step.
        """
        point, (r, eta, _), (dr, d_eta, _) = self.point, self.point.psi, self._velocity
        kappa = (1 - r) / (r * eta)
        kappa_rate = -dr / (r * r * eta) - kappa * d_eta / eta
        change = (h * kappa_rate) * point.half_square + (h * kappa) * point.v * self._dv
        return kappa * point.half_square + np.maximum(change, 0.0) > 1


def log_xi_of(model: Model, psi: Psi, value: Vector) -> Vector:
    """Return the log ξ that an extrapolated value stands for under ψ."""
    r, eta, _ = psi
    if r < 0:
        return np.maximum(value - model.log_scale(psi), least_log_xi(r, eta))
    return (np.log(0.5 * value * value + eta) - math.log(r)) / r
