"""Which of the lines above a table name its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from priorpath.data.readers.cells import is_value, spread
from priorpath.data.readers.contents import QuietlyCorrected, Reading, Row, counted
from priorpath.data.readers.dates import is_clock, is_date
from priorpath.data.readers.layout import is_blank

_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|%|°.?|\S{1,4}/\S{1,4}|[kMmµμnpc]?(?:m|s|g|V|A|Hz|eV|W|Pa|K|l|L|J|N|mol)[23²³]?"
    r"|(?i:a\.u\.|units?|sec|min|h|yr|years|days|hours|deg[cf]?|dB|ppm|pcs|cps|text|usd|eur|yyyy\S*)"
    r"|\d\d?[sdn]"  # The USGS's row of widths and types.
)
_MOST_HEADER_ROWS = 3


def header_rows(
    above: Sequence[Row], body: Sequence[Row], width: int, reading: Reading
) -> list[Row]:
    """Return the row of names, and then any rows of units or groups next to it."""
    used = {j for row in spread(body) for j, cell in enumerate(row.cells) if cell}
    found: list[Row] = []
    if reading.delimiter == "space" and len(above) > 1 and _is_partial_units(above, width):
        reading.notes.append(QuietlyCorrected(f"Line {above[-2].line} names the columns."))
        return [above[-2]]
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


def _is_partial_units(above: Sequence[Row], width: int) -> bool:
    """Whether names for all the columns have units under only some of them."""
    names, units = above[-2].cells, above[-1].cells
    is_named = len(names) == width > len(units) and not any(map(is_value, names))
    return is_named and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in units) >= len(units)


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


def commented_header(comments: Sequence[Row], first_line: int, width: int) -> list[Row]:
    """Find the header that NumPy and gnuplot write as the last comment above the data."""
    above = [
        row for row in comments if row.line < first_line and not is_blank(row) and any(row.cells)
    ]
    if above and len(above[-1].cells) == width and not any(map(is_value, above[-1].cells)):
        return above[-1:]
    return []


def without_repeated_header(body: list[Row], headers: Sequence[Row], reading: Reading) -> list[Row]:
    repeats = [row.cells for row in headers if not all(map(is_value, filter(None, row.cells)))]
    kept = [row for row in body if row.cells not in repeats]
    if len(kept) < len(body):
        reading.notes.append(f"{counted(len(body) - len(kept), 'repeat')} of the header left out.")
    return kept
