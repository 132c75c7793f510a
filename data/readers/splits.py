"""Long tables: the columns that split the rows into series, and the choice of one series."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from priorpath.data.readers import selection, variables, wide
from priorpath.data.readers.conditions import conditions, entries, filtered, written
from priorpath.data.readers.contents import Column, Contents, Corrected, listed, quoted
from priorpath.data.readers.names import bare
from priorpath.data.readers.periods import is_cyclic, joined_time, time_parts
from priorpath.data.recipe import ALL_ROWS, MOST_CHARACTERS, SERIES, Recipe
from priorpath.solver.arrays import Indices, Vector

# A genome is read as one series, chromosome after chromosome.
_CHROMOSOME = re.compile(r"chr(?:om(?:osome)?)?")
_FEWEST_ROWS = 3
_FEWEST_IN_A_RUN = 8
# Series share at least this much of their times; a label that falls at random shares less.
_LEAST_OVERLAP = 0.5
# A column of numbers is taken for a code only if it accounts for nearly all repeated times.
_MOST_LEFT_OVER = 0.1
# Groups are whole series if they have this share of all the times.
_FULL = 0.8
# Rows that alternate between series jump this many times further than those of one series.
_JUMPIER = 3


def splitting_columns(contents: Contents, recipe: Recipe) -> dict[str, tuple[str, ...]]:
    """Return each column that splits the table into series, with its values, for a menu."""
    keys: list[Column] = []
    if recipe.model in SERIES:
        with suppress(ValueError):
            columns = variables.as_table(contents, recipe.y, [], with_text=True)
            with suppress(ValueError):
                keys += conditions(columns, recipe.where)
            keys += _chromosomes(columns) + _find_keys(columns, recipe, [])
    return {key.name: tuple(dict.fromkeys(entries(key))) for key in keys}


def one_series(
    columns: Sequence[Column], recipe: Recipe, notes: list[str], warnings: list[str]
) -> tuple[Sequence[Column], tuple[str, ...]]:
    """Return the rows of one series, and the `where` that picks them."""
    columns = filtered(columns, recipe.where, notes)
    wanted = conditions(columns, recipe.where)
    joined = [column for column, values in wanted.items() if ALL_ROWS in values]
    if keys := _find_keys(columns, recipe, joined):
        rows = _first_series(columns, keys, recipe)
        picked = {key: [entries(key)[rows[0]]] for key in keys}
        said = _describe(keys, int(rows[0]))
        if not (wide.period_columns(columns, recipe) or selection.shared_axis(columns, None, None)):
            said += f" If they are stages of one series, give the value {ALL_ROWS}."
        warnings.append(Corrected(said))
        columns, wanted = [column.take(rows) for column in columns], wanted | picked
    for column in _chromosomes(columns):
        notes.append(
            f"The values of {quoted(column.name)} ({listed(dict.fromkeys(entries(column)))}) "
            f"follow one another in the series. For one, set --where {column.name}=VALUE."
        )
    return wide.turned(columns, recipe, notes), written(wanted)


def kept_together(columns: Sequence[Column], recipe: Recipe) -> tuple[str, ...]:
    """Return a `where` under which these rows stay one series, now that y and time are named."""
    wanted = conditions(columns, recipe.where)
    joined = [column for column, values in wanted.items() if ALL_ROWS in values]
    while keys := _find_keys(columns, recipe, joined):
        joined += keys
        wanted |= {key: [ALL_ROWS] for key in keys}
    return written(wanted)


def unnamed_series(columns: Sequence[Column], values: Column, recipe: Recipe) -> list[str]:
    """Warn of an axis that runs over its range again, where no column names the runs."""
    axis = joined_time(columns) or selection.shared_axis(columns, None, values)
    is_meant = _chromosomes(columns) or any(c.endswith("=" + ALL_ROWS) for c in recipe.where)
    if axis is None or is_meant or is_cyclic(axis):
        return []
    steps = np.nan_to_num(np.diff(axis.values))
    back = np.flatnonzero(steps * np.sign(steps).sum() < 0)
    if not back.size or _FEWEST_IN_A_RUN * (back.size + 1) > axis.values.size:
        return []
    span = np.nanmax(axis.values) - np.nanmin(axis.values)
    if np.median(np.abs(steps[back])) < _LEAST_OVERLAP * span:
        return []
    return [
        f"Column {quoted(axis.name)} starts again after {back[0] + 1:,} rows, so the table may "
        f"hold {back.size + 1:,} series, which were fitted end to end. Add a column that names "
        "them, or keep one with --skip and --footer. If they repeat one measurement, set --time."
    ]


def _describe(keys: Sequence[Column], row: int) -> str:
    labels = {key: entries(key) for key in keys}
    splits = " and by ".join(
        f"{quoted(key.name)} ({listed(map(quoted, dict.fromkeys(labels[key])))})" for key in keys
    )
    chosen = ", ".join(quoted(labels[key][row]) for key in keys)
    last = keys[-1]
    other = next(label for label in labels[last] if label != labels[last][row])
    example = quoted(f"{last.name}={other}", MOST_CHARACTERS)
    return (
        f"The table holds several series, split by {splits}. Only that of {chosen} was taken. "
        f"To choose, set --where, such as {example}."
    )


def _first_series(columns: Sequence[Column], keys: Sequence[Column], recipe: Recipe) -> Indices:
    """Return the rows of the first series that is not mostly empty."""
    groups = _combined([_codes(key) for key in keys])
    if periods := wide.period_columns(columns, recipe):
        filled = np.sum([np.isfinite(column.values) for column in periods], axis=0)
    else:
        filled = np.isfinite(_likely_values([c for c in columns if c not in keys], recipe).values)
    sizes = np.bincount(groups, filled)
    return np.flatnonzero(groups == groups[np.argmax(2 * sizes[groups] >= sizes.max())])


def _likely_values(columns: Sequence[Column], recipe: Recipe) -> Column:
    if recipe.y is not None:
        return selection.find_column(columns, recipe.y, "--y")
    return selection.choose_values(columns, None, "the series", [])


def _chromosomes(columns: Sequence[Column]) -> list[Column]:
    return [c for c in columns if _CHROMOSOME.fullmatch(bare(c.name)) and _codes(c).any()]


def _find_keys(columns: Sequence[Column], recipe: Recipe, joined: list[Column]) -> list[Column]:
    """Return the fewest columns that tell the series apart, beyond those kept `joined`."""
    if periods := wide.period_columns(columns, recipe):
        return _row_keys([column for column in columns if column not in periods])
    named = {
        option: selection.find_column(columns, name, f"--{option}")
        for option in ("y", "errors")
        if (name := getattr(recipe, option)) is not None
    }
    axis = selection.shared_axis(columns, recipe.time, named.get("y"))
    fixed = [*joined, *_chromosomes(columns), *(time_parts(columns) if axis else ())]
    taken = [axis, *fixed, *named.values(), *time_parts(columns)]
    candidates = {
        column: codes
        for kind in ("text", "number", "date")
        for column in columns
        if column.kind == kind and column not in taken and not column.fault
        if (codes := _codes(column)).any() and _FEWEST_ROWS * (codes.max() + 1) <= codes.size
    }
    rest = [column for column in columns if column is not axis]
    if not candidates or all(column.kind != "number" for column in rest):
        return []
    values = named.get("y") or _likely_values(rest, recipe)
    candidates.pop(values, None)
    if axis is not None:
        times = _combined([_codes(column) for column in (axis, *fixed)])
        if keys := _crossing_keys(candidates, times):
            return keys
    if joined or _chromosomes(columns):
        return []
    return [
        column
        for column, codes in candidates.items()
        if _comes_in_blocks(column, codes, axis)
        or (column.kind == "text" and _alternates(codes, values.values, axis is not None))
    ][:1]


def _codes(column: Column) -> Indices:
    """Number a column's different entries from 0."""
    if column.kind == "text" or column.fault:
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(cell, len(numbers)) for cell in entries(column)])
    return np.unique(column.values, return_inverse=True)[1]


