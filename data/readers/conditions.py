"""The setting `where`: keeping the rows in which a column has a value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from priorpath.data.readers.contents import Column, counted, listed, quoted
from priorpath.data.readers.names import folded
from priorpath.data.readers.numbers import spell
from priorpath.data.readers.selection import find_column
from priorpath.data.recipe import ALL_ROWS, MOST_CHARACTERS

# Groups called "a" and "A" are two, unless one has this many times fewer rows.
_RARE = 5


def entries(column: Column) -> list[str]:
    """Return each row's label. A printed table names a group on its first row only."""
    labels = [column.label(row) for row in range(column.values.size)]
    if column.kind != "text":
        return labels
    written = [label for label in labels if label]
    if 3 * len(written) <= len(labels) and len(set(written)) == len(written) and labels[0]:
        return list(accumulate(labels, _or_above))
    return _without_slips(labels)


def _or_above(above: str, label: str) -> str:
    return label or above


def _without_slips(labels: list[str]) -> list[str]:
    """Give a rare spelling, such as "Coal." among many "coal", the usual one."""
    counts, usual, spelled = Counter(labels), dict[str, str](), {}
    for label, count in counts.most_common():
        first = usual.setdefault(folded(label).rstrip(". "), label)
        spelled[label] = first if _RARE * count <= counts[first] else label
    return [spelled[label] for label in labels]


def conditions(columns: Sequence[Column], where: Sequence[str]) -> dict[Column, list[str]]:
    """Return the values that are asked for in each column."""
    wanted: dict[Column, list[str]] = {}
    for condition in where:
        # A name may have = in it, as a value may.
        whole = (column.name for column in columns if condition.startswith(column.name + "="))
        name = max(whole, key=len, default=condition.partition("=")[0])
        column = find_column(columns, name.strip(), "--where")
        wanted.setdefault(column, []).append(condition[len(name) + 1 :].strip())
    return wanted


def written(wanted: Mapping[Column, Sequence[str]]) -> tuple[str, ...]:
    """Write conditions as a recipe holds them."""
    return tuple(
        f"{column.name}={value}"[:MOST_CHARACTERS]
        for column, values in wanted.items()
        for value in values
    )


def chosen_rows(columns: Sequence[Column], where: Sequence[str], notes: list[str]) -> np.ndarray:
    """Return the rows that have, in each column named, one of the values asked for."""
    kept = np.ones(columns[0].values.size, dtype=bool)
    said: list[str] = []
    for column, values in conditions(columns, where).items():
        if ALL_ROWS in values:
            continue
        labels = entries(column)
        present = list(dict.fromkeys(labels[row] for row in np.flatnonzero(kept)))
        matched = set()
        for value in values:
            if not (found := _matching(column, present, value)):
                among = f" where {' and '.join(said)}" if said else ""
                raise ValueError(
                    f"No row{among} has {quoted(value)} in column {quoted(column.name)}. "
                    f"Give --where one of {listed(map(quoted, present))}."
                )
            matched.update(found)
        kept &= [label in matched for label in labels]
        said.append(f"{quoted(column.name)} is {' or '.join(map(quoted, values))}")
    if said:
        notes.append(
            f"Only the rows where {' and '.join(said)} were taken: {np.count_nonzero(kept):,} of "
            f"{counted(kept.size, 'row')}. Rows are numbered among these."
        )
    return np.flatnonzero(kept)


def filtered(columns: Sequence[Column], where: Sequence[str], notes: list[str]) -> Sequence[Column]:
    """Return the table with only the rows that meet the conditions."""
    if not where:
        return columns
    rows = chosen_rows(columns, where, notes)
    return [column.take(rows) for column in columns]


def _matching(column: Column, labels: Sequence[str], value: str) -> list[str]:
    """Return the labels that are the value: exactly, or else in another case or spelling."""
    if value in labels:
        return [value]
    if column.kind == "number" and (number := spell(value)):
        return [label for label in labels if (own := spell(label)) and own.point in number[:2]]
    if len(column.name) + len(value) + 2 >= MOST_CHARACTERS:
        return [label for label in labels if label.startswith(value)]
    value = {"true": "1", "false": "0"}.get(value.lower(), value) if column.cells is None else value
    return [label for label in labels if folded(label) == folded(value.strip("'\""))]
