"""How a file was read, as text and tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from priorpath.app.ui import Markup, joined, markup, table
from priorpath.data.readers.contents import Column, Contents
from priorpath.data.readers.encoding import decode_start
from priorpath.data.uploads import Upload

_FIRST_ROWS, _LAST_ROWS = 3, 1
_MOST_COLUMNS = 40
# With more columns than this, those in use are brought to the front.
_IN_VIEW = 5
_MOST_LINES = 30
_ROLES = {"y": "values", "b": "b", "time": "axis", "errors": "σ"}


def preview(name: str, contents: Contents, used: Mapping[str, str]) -> Markup:
    """Show the first and last rows as they were understood, not as they were written."""
    heading = markup("<p><b>{}</b> was read as: {}.</p>", name, contents.describe())
    if not contents.columns:
        first = list(contents.variables.items())[:_MOST_COLUMNS]
        facts = [(_short(name), *_range(value)) for name, value in first]
        return joined([heading, table(("variable", "least", "greatest", "missing"), facts)])
    roles = {column: _ROLES[setting] for setting, column in used.items() if setting in _ROLES}
    columns = [c for j, c in enumerate(contents.columns) if j < _MOST_COLUMNS or c.name in roles]
    if len(columns) > _IN_VIEW:
        columns.sort(key=lambda column: column.name not in roles)
    header = ["row", *(_title(column, roles.get(column.name)) for column in columns)]
    places = range(contents.rows)
    ends = [*places[:_FIRST_ROWS], *places[_FIRST_ROWS:][-_LAST_ROWS:]]
    rows = [[f"{row:,}", *(_short(c.label(row)) or "–" for c in columns)] for row in ends]
    more = len(contents.columns) - len(columns)
    rest = markup('<p class="hint">{} more columns are not shown.</p>', more) if more else ""
    return joined([heading, table(header, rows), rest])


def _range(value: Any) -> tuple[str, str, str]:
    numbers = np.asarray(value if isinstance(value, tuple | np.ndarray) else value.data)
    if numbers.dtype.kind not in "biuf" or not (known := np.isfinite(numbers)).any():
        return "–", "–", "–"
    least, greatest = (f"{float(pick(numbers[known])):.6g}" for pick in (np.min, np.max))
    return least, greatest, f"{numbers.size - known.sum():,}"


def _title(column: Column, role: str | None) -> Markup:
    facts = ["⚠ unreadable"] if column.fault else [str(column.kind)] * (column.kind != "number")
    if column.missing and column.kind != "empty":
        facts.append(f"{column.missing:,} missing")
    name = _short(column.name)
    top = markup('<span style="color: var(--accent)">{} → {}</span>', name, role) if role else name
    return markup("{} <small>({})</small>", top, ", ".join(facts)) if facts else markup("{}", top)


def _short(text: str, longest: int = 28) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def first_lines(upload: Upload) -> Markup:
    """Show the top of a text file with its line numbers, to count the lines to skip by."""
    lines = decode_start(upload.content).split("\n")[:_MOST_LINES]
    if not any(lines):
        return Markup()
    numbered = "\n".join(f"{k:>3}  {_short(line, 120)}" for k, line in enumerate(lines, 1))
    return markup('<div class="scroll"><pre>{}</pre></div>', numbered)
