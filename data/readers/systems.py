"""From a table or variables to a regression, a matrix's problem or an image's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorpath.data import models
from priorpath.data.case import Case
from priorpath.data.readers import design, selection, variables
from priorpath.data.readers.conditions import chosen_rows
from priorpath.data.readers.contents import Column, describe_variables, quoted
from priorpath.data.readers.names import folded
from priorpath.data.readers.work import Work
from priorpath.solver.arrays import Vector

# A link holds the recipe, so a longer list of predictors is left to be worked out again.
_MOST_RECORDED = 100


def regression_case(work: Work) -> Case:
    recipe, notes, held = work.recipe, work.notes, work.data.variables
    vectors = any(map(variables.is_vector, held.values()))
    if any(map(variables.is_matrix, held.values())) and (vectors or work.second):
        X, y, names = _system(work, ("X", "A", "data"), ("y", "b", "target"), "y")
        X = variables.dense(X)
        names = names or [f"x{j + 1}" for j in range(X.shape[1])]
        columns: Sequence[Column] = [
            Column(n, "number", x) for n, x in zip(names, X.T, strict=True)
        ]
        response = Column(work.used["y"], "number", y)
        table = variables.as_table(work.data, recipe.errors, []) if recipe.errors else [response]
        errors = work.errors(work.with_errors(table))
        taken = []
    else:
        columns = work.with_errors(variables.as_table(work.data, recipe.y, notes))
        errors = work.errors(columns)
        if work.second is not None:
            y = _second_vector(work, "y", len(columns[0].values))
            response = Column(work.used["y"], "number", y)
        elif recipe.y is not None:
            response = selection.find_column(columns, recipe.y, "--y")
        else:
            rest = [column for column in columns if column is not errors]
            response = selection.choose_values(rest, None, "the response", notes)
        taken = [response, errors] if errors else [response]
    if recipe.where:
        rows = chosen_rows(columns, recipe.where, notes)
        part = {column: column.take(rows) for column in (*columns, response, errors) if column}
        columns, taken = [part[c] for c in columns], [part[c] for c in taken]
        response, errors = part[response], errors and part[errors]
    work.chosen.setdefault("y", response.name)
    work.used["y"] = response.name
    notes += response.notes
    response = design.response_column(response, notes)
    sources, kept = design.predictors(columns, taken, recipe, notes)
    if len(sources) <= _MOST_RECORDED:
        work.chosen["columns"] = tuple(column.name for column in sources)
    notes += [note for column in kept for note in column.notes]
    return models.regression_case(
        np.column_stack([column.values for column in kept]),
        response.values,
        [column.name for column in kept],
        noise_std=work.noise(errors),
        value_label=response.name,
        **recipe.allowances(),
    )


def matrix_case(work: Work) -> Case:
    if work.data.variables:
        A, b, names = _system(work, ("A", "X"), ("b", "y"), "b")
        return models.matrix_case(A, b, names, noise_std=work.noise())
    columns = list(work.data.columns)
    if work.second is not None:
        b = _second_vector(work, "b", work.data.rows)
    else:
        usual = [c.name for name in ("b", "y") for c in columns if folded(c.name) == name]
        wanted = work.recipe.b or next(iter(usual), None)
        if wanted is None or len(columns) < 2:
            raise ValueError(
                "The table has no column called b. Say which column it is with --b (the last is "
                f"number {len(columns)}), or give b as a second file with --b-file."
            )
        column = selection.find_column(columns, wanted, "--b")
        b = work.use("b", selection.numeric(column)).values
        columns.remove(column)
    columns = variables.grid_columns(columns, work.notes)
    names = [column.name for column in columns] if any(c.named for c in columns) else None
    A = np.column_stack([column.values for column in columns])
    return models.matrix_case(A, b, names, noise_std=work.noise())


def _system(
    work: Work, matrix_names: Sequence[str], vector_names: Sequence[str], setting: str
) -> tuple[Any, Vector, list[str] | None]:
    """Find a matrix, the vector that goes with it, and any names of its columns."""
    held = work.data.variables
    name = variables.pick(
        held,
        work.recipe.a or ("A" if "A" in held else None),
        matrix_names,
        variables.is_matrix,
        "--a",
    )
    if name is None:
        raise ValueError(
            f"The file has no matrix, only {describe_variables(held)}. Name one with --a."
        )
    A = variables.real(name, held[name])
    A = A.reshape(-1, 1) if A.ndim == 1 else A
    if A.ndim != 2:
        raise ValueError(f"{describe_variables({name: A})} is not a matrix. Name one with --a.")
    work.used["a"] = work.chosen["a"] = name
    rows = A.shape[0]
    if work.second is not None:
        b = _second_vector(work, setting, rows)
    else:
        others = {other: value for other, value in held.items() if other != name}
        wanted = getattr(work.recipe, setting)
        found = variables.pick(
            held if wanted else others, wanted, vector_names, variables.is_vector, f"--{setting}"
        )
        if found is None:
            raise ValueError(
                f"The file holds the matrix {describe_variables({name: A})} but no data to fit. "
                f"Give b as a second file of {rows:,} numbers, with --b-file."
            )
        b = variables.dense(variables.real(found, held[found]))
        if b.size != rows or b.size != max(b.shape, default=1):
            turned = " Perhaps the matrix is transposed." if b.size == A.shape[1] else ""
            raise ValueError(
                f"{describe_variables({found: b})} should have one value for each row of "
                f"{describe_variables({name: A})}. Check --a and --{setting}.{turned}"
            )
        work.used[setting] = work.chosen[setting] = found
    if len(held) > 2 or (name, work.used[setting]) != (matrix_names[0], vector_names[0]):
        work.notes.append(
            f"The matrix is {quoted(name)}, and the data are {quoted(work.used[setting])}."
        )
    return A, b.ravel(), variables.column_names(held, A.shape[1], work.notes)


def _second_vector(work: Work, setting: str, rows: int) -> Vector:
    assert work.second is not None
    wanted = getattr(work.recipe, setting)
    columns = variables.as_table(work.second, wanted, [])
    if wanted is not None:
        column = selection.find_column(columns, wanted, f"--{setting}")
    else:
        column = selection.choose_values(columns, None, "b", [])
    if len(column.values) != rows:
        raise ValueError(
            f"The second file has {len(column.values):,} values ({work.second.describe()}), but "
            f"the matrix has {rows:,} rows. It needs one for each."
        )
    if len(columns) > 1:
        work.notes.append(f"The data are column {quoted(column.name)} of the second file.")
    work.notes += work.second.reading.notes
    work.use(setting, selection.numeric(column))
    work.used[setting] = column.name if column.named and column.name not in ("A", "array") else "b"
    return column.values


def image_case(work: Work) -> Case:
    recipe = work.recipe
    if recipe.baseline not in (None, "none", "constant"):
        raise ValueError("An image's background is --baseline constant or --baseline none.")
    if len(work.data.variables) > 1:
        work.chosen["y"] = variables.image_name(work.data.variables, recipe.y)
    return models.image_case(
        variables.as_image(work.data, recipe.y, recipe.frame, work.notes),
        psf=None if work.second is None else variables.as_image(work.second, None, None, []),
        width=recipe.width,
        background=recipe.baseline != "none",
        noise_std=work.noise(),
        **recipe.allowances(),
    )
