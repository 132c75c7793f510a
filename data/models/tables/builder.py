"""Problems whose columns the user gives: a regression, or any A and b."""

from typing import Any

import numpy as np
from scipy import sparse

from priorpath.data.case import Case
from priorpath.data.models import assembly, inputs
from priorpath.data.models.limits import MAX_CELLS, MAX_SAMPLES, MAX_UNKNOWNS, check_limit
from priorpath.data.models.noise import Noise, given_noise, residual_noise, settle_noise
from priorpath.data.models.tables.refining import SetAside
from priorpath.solver import Problem
from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.refinement.rows import outlying_rows


def regression_case(
    table: Any,
    response: Any,
    names: Any = None,
    *,
    noise_std: Any = None,
    title: str = "Regression",
    value_label: str = "response",
    outliers: str = "off",
) -> Case:
    """Model a response: x holds a coefficient for each column, in its units, then the intercept.

    The columns are centred, so that an offset in one changes nothing. The intercept, which has
    no prior, is therefore the response at the columns' means.

    Args:
        table: An (m, p) array or data frame of predictors.
        names: The p names; by default a data frame's own, or x1, x2, …
        outliers: With "auto" or "on", rows whose response is a gross outlier are left out.
    """
    if names is None:
        names = getattr(table, "columns", None)
    if sparse.issparse(table):
        _check_size("The table", table.shape, table.shape[0] * table.shape[1])
        table = table.toarray()
    if len(inputs.shape_of("The table", table)) == 1:
        table = np.reshape(np.asanyarray(table), (-1, 1))
    X, b, given, rows, notes = _complete_rows(
        "The table", table, "The response", response, noise_std
    )
    inputs.check_enough(rows.size, 3, "rows")
    p = X.shape[1]
    labels = inputs.texts("names", [f"x{j + 1}" for j in range(p)] if names is None else names, p)

    robust = inputs.wish("outliers", outliers) is not False
    aside = np.zeros(rows.size, dtype=bool)
    if robust:
        first = Problem(_centred(X, ~aside), b, 1.0 if given is None else given, [p], "sensitivity")
        aside = outlying_rows(first, given is not None)
    A, kept = _centred(X, ~aside), ~aside
    model = SetAside(rows[aside], A[aside], b[aside]) if aside.any() else None
    if model is not None:
        A, b, rows, given = A[kept], b[kept], rows[kept], None if given is None else given[kept]

    constant = ~A[:, :p].any(axis=0)
    if constant.any():
        listed = ", ".join(labels[j] for j in np.flatnonzero(constant)[:10])
        more = f" and {constant.sum() - 10} more" if constant.sum() > 10 else ""
        notes.append(f"A constant column explains nothing, and stays at 0: {listed}{more}.")
    notes += inputs.outlier_note(int(aside.sum()))
    problem, noise = _weighted_problem(A, b, given, [p])
    return assembly.proposed_case(
        problem,
        noise,
        notes,
        title=title,
        kind="regression",
        axis=np.arange(p, dtype=float),
        data_axis=rows.astype(float),
        signal_map=assembly.leading_entries(p, p + 1),
        labels=(*labels, "intercept (at the means)"),
        axis_label="column",
        value_label=value_label,
        description=f"A response in {rows.size:,} rows, explained by a few of {p:,} columns.",
        settled={"outliers": "on" if aside.any() else "off"} if outliers == "auto" else {},
        model=model,
    )


def matrix_case(
    A: Any,
    b: Any,
    names: Any = None,
    *,
    noise_std: Any = None,
    free: Any = None,
    title: str = "Matrix",
) -> Case:
    """Model b = A x + noise, for a dense or sparse A that is used as it is.

    Args:
        names: A name for each column.
        free: The columns that have no prior.
    """
    A, b, given, rows, notes = _complete_rows("A", A, "b", b, noise_std)
    inputs.check_enough(rows.size, 1, "rows")
    n = A.shape[1]
    problem, noise = _weighted_problem(A, b, given, free)
    return assembly.proposed_case(
        problem,
        noise,
        notes,
        title=title,
        kind="matrix",
        axis=np.arange(n, dtype=float),
        data_axis=rows.astype(float),
        labels=None if names is None else tuple(inputs.texts("names", names, n)),
        description=f"{rows.size:,} equations in {n:,} unknowns, of which few are not zero.",
    )


def _centred(X: Matrix, kept: Mask) -> Matrix:
    """Return the columns less their means over the kept rows, and then the intercept's."""
    seen = X if kept.all() else X[kept]
    constant = np.ptp(seen, axis=0) <= 4 * np.spacing(np.abs(seen).max(axis=0))
    return np.column_stack([np.where(constant, 0.0, X - seen.mean(axis=0)), np.ones(len(X))])


def _check_size(name: str, shape: tuple[int, ...], cells: int) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{name} must have rows and columns, but has shape {shape}.")
    check_limit("rows", shape[0], MAX_SAMPLES, "Use a sample of the rows.")
    check_limit("columns", shape[1], MAX_UNKNOWNS, "Leave some columns out.")
    check_limit("entries", cells, MAX_CELLS, "Use fewer rows or columns, or a sparse matrix.")


def _complete_rows(
    name: str, A: Any, data_name: str, b: Any, noise_std: Any
) -> tuple[Any, Vector, Vector | None, Indices, list[str]]:
    """Return A, b and the given σ without the rows that miss a value; the rows kept; and notes."""
    shape = inputs.shape_of(name, A)
    _check_size(name, shape, A.nnz if sparse.issparse(A) else int(np.prod(shape)))
    b = inputs.measured_vector(data_name, b, shape[0])
    if sparse.issparse(A):
        A = sparse.csr_array(A, copy=True)
        A.data = inputs.measured(name, A.data)
    else:
        A = inputs.measured(name, A)
    given = given_noise(noise_std, b)
    usable = np.isfinite(b) & np.isfinite(abs(A).sum(axis=1))
    if given is not None:
        usable &= np.isfinite(given)
    rows = np.flatnonzero(usable)
    notes = inputs.missing_note(b.size - rows.size, b.size, "rows")
    return A[rows], b[rows], None if given is None else given[rows], rows, notes


def _weighted_problem(A: Any, b: Vector, given: Vector | None, free: Any) -> tuple[Problem, Noise]:
    noise = settle_noise(
        given,
        b,
        lambda: residual_noise(Problem(A, b, 1.0, free, "sensitivity")),
        "the residuals of a least-squares fit",
    )
    return Problem(A, b, noise.std, free, "sensitivity"), noise
