"""The two halves of a Gibbs sweep. They are those of IAS, with noise in place of the best value.

Where IAS converges slowly, plain Gibbs sampling is a slow random walk. So each half can
*overrelax* (Adler, 1981): it lands on the far side of its conditional distribution, and the chain
keeps its direction for many sweeps. A `relaxation` of 0 is the plain draw, and 1 a reflection.
"""

import math

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.linear import Factor, LinearSystem
from priorpath.solver.hierarchical.prior import best_log_xi
from priorpath.solver.posterior.target import Target

# An iterative solve is for the step from the last x, whose length is about √n deviations whatever
# the size of the data. So its error is this share of a deviation for each entry.
_SOLVE_TOLERANCE = 1e-6
# Where Σ θ‖a‖² passes this, rounding can spoil a direct solve. It is then checked and refined.
_STIFF, _REFINEMENTS = 1e9, 4
# The error, in deviations, that a refined solve may keep: no sample of any useful size shows it.
_HARMLESS = 1e-3
# The proposal for u is Student's t with this many degrees: its tails cover the target's.
_DEGREES = 5
# From this curvature on, u given x is so nearly symmetric that a reflection is seldom refused.
_NARROW = 8.0
_SMALLEST = np.finfo(float).tiny


def draw_x(
    target: Target,
    system: LinearSystem,
    x: Vector,
    u: Vector,
    relaxation: float,
    random: np.random.Generator,
) -> tuple[Vector, bool]:
    """Return the next x given θ, and whether the solve reached its tolerance.

    With H = AᵀA + Θ⁻¹, the vector Aᵀe + Θ^(−½)z has covariance H for standard normal e and z. So
    one solve with H gives both the way to the mean and noise of covariance H⁻¹, on any back end.
    """
    problem = target.problem
    m, n = problem.shape
    theta = np.exp(target.log_variances(u))
    precision = problem.penalised / theta
    pull, noise = 1 + relaxation, math.sqrt(1 - relaxation**2) * random.standard_normal(m + n)
    rhs = problem.adjoint(pull * (problem.whitened_b - problem.forward(x)) + noise[:m])
    rhs += np.sqrt(precision) * noise[m:] - pull * precision * x
    factor = system.factor(precision, theta)
    step = factor.solve(rhs, None, _SOLVE_TOLERANCE)
    if theta.dot(target.squares) < _STIFF:
        return x + step, factor.accurate
    for _ in range(_REFINEMENTS):
        left = rhs - problem.adjoint(problem.forward(step)) - precision * step
        correction = factor.solve(left, None, _HARMLESS)
        step += correction
        if abs(correction.dot(left)) < _HARMLESS**2 * n:
            x = x + step
            return x, factor.accurate and _survives_rounding(target, factor, x, theta, random)
    return x + step, False


def _survives_rounding(
    target: Target, factor: Factor, x: Vector, theta: Vector, random: np.random.Generator
) -> bool:
    """Whether the last digits of x, and those of the right-hand side, are harmless.

    The prior's noise can vanish beside the data's. That matters only in directions which the data
    leave free, so it takes a solve to tell.
    """
    rounding, limit = np.finfo(float).eps ** 2 * target.squares, _HARMLESS**2 * x.size
    if not rounding.dot(x * x) < limit:
        return False
    if rounding.dot(theta) < limit:
        return True
    probe = np.sqrt(rounding) * random.standard_normal(x.size)
    return bool(abs(probe.dot(factor.solve(probe, None, _HARMLESS))) < limit)


def draw_u(
    target: Target, x: Vector, u: Vector, relaxation: float, random: np.random.Generator
) -> Vector:
    """Return the next u given x, by one Metropolis step for each entry.

    The density exp(−s e^(−u) + (η + 1)u − e^(ru)), with s = x²/(2ϑ), is log-concave for every r.
    The proposal is an independent draw about its mode, or the mirror image of u in that mode.
    """
    r, rise = target.psi[0], target.psi[1] + 1
    size = np.maximum(np.abs(x) * target.problem.penalised, _SMALLEST)
    log_s = 2 * np.log(size) - (target.log_scale + math.log(2))
    mode = best_log_xi(log_s, r, rise, u)
    pull, power = np.exp(log_s - mode), np.exp(r * mode)
    # For a large |r| the density has a wall on one side, and a tail of this slope on the other.
    slope = rise + pull if r > 0 else -rise
    curvature = np.minimum(pull + (r * r) * power, 2 * slope**2)

    offsets = np.empty((2, u.size))
    offsets[0] = u - mode
    offsets[1] = random.standard_t(_DEGREES, u.size) / np.sqrt(curvature)
    if relaxation:
        mirrored = (curvature > _NARROW) & (random.random(u.size) < math.sqrt(relaxation))
        np.negative(offsets[0], out=offsets[1], where=mirrored)
    log_density = rise * offsets - _growth(pull, log_s - mode, -offsets)
    log_density -= _growth(power, r * mode, r * offsets)
    log_weight = log_density + (_DEGREES + 1) / 2 * np.log1p(curvature * offsets**2 / _DEGREES)
    accepted = log_weight[0] - log_weight[1] < random.standard_exponential(u.size)
    return np.where(accepted, mode + offsets[1], u)


def _growth(value: Vector, logarithm: Vector, step: Vector) -> Vector:
    """Return value · (e^step − 1) without cancellation, even if `value` has underflowed."""
    if value.min() > _SMALLEST:
        return value * np.expm1(step)
    return np.where(value > _SMALLEST, value * np.expm1(step), np.exp(logarithm + step))
