"""A first guess at the kind of problem in a file, for a page to start from."""

from __future__ import annotations

import re

from priorpath.data.geometry import Kind
from priorpath.data.readers.contents import Contents
from priorpath.data.readers.names import bare
from priorpath.data.readers.selection import choose_time, is_identifier
from priorpath.data.readers.variables import is_matrix, is_vector

_SPECTRAL = re.compile(r"wave|energy|channel|m/z|theta|raman|ppm|frequency|intensity|absorb")
# A matrix with no data beside it and at least this many rows and columns is taken as a picture.
_SMALLEST_IMAGE = 16
_FEWEST_REGRESSION_COLUMNS = 4


def guess_model(contents: Contents) -> Kind:
    held = contents.variables
    matrices = {name: value for name, value in held.items() if is_matrix(value)}
    if "image" in contents.reading.format:
        return "image"
    if "A" in matrices or any(name.endswith(".A") for name in matrices):
        return "matrix"
    if matrices and any(map(is_vector, held.values())):
        return "regression"
    if matrices:
        sides = sorted(next(iter(matrices.values())).shape)[-2:]
        return _of_grid(*sides)
    columns = contents.columns
    numbers = [c for c in columns if c.kind == "number" and not is_identifier(c)]
    if columns and not any(column.named for column in columns):
        return _of_grid(len(numbers), contents.rows)
    names = [bare(name) for name in (*held, *(column.name for column in columns))]
    try:
        timed = bool(columns) and choose_time(columns, None, None, []) is not None
    except ValueError:  # It has an axis that needs an option to be read.
        timed = True
    if len(numbers) >= _FEWEST_REGRESSION_COLUMNS and not timed and "position" not in names:
        return "regression"
    return "spikes" if any(map(_SPECTRAL.search, names)) else "steps"


def _of_grid(width: int, length: int) -> Kind:
    if min(width, length) >= _SMALLEST_IMAGE:
        return "image"
    return "regression" if width >= _FEWEST_REGRESSION_COLUMNS else "steps"
