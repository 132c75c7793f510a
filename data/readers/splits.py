"""Long tables: the columns that split the rows into series, and the choice of one series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from priorpath.data.readers.contents import Column, Contents, listed, quoted
from priorpath.data.readers.names import folded
from priorpath.data.readers.selection import find_column
from priorpath.data.recipe import ALL_ROWS, Recipe


def splitting_columns(contents: Contents, recipe: Recipe) -> dict[str, tuple[str, ...]]:
    """Return each column that splits the table into series, with its values, for a menu."""
    found = {}
    for column in contents.columns:
        values = tuple(dict.fromkeys(column.cells or ()))
        if column.kind == "text" and 1 < len(values) <= contents.rows / 3:
            found[column.name] = values
    return found


def filtered(columns: Sequence[Column], where: Sequence[str], notes: list[str]) -> Sequence[Column]:
    """Keep the rows that meet every condition."""
    for condition in where:
        name, _, value = condition.partition("=")
        column = find_column(columns, name, "--where")
        if value == ALL_ROWS:
            continue
        labels = [column.label(row) for row in range(len(column.values))]
        rows = np.flatnonzero([folded(label) == folded(value) for label in labels])
        if not rows.size:
            raise ValueError(
                f"No row has {quoted(value)} in column {quoted(column.name)}. For --where, it has "
                f"{listed(map(quoted, dict.fromkeys(labels)))}."
            )
        columns = [column.take(rows) for column in columns]
    return columns
