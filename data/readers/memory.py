"""Columns and arrays that are in memory already, as the contents of a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.cells import type_columns, without_sentinels
from priorpath.data.readers.contents import Column, Contents, Reading, quoted
from priorpath.data.readers.dates import stamped_dates
from priorpath.data.readers.names import tidy, unique_names
from priorpath.data.readers.numbers import Native
from priorpath.data.recipe import Recipe


def table_of(
    columns: Mapping[str, Any] | Iterable[tuple[str, Any]],
    recipe: Recipe | None = None,
    format: str | Reading = "table",
) -> Contents:
    """Make a table of named columns: lists, arrays, or pandas' Series and Indexes.

    Booleans become 0 and 1, and durations seconds. Text is read as the cells of a file are, with
    the recipe's `missing`, `decimal` and `dates`. A column named "" counts as having no name.

    >>> table = table_of({"day": ["2024-01-01", "2024-01-02"], "rain": [0.5, None]})
    >>> [(column.name, column.kind, column.missing) for column in table.columns]
    [('day', 'date', 0), ('rain', 'number', 1)]
    """
    pairs = list(columns.items() if isinstance(columns, Mapping) else columns)
    limits.check_count(len(pairs), limits.COLUMNS, "columns")
    titles = [tidy(str(name)) for name, _ in pairs]
    reading = Reading(format) if isinstance(format, str) else format
    made = [
        replace(column_of(name, values, recipe, reading), named=bool(title))
        for name, title, (_, values) in zip(unique_names(titles), titles, pairs, strict=True)
    ]
    if not made or not made[0].values.size:
        raise ValueError("The table holds no data.")
    for column in made:
        if column.values.size != made[0].values.size:
            raise ValueError(
                f"{quoted(column.name)} has {column.values.size:,} values, but "
                f"{quoted(made[0].name)} has {made[0].values.size:,}. They need as many."
            )
    return Contents(reading, tuple(made))


def column_of(
    name: str, values: Any, recipe: Recipe | None = None, reading: Reading | None = None
) -> Column:
    """Make one column of a table."""
    recipe = recipe or Recipe()
    if np.ndim(values) != 1:
        raise ValueError(f"{quoted(name)} must have one value for each row.")
    limits.check_count(len(values), limits.ROWS, "rows")
    array = _plain(values)
    match array.dtype.kind:
        case "M":
            dates = stamped_dates(array)
            return Column(name, "date", dates.values, dates.labels)
        case "m":
            return Column(name, "number", array / np.timedelta64(1, "s"))
        case "c":
            fault = f"{quoted(name)} is complex. Save its real and imaginary parts apart."
            return Column(name, "number", np.full(array.size, np.nan), fault=fault)
        case "b" | "i" | "u" | "f":
            with np.errstate(all="ignore"):
                numbers = array.astype(float)
            numbers[~np.isfinite(numbers)] = np.nan
            return without_sentinels(Column(name, "number", numbers), recipe.missing)
    cells = list(map(_cell, array.tolist()))
    lines = range(1, len(cells) + 1)
    return type_columns([name], [cells], lines, recipe, reading or Reading("table"))[0]


def _plain(values: Any) -> np.ndarray:
    """Return an array of one of NumPy's own types, with NaN, NaT or None where it has no value."""
    if type(values) is np.ndarray and values.dtype.kind != "O":
        return values
    import pandas as pd

    if np.ma.isMaskedArray(values):
        values = values.tolist()
    series = pd.Series(values)
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    series = series.infer_objects()
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M":
        # A day starts at the local midnight; but a clock that is put back would repeat an hour.
        local = series.dt.tz_localize(None)
        if local.nunique() < series.nunique():
            local = series.dt.tz_convert(None)
        return local.to_numpy()
    if series.dtype.kind in "biuf":
        return series.to_numpy(float, na_value=np.nan)
    if series.dtype.kind in "mc":
        return series.to_numpy()
    cells = series.to_numpy(object, copy=True)
    cells[series.isna().to_numpy()] = None
    return cells


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bytes():
            return value.decode("utf-8", "replace").strip()
        case int() | float() | np.integer() | np.floating() | np.bool_():
            return Native(float(value))
    return str(value).strip()
