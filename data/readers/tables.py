"""From rows of cells to a table with named columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.cells import is_value, spread, type_columns
from priorpath.data.readers.contents import (
    Column,
    Contents,
    Reading,
    Row,
    counted,
    quoted,
)
from priorpath.data.readers.dates import is_clock, is_date, period_lengths
from priorpath.data.readers.headers import commented_header, header_rows, without_repeated_header
from priorpath.data.readers.layout import find_layout, is_blank
from priorpath.data.readers.names import tidy, unique_names
from priorpath.data.readers.numbers import is_missing, spell
from priorpath.data.readers.totals import ends_with_sums
from priorpath.data.recipe import Recipe

_TIME_WITHIN = 3


def build_table(
    rows: list[Row], comments: Sequence[Row], recipe: Recipe, reading: Reading
) -> Contents:
    rows = [row for row in rows if not is_blank(row)]
    if not rows:
        raise ValueError("The file holds no data" + (" below --skip." if recipe.skip else "."))
    if _is_one_line_of_values(rows):
        rows = [Row(rows[-1].line, [cell]) for cell in rows[-1].cells]
    limits.check_count(max(len(row.cells) for row in rows), limits.COLUMNS, "columns")
    first = rows[0]
    commented = commented_header(comments, first.line, len(first.cells))
    if recipe.header == "yes" and commented and any(map(is_value, first.cells)):
        recipe = recipe.replace(header=None)
    layout = find_layout(rows, recipe, reading)
    body = rows[layout.start : layout.end]
    limits.check_count(len(body), limits.ROWS, "rows")
    headers = (
        []
        if recipe.header == "no"
        else header_rows(rows[: layout.start], body, layout.width, reading)
    )
    if not headers and recipe.header != "no":
        headers = commented_header(comments, body[0].line, layout.width)
    if not headers and recipe.header == "yes":
        raise ValueError(
            f"No line above line {body[0].line} names its {counted(layout.width, 'column')}. "
            "Set --skip to the number of lines above the header, or --header no."
        )
    top = min(row.line for row in [*headers, body[0]])
    reading.header = "yes" if headers else "no"
    reading.skip, reading.footer = top - 1, len(rows) - layout.end
    reading.comments = sum(row.line > body[0].line for row in comments)
    within = sum(body[0].line < row.line < body[-1].line for row in comments)
    reading.blank_rows = max(0, body[-1].line - body[0].line + 1 - len(body) - within)
    if reading.footer:
        text = " ".join(filter(None, rows[layout.end].cells))
        reading.notes.append(
            f"The table was taken to end above line {rows[layout.end].line}, {quoted(text)}."
        )
    if headers:
        body = without_repeated_header(body, headers, reading)
    width = max([layout.width, *(len(row.cells) for row in headers[:1])])
    limits.check_count(width * len(body), limits.CELLS, "cells")
    columns = _columns(_aligned(body, width, reading), headers, recipe, reading)
    if recipe.footer is None and ends_with_sums(columns):
        reading.footer += 1
        reading.notes.append(
            f"Line {body[-1].line} is the sum of the rows above it, and was left out. "
            "To keep it, set --footer."
        )
        columns = [column.take(np.arange(len(body) - 1)) for column in columns]
    if len(columns) == 1 and columns[0].fault:
        columns = [_with_longest_run(columns[0], body, reading.footer)]
    if len(columns) == 1 and reading.blank_rows:
        reading.notes.append("Blank lines do not count as rows. Write NA for a missing value.")
    return Contents(reading, tuple(columns))


def _with_longest_run(column: Column, body: Sequence[Row], footer: int) -> Column:
    """Add to a fault how to read only the counts that an instrument put between its settings."""
    unread = np.flatnonzero(np.isnan(column.values) & [bool(cell) for cell in column.cells or ()])
    edges = np.r_[-1, unread, len(body)]
    longest = int(np.diff(edges).argmax())
    start, end = edges[longest] + 1, edges[longest + 1]
    if unread.size == len(body) or 2 * (end - start) < len(body):
        return column
    advice = (
        f"For lines {body[start].line} to {body[end - 1].line} alone, set --skip "
        f"{body[start].line - 1} and --footer {footer + len(body) - end}."
    )
    return replace(column, fault=f"{column.fault} {advice}")


def _is_one_line_of_values(rows: Sequence[Row]) -> bool:
    return (
        len(rows) == 1
        and len(rows[0].cells) > 2
        and all(map(is_value, filter(None, spread(rows[0].cells))))
    )


def _aligned(body: list[Row], width: int, reading: Reading) -> list[Row]:
    """Bring every row to the table's width, where that cannot put a value in the wrong column."""
    aligned, short, remarks = list(body), [], []
    for place, row in enumerate(body):
        if len(row.cells) == width:
            continue
        if reading.delimiter == "space" and _ends_with_a_remark(row.cells, width):
            remarks.append(row)
            aligned[place] = Row(row.line, row.cells[:width])
            continue
        lost = reading.delimiter == "space" and not _lacks_only_its_value(body, place, width)
        if any(row.cells[width:]) or lost:
            raise ValueError(
                f"Line {row.line} has {counted(len(row.cells), 'cell')} where the table has "
                f"{width}: {quoted(' '.join(row.cells))}. Correct the line (write NA for a missing "
                "value), or set --delimiter, --skip or --footer."
            )
        if len(row.cells) < width:
            short.append(row.line)
        aligned[place] = Row(row.line, (row.cells + [""] * width)[:width])
    if short:
        reading.notes.append(
            f"Too few cells in {counted(len(short), 'row')}, first on line {short[0]}: "
            "the last columns count as missing there."
        )
    if remarks:
        reading.notes.append(
            f"Words after the last column were left out in {counted(len(remarks), 'row')}, first "
            f"{quoted(' '.join(remarks[0].cells[width:]))} on line {remarks[0].line}."
        )
    return aligned


