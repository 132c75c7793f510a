"""A workbook's cells, through calamine."""

import datetime
import io
from itertools import islice
from typing import Any


def answer(
    content: bytes, _: io.BytesIO, sheets: list[str], most_rows: int, most_cells: int
) -> dict[str, Any]:
    """Return whether each worksheet is visible, and the first filled rows of the `sheets`."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    read = [_rows(book.get_sheet_by_name(name), most_rows, most_cells) for name in sheets]
    return {"visible": visible, "rows": read}


def _rows(sheet: Any, most_rows: int, most_cells: int) -> list[tuple[int, list[Any]]] | int:
    """Return rows with their numbers from 1; or the count of cells, if there are too many."""
    if sheet.start is None:
        return []
    # The rows come from the sheet's top, but the cells from the first column in use.
    filled = ((n, row) for n, row in enumerate(sheet.iter_rows(), 1) if row.count("") < len(row))
    rows = []
    for number, row in islice(filled, most_rows):
        rows.append((number, row))
        if len(rows) * sheet.width > most_cells:
            return sheet.height * sheet.width
    return [(number, list(map(_plain, row))) for number, row in rows]


def _plain(value: Any) -> str | float:
    match value:
        case bool():
            return str(value).upper()
        case float():
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        case int():
            return value
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime.timedelta():
            return value.total_seconds()
    return str(value).strip()