def _combined(codes: Sequence[Indices]) -> Indices:
    together = codes[0]
    for more in codes[1:]:
        together = np.unique(together * (more.max() + 1) + more, return_inverse=True)[1]
    return together


def _count(*codes: Indices) -> int:
    return int(_combined(codes).max()) + 1


def _without_redundant(keys: dict[Column, Indices], times: Indices) -> list[Column]:
    """Drop the keys that the others imply, such as a country's code or its continent."""
    needed = _count(times, *keys.values())
    for key in reversed(list(keys)):
        if _count(times, *(codes for other, codes in keys.items() if other is not key)) == needed:
            del keys[key]
    return list(keys)


def _crossing_keys(candidates: dict[Column, Indices], times: Indices) -> list[Column]:
    """Find the columns in whose groups the same times come again."""
    keys: dict[Column, Indices] = {}
    places = times
    for column, codes in candidates.items():
        if _count(places) == times.size:
            break
        finer = _combined([places, codes])
        sizes = np.bincount(codes[np.unique(finer, return_index=True)[1]])
        shared = _count(finer) - _count(places)
        if shared >= max(_FEWEST_ROWS, _LEAST_OVERLAP * (sizes.sum() - sizes.max())) and (
            column.kind == "text" or _is_regular(codes, times)
        ):
            keys[column], places = codes, finer
    if times.size - _count(places) > _MOST_LEFT_OVER * (times.size - _count(times)):
        # Times still repeat: these are replicates of whole series, or else a list of events.
        keys = {
            c: codes for c, codes in keys.items() if c.kind == "text" and _is_full(codes, times)
        }
    found = _without_redundant(keys, times)
    if not found or _FEWEST_ROWS * _count(*map(keys.__getitem__, found)) > times.size:
        return []
    return found


