"""The predictors and the response of a regression, from a table with all sorts of columns."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.contents import Column, listed, quoted
from priorpath.data.readers.names import folded, tidy
from priorpath.data.readers.selection import find_column, is_identifier, numeric
from priorpath.data.recipe import Recipe

_MOST_LEVELS = 20
_MOST_CHOSEN_LEVELS = 200
_SPLIT = re.compile(r"(?:is ?)?(?:train(?:ing)?|test)|split|fold")
# Each missing value costs its whole row.
_MOST_MISSING = 0.5


def response_column(column: Column, notes: list[str]) -> Column:
    """Return the response as numbers; one with two values of text becomes 0 and 1."""
    if column.kind == "text" and len(_levels(column)) == 2:
        return _encoded(column, notes)[0]
    return numeric(column)


def predictors(
    columns: Sequence[Column], taken: Sequence[Column], recipe: Recipe, notes: list[str]
) -> tuple[list[Column], list[Column]]:
    """Return the columns that explain the response, as they are and as numbers."""
    excluded = {find_column(columns, name, "--exclude") for name in recipe.exclude}
    chosen = list(dict.fromkeys(find_column(columns, name, "--columns") for name in recipe.columns))
    if clash := [column for column in chosen if column in taken]:
        raise ValueError(f"{quoted(clash[0].name)} is in use already. Take it out of --columns.")
    left_out: dict[str, list[str]] = defaultdict(list)
    sources: list[Column] = []
    kept: list[Column] = []
    for column in chosen or columns:
        if column in excluded or column in taken:
            continue
        reason = None if chosen else _reason_to_leave_out(column)
        if reason:
            left_out[reason].append(quoted(column.name))
            continue
        sources.append(column)
        if column.fault:
            raise ValueError(f"{column.fault} To do without the column, use --exclude.")
        if column.kind == "text":
            kept += _encoded(column, notes)
        elif column.kind == "date":
            notes.append(f"Column {quoted(column.name)} counts in days.")
            kept.append(replace(column, kind="number", values=column.values / 86_400_000))
        else:
            kept.append(numeric(column))
        limits.check_unpacked_size(8 * len(kept) * len(column.values))
    said = [f"{listed(names)} ({reason})" for reason, names in left_out.items()]
    if not kept:
        raise ValueError(
            "No column is left to explain the response. "
            + (f"Left out: {'; '.join(said)}. " if said else "")
            + "Name some with --columns, or choose another --model."
        )
    if said:
        notes.append(f"Left out: {'; '.join(said)}. To choose for yourself, set --columns.")
    return sources, kept


def _reason_to_leave_out(column: Column) -> str | None:
    rows = len(column.values)
    if column.missing == rows:
        return "empty"
    if column.missing > _MOST_MISSING * rows:
        return "mostly missing"
    if column.kind == "date":
        return "dates"
    if is_identifier(column):
        return "row labels"
    if column.kind == "number":
        called = _SPLIT.fullmatch(folded(column.name))
        return (
            "a train/test split"
            if called and np.isin(column.values, (0, 1)).all() and "train" in called[0]
            else None
        )
    if _SPLIT.fullmatch(folded(column.name)):
        return "a train/test split"
    levels = len(_levels(column))
    if levels == 1:
        return "the same text throughout"
    return "text with many values" if levels > min(_MOST_LEVELS, rows / 2) else None


def _levels(column: Column) -> Counter[str]:
    return Counter(folded(cell) for cell in column.cells or () if cell)


def _encoded(column: Column, notes: list[str]) -> list[Column]:
    """Make a column of 0 and 1 for each value of a text but one, with which they are compared."""
    counts = _levels(column)
    if not 2 <= len(counts) <= _MOST_CHOSEN_LEVELS:
        raise ValueError(
            f"Column {quoted(column.name)} has {len(counts):,} different texts; a predictor needs "
            f"2 to {_MOST_CHOSEN_LEVELS}. Take it out of --columns."
        )
    cells = column.cells or ()
    keys = [folded(cell) for cell in cells]
    written = dict(zip(reversed(keys), map(tidy, reversed(cells)), strict=True))
    levels = sorted(counts)
    numbers = {level: number for number, level in enumerate(levels)}
    codes = np.array([numbers.get(key, np.nan) for key in keys], dtype=float)
    if len(levels) == 2:
        low, high = (quoted(written[level]) for level in levels)
        notes.append(f"In column {quoted(column.name)}, {low} counts as 0 and {high} as 1.")
        return [Column(column.name, "number", codes)]
    base = max(levels, key=counts.__getitem__)
    notes.append(
        f"Column {quoted(column.name)} became a column for each of its values, compared with "
        f"the commonest, {quoted(written[base])}."
    )
    return [
        Column(
            f"{column.name} = {written[level]}",
            "number",
            np.where(np.isnan(codes), np.nan, codes == numbers[level]),
        )
        for level in levels
        if level != base
    ]
