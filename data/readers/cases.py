"""From what the files held, and a recipe, to a problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from priorpath.data import models
from priorpath.data.case import Case
from priorpath.data.readers import design, selection, splits, variables
from priorpath.data.readers.contents import Column, Contents, describe_variables, listed, quoted
from priorpath.data.readers.files import read
from priorpath.data.readers.names import folded
from priorpath.data.readers.upload import ROLES, Upload
from priorpath.data.recipe import ROW_NUMBER, SECOND_FILE, SERIES, Recipe
from priorpath.solver.arrays import Vector

# A kernel's own axis may differ from the data's step by this share before it is resampled.
_SAME_STEP = 0.02
_LONGEST_KERNEL = 100_000


@dataclass(frozen=True, eq=False)
class Built:
    """A case, with the files as they were read and the columns that were used.

    Attributes:
        used: The name that each of the settings y, time, a and b came to.
        recipe: The recipe with what was worked out filled in, which builds the same problem.
        warnings: Doubts about the reading, to be shown as warnings. They are not among the notes.
    """

    case: Case
    contents: Contents
    used: Mapping[str, str]
    recipe: Recipe
    warnings: tuple[str, ...] = ()


@dataclass
class _Work:
    recipe: Recipe
    data: Contents
    second: Contents | None
    notes: list[str]
    used: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def use(self, setting: str, column: Column) -> Column:
        self.used[setting] = column.name
        self.notes += column.notes
        return column

    def noise(self, errors: Column | None = None) -> Any:
        recipe = self.recipe
        counts = recipe.counts and recipe.model in (*SERIES, "image")
        if (recipe.noise is not None) + counts + (errors is not None) > 1:
            raise ValueError("Give the noise in one way only: --noise, --counts or --errors.")
        return errors.values if errors else "counts" if counts else recipe.noise

    def errors(self, columns: Sequence[Column]) -> Column | None:
        if self.recipe.errors is None:
            return None
        column = selection.find_column(columns, self.recipe.errors, "--errors")
        return self.use("errors", selection.numeric(column))


def build_case(
    files: Mapping[str, Upload | Contents],
    recipe: Recipe,
    contents: Contents | None = None,
    *,
    title: str | None = None,
) -> Built:
    """Make the problem of some files, or of data in memory.

    Args:
        files: By role, a file to read or the `Contents` that stand for one.
        contents: The data's file as it was read, if that is at hand.
        title: The case's title; by default the name of the data's file.
    """
    if "data" not in files or not set(files) <= set(ROLES):
        raise ValueError(f"The files need the role 'data', and may have {listed(ROLES[1:])}.")
    data, second = files["data"], files.get(SECOND_FILE[recipe.model])
    if isinstance(data, Upload):
        title, contents = title or data.name, contents or read(data, recipe)
    else:
        title, contents = title or "data", data
    if isinstance(second, Upload):
        with _about(second):
            second = _read_second(second, recipe)
    work = _Work(recipe, contents, second, list(contents.reading.notes))
    case = _BUILDERS[recipe.model](work)
    notes = tuple(dict.fromkeys([*work.notes, *case.notes]))
    case = replace(case, title=title, source=title, notes=notes)
    warnings = (*contents.reading.warnings, *work.warnings)
    return Built(case, contents, work.used, recipe.replace(**case.settled), warnings)


@contextmanager
def _about(upload: Upload) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {quoted(upload.name)}: {error}") from error


def _read_second(upload: Upload, recipe: Recipe) -> Contents:
    """Read a kernel or b by itself, with the data's conventions only where it needs them."""
    try:
        contents = read(upload, Recipe(missing=recipe.missing))
        if not any(column.fault for column in contents.columns):
            return contents
    except ValueError:
        pass
    shared = ("encoding", "delimiter", "decimal", "missing")
    return read(upload, Recipe(**{name: getattr(recipe, name) for name in shared}))


