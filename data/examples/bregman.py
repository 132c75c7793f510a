"""The problems of Yin's talk "Sparse regularization path by differential inclusion" (2014)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.examples import bundled_table
from priorpath.data.models.proposal import proposed_ranges, proposed_waypoints
from priorpath.solver import Problem, checks
from priorpath.solver.arrays import Matrix, Vector

PROSTATE_TEST_ROWS = (
    *(7, 9, 10, 15, 22, 25, 26, 28, 32, 34, 36, 42, 44, 48, 49),
    *(50, 53, 54, 55, 57, 62, 64, 65, 66, 73, 74, 80, 84, 95, 97),
)
"""Counted from 1: the split of Hastie, Tibshirani and Friedman's book."""
# The log weight of the prostate in row 32: 449 g as first published, and 44.9 g as corrected.
_MISTYPED_ROW, _CORRECTED_WEIGHT = 31, 3.804438
# An entry switches on along the hierarchical path at about 3.6 standard deviations with this.
_VARTHETA = 0.1


@dataclass(frozen=True, eq=False)
class Split:
    """A case, and the rows that were held out of it for testing, if any were."""

    case: Case
    test_A: Matrix | None = None
    test_b: Vector | None = None

    def test_error(self, x: Vector) -> float | None:
        """Return the mean squared error of prediction on the held-out rows."""
        if self.test_A is None or self.test_b is None:
            return None
        return float(np.mean((self.test_b - self.test_A @ x) ** 2))


def _case(title: str, problem: Problem, **fields: Any) -> Case:
    # The paths are compared without weights, so the hierarchical ϑ carries the columns' scale.
    vartheta = float(f"{_VARTHETA / np.mean(problem.column_norms[problem.penalised] ** 2):.1g}")
    fields = {"kind": "matrix", "source": "After Yin (2014).", **fields}
    return Case(
        title=title,
        problem=problem,
        waypoints=proposed_waypoints(vartheta),
        points=41,
        ranges=proposed_ranges(vartheta),
        data=problem.b,
        axis=np.arange(problem.penalised.sum(), dtype=float),
        data_axis=np.arange(problem.shape[0], dtype=float),
        **fields,
    )


def _one_unknown(title: str, seed: int, mistyped: bool) -> Split:
    description = (
        "2x = 3. Inverse scale space jumps to the answer at t = 1/6. The lasso sets out at the "
        "same time, and stays 1/(4t) short."
    )
    problem = Problem([[2.0]], [3.0], 0.25)
    return Split(_case(title, problem, truth=np.array([1.5]), description=description))


def _one_measurement(title: str, seed: int, mistyped: bool) -> Split:
    description = (
        "x₀ + 0.7 x₁ + 0.3 x₂ = 2.5. The dual of the largest column reaches 1 first, at t = 0.4. "
        "That entry explains the datum, so the other duals stop short."
    )
    problem = Problem([[1.0, 0.7, 0.3]], [2.5], 0.25)
    return Split(_case(title, problem, truth=np.array([2.5, 0, 0]), description=description))


def _simulated(
    title: str, seed: int, shape: tuple[int, int], values: list[float], sigma: float, about: str
) -> Split:
    random = np.random.default_rng(seed)
    A = random.standard_normal(shape)
    A *= np.sqrt(shape[0]) / np.linalg.norm(A, axis=0)
    truth = np.zeros(shape[1])
    truth[random.choice(shape[1], len(values), replace=False)] = values
    problem = Problem(A, A @ truth + sigma * random.standard_normal(shape[0]), sigma)
    description = f"{about} There are {shape[0]} random measurements, with noise of σ = {sigma}."
    source = "Simulated, after Yin (2014)."
    return Split(_case(title, problem, truth=truth, description=description, source=source))


def _twenty(title: str, seed: int, mistyped: bool) -> Split:
    about = "Four of 20 entries are not zero."
    return _simulated(title, seed, (60, 20), [3.0, -2.0, 1.5, -1.0], 0.8, about)


def _small_signals(title: str, seed: int, mistyped: bool) -> Split:
    about = "Of 200 entries, eight are large and four are about a tenth of their size."
    values = [5.0, -4.5, 4.0, -4.0, 3.5, 3.5, -3.0, -3.0, 0.4, -0.4, 0.35, -0.35]
    return _simulated(title, seed, (80, 200), values, 0.3, about)


def _prostate(title: str, seed: int, mistyped: bool) -> Split:
    """Scale the predictors on all 97 rows and fit the intercept on the 67, as the talk does."""
    from priorpath.data.models.assembly import leading_entries

    table = bundled_table("prostate")
    response = table.pop("lpsa")
    X = np.column_stack(list(table.values()))
    if not mistyped:
        X[_MISTYPED_ROW, list(table).index("lweight")] = _CORRECTED_WEIGHT
    A = np.column_stack([(X - X.mean(axis=0)) / X.std(axis=0), np.ones(len(X))])
    test = np.isin(np.arange(1, len(X) + 1), PROSTATE_TEST_ROWS)
    m, n = A[~test].shape
    misfit = np.linalg.lstsq(A[~test], response[~test])[1][0]
    case = _case(
        title,
        Problem(A[~test], response[~test], np.sqrt(misfit / (m - n)), free=[n - 1]),
        kind="regression",
        signal_map=leading_entries(n - 1, n),
        labels=(*table, "intercept"),
        axis_label="column",
        value_label="log PSA",
        noise_known=False,
        description="Eight standardised measurements of 67 men predict their log PSA; 30 more "
        "test the fit. At the talk's stops (t = 10, and 51.6 for the lasso) inverse scale space "
        "wins only while row 32 is mistyped.",
        source="Stamey et al. (1989), through the faraway package.",
    )
    return Split(case, A[test], response[test])


_EXAMPLES: dict[str, tuple[str, Callable[[str, int, bool], Split]]] = {
    "one-unknown": ("Toy: one unknown", _one_unknown),
    "one-measurement": ("Toy: one measurement", _one_measurement),
    "twenty": ("Twenty unknowns", _twenty),
    "small-signals": ("Small signals beside large ones", _small_signals),
    "prostate": ("Prostate cancer", _prostate),
}
TITLES = {name: title for name, (title, _) in _EXAMPLES.items()}
SEEDED = ("twenty", "small-signals")


def load_split(name: str, *, seed: int = 0, mistyped: bool = False) -> Split:
    """Build one of the examples in `TITLES`.

    Args:
        seed: Draws the simulated examples.
        mistyped: Keep the typing error in row 32 of the prostate table, as the talk does.
    """
    title, build = _EXAMPLES[checks.choice("The example", name, _EXAMPLES)]
    return build(title, checks.count("seed", seed, 0), mistyped)
