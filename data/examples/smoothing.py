"""Series to smooth, and the problems on which ADMM is compared with the interior-point method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorpath.data.case import Case
from priorpath.data.examples import load_example
from priorpath.solver import checks, plq
from priorpath.solver.arrays import Matrix, Vector

COMPARISONS = {
    "lasso": "Lasso",
    "svm": "Linear SVM",
    "huber": "Huber lasso",
    "l1": "ℓ1 lasso",
}
"""The four problems of Table 1 of Aravkin, Burke and Pillonetto (2013)."""


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values in the order of their times, none of them missing.

    Attributes:
        noise_std: That of the ordinary samples, not the outliers; one number or one each.
        dated: Whether the times are milliseconds since 1970.
        labels: Each time as it was written, where that is known.
    """

    title: str
    times: Vector
    values: Vector
    noise_std: float | Vector
    truth: Vector | None = None
    time_label: str = "t"
    value_label: str = "value"
    dated: bool = False
    labels: tuple[str, ...] | None = None
    description: str = ""

    @property
    def model_times(self) -> Vector:
        """The times in the unit that λ² refers to: days for dates, and otherwise their own."""
        return self.times / 86_400_000 if self.dated else self.times

    def middle(self, most: int) -> TimeSeries:
        """Return at most this many consecutive samples, for work that fits many times over."""
        start = max(len(self.times) - most, 0) // 2
        part = slice(start, start + most)
        noise_std = np.broadcast_to(self.noise_std, self.times.shape)[part]
        times, values = self.times[part], self.values[part]
        return replace(
            self, times=times, values=values, noise_std=noise_std, truth=None, labels=None
        )


def simulated_series(size: int = 2000, seed: int = 0) -> TimeSeries:
    """Return exp(sin 8t) with outliers, as in Section 7.1 of the paper."""
    rng = np.random.default_rng(checks.count("seed", seed, 0))
    times = np.arange(1, checks.count("size", size) + 1) / size
    truth = np.exp(np.sin(8 * times))
    noise = np.where(rng.random(size) < 0.1, 5.0, 0.5) * rng.standard_normal(size)
    description = "Noise of σ = 0.5, but one sample in ten has σ = 5."
    return TimeSeries(
        "exp(sin 8t) with outliers", times, truth + noise, 0.5, truth, description=description
    )


def nile_series() -> TimeSeries:
    """Return the Nile's yearly flow."""
    case = load_example("nile")
    description = f"The yearly flow at Aswan, 1871 to 1970. {case.source}"
    return replace(series_of(case), description=description)


def series_of(case: Case) -> TimeSeries:
    """Return the measurements of a problem that is a series."""
    if case.kind not in ("steps", "spikes"):
        raise ValueError("Smoothing needs a series. Load the data with the steps or spikes model.")
    labels = None
    if case.labels is not None and np.isin(case.data_axis, case.axis).all():
        labels = tuple(case.labels[place] for place in np.searchsorted(case.axis, case.data_axis))
    return TimeSeries(
        case.title,
        case.data_axis,
        case.data,
        case.problem.noise_std,
        time_label=case.axis_label,
        value_label=case.value_label,
        dated=case.dated,
        labels=labels,
    )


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
