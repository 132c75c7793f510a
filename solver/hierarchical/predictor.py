"""The tangent to a path of minima, and predictions from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.linear import Factor
from priorpath.solver.hierarchical.prior import least_log_xi


def tangent(
    model: Model, point: Point, factor: Factor, velocity: Psi, tolerance: float = 1e-8
) -> tuple[Vector, Vector]:
    """Return the rates of x and of φ = log θ, as (r, η, log ϑ) move with this velocity."""
    shift = point.phi_gradient_rate(velocity) / point.c
    slope = point.v * point.inverse_root
    dx = model.solve(factor, -slope * shift, tolerance)
    return dx, slope * dx / point.c - shift


@dataclass(slots=True)
class Knot:
    """A point of a branch with its tangent.

    Attributes:
        value: What is extrapolated. For r > 0 that is v = x/√θ, which gives θ in closed form and
            stays smooth as η → 0, where log θ dives. For r < 0, where v saturates, it is φ.
        rate: The derivative of `value` by t.
    """

    t: float
    point: Point
    dx: Vector
    dphi: Vector
    value: Vector
    rate: Vector

    @classmethod
    def at(cls, t: float, point: Point, factor: Factor, velocity: Psi) -> Knot:
        dx, dphi = tangent(point.model, point, factor, velocity, tolerance=1e-2)
        if point.psi[0] < 0:
            return cls(t, point, dx, dphi, point.phi, dphi)
        return cls(t, point, dx, dphi, point.v, dx * point.inverse_root - 0.5 * point.v * dphi)


def extrapolate(knot: Knot, before: Knot | None, t: float) -> Vector:
    """Return the value at t: Hermite's cubic through two knots, or Euler's line from one."""
    h = t - knot.t
    # A cubic is worse than a line far outside the interval that it was fitted on.
    if before is None or h > 4 * (knot.t - before.t):
        return knot.value + h * knot.rate
    s = h / (knot.t - before.t)
    return (
        knot.value
        + (s * s * (3 + 2 * s)) * (before.value - knot.value)
        + (h * (1 + s) ** 2) * knot.rate
        + (h * s * (1 + s)) * before.rate
    )


def log_xi_of(model: Model, psi: Psi, value: Vector) -> Vector:
    """Return the log ξ that an extrapolated value stands for under ψ."""
    r, eta, _ = psi
    if r < 0:
        return np.maximum(value - model.log_scale(psi), least_log_xi(r, eta))
    return (np.log(0.5 * value * value + eta) - math.log(r)) / r
