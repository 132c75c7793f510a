"""Series to smooth, and the problems on which ADMM is compared with the interior-point method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.data.examples import load_example
from priorpath.data.models.smoothing import TimeSeries, series_of
from priorpath.solver import checks, plq
from priorpath.solver.arrays import Matrix, Vector

COMPARISONS = {
    "lasso": "Lasso",
    "svm": "Linear SVM",
    "huber": "Huber lasso",
    "l1": "ℓ1 lasso",
}
"""The four problems of Table 1 of Aravkin, Burke and Pillonetto (2013)."""


def simulated_series(size: int = 2000, seed: int = 0) -> TimeSeries:
    """Return exp(sin 8t) with outliers, as in Section 7.1 of the paper."""
    rng = np.random.default_rng(checks.count("seed", seed, 0))
    times = np.arange(1, checks.count("size", size) + 1) / size
    truth = np.exp(np.sin(8 * times))
    noise = np.where(rng.random(size) < 0.1, 5.0, 0.5) * rng.standard_normal(size)
    description = "Noise of σ = 0.5, but one sample in ten has σ = 5."
    return TimeSeries(
        times,
        truth + noise,
        0.5,
        title="exp(sin 8t) with outliers",
        truth=truth,
        description=description,
    )


def nile_series() -> TimeSeries:
    """Return the Nile's yearly flow."""
    case = load_example("nile")
    description = f"The yearly flow at Aswan, 1871 to 1970. {case.source}"
    return replace(series_of(case), description=description)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The arguments of `plq.fit`, and the variants of ADMM that apply to them."""

    A: Matrix
    b: Vector
    loss: plq.Penalty
    penalty: plq.Penalty
    free: tuple[int, ...]
    variants: tuple[str, ...]


def comparison(name: str, condition: float = 5.0, seed: int = 0, size: int = 100) -> Comparison:
    """Return a random problem whose `size` × 2·`size` matrix has a given condition number.

    The SVM's matrix is 4·`size` × `size`/2, before its intercept is added. The singular values fall
    geometrically, and are scaled so that a column has length 1 on average.
    """
    checks.choice("The problem", name, COMPARISONS)
    if checks.number("The condition number", condition) < 1:
        raise ValueError(f"A condition number is at least 1, but this is {condition:g}.")
    rng = np.random.default_rng(checks.count("seed", seed, 0))
    size = checks.count("size", size, 10)
    m, n = (4 * size, size // 2) if name == "svm" else (size, 2 * size)
    left, right = (np.linalg.qr(rng.standard_normal((rows, min(m, n))))[0] for rows in (m, n))
    values = np.geomspace(1, 1 / condition, min(m, n))
    A = (left * values * np.sqrt(n) / np.linalg.norm(values)) @ right.T
    x = np.zeros(n)
    x[rng.choice(n, n // 10 + 1, replace=False)] = rng.standard_normal(n // 10 + 1)
    clean = A @ x
    if name == "svm":
        labels = np.sign(clean / clean.std() + 0.3 * rng.standard_normal(m))
        signed = -labels[:, None] * np.column_stack([A, np.ones(m)])
        return Comparison(signed, -np.ones(m), 10 * plq.hinge(), plq.l2(), (n,), ("direct",))
    b = clean + 0.03 * rng.standard_normal(m)
    if name == "lasso":
        return Comparison(A, b, plq.l2(), 0.05 * plq.l1(), (), ("direct",))
    b += (rng.random(m) < 0.1) * rng.standard_normal(m)
    if name == "huber":
        return Comparison(A, b, plq.huber(0.1), 0.05 * plq.l1(), (), ("nested", "lbfgs"))
    return Comparison(A, b, plq.l1(), 0.5 * plq.l1(), (), ("nested",))
