"""Workbooks: xlsx, xlsb, xls and ods."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Mapping, Sequence
from html import unescape
from typing import Any

from priorpath.data.readers import confined, limits
from priorpath.data.readers.cells import is_value
from priorpath.data.readers.contents import Contents, Reading, Row, listed, quoted
from priorpath.data.readers.names import find_name
from priorpath.data.readers.numbers import Native
from priorpath.data.readers.tables import build_table
from priorpath.data.recipe import Recipe

_SAMPLE_ROWS = 100
# Room for a title and a footer.
_MOST_ROWS = limits.ROWS + 1000
_CHUNK = 1 << 20
# The ends of a value and of a text. A cell that is only coloured has neither.
_FILLED = (b"</v>", b"</is>", b"</x:v>", b"</x:is>")


def read_workbook(
    content: bytes, recipe: Recipe, format: str, archive: zipfile.ZipFile | None = None
) -> Contents:
    """Read one sheet. A formula counts as the value that was saved with it."""
    filled = _filled_cells(archive) if archive else {}
    visible = _ask(content, [], 0)["visible"]
    if not visible:
        raise ValueError("The workbook has no worksheet, only charts or macros.")
    reading = Reading(format, sheets=tuple(visible))
    reading.sheet = _choose_sheet(content, visible, filled, recipe, reading)
    limits.check_count(filled.get(reading.sheet, 0), limits.CELLS, "cells")
    skip = recipe.skip or 0
    (found,) = _ask(content, [reading.sheet], _MOST_ROWS + skip + 1)["rows"]
    if isinstance(found, int):
        limits.check_count(found, limits.CELLS, "cells")
    if sum(line > skip for line, _ in found) > _MOST_ROWS:
        raise ValueError(f"The sheet has more rows than the limit of {limits.ROWS:,}. Save a part.")
    rows = [row for row in _as_text(found) if row.line > skip]
    comments = [row for row in rows if row.cells[0].startswith("# ") and not any(row.cells[1:])]
    lines = {row.line for row in comments}
    return build_table([row for row in rows if row.line not in lines], comments, recipe, reading)


def _ask(content: bytes, sheets: Sequence[str], rows: int) -> Any:
    try:
        return confined.ask(
            "sheets", content, sheets=sheets, most_rows=rows, most_cells=limits.CELLS
        )[0]
    except (confined.ExhaustedError, confined.LibraryError) as error:
        cause = str(error).lower()
        if isinstance(error, confined.ExhaustedError) or "cell limit" in cause:
            raise ValueError(
                "The workbook is damaged, or its cells spread over more than the limit of "
                f"{limits.CELLS:,}. Delete any stray cell far from the table, or save it as CSV."
            ) from None
        if "password" in cause:
            raise ValueError("The workbook has a password. Save it without one.") from None
        if "cannot detect" in cause:
            raise ValueError(
                "This is a damaged workbook, one with a password, or another kind of Office "
                "document. Save the table as xlsx or CSV, with no password."
            ) from None
        raise


def _as_text(rows: Sequence[tuple[int, list[Any]]]) -> list[Row]:
    return [
        Row(line, [cell if isinstance(cell, str) else Native(cell) for cell in cells])
        for line, cells in rows
    ]


def _choose_sheet(
    content: bytes,
    visible: Mapping[str, bool],
    filled: Mapping[str, int],
    recipe: Recipe,
    reading: Reading,
) -> str:
    if recipe.sheet is not None:
        return reading.sheets[find_name(recipe.sheet, reading.sheets, "sheet", "--sheet")]
    names = [name for name in visible if visible[name]] or list(visible)
    if len(names) == 1:
        return names[0]
    # A sheet that is too large to look at holds a table, and must not stop the reading of another.
    sizes = dict.fromkeys(names, _SAMPLE_ROWS)
    sizes |= _rows_with_values(content, [n for n in names if filled.get(n, 0) <= limits.CELLS])
    # The first sheet that is not a cover or a page of remarks.
    chosen = next(name for name in names if 3 * sizes[name] >= max(sizes.values()))
    if others := [quoted(name) for name in names if sizes[name] > 1 and name != chosen]:
        reading.notes.append(f"Sheet {quoted(chosen)} was read. For {listed(others)}, set --sheet.")
    return chosen


def _rows_with_values(content: bytes, names: Sequence[str]) -> dict[str, int]:
    """Count the rows with a number among each sheet's first. Leave out a sheet that fails."""
    try:
        samples = _ask(content, names, _SAMPLE_ROWS)["rows"]
    except ValueError:
        if len(names) < 2:
            return {}
        halves = names[: len(names) // 2], names[len(names) // 2 :]
        first = _rows_with_values(content, halves[0])
        # One sheet that fails is an accident. With more, the search could take minutes.
        return first | (_rows_with_values(content, halves[1]) if first or len(names) < 4 else {})
    return {
        name: sum(any(map(is_value, row.cells)) for row in _as_text(rows))
        for name, rows in zip(names, samples, strict=True)
        if not isinstance(rows, int)
    }


def _filled_cells(archive: zipfile.ZipFile) -> dict[str, int]:
    """Count the filled cells of an xlsx file's large sheets, without parsing or keeping them."""
    parts = {member.filename: member for member in archive.infolist()}

    def tags(part: str, tag: str) -> list[dict[str, str]]:
        if part not in parts:
            return []
        with archive.open(part) as file:
            text = file.read(_CHUNK).decode("utf-8", "replace")
        return [
            {name: unescape(value) for name, value in re.findall(r'(\w{1,20})="([^"]*)"', found)}
            for found in re.findall(rf"<(?:\w+:)?{tag} ([^<>]*)>", text)
        ]

    links = {
        t.get("Id"): t.get("Target", "") for t in tags("xl/_rels/workbook.xml.rels", "Relationship")
    }
    sheets = {
        links.get(t.get("id"), ""): t.get("name", "") for t in tags("xl/workbook.xml", "sheet")
    }
    counts = {}
    for target, name in sheets.items():
        member = parts.get(target[1:] if target.startswith("/") else f"xl/{target}")
        if member and member.file_size > len("<c><v>1</v></c>") * limits.CELLS:
            with archive.open(member) as file:
                pieces = iter(lambda: file.read(_CHUNK), b"")
                counts[name] = sum(piece.count(end) for piece in pieces for end in _FILLED)
    return counts
