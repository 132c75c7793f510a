"""CSV files: UTF-8, with one header line, and numbers that read back exactly."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from priorpath.data.case import Case
from priorpath.data.findings import entry_label, findings
from priorpath.data.readers.contents import printable
from priorpath.data.writers.summary import check_pair, point_columns
from priorpath.solver import Path
from priorpath.solver.arrays import Vector

CSV_VERSION = 1

# A cell starts at the text's start, or after a separator that another locale would split on.
_FORMULA = re.compile(r"(^|[;,])(?=[\s\"]*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def spreadsheet_text(text: str) -> str:
    """Return text on one line, with an apostrophe before what a spreadsheet would evaluate."""
    if _NUMBER.fullmatch(text):
        return text
    return _FORMULA.sub(r"\1'", printable(text))


def path_csv(case: Case, path: Path) -> bytes:
    """Return a table with a row a sample: ψ, the diagnostics, and every entry of x and θ."""
    check_pair(case, path)
    entries = range(path.problem.shape[1])
    named = case.labels is not None or case.image_shape is not None
    names = [f" {entry_label(case, j)}" if named else "" for j in entries]
    columns = point_columns(path)
    header = [*columns, *(f"{symbol}[{j}]{names[j]}" for symbol in ("x", "theta") for j in entries)]
    rows = (
        [
            *(column[i].item() for column in columns.values()),
            *point.x.tolist(),
            *point.theta.tolist(),
        ]
        for i, point in enumerate(path)
    )
    return table_csv(header, rows)


def findings_csv(case: Case, x: Vector) -> bytes:
    """Return a table with a row for each of the `findings` in an estimate."""
    rows = ([found.index, found.label, found.value] for found in findings(case, x))
    return table_csv(["index", "label", "value"], rows)


def table_csv(header: list[str], rows: Iterable[list[Any]], version: int = CSV_VERSION) -> bytes:
    """Return any table of text and numbers in the form that all the CSV exports share."""
    text = io.StringIO()
    writer = csv.writer(text)
    # The version is a column, because a comment line would break most readers.
    writer.writerow([*map(spreadsheet_text, header), "format_version"])
    writer.writerows([*map(_cell, row), version] for row in rows)
    content = text.getvalue()
    # Excel needs the byte-order mark to see UTF-8; plain ASCII is spared it.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return int(value) if isinstance(value, bool) else value
