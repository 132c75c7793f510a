"""Estimates that shrink nothing: least squares, the oracle, matching pursuit and best subset."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.linalg import lstsq

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.bregman._design import Design, Operand, checked, count_limit
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect

# All 2ⁿ subsets are tried at once, and 2²⁰ of them take some tens of megabytes.
MOST_SUBSET_COLUMNS = 20
# In a Gram matrix of unit columns, a pivot below this is lost in the rounding of its squares.
SMALLEST_PIVOT = 1e-12
# Singular values below this share of the largest are rounding error in dependent columns.
RANK = 1e-13


def least_squares(A: Operand, b: Vector) -> Vector:
    """Return the least-squares solution; the one of least norm, if there are many."""
    design, b = checked(A, b)
    matrix = design.dense()
    x, rank = _balanced_fit(matrix, b)
    return x if rank == len(x) else lstsq(matrix, b, cond=RANK, lapack_driver="gelsy")[0]


def oracle(A: Operand, b: Vector, truth: Vector) -> Vector:
    """Return least squares on the support of the true x, which is unbiased."""
    design, b = checked(A, b)
    return fit_on(design, b, np.flatnonzero(checks.vector("truth", truth, design.shape[1])))


def fit_on(design: Design, b: Vector, support: Indices) -> Vector:
    """Return the least-squares fit with zeros off the support."""
    x = np.zeros(design.shape[1])
    if len(support):
        x[support] = _balanced_fit(design.columns(support), b)[0]
    return x


def unit_columns(matrix: Matrix) -> tuple[Matrix, Vector]:
    """Return the columns scaled to length 1, and their lengths; a zero column counts as 1 long."""
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1.0
    return matrix / norms, norms


def _balanced_fit(matrix: Matrix, b: Vector) -> tuple[Vector, int]:
    unit, norms = unit_columns(matrix)
    x, _, rank, _ = lstsq(unit, b, cond=RANK, lapack_driver="gelsy", check_finite=False)
    return x / norms, rank


def omp(A: Operand, b: Vector, *, max_size: int | None = None) -> SparsePath:
    """Return the steps of scikit-learn's orthogonal matching pursuit, on columns of unit length.

    Step k has k entries, and none ever leaves.
    """
    return collect(stream_omp(A, b, max_size=max_size), clock="steps")


def stream_omp(A: Operand, b: Vector, *, max_size: int | None = None) -> Knots:
    """Yield the steps of `omp`."""
    design, b = checked(A, b)
    return _pursuit(design.dense(), b, int(min(count_limit("max_size", max_size), *design.shape)))


def _pursuit(A: Matrix, b: Vector, size: int) -> Knots:
    from sklearn.linear_model import orthogonal_mp

    yield Knot(0.0, np.zeros(A.shape[1]))
    unit, norms = unit_columns(A)
    length = np.linalg.norm(b)
    # Its test for the end is absolute, and it cannot return a path of no steps.
    if np.abs(b @ unit).max() <= np.sqrt(np.finfo(float).eps) * length:
        return ""
    with warnings.catch_warnings():
        # It warns when the fit is complete before `size` steps, which is an ordinary end.
        warnings.simplefilter("ignore", RuntimeWarning)
        steps = orthogonal_mp(unit, b / length, n_nonzero_coefs=size, return_path=True)
    steps = steps.reshape(len(norms), -1).T
    for k, x in enumerate(steps, start=1):
        yield Knot(float(k), x * length / norms)
    return f"Stopped after {size} steps." if len(steps) == size < min(A.shape) else ""


def best_subset(A: Operand, b: Vector) -> SparsePath:
    """Return, for each size t = 0, 1, …, the subset of columns that fits best. Needs n ≤ 20."""
    return collect(stream_best_subset(A, b), clock="steps")


def stream_best_subset(A: Operand, b: Vector) -> Knots:
    """Yield the fits of `best_subset`."""
    design, b = checked(A, b)
    if design.shape[1] > MOST_SUBSET_COLUMNS:
        raise ValueError(
            f"Best subset tries every subset, so it takes at most {MOST_SUBSET_COLUMNS} columns, "
            f"not {design.shape[1]:,}. Try orthogonal matching pursuit."
        )
    return _subsets(design, b)


def _subsets(design: Design, b: Vector) -> Knots:
    m, n = design.shape
    misfits = _subset_misfits(design.dense(), b)
    sizes = np.bitwise_count(np.arange(len(misfits), dtype=np.uint32))
    for size in range(min(m, n) + 1):
        (candidates,) = np.nonzero(sizes == size)
        best = candidates[misfits[candidates].argmin()]
        yield Knot(float(size), fit_on(design, b, np.flatnonzero(best >> np.arange(n) & 1)))
    return ""


def _subset_misfits(A: Matrix, b: Vector) -> Vector:
    """Return the relative misfit of every subset; bit j of its index says if it has column j.

    Each column doubles a stack of Gram matrices of the columns still to come: one copy skips it,
    and the other eliminates it. The matrices shrink as the stack grows, so the work is O(2ⁿ).
    """
    unit, _ = unit_columns(np.column_stack([A, b]))
    grams = (unit.T @ unit)[:, :, None]
    for _ in range(A.shape[1]):
        pivots, edges, rest = grams[0, 0], grams[0, 1:], grams[1:, 1:]
        scaled = np.divide(edges, pivots, out=np.zeros_like(edges), where=pivots > SMALLEST_PIVOT)
        grams = np.concatenate([rest, rest - scaled[:, None] * edges[None]], axis=2)
    return grams[0, 0]
