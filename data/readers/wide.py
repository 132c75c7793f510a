"""Tables with a series in each row, under a header of years or dates."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorpath.data.readers.contents import Column, quoted
from priorpath.data.readers.dates import is_date, read_dates
from priorpath.data.readers.periods import time_parts
from priorpath.data.recipe import Recipe

# The World Bank writes "2001 [YR2001]", and the FAO "Y2001".
_YEAR = re.compile(r"[YX]?(1[5-9]\d\d|2[01]\d\d)(?: \[YR\d{4}\])?")
_FEWEST_PERIODS = 5


def period_columns(columns: Sequence[Column], recipe: Recipe) -> list[Column]:
    """Return the columns named by times, if the series run along the rows.

    They do unless a column is asked for, or the rows have no names or are a time themselves.
    """
    if recipe.y or recipe.time or recipe.errors or recipe.version == 1:
        return []
    periods = [c for c in columns if _YEAR.fullmatch(c.name) or is_date(c.name)]
    others = [column for column in columns if column not in periods]
    if len(periods) < max(_FEWEST_PERIODS, len(others)) or not others:
        return []
    from_rows = time_parts(others) or any(column.kind == "date" for column in others)
    return periods if any(column.kind == "text" for column in others) and not from_rows else []


def turned(columns: Sequence[Column], recipe: Recipe, notes: list[str]) -> Sequence[Column]:
    """Return a row of such a table as a column of times and one of values; any other as it is."""
    periods = period_columns(columns, recipe)
    if not periods:
        return columns
    for column in periods:
        if column.fault and column.label(0) and np.isnan(column.values[0]):
            raise ValueError(column.fault)
    names = [column.name for column in periods]
    years = [found[1] for name in names if (found := _YEAR.fullmatch(name))]
    if len(years) == len(names):
        time = Column("year", "number", np.array(years, dtype=float))
    else:
        dates = read_dates(names, recipe.dates)
        if dates.rivals:
            raise ValueError(
                f"Dates like {quoted(names[0])} can be read in more than one order. Set --dates."
            )
        time = Column("date", "date", dates.values, dates.labels)
    notes.append(
        f"The series runs along a row, from {quoted(names[0])} to {quoted(names[-1])}. "
        "For a column instead, set --y."
    )
    if (rows := periods[0].values.size) > 1:
        notes.append(f"The first of {rows:,} rows with the same name was taken.")
    return [time, Column("value", "number", np.array([column.values[0] for column in periods]))]
