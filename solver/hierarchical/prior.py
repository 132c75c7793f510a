"""The prior on one entry: x given θ is N(0, θ), and θ is generalised gamma with ψ = (r, η, ϑ).

The public functions work element by element on arrays of any shape.
"""

import math
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Mask, Psi, Vector

# Variances at x = 0 that leave room, in double precision, for the products the solvers form.
_LOG10_VARIANCES = (-250, 100)
# Newton's method converges quadratically, so after a step this small the error is at rounding.
_LAST_STEP = 1e-7
_MOST_STEPS = 100
# From this length on, it pays to drop the entries that have converged.
_LONG = 1000


def check_psi(psi: Any, name: str = "ψ") -> Psi:
    """Return (r, η, ϑ) as floats, or raise a ValueError that says what is wrong with them."""
    values = checks.real_array(name, psi)
    if values.shape != (3,):
        raise ValueError(f"{name} must be three numbers (r, η, ϑ), but has shape {values.shape}.")
    r, eta, vartheta = values.tolist()
    if r == 0:
        raise ValueError(f"{name} has r = 0, where the prior is not defined; try 0.5.")
    if r > 0 and eta <= 0:
        raise ValueError(
            f"{name} has r = {r:g} and η = {eta:g}. For r > 0, η must be positive; try 1e-5."
        )
    if r < 0 and eta >= -1.5:
        raise ValueError(
            f"{name} has r = {r:g} and η = {eta:g}. For r < 0, η must be below -1.5; try -2."
        )
    if vartheta <= 0:
        raise ValueError(f"{name} has ϑ = {vartheta:g}. The scale ϑ must be positive; try 1e-5.")
    exponent = (math.log(vartheta) + least_log_xi(r, eta)) / math.log(10)
    if not _LOG10_VARIANCES[0] <= exponent <= _LOG10_VARIANCES[1]:
        raise ValueError(
            f"{name} has r = {r:g}, η = {eta:g} and ϑ = {vartheta:g}, which make the least "
            f"variance ϑ(η/r)^(1/r) about 1e{exponent:.0f}, beyond double precision. "
            "Take r further from 0, η nearer to r, or ϑ nearer to 1."
        )
    return r, eta, vartheta


def least_log_xi(r: float, eta: float) -> float:
    """Return log(θ/ϑ) for x = 0, which no best θ is below."""
    return (math.log(abs(eta)) - math.log(abs(r))) / r


def best_log_xi(log_s: Vector, r: float, eta: float, guess: Vector | None = None) -> Vector:
    """Solve r ξ^r = η + s/ξ for u = log ξ, where s = x²/(2ϑ).

    In logarithms the equation is concave and increasing in u, with a slope bounded away from zero,
    so Newton's method converges from any guess.
    """
    least = least_log_xi(r, eta)
    log_r, log_eta = math.log(abs(r)), math.log(abs(eta))
    if guess is not None:
        u = np.maximum(guess, least)
    elif r > 0:
        u = np.maximum((log_s - log_r) / (1 + r), least)
    else:
        u = np.maximum(log_s - log_eta, least)
    for _ in range(_MOST_STEPS):
        pull = np.exp(log_s - u)
        if r > 0:
            total = pull + eta
            step = (np.log(total) - (r * u + log_r)) / (pull / total + r)
        else:
            push = np.exp(r * u + log_r)
            total = pull + push
            step = (np.log(total) - log_eta) * total / (pull - r * push)
        u += step
        if not step.dot(step) > _LAST_STEP**2 * step.size:
            break
        if u.size > _LONG and (moving := np.flatnonzero(step**2 > _LAST_STEP**2)).size < u.size / 2:
            u[moving] = best_log_xi(log_s[moving], r, eta, u[moving])
            break
    return u


def best_variance(x: Any, psi: Any) -> Vector:
    """Return the θ that minimises the energy for a given x: the root of r ξ^r = η + x²/(2θ)."""
    _, (_, _, vartheta), u = _at_best(x, psi)
    return np.exp(u + math.log(vartheta))


def effective_penalty(x: Any, psi: Any) -> Vector:
    """Return the least value over θ of x²/(2θ) − η log ξ + ξ^r, less its value at x = 0."""
    x, (r, eta, vartheta), u = _at_best(x, psi)
    rise = u - least_log_xi(r, eta)
    v = x * np.exp(-(u + math.log(vartheta)) / 2)
    return v * v / 2 + eta * (np.expm1(r * rise) / r - rise)


def limit_penalty(x: Any, psi: Any) -> Vector:
    """Return the ℓp penalty, p = 2r/(1 + r), that the effective one tends to as η → 0."""
    r, _, vartheta = check_psi(psi)
    if r < 0:
        raise ValueError("The ℓp limit exists only for r > 0, where η can tend to 0.")
    size = np.abs(checks.real_array("x", x)) / math.sqrt(vartheta)
    return (r + 1) * (2 * r) ** (-r / (r + 1)) * size ** (2 * r / (r + 1))


def in_convex_zone(x: Any, psi: Any) -> Mask:
    """Return where the effective penalty is convex: r(r − 1)ξ^r + η > 0 at the best θ."""
    _, (r, eta, _), u = _at_best(x, psi)
    return r * (r - 1) * np.exp(r * u) + eta > 0


def matching_vartheta(psi: Any, r: float, eta: float) -> float:
    """Return the ϑ for (r, η) that gives an entry at x = 0 the variance it has under ψ.

    That is the scale to jump to between r > 0 and r < 0.
    """
    old_r, old_eta, vartheta = check_psi(psi)
    r, eta, _ = check_psi((r, eta, 1.0), "The new point")
    exponent = math.log(vartheta) + least_log_xi(old_r, old_eta) - least_log_xi(r, eta)
    if abs(exponent) > math.log(np.finfo(float).max):
        raise ValueError("The matching ϑ is beyond double precision. Take η nearer to r.")
    return math.exp(exponent)


def _at_best(x: Any, psi: Any) -> tuple[Vector, Psi, Vector]:
    values, (r, eta, vartheta) = checks.real_array("x", x), check_psi(psi)
    with np.errstate(divide="ignore"):
        log_s = 2 * np.log(np.abs(values.ravel())) - math.log(2 * vartheta)
    return values, (r, eta, vartheta), best_log_xi(log_s, r, eta).reshape(values.shape)
