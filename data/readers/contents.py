"""What a file held, and the record of how it was read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from priorpath.solver.arrays import Indices, Vector

_LONGEST_QUOTE = 40
_MOST_LISTED = 12
_SHEET_NOUNS = {"FITS": "extension", "HDF5": "group", "JCAMP-DX": "block"}


class Corrected(str):
    """A note or warning on something that was read otherwise when recipes had version 1."""

    __slots__ = ()


class QuietlyCorrected(Corrected):
    """Such a note that only those need to see who saved a recipe of version 1."""

    __slots__ = ()


class Row(NamedTuple):
    """The cells of one line, with its number from 1 as an editor would show it."""

    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    Attributes:
        values: NaN where missing, and throughout for text. Dates are milliseconds since 1970.
        cells: The entries as text, "" where missing; None if the file held numbers only.
        named: Whether the name came from the file.
        aliases: What other header lines say above this column.
        fault: Why the column cannot be trusted. It stops only those who use the column.
        notes: What to tell those who use the column.
    """

    name: str
    kind: Literal["number", "date", "text", "empty"]
    values: Vector
    cells: Sequence[str] | None = None
    named: bool = True
    aliases: tuple[str, ...] = ()
    fault: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def missing(self) -> int:
        if self.cells is not None and (self.kind == "text" or self.fault):
            return self.cells.count("")
        return int(np.isnan(self.values).sum())

    def label(self, row: int) -> str:
        """Return one entry in a spelling that does not depend on the file's conventions."""
        if self.cells is not None and (self.kind != "number" or self.fault):
            return self.cells[row]
        if self.cells is not None and ":" in self.cells[row]:
            return self.cells[row]
        return "" if np.isnan(self.values[row]) else f"{self.values[row]:.15g}"

    def take(self, rows: Indices) -> Column:
        cells = None if self.cells is None else [self.cells[row] for row in rows.tolist()]
        return replace(self, values=self.values[rows], cells=cells)


@dataclass
class Reading:
    """How a file was read. A field is None where it does not apply to the format.

    `encoding` to `sheet` hold values that the `Recipe` settings of the same names accept.

    Attributes:
        warnings: Doubts about the reading that could make an answer wrong.
    """

    format: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip: int | None = None
    footer: int | None = None
    header: str | None = None
    dates: str | None = None
    wrapped: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    frames: int = 1
    comments: int = 0
    blank_rows: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Contents:
    """A table (`columns`), or variables: arrays, sparse matrices and tuples of names."""

    reading: Reading
    columns: tuple[Column, ...] = ()
    variables: Mapping[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def describe(self) -> str:
        """Say in one line how the file was read."""
        reading = self.reading
        parts = [reading.format]
        if reading.sheet is not None:
            noun = _SHEET_NOUNS.get(reading.format.split()[0], "sheet")
            parts.append(f"{noun} {quoted(reading.sheet)}")
        if reading.encoding:
            parts.append(reading.encoding)
        if reading.delimiter:
            parts.append(f"{reading.delimiter}-separated")
        if reading.decimal:
            parts.append(f"decimal {reading.decimal}")
        if reading.dates:
            parts.append(f"{reading.dates} dates")
        if reading.wrapped == "yes":
            parts.append("several values a line")
        if reading.header:
            parts.append("with a header" if reading.header == "yes" else "no header")
        if self.columns:
            parts.append(f"{counted(self.rows, 'row')} × {counted(len(self.columns), 'column')}")
        for number, noun, fate in (
            (reading.skip, "line", "skipped above"),
            (reading.footer, "line", "skipped below"),
            (reading.comments, "comment", "skipped"),
            (reading.blank_rows, "blank row", "skipped"),
            (sum(column.missing for column in self.columns), "value", "missing"),
        ):
            if number:
                parts.append(f"{counted(number, noun)} {fate}")
        if self.variables:
            parts.append(describe_variables(self.variables))
        return ", ".join(parts)


def describe_variables(variables: Mapping[str, Any]) -> str:
    def size(value: Any) -> str:
        if isinstance(value, tuple):
            return counted(len(value), "name")
        return " × ".join(map(str, value.shape)) or "1"

    return listed(f"{quoted(name)} ({size(value)})" for name, value in variables.items())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Put a user's text on one line, with nothing in it that a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def quoted(text: str, longest: int = _LONGEST_QUOTE) -> str:
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    return f"'{printable(short)}'"


def listed(items: Iterable[str]) -> str:
    items = list(items)
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
