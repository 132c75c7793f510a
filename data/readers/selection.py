"""Which columns of a table play which part, where the user has not said."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorpath.data.readers.contents import Column, Corrected, listed, quoted
from priorpath.data.readers.names import bare, find_name, folded
from priorpath.data.readers.periods import joined_time, time_parts
from priorpath.data.recipe import ROW_NUMBER

_TIME = re.compile(r"t|(?:.* )?(?:time|date|datetime|timestamp|year|jahr|zeit|datum|année|año|mjd)")
_POSITION = re.compile(
    r"x|(?:wave ?length|wave ?number|energy|frequency|channel|depth|position|distance|day|month"
    r"|week|m/z|mass|2 ?theta|angle|lambda|raman shift|seconds|time)(?: .*)?"
)
_PERIOD = re.compile(rf"{_TIME.pattern}|time.*|.*period.*")
# These start again, on the next chromosome or in the next year, so they must not be sorted by.
_RESTARTING = ("position", "day", "week", "month")
_VALUE = re.compile(r"y|values?|counts?|signal|intensity|response|target|outcome|label")
_ERROR = re.compile(r"(?:.* )?(?:d?y ?err|dy|err|errors?|sigma|σ|std|sd|uncertainty|flag|quality)")
_IDENTIFIER = re.compile(r"(?:.*[ .])?(?:id|index|idx)|row|row ?names|obs|no\.?|nr\.?|#|unnamed: 0")
# The share of rows at which an axis moves on: nearly all, or most if it was written rounded.
_STRICTLY, _MOSTLY = 0.9, 0.5
_FEWEST_EVEN = 5
# How far an even axis may lie from a straight line, in steps: months differ, and digits are cut.
_ROUNDING = 0.26
# By how much a step of a spectrometer's axis may differ from the next.
_DRIFT = 0.1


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


def _is_monotone(column: Column, least_moving: float) -> bool:
    """Whether a column never turns round, and moves on at this share of its rows or more."""
    gaps = np.diff(column.values[np.isfinite(column.values)])
    if not gaps.any() or np.count_nonzero(gaps) < least_moving * gaps.size:
        return False
    return bool((gaps >= 0).all() or (gaps <= 0).all())


def is_even(column: Column, drifting: bool = False) -> bool:
    """Whether a column rises or falls in equal steps, or in steps that change only slowly."""
    values = column.values
    if values.size < _FEWEST_EVEN or not np.isfinite(values).all() or values[0] == values[-1]:
        return False
    line, step = np.linspace(values[0], values[-1], values.size, retstep=True)
    if np.abs(values - line).max() <= _ROUNDING * abs(step):
        return True
    if not drifting or not _is_monotone(column, _STRICTLY):
        return False
    gaps = np.diff(values)
    return bool(np.mean(np.abs(np.diff(gaps)) <= _DRIFT * np.abs(gaps[1:])) >= _STRICTLY)


def varies(column: Column) -> bool:
    if column.fault or column.kind == "text":
        return len(set(column.cells or ()) - {""}) != 1
    known = column.values[np.isfinite(column.values)]
    return bool(known.size and (known != known[0]).any())


def _called_axes(columns: Sequence[Column]) -> list[Column]:
    """Return the columns whose type or name says that they are an axis, the likeliest first."""
    timed = [c for c in columns if c.kind == "date" and varies(c)]
    timed += [c for c in columns if c.kind == "number" and _TIME.fullmatch(bare(c.name))]
    return timed + [c for c in columns if c.kind == "number" and _POSITION.fullmatch(bare(c.name))]


def _asked_time(columns: Sequence[Column], wanted: str) -> Column | None:
    if wanted == ROW_NUMBER and all(column.name != ROW_NUMBER for column in columns):
        return None
    if "+" in wanted and (joined := joined_time(columns)) and folded(wanted) == folded(joined.name):
        return joined
    return find_column(columns, wanted, "--time")


def choose_time(
    columns: Sequence[Column],
    wanted: str | None,
    values: Column | None,
    notes: list[str],
    join: bool = True,
) -> Column | None:
    """Return the time axis, or None for the row number.

    Args:
        join: Whether a year and a month may become one column of dates.
    """
    if wanted is not None:
        column = _asked_time(columns, wanted)
        if column is not None and column is values:
            raise ValueError(f"--time and --y are both {quoted(column.name)}. Change one of them.")
        return column and (
            column if column.kind == "date" and not column.fault else numeric(column)
        )
    others = [c for c in columns if c is not values and c.kind in ("number", "date")]
    joined = joined_time([c for c in columns if c is not values]) if join else None
    if values is None and len(others) < 2:
        return None
    called = _called_axes(others)
    for column in called:
        if column.fault:
            raise ValueError(f"{column.fault} To do without the column, set --time {ROW_NUMBER}.")
        known = column.values[np.isfinite(column.values)]
        distinct = 0 < known.size == np.unique(known).size
        # A year that is written on its first row only is no axis for the others.
        if not (joined and column.missing) and (
            _is_monotone(column, _STRICTLY) or (distinct and bare(column.name) not in _RESTARTING)
        ):
            return column
    if values is None:
        leading = [column for column in others[:2] if column is not others[-1]]
    else:
        leading = [c for c in others if columns.index(c) < columns.index(values)][:2]
    axis = _ordered_axis(others, leading, notes)
    if joined and (axis is None or is_row_number(axis)):
        known = joined.values[np.isfinite(joined.values)]
        if np.unique(known).size >= _STRICTLY * known.size:
            notes.append(f"The time is made of the columns {quoted(joined.name)}.")
            return joined
    rounded = [c for c in (*called, *leading) if not (c.fault or _VALUE.fullmatch(bare(c.name)))]
    axis = axis or _rounded_axis(rounded, notes)
    dropped = called or [column for column in leading if _mostly_advances(column)]
    if axis is None and dropped:
        notes.append(
            f"Column {quoted(dropped[0].name)} repeats or goes back, so the rows were taken in "
            "the file's order. To order them by it, set --time."
        )
    return axis


def _ordered_axis(
    others: Sequence[Column], leading: Sequence[Column], notes: list[str]
) -> Column | None:
    """Take an ordered column before the values, or an evenly rising one wherever it stands."""
    # A row number gives way to a real axis beside it.
    ordered = (c for c in sorted(leading, key=is_row_number) if _is_monotone(c, _STRICTLY))
    first = next(ordered, None)
    if first is not None and first.fault:
        raise ValueError(first.fault)
    if first is not None and is_even(first, drifting=True) and not is_even(others[-1]):
        return first
    if first is not None and is_even(first):
        return first
    for column in sorted(others, key=is_row_number):
        is_values = _VALUE.fullmatch(bare(column.name)) or _ERROR.fullmatch(bare(column.name))
        # With an ordered column before it, a row number is an axis only if nothing else is left.
        spare = first is not None and is_row_number(column) and len(others) > 2
        if not is_values and not spare and is_even(column, drifting=first is None):
            notes.append(
                Corrected(
                    f"Column {quoted(column.name)} moves in even steps, and was taken as the axis. "
                    "For another, set --time."
                )
            )
            return column
    return first


def _rounded_axis(candidates: Sequence[Column], notes: list[str]) -> Column | None:
    """Take an axis that was written with too few digits, so that some of its values repeat."""
    for column in candidates:
        known = column.values.size - column.missing
        is_filled = known >= max(2 * _FEWEST_EVEN, _STRICTLY * column.values.size)
        if is_filled and _is_monotone(column, _MOSTLY):
            notes.append(
                Corrected(
                    f"Column {quoted(column.name)} was taken as the axis, though some of its "
                    f"values repeat. To do without it, set --time {ROW_NUMBER}."
                )
            )
            return column
    return None


def _mostly_advances(column: Column) -> bool:
    """Whether a column runs one way, but for repeats and for going back now and then."""
    moves = np.sign(np.diff(column.values[np.isfinite(column.values)]))
    moves = moves[moves != 0]
    return bool(moves.size >= _FEWEST_EVEN and abs(moves.mean()) >= _MOSTLY)


def shared_axis(
    columns: Sequence[Column], wanted: str | None, values: Column | None
) -> Column | None:
    """Return what is the axis of each series, should the table hold several."""
    if wanted is not None and (column := _asked_time(columns, wanted)):
        return column
    others = [column for column in columns if column is not values and varies(column)]
    called = _called_axes(others)
    if called and (called[0].kind == "date" or not joined_time(others)):
        return called[0]
    called += [c for c in others if c.kind == "text" and _PERIOD.fullmatch(bare(c.name))]
    if called or (called := time_parts(others)):
        return max(called, key=lambda column: np.unique(column.values).size)
    numbers = [column for column in others if column.kind == "number"]
    last = numbers[-1:] if values is None and not any(map(is_even, numbers[-1:])) else []
    advancing = [column for column in numbers if column not in last and _mostly_advances(column)]
    real = [column for column in advancing if not is_row_number(column)]
    return max(real or advancing, key=lambda column: np.unique(column.values).size, default=None)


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
    ranked = named + (likely if time else likely[::-1])
    passed_over = time_parts(columns)
    # R and pandas write the rows' names first, under no name of their own.
    if not columns[0].named and any(c.named for c in numbers):
        passed_over.append(columns[0])
    measured = (
        c
        for c in ranked
        if c in named or (c not in passed_over and varies(c) and not (time and is_even(c)))
    )
    chosen = next(measured, ranked[0])
    if len(numbers) > 1:
        note = f"Column {quoted(chosen.name)} was taken as {what}. For another, set --y."
        notes.append(note if chosen is ranked[0] else Corrected(note))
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