def _ends_with_a_remark(cells: Sequence[str], width: int) -> bool:
    """Whether a full row of values is followed by words, such as "Provisional"."""
    words = cells[width:]
    if not words or not all(word.isalpha() and not is_missing(word) for word in words):
        return False
    return all(is_value(cell) or is_missing(cell) for cell in cells[:width])


def _lacks_only_its_value(body: Sequence[Row], place: int, width: int) -> bool:
    """Whether the one cell of a row in a table of times and values is the time."""
    if width != 2 or len(body[place].cells) != 1:
        return False
    cells = [row.cells[0] for row in body[max(place - 2, 0) : place + 3]]
    times = np.array([number and number.point for number in map(spell, cells)], dtype=float)
    return all(map(is_date, cells)) or abs(np.sign(np.diff(times)).sum()) == len(cells) - 1


def _columns(
    body: Sequence[Row], headers: Sequence[Row], recipe: Recipe, reading: Reading
) -> list[Column]:
    texts: list[Sequence[str]] = list(zip(*(row.cells for row in body), strict=True))
    titles = [
        [tidy(row.cells[j]) if j < len(row.cells) else "" for row in headers] or [""]
        for j in range(len(texts))
    ]
    kept = [j for j, cells in enumerate(texts) if titles[j][0] or any(cells)]
    texts, titles = [texts[j] for j in kept], [titles[j] for j in kept]
    for j in range(len(texts) - 1, 0, -1):
        # A date and the time of day beside it are one column.
        dates, clocks = texts[j - 1], texts[j]
        pairs = list(zip(spread(dates), spread(clocks), strict=True))
        if all(is_clock(c) and is_date(f"{d} {c}") for d, c in pairs) and (
            len(set(dates)) < len(dates) or not titles[j][0]
        ):
            texts[j - 1 : j + 1] = [
                [f"{d} {c}".strip() for d, c in zip(dates, clocks, strict=True)]
            ]
            titles[j - 1 : j + 1] = [titles[j - 1] + titles[j]]
    if lengths := next(filter(None, map(period_lengths, texts[:_TIME_WITHIN])), None):
        texts, titles = [*texts, lengths], [*titles, ["period length"]]
    names = unique_names([title[0] for title in titles])
    columns = type_columns(names, texts, [row.line for row in body], recipe, reading)
    return [
        replace(column, named=bool(title[0]), aliases=tuple(filter(None, title[1:])))
        for column, title in zip(columns, titles, strict=True)
    ]
