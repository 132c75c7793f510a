"""From the text of a table's cells to typed columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from priorpath.data.readers import numbers
from priorpath.data.readers.contents import Column, Corrected, Reading, counted, quoted
from priorpath.data.readers.dates import (
    is_clock,
    is_date,
    is_period,
    period_lengths,
    read_clock,
    read_dates,
    serial_dates,
)
from priorpath.data.readers.names import bare
from priorpath.data.recipe import Recipe
from priorpath.solver.arrays import Vector

Item = TypeVar("Item")

_SAMPLE = 200
_CALLED_DATE = re.compile(r"date(?: ?time)?|datum|fecha")
# 1954 to 2036. Modified Julian dates since 1995 lie above it.
_SERIAL_DAYS = (20_000, 50_000)
_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -99.99, -999.25)


def is_value(cell: str) -> bool:
    return numbers.spell(cell) is not None or is_date(cell) or is_clock(cell)


def spread(items: Sequence[Item], most: int = _SAMPLE) -> Sequence[Item]:
    """Return at most about `most` items from all over a sequence."""
    # An odd step does not fall in with files that alternate two kinds of line.
    return items[:: (len(items) // most) | 1]


def type_columns(
    names: Sequence[str],
    texts: Sequence[Sequence[str]],
    lines: Sequence[int],
    recipe: Recipe,
    reading: Reading,
) -> list[Column]:
    """Make a column of each sequence of cells, and record the decimal mark and date order."""
    markers = {marker.strip().casefold() for marker in recipe.missing}
    cleaned = [_blank_missing(cells, markers) for cells in texts]
    kinds = [_kind(cells) for cells in cleaned]
    own = [
        numbers.evidence(cells) if kind == "number" else None
        for cells, kind in zip(cleaned, kinds, strict=True)
    ]
    marks = set(own) - {None}
    shared = marks.pop() if len(marks) == 1 else None
    reading.decimal = recipe.decimal or shared
    columns = []
    for name, cells, kind, mark in zip(names, cleaned, kinds, own, strict=True):
        column = Column(name, "text", np.broadcast_to(np.nan, len(cells)), cells)
        if kind == "number":
            column = _numbers(column, cells, lines, recipe.decimal or mark, shared, reading)
            column = _numbered_dates(without_sentinels(column, recipe.missing))
        elif kind == "date":
            column = _dates(column, cells, lines, recipe.dates, reading)
        elif kind == "clock":
            column = replace(column, kind="number", values=read_clock(cells))
            column = _checked(column, cells, lines, "a time")
        elif kind == "empty":
            column = replace(column, kind="empty")
        columns.append(column)
    return columns


def _blank_missing(cells: Sequence[str], markers: set[str]) -> list[str]:
    absent = {cell for cell in set(cells) if numbers.is_missing(cell) or cell.casefold() in markers}
    return ["" if cell in absent else cell for cell in cells]


def _kind(cells: Sequence[str]) -> str:
    def kind(cell: str) -> str:
        if numbers.spell(cell):
            return "number"
        return "date" if is_date(cell) else "clock" if is_clock(cell) else "text"

    if period_lengths(cells):
        return "date"
    sample = spread([cell for cell in cells if cell], 50)
    counts = Counter(map(kind, sample))
    # A tie goes to the numbers, so that the odd cells are reported and not made into categories.
    return max(("number", "date", "clock", "text"), key=counts.__getitem__) if sample else "empty"


def _numbers(
    column: Column,
    cells: list[str],
    lines: Sequence[int],
    mark: str | None,
    shared: str | None,
    reading: Reading,
) -> Column:
    column = replace(column, kind="number")
    place = None if mark else numbers.doubtful(cells)
    if place is not None:
        example = cells[place]
        mark = shared or numbers.customary_mark(cells, example, reading.delimiter)
        both = numbers.spell(example)
        assert both is not None
        if mark is None:
            return replace(
                column,
                fault=f"Line {lines[place]}, column {quoted(column.name)}: {quoted(example)} may "
                f"be {both.point:g} (--decimal point) or {both.comma:g} (--decimal comma). "
                "Say which.",
            )
        reading.decimal = reading.decimal or mark
        if "," in example or mark == "comma" or (not shared and reading.delimiter == "semicolon"):
            note = (
                f"In column {quoted(column.name)}, {quoted(example)} was read as "
                f"{getattr(both, mark):g}. If that is wrong, set --decimal."
            )
            column = replace(column, notes=(note,))
    mark = mark or "point"
    values = numbers.plain_numbers(cells, "." if mark == "point" else ",")
    if values is None:
        values = _spelled_numbers(cells, mark)
        if marked := numbers.flagged(cells):
            note = (
                f"In column {quoted(column.name)}, {counted(len(marked), 'value')} with a mark, "
                f"such as {quoted(marked[0])}, counted like the others."
            )
            column = replace(column, notes=(*column.notes, Corrected(note)))
    return _checked(replace(column, values=values), cells, lines, f"a number with a decimal {mark}")


def _spelled_numbers(cells: Sequence[str], mark: str) -> Vector:
    spelled = [numbers.spell(cell) for cell in cells]
    # 12% beside 0.5, or $3 beside €4, are not in the same unit.
    symbols = Counter(number.symbol for number in spelled if number)
    usual = symbols.most_common(1)[0][0] if symbols else ""
    return np.array(
        [
            getattr(number, mark) if number and number.symbol == usual else None
            for number in spelled
        ],
        dtype=float,
    )


def _checked(column: Column, cells: Sequence[str], lines: Sequence[int], wanted: str) -> Column:
    unread = [
        place for place in np.flatnonzero(~np.isfinite(column.values)).tolist() if cells[place]
    ]
    if not unread:
        return column
    cell = cells[unread[0]]
    where = f"Line {lines[unread[0]]}, column {quoted(column.name)}: {quoted(cell)}"
    others = f" (nor are {len(unread) - 1:,} more entries)" if len(unread) > 1 else ""
    if is_date(cell) if column.kind == "date" else numbers.spell(cell):
        option = "--dates" if column.kind == "date" else "--decimal"
        advice = f"Correct it, set {option}, or leave it out with --missing."
    else:
        wanted = wanted.partition(" with")[0]
        advice = (
            "Correct it, or leave it out with --missing. If the table starts below it or ends "
            "above it, set --skip or --footer."
        )
    return replace(column, fault=f"{where} is not {wanted}{others}. {advice}")


def without_sentinels(column: Column, markers: Sequence[str]) -> Column:
    """Blank the numbers that the user calls missing, and point out those that usually are."""
    spelled = filter(None, (numbers.spell(marker.strip()) for marker in markers))
    codes = [number.comma if number.point is None else number.point for number in spelled]
    values = np.where(np.isin(column.values, np.array(codes, float)), np.nan, column.values)
    notes = column.notes
    known = values[np.isfinite(values)]
    if known.size and (least := known.min()) in _SENTINELS:
        rest = known[known > least]
        if rest.size and rest.min() > least / 2:
            notes += (
                f"Column {quoted(column.name)} holds {least:g}, which often stands for a missing "
                "value. If it does here, list it under --missing.",
            )
    return replace(column, values=values, notes=notes)


def _numbered_dates(column: Column) -> Column:
    """Read a column called "date" that holds 20240131, or a spreadsheet's count of days."""
    known = column.values[np.isfinite(column.values)]
    if column.fault or not known.size or not _CALLED_DATE.fullmatch(bare(column.name)):
        return column
    if (known % 1 == 0).all() and known.min() > 1e7 and known.max() < 3e7:
        digits = [f"{value:.0f}" for value in column.values]
        texts = ["" if d == "nan" else f"{d[:4]}-{d[4:6]}-{d[6:]}" for d in digits]
        dates, notes = read_dates(texts, None), column.notes
    elif _SERIAL_DAYS[0] < known.min() and known.max() < _SERIAL_DAYS[1]:
        dates = serial_dates(column.values)
        first = int(np.isfinite(column.values).argmax())
        notes = (
            f"Column {quoted(column.name)} was read as a spreadsheet's dates: "
            f"{column.label(first)} is {dates.labels[first]}.",
        )
    else:
        return column
    if np.isfinite(dates.values).sum() < known.size:
        return column
    return replace(column, kind="date", values=dates.values, cells=dates.labels, notes=notes)


def _dates(
    column: Column, cells: list[str], lines: Sequence[int], order: str | None, reading: Reading
) -> Column:
    dates = read_dates(cells, order)
    column = replace(column, kind="date", values=dates.values)
    place = next(place for place, cell in enumerate(cells) if is_date(cell))
    if dates.rivals:
        options = " or ".join(f"--dates {rival}" for rival in dates.rivals)
        return replace(
            column,
            fault=f"Line {lines[place]}, column {quoted(column.name)}: dates like "
            f"{quoted(cells[place])} can be read in more than one order. Set {options}.",
        )
    reading.dates = reading.dates or dates.order
    notes = (f"Years have two digits: {quoted(cells[place])} was read as {dates.labels[place]}.",)
    column = replace(column, cells=dates.labels, notes=notes if dates.short_years else ())
    if is_period(cells[place]):
        note = f"Periods such as {quoted(cells[place])} were read as the dates of their first days."
        column = replace(column, notes=(Corrected(note),))
    return _checked(column, cells, lines, "a date")
