"""Numbers as people write them, and the choice of the decimal mark."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from priorpath.solver.arrays import Vector

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "nat", "<na>", "null", "none", "missing", "nd",
     "n.d.", "-", "--", "---", "–", "—", "?", ".", "..", "...", "*", "\\n", "#n/a", "#nv", "#na",
     "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#wert!", "#zahl!", "1.#qnan",
     "-1.#ind", "1.#inf", "-1.#inf", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity",
     "∞", "-∞", ":", "…", "[x]", "[z]", "[c]", "(na)", "(d)", "(x)"]
)  # fmt: skip

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_POINT = re.compile(
    r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})"
    rf"(?:\.\d*)?|\.\d+){_EXPONENT}"
)
_COMMA = re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}")
_FROM_POINT = str.maketrans("dD", "ee", ", '")
_FROM_COMMA = str.maketrans("dD,", "ee.", ". '")
_SIGNS = str.maketrans("−–’", "--'")
_SYMBOL = re.compile(r"^([-+]?)([$€£¥]) ?| ?([%$€£¥])$")
# Sample names such as 1D5 are commoner than Fortran exponents that have no sign.
_NAME_NOT_NUMBER = re.compile(r"\d+[dD]\d+")
# What Fortran prints for a number that does not fit, and Eurostat for one that it withholds.
_MISSING_MARK = re.compile(r"\*+|\.{4,}|-{4,}|#{3,}|: ?[bcdefnprsuz]{1,3}")
# An office's marks for provisional, estimated or revised figures.
_FLAG = re.compile(r"(?<=\d)(?: [bdepu]{1,3}| ?[*#†]| ?\[[bepru]\]| ?\([bepru]\))$")
_LONGEST_NUMBER = 400


class Native(str):
    """A workbook's own number. No decimal mark applies to it."""

    __slots__ = ()


class Spelled(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma; None if nothing."""

    point: float | None
    comma: float | None
    symbol: str = ""


def is_missing(cell: str) -> bool:
    # Sodium is a common name for a column.
    return cell != "Na" and (cell.lower() in MISSING or _MISSING_MARK.fullmatch(cell) is not None)


def flagged(cells: Sequence[str]) -> list[str]:
    """Return the numbers that carry a mark such as "p" for provisional."""
    return [cell for cell in cells if cell and not cell[-1].isdigit() and _FLAG.search(cell)]


def spell(cell: str) -> Spelled | None:
    """Read one cell both ways. Return None if it is not a number."""
    if isinstance(cell, Native):
        return Spelled(float(cell), float(cell))
    if not cell or len(cell) > _LONGEST_NUMBER:
        return None
    if not cell[-1].isdigit():
        cell = _FLAG.sub("", cell)
    if not cell.isascii():
        # NFKC would turn 10² into 102.
        if any(unicodedata.category(character) == "No" for character in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if cell[0] == "(" and cell[-1] == ")":
        cell = "-" + cell[1:-1]
    elif cell[-1] == "-":
        cell = "-" + cell[:-1]
    symbol = ""
    if found := _SYMBOL.search(cell):
        symbol = found[2] or found[3]
        cell = cell[: found.start()] + (found[1] or "") + cell[found.end() :]
    point = float(cell.translate(_FROM_POINT)) if _POINT.fullmatch(cell) else None
    comma = float(cell.translate(_FROM_COMMA)) if _COMMA.fullmatch(cell) else None
    if (point is None and comma is None) or _NAME_NOT_NUMBER.fullmatch(cell):
        return None
    return Spelled(point, comma, symbol)


def plain_numbers(cells: Sequence[str], mark: str) -> Vector | None:
    """Read a column quickly if it has only digits, signs, exponents and this decimal mark."""
    joined = "\n".join(cells)
    if re.search(rf"[^-+0-9eE\n{mark}]", joined):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None


def evidence(cells: Sequence[str]) -> str | None:
    """Return the decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and (number := spell(cell)):
            if number.comma is None:
                return "point"
            if number.point is None:
                return "comma"
    return None


def doubtful(cells: Sequence[str]) -> int | None:
    """Return the place of the first cell like 1.234 or 1,234, which has two meanings."""
    for place, cell in enumerate(cells):
        number = spell(cell) if "." in cell or "," in cell else None
        if number and None not in number and number.point != number.comma:
            return place
    return None


def customary_mark(cells: Sequence[str], example: str, delimiter: str | None) -> str | None:
    """Settle a column of cells like `example` by custom, or return None if custom is divided.

    Values like 963 among values like 1.120 are the sign of a thousands mark.
    """
    hundreds = any(len(digits := cell.lstrip("-")) == 3 and digits.isdigit() for cell in cells)
    if "." in example:
        return None if hundreds and delimiter != "comma" else "point"
    if delimiter == "comma" and hundreds:
        return "point"
    return "comma" if delimiter == "semicolon" and not hundreds else None
