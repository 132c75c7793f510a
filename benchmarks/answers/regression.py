"""Regression on the set-ups of Hastie, Tibshirani and Tibshirani (2020), beside two peers."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

import priorpath
from benchmarks.measure import Row
from priorpath.solver.arrays import Matrix, Vector

# Rows, columns, and the seeds of each of the twelve set-ups. Nothing was designed on these seeds.
_SIZES = ((100, 10, 8), (500, 100, 3), (100, 1000, 5))
_FIRST_SEED = 9000
_TRUE_COLUMNS = 5


@dataclass(frozen=True, eq=False)
class Table:
    """Columns whose correlation is ρ^distance, and a response that five of them explain."""

    X: Matrix
    y: Vector
    truth: Vector
    rho: float
    sigma: float
    ratio: float

    def f1(self, coefficients: Vector) -> float:
        hits = np.count_nonzero(coefficients * self.truth)
        return float(2 * hits / (np.count_nonzero(coefficients) + _TRUE_COLUMNS))

    def test_error(self, coefficients: Vector) -> float:
        """Return the expected squared error on new rows, over that of the true coefficients."""
        return 1 + _variance(coefficients - self.truth, self.rho) / self.sigma**2


def tables(rows: int, columns: int, seeds: range, outliers: int = 0) -> Iterator[Table]:
    """Yield each set-up for each seed, with so many responses moved by 10 to 50σ."""
    setups = list(product((False, True), (0.35, 0.7), (0.7, 2, 6)))
    for seed, (number, (spread, rho, ratio)) in product(seeds, enumerate(setups)):
        random = np.random.default_rng([seed, number])
        shocks = random.standard_normal((rows, columns))
        shocks[:, 1:] *= np.sqrt(1 - rho**2)
        X, truth = lfilter([1], [1, -rho], shocks), np.zeros(columns)
        last = columns - 1 if spread else _TRUE_COLUMNS - 1
        truth[np.linspace(0, last, _TRUE_COLUMNS).round().astype(int)] = 1
        sigma = float(np.sqrt(_variance(truth, rho) / ratio))
        noise = random.standard_normal(rows)
        noise[:outliers] += random.choice([-1, 1], outliers) * random.uniform(10, 50, outliers)
        yield Table(X, X @ truth + sigma * noise, truth, rho, sigma, ratio)


def _variance(coefficients: Vector, rho: float) -> float:
    used = np.flatnonzero(coefficients)
    return float(coefficients[used] @ rho ** np.abs(used[:, None] - used) @ coefficients[used])


def _lasso(table: Table) -> Vector:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return LassoCV().fit(table.X, table.y).coef_


def _abess(table: Table) -> Vector:
    from abess import LinearRegression

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return LinearRegression().fit(table.X, table.y).coef_


def _scored(made: list[Table], method: Callable[[Table], Vector]) -> tuple[float, float, float]:
    """Return the mean F1, relative test error and processor seconds."""
    start = time.process_time()
    fits = [(table, method(table)) for table in made]
    seconds = (time.process_time() - start) / len(made)
    f1, error = np.mean([(table.f1(fit), table.test_error(fit)) for table, fit in fits], axis=0)
    return f1, error, seconds


def _compared(work: str, made: list[Table], held: list[tuple[float, bool]]) -> Iterator[Row]:
    """Yield the scores, and note in `held` which clear findings' intervals hold the truth."""

    def ours(table: Table) -> Vector:
        coefficients = np.zeros(table.truth.size)
        for found in priorpath.fit(table.X, "regression", y=table.y, quiet=True).found:
            coefficients[found.index] = found.value
            if found.value_interval and not found.weak:
                low, high = found.value_interval
                held.append((table.ratio, low <= table.truth[found.index] <= high))
        return coefficients

    (f1, error, seconds), lasso, abess = (_scored(made, way) for way in (ours, _lasso, _abess))
    times = f"{seconds:.2g} s a fit against {lasso[2]:.2g} and {abess[2]:.2g}"
    detail = f"LassoCV {lasso[0]:.2f}, abess {abess[0]:.2f}; {times}; {len(made)} tables"
    yield Row(f"{work}: support", f1, "F1", detail)
    detail = f"ours {error:.3f}, LassoCV {lasso[1]:.3f}, abess {abess[1]:.3f}"
    yield Row(f"{work}: test error", error, "× the least possible", detail)


def run(quick: bool) -> Iterator[Row]:
    held: list[tuple[float, bool]] = []
    list(_compared("", [next(tables(100, 10, range(1)))], []))  # Imports are not timed.
    for rows, columns, count in _SIZES[: 1 if quick else None]:
        made = list(tables(rows, columns, range(_FIRST_SEED, _FIRST_SEED + count)))
        yield from _compared(
            f"Regression, {rows} × {columns:,}", made[: 2 if quick else None], held
        )
    ratios, holds = np.transpose(held)
    parts = ", ".join(f"{holds[ratios == r].mean():.0%} at {r:g}" for r in np.unique(ratios))
    detail = f"{len(held)} findings that are not weak; by signal-to-noise ratio {parts}"
    yield Row("Regression: 95% intervals that hold the truth", 100 * holds.mean(), "%", detail)
    made = list(tables(100, 10, range(_FIRST_SEED, _FIRST_SEED + 2), outliers=4))
    yield from _compared("Regression, 100 × 10 with 4 outliers", made[: 2 if quick else None], [])