def _series(work: _Work) -> Case:
    recipe, notes = work.recipe, work.notes
    columns = splits.filtered(variables.as_table(work.data, recipe.y, notes), recipe.where, notes)
    errors = work.errors(columns)
    values = None if recipe.y is None else selection.find_column(columns, recipe.y, "--y")
    rest = [column for column in columns if column is not errors or column is values]
    time = selection.choose_time(columns if recipe.time else rest, recipe.time, values, notes)
    values = values or selection.choose_values(rest, time, "the series", notes)
    work.use("y", selection.numeric(values))
    work.used["time"] = work.use("time", time).name if time else ROW_NUMBER
    naming = time or (None if recipe.time else selection.row_names(columns, values))
    options: dict[str, Any] = {
        "labels": naming and [naming.label(row) for row in range(len(naming.values))],
        "noise_std": work.noise(errors),
        "width": recipe.width,
        "kernel": None if work.second is None else _kernel(work.second, time, notes),
        "dated": time is not None and time.kind == "date",
        "axis_label": time.name if time and time.named else None,
        "value_label": values.name if values.named else "value",
        **recipe.allowances(),
    }
    if options["dated"] and recipe.width is not None:
        options["width"] = recipe.width * 86_400_000
        notes.append(f"The axis holds dates, so the width is {recipe.width:g} days.")
    times = None if time is None else time.values
    if recipe.model == "steps":
        return models.steps_case(values.values, times, **options)
    shape, baseline = recipe.kernel or "gaussian", recipe.baseline or "smooth"
    return models.spikes_case(values.values, times, shape=shape, baseline=baseline, **options)


def _kernel(contents: Contents, time: Column | None, notes: list[str]) -> Vector:
    """Return a kernel's samples. One that has an axis of its own is put on the data's step."""
    columns = variables.as_table(contents, None, [])
    axis = selection.choose_time(columns, None, None, [])
    column = selection.numeric(selection.choose_values(columns, axis, "the kernel", []))
    if len(columns) > 1:
        notes.append(f"The kernel is column {quoted(column.name)} of its file.")
    if axis is None or np.isnan(axis.values).any():
        return column.values
    order = np.argsort(axis.values)
    places, taps = axis.values[order], column.values[order]
    if time is None or time.kind != axis.kind or selection.is_row_number(axis):
        return taps
    steps = np.diff(np.unique(time.values[np.isfinite(time.values)]))
    step = float(np.median(steps)) if steps.size else 0.0
    if not step or np.allclose(np.diff(places), step, rtol=_SAME_STEP, atol=0):
        return taps
    if not 2 <= np.ptp(places) / step <= _LONGEST_KERNEL:
        raise ValueError(
            f"The kernel spans {np.ptp(places):g}, and the data's step is {step:g}. Give its axis "
            "in the data's units, or give one column of samples."
        )
    notes.append(f"The kernel was resampled to the data's step of {step:.4g}.")
    peak = places[np.nanargmax(np.abs(taps))]
    first, last = np.ceil((places[0] - peak) / step), np.floor((places[-1] - peak) / step)
    return np.interp(peak + step * np.arange(first, last + 1), places, taps)


def _regression(work: _Work) -> Case:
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
        errors = (
            work.errors(variables.as_table(work.data, recipe.errors, [])) if recipe.errors else None
        )
        taken = []
    else:
        columns = variables.as_table(work.data, recipe.y, notes)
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
    response = design.response_column(work.use("y", response), notes)
    kept = design.predictors(columns, taken, recipe, notes)
    notes += [note for column in kept for note in column.notes]
    return models.regression_case(
        np.column_stack([column.values for column in kept]),
        response.values,
        [column.name for column in kept],
        noise_std=work.noise(errors),
        value_label=response.name,
        **recipe.allowances(),
    )


def _matrix(work: _Work) -> Case:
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
    work: _Work, matrix_names: Sequence[str], vector_names: Sequence[str], setting: str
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
    work.used["a"], rows = name, A.shape[0]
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
        work.used[setting] = found
    if len(held) > 2 or (name, work.used[setting]) != (matrix_names[0], vector_names[0]):
        work.notes.append(
            f"The matrix is {quoted(name)}, and the data are {quoted(work.used[setting])}."
        )
    return A, b.ravel(), variables.column_names(held, A.shape[1], work.notes)


def _second_vector(work: _Work, setting: str, rows: int) -> Vector:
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


def _image(work: _Work) -> Case:
    recipe = work.recipe
    if recipe.baseline not in (None, "none", "constant"):
        raise ValueError("An image's background is --baseline constant or --baseline none.")
    return models.image_case(
        variables.as_image(work.data, recipe.y, recipe.frame, work.notes),
        psf=None if work.second is None else variables.as_image(work.second, None, None, []),
        width=recipe.width,
        background=recipe.baseline != "none",
        noise_std=work.noise(),
        **recipe.allowances(),
    )


_BUILDERS: dict[str, Callable[[_Work], Case]] = {
    "steps": _series,
    "spikes": _series,
    "regression": _regression,
    "matrix": _matrix,
    "image": _image,
}
