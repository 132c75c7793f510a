"""Locate the events of a path: folds, and the exit from the convex zone.

At a fold a minimum meets a saddle, and both vanish. It is found by Newton's method on the minimally
augmented system (gradient = 0, μ = 0) in (x, t), where μ is the Schur complement of the Hessian H
on the entry j that moves fastest. H is singular at the fold, but B = H + κ e_j e_jᵀ is positive
definite on both sides of it, so any back end can solve.
"""

from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Point
from priorpath.solver.hierarchical.linear import Indefinite
from priorpath.solver.hierarchical.newton import minimise
from priorpath.solver.hierarchical.predictor import Knot
from priorpath.solver.hierarchical.route import Leg

_MOST_ITERATIONS = 10
# The most that one iteration moves any log θ, and that all of them together may move an entry
# outside its convex zone. A fold further away than that might belong to another branch.
_CAP = 0.6
_REACH = 1.2
# After a step this small, the error in t is of the order of its square, or less.
_LAST_STEP = 3e-4
_LAST_STEP_IN_T = 1e-5
_EXIT_TOLERANCE = 5e-7
_MOST_BRACKETS = 60


@dataclass(frozen=True)
class Fold:
    """A fold, with the direction in log θ in which the minimum was moving when it vanished."""

    t: float
    point: Point
    direction: Vector


def locate_fold(leg: Leg, knot: Knot, t_most: float) -> Fold | None:
    """Return the fold that ends the knot's branch before `t_most`, if one is found nearby."""
    model, point, t = knot.point.model, knot.point, knot.t
    # An entry that switches on leaves its zone only just before its fold, so look well ahead.
    outside = knot.may_fold(3 * (t_most - t))
    if not outside.any():
        return None
    j = int(np.argmax(np.abs(knot.dphi) * outside))
    for _ in range(_MOST_ITERATIONS):
        model.tick()
        try:
            dx, dt, dphi, null, bend = _augmented_step(point, leg.velocity(point.psi), j)
        except Indefinite:
            return None
        size = float(np.abs(dphi).max())
        length = min(1.0, _CAP / max(size, _CAP))
        t += length * dt
        # On a parabola the first step goes twice as far as the fold, so leave room for that.
        if not (np.isfinite(size) and knot.t - 1e-12 < t < knot.t + 3 * (t_most - knot.t)):
            return None
        if t > leg.t_end and point.psi == leg.end:
            return None
        psi = leg.at(t)
        guess = point.phi + length * dphi - model.log_scale(psi)
        point = model.settle(psi, point.x + length * dx, guess)
        t = min(t, leg.t_end)
        if np.abs(point.phi - knot.point.phi)[outside | (point.convexity() < 0)].max() > _REACH:
            return None
        if size < _LAST_STEP and abs(dt) < _LAST_STEP_IN_T:
            direction = point.v * point.inverse_root * null / point.c
            direction *= np.sign(direction[j] * knot.dphi[j]) / np.abs(direction).max()
            # Where μ rises along the branch, this is the birth of another minimum instead.
            return Fold(t, point, direction) if t < t_most and bend * knot.dx[j] < 0 else None
    return None


def locate_zone_exit(
    leg: Leg, t_in: float, inside: Point, t_out: float, outside: Point
) -> tuple[float, Point]:
    """Return the t at which an entry leaves its convex zone, and a minimum just beyond it.

    This is regula falsi with the Illinois rule, on whichever entry is estimated to leave first.
    """
    model = inside.model
    above, below, last_left = inside.convexity(), outside.convexity(), None
    for _ in range(_MOST_BRACKETS):
        if t_out - t_in < _EXIT_TOLERANCE:
            break
        leaving = below <= 0
        share = float((above[leaving] / (above - below)[leaving]).min())
        # Staying off the ends closes the bracket from both sides.
        edge = 0.4 * _EXIT_TOLERANCE / (t_out - t_in)
        share = min(max(share, edge), 1 - edge)
        t = t_in + share * (t_out - t_in)
        start = model.settle(leg.at(t), inside.x + share * (outside.x - inside.x))
        point = minimise(start).point
        convexity = point.convexity()
        left = bool(convexity.min() <= 0)
        if left:
            t_out, outside, below = t, point, convexity
            above = above / 2 if last_left else above
        else:
            t_in, inside, above = t, point, convexity
            below = below / 2 if last_left is False else below
        last_left = left
    return t_out, outside


def _augmented_step(
    point: Point, velocity: Psi, j: int
) -> tuple[Vector, float, Vector, Vector, float]:
    """Return Newton's step in x, t and φ, the p with H p = μ e_j and p_j = 1, and ∂μ/∂p."""
    model, curvature = point.model, point.curvature()
    stiffened = curvature.copy()
    stiffened[j] = point.inverse_root[j] ** 2
    kappa = stiffened[j] - curvature[j]
    factor = model.factor(stiffened, point.phi)
    slope = point.v * point.inverse_root
    shift = point.phi_gradient_rate(velocity) / point.c
    by_gradient = model.solve(factor, point.downhill(), 1e-8)
    by_time = model.solve(factor, -slope * shift, 1e-8)
    null = model.solve(factor, np.eye(1, point.x.size, j)[0], 1e-10)
    mu = 1 / null[j] - kappa
    null /= null[j]

    # μ = pᵀHp changes by Σ p² δd, and d = (1 − 2a/(a + b))/θ with a = v²/2 and b = r²ξ^r.
    r, (dr, _, d_log_vartheta) = point.psi[0], velocity
    a, b = point.half_square, r * r * point.power
    common = 2 * b * (point.inverse_root / point.c) ** 2
    d_by_phi = (1 + r) * a * common - curvature
    squares = null * null
    mu_by_x = squares * slope * (d_by_phi / point.c - common)
    b_rate = dr * point.log_xi + (2 * dr / r - r * d_log_vartheta)
    mu_by_t = squares.dot(a * common * b_rate - d_by_phi * shift)

    # The step is by_gradient + dt · by_time + along · p, with two equations for dt and along.
    a11, a12, b1 = -kappa * by_time[j], mu, kappa * by_gradient[j]
    a21, a22, b2 = mu_by_x.dot(by_time) + mu_by_t, mu_by_x.dot(null), -mu - mu_by_x.dot(by_gradient)
    determinant = a11 * a22 - a12 * a21
    dt, along = (b1 * a22 - a12 * b2) / determinant, (a11 * b2 - a21 * b1) / determinant
    dx = by_gradient + dt * by_time + along * null
    return dx, float(dt), slope * dx / point.c - dt * shift, null, float(a22)
