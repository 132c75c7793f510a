import io
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import PatternFill

from priorpath.data.readers import confined, limits

SAMPLES = Path(__file__).with_name("samples")


def workbook(rows, edit=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(file)
    return file.getvalue()


ROWS = [["t", "y"], *([k, k % 7 + 0.5] for k in range(40))]


@pytest.mark.parametrize("name", ["levels.xls", "levels.ods"])
def test_older_and_open_workbooks_keep_their_numbers_dates_and_lines(contents, name):
    found = contents((SAMPLES / name).read_bytes())
    day, level = found.columns
    assert (day.label(1), level.values.tolist()) == ("2024-02-02", [1.234, 963, 2.5, 7])
    assert found.reading.skip == 2


def test_cells_that_are_only_coloured_do_not_count(contents):
    def colour(sheet):
        for row in (*range(1, 42), 1_048_576):
            sheet.cell(row, 16_384).fill = PatternFill("solid", "FFFF00")

    found = contents(workbook(ROWS, colour))
    assert (found.rows, len(found.columns)) == (40, 2)


def test_too_many_cells_are_refused_before_the_sheet_is_parsed(contents, monkeypatch):
    asked, ask = [], confined.ask
    monkeypatch.setattr(limits, "CELLS", 50)
    monkeypatch.setattr(confined, "ask", lambda *a, **k: asked.extend(k["sheets"]) or ask(*a, **k))
    with pytest.raises(ValueError, match="82 cells, and the limit is 50"):
        contents(workbook(ROWS))
    assert asked == []


def test_a_stray_cell_in_the_far_corner_is_refused_and_ends_no_process(contents):
    with pytest.raises(ValueError, match="stray cell"):
        contents(workbook(ROWS, lambda sheet: sheet.cell(1_048_576, 16_384, 1)))