def _is_regular(codes: Indices, times: Indices) -> bool:
    """Whether numbers are laid out as a code is: in long runs, or each at nearly every time."""
    runs = np.count_nonzero(np.diff(codes)) + 1
    return bool(_FEWEST_ROWS * runs <= codes.size) or _is_full(codes, times)


def _is_full(codes: Indices, times: Indices) -> bool:
    return _count(codes, times) >= _FULL * _count(codes) * _count(times)


def _comes_in_blocks(column: Column, codes: Indices, axis: Column | None) -> bool:
    """Whether each group is one run of rows, in which the axis, if there is one, starts again."""
    ends = np.diff(codes) != 0
    if np.count_nonzero(ends) != codes.max():
        return False
    if axis is None:
        return column.kind == "text" and not column.missing
    if axis.kind == "text":
        return False
    steps = np.sign(np.nan_to_num(np.diff(axis.values)))
    direction = np.sign(steps[~ends].sum())
    ordered = direction and not (steps[~ends] == -direction).any()
    return bool(ordered and (steps[ends] == -direction).mean() >= 0.5)


def _alternates(codes: Indices, values: Vector, timed: bool) -> bool:
    """Whether series with times of their own take turns, as in the log of several sensors."""
    turn = codes.max() + 1
    if not timed and (codes[turn:] != codes[:-turn]).any():
        return False
    known = np.isfinite(values)
    codes, values = codes[known], values[known]
    order = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(values[order]))[np.diff(codes[order]) == 0]
    if within.size < 2 * _FEWEST_ROWS or np.mean(np.diff(codes) != 0) < 0.4:
        return False
    return bool(np.abs(np.diff(values)).mean() > _JUMPIER * within.mean())


def _row_keys(labels: Sequence[Column]) -> list[Column]:
    """Find the columns that name the rows of a table which has a series in each row."""
    keys = {column: _codes(column) for column in labels if column.kind == "text"}
    return _without_redundant(keys, np.zeros(labels[0].values.size, np.intp))
