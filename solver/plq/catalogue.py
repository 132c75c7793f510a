"""The named scalar penalties, after Remark 4 of Aravkin, Burke and Pillonetto (2013)."""

import numpy as np

from priorpath.solver import checks
from priorpath.solver.plq.penalty import Penalty

HUBER_KAPPA = 1.345
"""Huber's estimate of location then has 95% efficiency under Gaussian noise."""


def l2() -> Penalty:
    """Return ½y²."""
    return Penalty((-np.inf, np.inf), M=1.0, name="l2()")


def l1() -> Penalty:
    """Return |y|."""
    return Penalty((-1.0, 1.0), name="l1()")


def elastic_net(lam: float) -> Penalty:
    """Return ½y² + λ|y|."""
    lam = _not_negative("lam", lam)
    total = l2() + lam * l1()
    return Penalty(total.U, total.M, total.b, total.B, f"elastic_net({lam:g})")


def huber(kappa: float = HUBER_KAPPA) -> Penalty:
    """Return ½y² for |y| ≤ κ, continued by straight lines of slope κ."""
    kappa = checks.positive("kappa", kappa)
    return Penalty((-kappa, kappa), M=1.0, name=f"huber({kappa:g})")


def hinge(epsilon: float = 0.0) -> Penalty:
    """Return max(y − ε, 0)."""
    epsilon = checks.number("epsilon", epsilon)
    return Penalty((0.0, 1.0), b=-epsilon, name=f"hinge({epsilon:g})")


def vapnik(epsilon: float) -> Penalty:
    """Return max(|y| − ε, 0), which ignores residuals within ε."""
    epsilon = _not_negative("epsilon", epsilon)
    return Penalty(([0, 0], [1, 1]), b=-epsilon, B=[1, -1], name=f"vapnik({epsilon:g})")


def soft_hinge(epsilon: float, kappa: float) -> Penalty:
    """Return the Huber penalty of max(y − ε, 0)."""
    epsilon, kappa = checks.number("epsilon", epsilon), checks.positive("kappa", kappa)
    return Penalty((0.0, kappa), M=1.0, b=-epsilon, name=f"soft_hinge({epsilon:g}, {kappa:g})")


def soft_insensitive(epsilon: float, kappa: float) -> Penalty:
    """Return the Huber penalty of max(|y| − ε, 0)."""
    epsilon, kappa = _not_negative("epsilon", epsilon), checks.positive("kappa", kappa)
    name = f"soft_insensitive({epsilon:g}, {kappa:g})"
    return Penalty(([0, 0], [kappa, kappa]), M=1.0, b=-epsilon, B=[1, -1], name=name)


def quantile(tau: float) -> Penalty:
    """Return the loss that fits the τ quantile: (1 − τ)y for y ≥ 0, and −τy below.

    Its argument is the fit minus the datum, as everywhere in this package, so it is the mirror
    image of the check function that statisticians write for the datum minus the fit.
    """
    tau = checks.number("tau", tau)
    if not 0 < tau < 1:
        raise ValueError(f"tau must lie between 0 and 1, but is {tau:g}. The median is 0.5.")
    return Penalty((-tau, 1 - tau), name=f"quantile({tau:g})")


def _not_negative(name: str, value: float) -> float:
    number = checks.number(name, value)
    if number < 0:
        raise ValueError(f"{name} must be 0 or more, but is {number:g}.")
    return number
