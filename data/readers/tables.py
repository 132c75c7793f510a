"""From rows of cells to a table with named columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.cells import is_value, spread, type_columns
from priorpath.data.readers.contents import (
    Column,
    Contents,
    QuietlyCorrected,
    Reading,
    Row,
    counted,
    quoted,
)
from priorpath.data.readers.dates import is_clock, is_date, period_lengths
from priorpath.data.readers.layout import find_layout
from priorpath.data.readers.names import tidy, unique_names
from priorpath.data.readers.numbers import spell
from priorpath.data.readers.totals import ends_with_sums
from priorpath.data.recipe import Recipe

_RULE = re.compile(r":?[-=+_*~]{3,}[-=+:]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|%|°.?|\S{1,4}/\S{1,4}|[kMmµμnpc]?(?:m|s|g|V|A|Hz|eV|W|Pa|K|l|L|J|N|mol)[23²³]?"
    r"|(?i:a\.u\.|units?|sec|min|h|yr|years|days|deg|dB|ppm|pcs|cps|text|usd|eur|yyyy\S*)"
)
_MOST_HEADER_ROWS = 3
_TIME_WITHIN = 3


def build_table(
    rows: list[Row], comments: Sequence[Row], recipe: Recipe, reading: Reading
) -> Contents:
    rows = [row for row in rows if not _is_blank(row)]
    if not rows:
        raise ValueError("The file holds no data" + (" below --skip." if recipe.skip else "."))
    if _is_one_line_of_values(rows):
        rows = [Row(rows[-1].line, [cell]) for cell in rows[-1].cells]
    limits.check_count(max(len(row.cells) for row in rows), limits.COLUMNS, "columns")
    first = rows[0]
    commented = _commented_header(comments, first.line, len(first.cells))
    if recipe.header == "yes" and commented and any(map(is_value, first.cells)):
        recipe = recipe.replace(header=None)
    layout = find_layout(rows, recipe, reading)
    body = rows[layout.start : layout.end]
    limits.check_count(len(body), limits.ROWS, "rows")
    headers = (
        []
        if recipe.header == "no"
        else _header_rows(rows[: layout.start], body, layout.width, reading)
    )
    if not headers and recipe.header != "no":
        headers = _commented_header(comments, body[0].line, layout.width)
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
        body = _without_repeated_header(body, headers, reading)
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
    if len(columns) == 1 and reading.blank_rows:
        reading.notes.append("Blank lines do not count as rows. Write NA for a missing value.")
    return Contents(reading, tuple(columns))


def _is_blank(row: Row) -> bool:
    # A lone pair of quotes is how a one-column file writes a missing value.
    if row.cells == [""]:
        return False
    return all(not cell or _RULE.fullmatch(cell) for cell in row.cells)


def _is_one_line_of_values(rows: Sequence[Row]) -> bool:
    return (
        len(rows) == 1
        and len(rows[0].cells) > 2
        and all(map(is_value, filter(None, spread(rows[0].cells))))
    )


def _header_rows(
    above: Sequence[Row], body: Sequence[Row], width: int, reading: Reading
) -> list[Row]:
    """Return the row of names, and then any rows of units or groups next to it."""
    used = {j for row in spread(body) for j, cell in enumerate(row.cells) if cell}
    found: list[Row] = []
    for row in reversed(above[-_MOST_HEADER_ROWS:]):
        filled = [j for j, cell in enumerate(row.cells) if cell]
        if len(used) > 1 and len(filled) == 1 and filled[0] <= min(used):
            break
        if found and (row.line < found[-1].line - 1 or len(row.cells) != len(found[-1].cells)):
            break
        found.append(row)
    if not found:
        return []

    def merit(row: Row) -> tuple[bool, int]:
        cells = [cell for cell in row.cells if cell]
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return 2 * units < len(cells), len(set(cells))

    names = max(found, key=merit)
    # With one or two columns, a title or a setting above the names is as wide as they are.
    others = [row for row in found if row is not names and (width > 2 or row.line > names.line)]
    found = [names, *others]
    if len(names.cells) == width + 1 and names.cells[0].endswith(":") and len(found) == 1:
        reading.notes.append(QuietlyCorrected(f"Line {names.line} names the columns."))
        return [Row(names.line, names.cells[1:])]
    count = len(names.cells)
    if count == width or (count > max(used) and reading.delimiter != "space"):
        return found
    gap = _unnamed_column(body, reading) if count == width - 1 else None
    if gap is not None:
        return [Row(row.line, [*row.cells[:gap], "", *row.cells[gap:]]) for row in found]
    if reading.delimiter == "space":
        return []
    cause = (
        "Numbers with a comma in them need quotes"
        if reading.delimiter == "comma"
        else "Name them all"
    )
    raise ValueError(
        f"Line {names.line} names {counted(count, 'column')}, but the rows below it have {width}. "
        f"{cause}; or if that line is a title, set --skip {names.line}."
    )


def _unnamed_column(body: Sequence[Row], reading: Reading) -> int | None:
    """Find the column that a short header leaves out: a time after a date, or R's row names."""
    cells = body[0].cells
    if reading.delimiter == "space":
        for j in range(1, len(cells)):
            if is_date(cells[j - 1]) and is_clock(cells[j]):
                return j
    firsts = [row.cells[0] for row in body]
    numbered = firsts == [str(number + 1) for number in range(len(body))]
    named = len(set(firsts)) == len(firsts) and not any(map(is_value, spread(firsts)))
    return 0 if reading.delimiter != "comma" and (numbered or named) else None


def _commented_header(comments: Sequence[Row], first_line: int, width: int) -> list[Row]:
    """Find the header that NumPy and gnuplot write as the last comment above the data."""
    above = [
        row for row in comments if row.line < first_line and not _is_blank(row) and any(row.cells)
    ]
    if above and len(above[-1].cells) == width and not any(map(is_value, above[-1].cells)):
        return above[-1:]
    return []


def _without_repeated_header(
    body: list[Row], headers: Sequence[Row], reading: Reading
) -> list[Row]:
    repeats = [row.cells for row in headers if not all(map(is_value, filter(None, row.cells)))]
    kept = [row for row in body if row.cells not in repeats]
    if len(kept) < len(body):
        reading.notes.append(f"{counted(len(body) - len(kept), 'repeat')} of the header left out.")
    return kept


def _aligned(body: list[Row], width: int, reading: Reading) -> list[Row]:
    """Bring every row to the table's width, where that cannot put a value in the wrong column."""
    aligned, short = list(body), []
    for place, row in enumerate(body):
        if len(row.cells) == width:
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
    return aligned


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
