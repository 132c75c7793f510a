"""Gross outliers in the response of a regression."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.problem import Problem
from priorpath.solver.refinement.outliers import FEWEST_JUDGED, few, outlier_limit
from priorpath.solver.selection.noise import pursuit, robust_scale

# All columns are fitted where each has this many rows, and that takes no more operations than so.
_ROWS_EACH, _BUDGET = 4, 1e9
# Huber's loss turns linear at this many deviations, and is fitted in this many rounds.
_HUBER, _HUBER_ROUNDS = 1.5, 10
# A row is a suspect from this many robust deviations on, until a fit without it has judged it.
_SUSPECT = 3.0
_ROUNDS = 4
# Less than this share of the largest value is rounding error.
_ROUNDING = 1e-6
# The sparse fit that outliers are judged by has at most this many columns, to stay quick.
_MOST_COLUMNS = 60
# Columns that were chosen on the kept rows flatter those, so the limit is then this much wider.
_AFTER_CHOICE = 1.25


def outlying_rows(problem: Problem, noise_known: bool) -> Mask:
    """Mark the rows that a fit to the others cannot explain, for a dense problem."""
    m, n = problem.shape
    aside = np.zeros(m, dtype=bool)
    if m < FEWEST_JUDGED or not np.ptp(problem.b):
        return aside
    whole = n * _ROWS_EACH <= m and m * n**2 <= _BUDGET
    target = problem.whitened_b
    # Outliers would choose columns of their own, so the first choice sees a tamed response.
    tamed = problem.replace(b=_clipped(problem.b, _SUSPECT))
    columns = _columns(problem, tamed, whole)
    residuals = _huber_residuals(columns, target)
    aside = np.abs(residuals) > _SUSPECT * _spread(residuals)
    for _ in range(_ROUNDS):
        if not aside.any() or m - aside.sum() <= columns.shape[1] + 1:
            return np.zeros(m, dtype=bool)
        if not whole:
            columns = _columns(problem, problem.rows(~aside), whole)
        aside, before = _judged(columns, target, aside, noise_known, whole), aside
        if np.array_equal(aside, before):
            break
    return few(aside)


def _columns(problem: Problem, clean: Problem, whole: bool) -> Matrix:
    """Return all the whitened columns, or those that explain a cleaner version of the problem."""
    if whole:
        return problem.columns(np.arange(problem.shape[1]))
    return problem.columns(np.union1d(pursuit(clean, _MOST_COLUMNS)[0], problem.free))


def _spread(values: Vector) -> float:
    return robust_scale(values, values)


def _clipped(values: Vector, deviations: float) -> Vector:
    centre, reach = np.median(values), deviations * _spread(values)
    return np.clip(values, centre - reach, centre + reach)


def _basis(columns: Matrix, kept: Mask) -> Matrix:
    """Return combinations of the columns that are orthonormal on the kept rows."""
    lengths = np.linalg.norm(columns[kept], axis=0)
    unit = columns[:, lengths > 0] / lengths[lengths > 0]
    values, vectors = np.linalg.eigh(unit[kept].T @ unit[kept])
    independent = values > _ROUNDING**2 * values.max()
    return unit @ (vectors[:, independent] / np.sqrt(values[independent]))


def _huber_residuals(columns: Matrix, target: Vector) -> Vector:
    """Fit by pulling each value to within reach of the last fit, starting from the median."""
    basis = _basis(columns, np.ones(target.size, dtype=bool))
    fitted = basis @ (_clipped(target, _SUSPECT) @ basis)
    for _ in range(_HUBER_ROUNDS):
        fitted += basis @ (_clipped(target - fitted, _HUBER) @ basis)
    return target - fitted


def _judged(columns: Matrix, target: Vector, aside: Mask, noise_known: bool, whole: bool) -> Mask:
    """Judge each row by its studentised residual from a fit to the other kept rows."""
    kept = ~aside
    basis = _basis(columns, kept)
    residuals = target - basis @ (target[kept] @ basis[kept])
    leverages = (basis**2).sum(axis=1)
    squares = residuals**2 / np.where(aside, 1 + leverages, np.maximum(1 - leverages, _ROUNDING))
    freedom = np.maximum(kept.sum() - basis.shape[1] - kept, 1)
    variances = np.maximum(residuals[kept] @ residuals[kept] - squares * kept, 0.0) / freedom
    if noise_known:
        variances = np.maximum(variances, 1.0)
    limit = outlier_limit(target.size, int(freedom.min())) * (1.0 if whole else _AFTER_CHOICE)
    # Where the others fit exactly, rounding error must not pass for an outlier.
    real = np.abs(residuals) > _ROUNDING * np.ptp(target[kept])
    return (squares > limit**2 * variances) & real
