"""Which columns of a table play which part, where the user has not said."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorpath.data.readers.contents import Column, listed, quoted
from priorpath.data.readers.names import bare, find_name, folded
from priorpath.data.recipe import ROW_NUMBER

_TIME = re.compile(r"t|(?:.* )?(?:time|date|datetime|timestamp|year|jahr|zeit|datum|année|año|mjd)")
_POSITION = re.compile(
    r"x|(?:wave ?length|wave ?number|energy|frequency|channel|depth|position|distance|day|month"
    r"|week|m/z|mass|2 ?theta|angle|lambda|raman shift|seconds|time)(?: .*)?"
)
# These start again, on the next chromosome or in the next year, so they must not be sorted by.
_RESTARTING = ("position", "day", "week", "month")
_VALUE = re.compile(r"y|values?|counts?|signal|intensity|response|target|outcome|label")
_ERROR = re.compile(r"(?:.* )?(?:d?y ?err|dy|err|errors?|sigma|σ|std|sd|uncertainty|flag|quality)")
_IDENTIFIER = re.compile(r"(?:.*[ .])?(?:id|index|idx)|row|row ?names|obs|no\.?|nr\.?|#|unnamed: 0")


def find_column(columns: Sequence[Column], wanted: str, option: str) -> Column:
    names, aliases = [c.name for c in columns], [c.aliases for c in columns]
    try:
        return columns[find_name(wanted, names, "column", option, aliases)]
    except ValueError as error:
        if any(column.named for column in columns):
            raise
        raise ValueError(f"{error} If it has a header, set --skip and --header yes.") from None


def numeric(column: Column) -> Column:
    """Return the column if it can be trusted to hold numbers."""
    if column.fault:
        raise ValueError(column.fault)
    if column.kind == "empty" or (column.kind == "number" and np.isnan(column.values).all()):
        raise ValueError(f"Column {quoted(column.name)} has no values.")
    if column.kind != "number":
        example = next(filter(None, map(column.label, range(len(column.values)))), "")
        what = "dates" if column.kind == "date" else "text"
        raise ValueError(
            f"Column {quoted(column.name)} holds {what}, such as {quoted(example)}, where numbers "
            "are needed. Choose another column."
        )
    return column


def is_row_number(column: Column) -> bool:
    values = column.values
    return values.size > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_identifier(column: Column) -> bool:
    """Whether a column names the rows, and so explains nothing."""
    called = _IDENTIFIER.fullmatch(folded(column.name)) or re.search(
        r"[a-z](?:ID|Id)$", column.name
    )
    if called and column.kind == "number":
        # A refractive index is no identifier.
        values = column.values[np.isfinite(column.values)]
        return bool((values % 1 == 0).all() and np.unique(values).size > 0.9 * values.size)
    return not column.named and is_row_number(column)


def _is_monotone(column: Column, strictly: bool) -> bool:
    gaps = np.diff(column.values[np.isfinite(column.values)])
    if not gaps.any() or (strictly and np.count_nonzero(gaps) < 0.9 * gaps.size):
        return False
    return bool((gaps >= 0).all() or (gaps <= 0).all())


def choose_time(
    columns: Sequence[Column], wanted: str | None, values: Column | None, notes: list[str]
) -> Column | None:
    """Return the time axis, or None for the row number."""
    if wanted is not None:
        if wanted == ROW_NUMBER and all(column.name != ROW_NUMBER for column in columns):
            return None
        column = find_column(columns, wanted, "--time")
        if column is values:
            raise ValueError(f"--time and --y are both {quoted(column.name)}. Change one of them.")
        return column if column.kind == "date" and not column.fault else numeric(column)
    others = [c for c in columns if c is not values and c.kind in ("number", "date")]
    if values is None and len(others) < 2:
        return None
    timed = [c for c in others if c.kind == "date"] + [
        c for c in others if c.kind == "number" and _TIME.fullmatch(bare(c.name))
    ]
    placed = [c for c in others if _POSITION.fullmatch(bare(c.name))]
    for column in timed + placed:
        if column.fault:
            raise ValueError(f"{column.fault} To do without the column, set --time {ROW_NUMBER}.")
        known = column.values[np.isfinite(column.values)]
        distinct = 0 < known.size == np.unique(known).size
        if _is_monotone(column, strictly=True) or (
            distinct and bare(column.name) not in _RESTARTING
        ):
            return column
    before = (
        others
        if values is None
        else [c for c in others if columns.index(c) < columns.index(values)]
    )
    # A row number gives way to a real axis beside it.
    for column in sorted(before[:2], key=is_row_number):
        last = values is None and column is others[-1]
        if not last and _is_monotone(column, strictly=True):
            if column.fault:
                raise ValueError(column.fault)
            return column
    if timed + placed:
        notes.append(
            f"Column {quoted((timed + placed)[0].name)} repeats or goes back, so the rows were "
            "taken in the file's order. To order them by it, set --time."
        )
    return None


def choose_values(
    columns: Sequence[Column], time: Column | None, what: str, notes: list[str]
) -> Column:
    """Pick the column to fit: one named like it, else the first after the time, else the last."""
    numbers = [c for c in columns if c.kind == "number" and c is not time]
    if not numbers:
        raise ValueError(
            f"No column holds numbers for {what}. The file has "
            f"{listed(f'{quoted(c.name)} ({c.kind})' for c in columns)}."
        )
    likely = [
        c
        for c in numbers
        if not (
            is_identifier(c)
            or is_row_number(c)
            or _ERROR.fullmatch(bare(c.name))
            or _TIME.fullmatch(bare(c.name))
            or (time is None and _POSITION.fullmatch(bare(c.name)))
        )
    ] or numbers
    named = [c for c in likely if _VALUE.fullmatch(bare(c.name))]
    chosen = named[0] if named else likely[0 if time else -1]
    if len(numbers) > 1:
        notes.append(f"Column {quoted(chosen.name)} was taken as {what}. For another, set --y.")
    return chosen


def row_names(columns: Sequence[Column], values: Column) -> Column | None:
    """Return what names the rows where there is no axis: times that repeat, weeks or clones."""
    for column in columns:
        timed = column.kind == "date" or _TIME.fullmatch(bare(column.name))
        if timed and column is not values and not column.fault and not column.missing:
            return column
    first = columns[0]
    if first.kind == "text" and first.cells and len(set(first.cells)) > 0.9 * len(first.cells):
        return first
    return None
