"""Excel workbooks."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from priorpath.data.readers import limits
from priorpath.data.readers.cells import is_value
from priorpath.data.readers.contents import Contents, Reading, Row, listed, quoted
from priorpath.data.readers.names import find_name
from priorpath.data.readers.numbers import Native
from priorpath.data.readers.tables import build_table
from priorpath.data.recipe import Recipe

_EXCEL_ROWS = 1_048_576
_SAMPLE_ROWS = 100
# Room for a title and a footer.
_MOST_ROWS = limits.ROWS + 1000


def read_workbook(content: bytes, recipe: Recipe) -> Contents:
    """Read one sheet. A formula counts as the value that was saved with it."""
    import openpyxl

    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops; none of them holds data.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        with closing(book):
            names = tuple(sheet.title for sheet in book.worksheets)
            reading = Reading("Excel workbook", sheets=names)
            sheet = _choose_sheet(book.worksheets, recipe, reading)
            reading.sheet = sheet.title
            below = (row for row in _rows(sheet) if row.line > (recipe.skip or 0))
            rows = list(islice(below, _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise ValueError(f"The sheet has more rows than the limit of {limits.ROWS:,}. Save a part.")
    width = max((len(row.cells) for row in rows), default=0)
    limits.check_count(width * len(rows), limits.CELLS, "cells")
    rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    comments = [row for row in rows if row.cells[0].startswith("# ") and not any(row.cells[1:])]
    lines = {row.line for row in comments}
    return build_table([row for row in rows if row.line not in lines], comments, recipe, reading)


def _choose_sheet(sheets: list[Any], recipe: Recipe, reading: Reading) -> Any:
    if recipe.sheet is not None:
        return sheets[find_name(recipe.sheet, reading.sheets, "sheet", "--sheet")]
    if len(sheets) == 1:
        return sheets[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    sizes = [
        sum(any(map(is_value, row.cells)) for row in islice(_rows(sheet), _SAMPLE_ROWS))
        for sheet in visible
    ]
    # The first sheet that is not a cover or a page of remarks.
    chosen = next(s for s, size in zip(visible, sizes, strict=True) if 3 * size >= max(sizes))
    others = [
        quoted(s.title)
        for s, size in zip(visible, sizes, strict=True)
        if size > 1 and s is not chosen
    ]
    if others:
        reading.notes.append(
            f"Sheet {quoted(chosen.title)} was read. For {listed(others)}, set --sheet."
        )
    return chosen


def _rows(sheet: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would cut the table short.
    sheet.reset_dimensions()
    cells_seen = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.check_count(line, _EXCEL_ROWS, "rows")
        cells_seen += len(values)
        limits.check_count(cells_seen, limits.CELLS, "cells")
        cells = list(map(_text, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() | float():
            return Native(value)
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta():
            return Native(value.total_seconds())
    return str(value).strip()
