"""A first guess at the kind of problem in a file, for a page to start from."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from priorpath.data.geometry import Kind
from priorpath.data.readers.contents import Column, Contents
from priorpath.data.readers.names import bare
from priorpath.data.readers.periods import joined_time
from priorpath.data.readers.selection import (
    choose_time,
    choose_values,
    is_even,
    is_identifier,
    is_row_number,
    varies,
)
from priorpath.data.readers.variables import as_table, is_matrix, is_vector
from priorpath.data.readers.wide import period_columns
from priorpath.data.recipe import Recipe

_PICTURE = re.compile(r"image|img|frame|pixels", re.I)
_SPECTRAL = re.compile(
    r"wave|energy|channel|m/z|theta|θ|raman|ppm|frequency|intensity|absorb|transmit|lambda|loglam"
)
# A matrix with no data beside it and at least this many rows and columns is taken as a picture.
_SMALLEST_IMAGE = 16
_FEWEST_REGRESSION_COLUMNS = 4
# A peak stands this many robust standard deviations above the running median around it.
_PEAK_HEIGHT = 10
_FEWEST_SAMPLES = 30


def guess_model(contents: Contents) -> Kind:
    """Guess from the format, then from the shapes and names, and last from the values."""
    held, reading = contents.variables, contents.reading
    matrices = {name: value for name, value in held.items() if is_matrix(value)}
    if "image" in reading.format:
        return "image"
    if "spectrum" in reading.format or reading.wrapped == "yes":
        return "spikes"
    if "A" in matrices or any(name.endswith((".A", "/A")) for name in matrices):
        return "matrix"
    if matrices:
        lengths = [max(value.shape) for value in held.values() if is_vector(value)]
        largest = max(matrices.values(), key=lambda matrix: math.prod(matrix.shape))
        is_pictured = any(_PICTURE.search(name) for name in matrices) or largest.ndim > 2
        if not is_pictured and any(matrix.shape[0] in lengths for matrix in matrices.values()):
            return "regression"
        if is_pictured or max(lengths, default=0) <= max(largest.shape):
            kind = _of_grid(*sorted(largest.shape)[-2:])
            return _of_series(contents) if kind == "steps" else kind
    columns = contents.columns
    numbers = [c for c in columns if c.kind == "number" and not is_identifier(c)]
    if columns and not any(column.named for column in columns):
        kind = _of_grid(len(numbers), contents.rows)
        is_series = kind == "steps" or (kind == "regression" and _has_axis(columns, even=True))
        return _of_series(contents) if is_series else kind
    names = [bare(name) for name in (*held, *(column.name for column in columns))]
    if period_columns(columns, Recipe()):
        return "steps"
    measured = [c for c in numbers if varies(c) and not bare(c.name).endswith(" code")]
    is_wide = len(measured) >= _FEWEST_REGRESSION_COLUMNS
    if is_wide and "position" not in names and not _has_axis(columns):
        return "regression"
    return "spikes" if any(map(_SPECTRAL.search, names)) else _of_series(contents)


def _has_axis(columns: Sequence[Column], even: bool = False) -> bool:
    try:
        axis = choose_time(columns, None, None, [])
    except ValueError:  # It has an axis that needs an option to be read.
        return not even
    if even:
        return axis is not None and not is_row_number(axis) and is_even(axis, drifting=True)
    return axis is not None or joined_time(columns) is not None


def _of_series(contents: Contents) -> Kind:
    """Tell peaks from steps: a running median follows a step, and passes under a peak."""
    from scipy.ndimage import median_filter

    try:
        columns = as_table(contents, None, [])
        axis = choose_time(columns, None, None, [])
        values = choose_values(columns, axis, "", []).values
    except ValueError:
        return "steps"
    values = values[np.isfinite(values)]
    by_calendar = joined_time(columns) or any(column.kind == "date" for column in columns)
    if values.size < _FEWEST_SAMPLES or by_calendar or (axis and "year" in bare(axis.name)):
        return "steps"
    excess = values - median_filter(values, values.size // 3 | 1, mode="reflect")
    top = int(excess.argmax())
    is_tall = excess[top] > max(_PEAK_HEIGHT * 1.48 * np.median(np.abs(excess)), np.ptp(values) / 2)
    # One wild value is no peak, and neither is a short stretch on a level of its own.
    flank = np.count_nonzero((excess > excess[top] / 5) & (excess < excess[top] * 0.7))
    crest = np.count_nonzero(excess >= excess[top] * 0.7)
    beside = excess[max(top - 1, 0) : top + 2]
    return (
        "spikes"
        if is_tall and 2 * flank >= crest and np.sort(beside)[-2] > excess[top] / 5
        else "steps"
    )


def _of_grid(width: int, length: int) -> Kind:
    if min(width, length) >= _SMALLEST_IMAGE:
        return "image"
    return "regression" if width >= _FEWEST_REGRESSION_COLUMNS else "steps"
