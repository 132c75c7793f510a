"""Seeing a file's variables as a table, a matrix, a vector or an image, and the reverse."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.contents import Column, Contents, describe_variables, quoted
from priorpath.data.readers.images import choose_frame, grey
from priorpath.data.readers.names import find_name, folded, spellings, unique_names
from priorpath.data.readers.selection import is_identifier, numeric
from priorpath.solver.arrays import Matrix

_NAME_LISTS = ("names", "feature names", "columns", "labels", "varnames", "colnames")


def is_vector(value: Any) -> bool:
    return not isinstance(value, tuple) and sum(side > 1 for side in value.shape) == 1


def is_matrix(value: Any) -> bool:
    return not isinstance(value, tuple) and sum(side > 1 for side in value.shape) > 1


def real(name: str, value: Any) -> Any:
    """Return an array or a sparse matrix as doubles."""
    if isinstance(value, tuple) or value.dtype.kind == "M":
        raise ValueError(f"{quoted(name)} does not hold numbers. Choose another variable.")
    if value.dtype.kind == "c":
        raise ValueError(f"{quoted(name)} is complex. Save its real and imaginary parts apart.")
    with np.errstate(all="ignore"):
        return value.astype(float, copy=False)


def dense(value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    limits.check_unpacked_size(8 * value.shape[0] * value.shape[1])
    return value.toarray()


def pick(
    variables: Mapping[str, Any],
    wanted: str | None,
    usual: Sequence[str],
    fits: Callable[[Any], bool],
    option: str,
) -> str | None:
    """Name the variable asked for, else one with a usual name, else the only one that fits."""
    names = list(variables)
    if wanted is not None:
        return names[find_name(wanted, names, "variable", option)]
    fitting = [name for name in names if fits(variables[name])]
    for candidate in usual:
        for spelled in (str, folded):
            for name in fitting:
                if spelled(name.rpartition(".")[2]) == spelled(candidate):
                    return name
    if len(fitting) > 1:
        rivals = describe_variables({name: variables[name] for name in fitting})
        raise ValueError(f"Several variables could serve: {rivals}. Choose one with {option}.")
    return fitting[0] if fitting else None


def column_names(variables: Mapping[str, Any], count: int, notes: list[str]) -> list[str] | None:
    """Find names for a matrix's columns. The list may end with the response's name."""
    for name, value in variables.items():
        if (
            isinstance(value, tuple)
            and folded(name) in _NAME_LISTS
            and 0 <= len(value) - count <= 1
        ):
            part = f"the first {count} of " if len(value) > count else ""
            notes.append(f"The columns' names are {part}those in {quoted(name)}.")
            return unique_names(value[:count])
    return None


def as_table(
    contents: Contents, wanted: str | None, notes: list[str], with_text: bool = False
) -> Sequence[Column]:
    """Return the file's table: its vectors of one length, or the columns of its one matrix.

    Args:
        with_text: Whether lists of text of that length follow the vectors.
    """
    if contents.columns:
        return contents.columns
    variables = contents.variables
    vectors = {name: value for name, value in variables.items() if is_vector(value)}
    matrices = [name for name, value in variables.items() if is_matrix(value)]
    if vectors:
        lengths = {name: max(value.shape) for name, value in vectors.items()}
        length = max(Counter(lengths.values()).items(), key=lambda item: (item[0], item[1]))[0]
        asked = [name for name in vectors if wanted and folded(name) in spellings(wanted)]
        length = lengths[asked[0]] if asked else length
        limits.check_count(length, limits.ROWS, "rows")
        texts = [
            Column(name, "text", np.full(length, np.nan), value)
            for name, value in variables.items()
            if with_text and isinstance(value, tuple) and len(value) == length
        ]
        return [_column(n, value) for n, value in vectors.items() if lengths[n] == length] + texts
    if (
        len(matrices) != 1
        or np.ndim(matrix := dense(real(matrices[0], variables[matrices[0]])).squeeze()) != 2
        or "image" in contents.reading.format
    ):
        raise ValueError(
            f"The file has no columns of numbers, only {describe_variables(variables)}. "
            "Check --model, or save the columns as vectors."
        )
    if matrix.shape[0] <= 3 < matrix.shape[1]:
        notes.append(f"{quoted(matrices[0])} is wide, so its rows were taken as the columns.")
        matrix = matrix.T
    limits.check_count(matrix.shape[0], limits.ROWS, "rows")
    limits.check_count(matrix.shape[1], limits.COLUMNS, "columns")
    names = column_names(variables, matrix.shape[1], notes)
    return [
        Column(name, "number", _finite(values), named=names is not None)
        for name, values in zip(
            names or unique_names([""] * matrix.shape[1]), matrix.T, strict=True
        )
    ]


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _column(name: str, value: Any) -> Column:
    if value.dtype.kind == "M":
        stamps = value.ravel().astype("datetime64[ms]")
        times = (stamps - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")
        return Column(name, "date", times, np.datetime_as_string(stamps, unit="auto").tolist())
    if value.dtype.kind == "c":
        fault = f"{quoted(name)} is complex. Save its real and imaginary parts apart."
        return Column(name, "number", np.full(max(value.shape), np.nan), fault=fault)
    return Column(name, "number", _finite(dense(real(name, value)).ravel()))


def grid_columns(columns: Sequence[Column], notes: list[str]) -> list[Column]:
    """Return the columns of a table that is a matrix, without any that label its rows."""
    first = columns[0]
    headed = any(column.named for column in columns)
    if len(columns) > 1 and (first.kind == "text" or (headed and is_identifier(first))):
        notes.append(f"Column {quoted(first.name)} labels the rows, and was left out.")
        columns = columns[1:]
    for column in columns:
        notes += column.notes
    return [numeric(column) for column in columns]


def image_name(variables: Mapping[str, Any], wanted: str | None) -> str:
    name = pick(variables, wanted, ("image", "img", "data", "psf"), is_matrix, "--y")
    if name is None:
        raise ValueError(f"The file has no image, only {describe_variables(variables)}.")
    return name


def as_image(contents: Contents, wanted: str | None, frame: int | None, notes: list[str]) -> Matrix:
    if contents.columns:
        return np.column_stack([column.values for column in grid_columns(contents.columns, notes)])
    name = image_name(contents.variables, wanted)
    pixels = dense(real(name, contents.variables[name])).squeeze()
    if pixels.ndim == 3 and pixels.shape[2] in (3, 4) and frame is None:
        notes.append(
            f"The last axis of {quoted(name)} was taken as colour. For one plane, set --frame."
        )
        return grey(pixels[..., :3], notes)
    if pixels.ndim == 3:
        # MATLAB stacks images along the last axis, and NumPy along the first.
        last = "MATLAB" in contents.reading.format or pixels.shape[2] in (3, 4)
        stack = np.moveaxis(pixels, -1, 0) if last else pixels
        return stack[choose_frame(frame, len(stack), notes)]
    if contents.reading.frames == 1:
        choose_frame(frame, 1, notes)
    return pixels
