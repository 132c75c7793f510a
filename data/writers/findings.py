"""Findings with their intervals: in words, as a table, and as arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.findings import Finding, Interval
from priorpath.data.writers.tables import table_csv

if TYPE_CHECKING:
    import pandas as pd

FINDINGS_VERSION = 2
"""Version 1 has only the index, the label and the value."""
# An interval whose arms differ by less than this share of their sum is written with ±.
_SYMMETRIC = 0.15
_MOST_ALTERNATIVES = 5


def describe(finding: Finding) -> str:
    """Put a finding into one line.

    >>> describe(Finding(28, "1899", -247.8, (-304.1, -191.5), position_labels=("1897", "1900")))
    '1899 (1897 to 1900): −248 ± 56'
    """
    line = f"{place_text(finding)}: {with_interval(finding.value, finding.value_interval)}"
    return ", ".join(filter(None, [line, more_text(finding)]))


def place_text(finding: Finding) -> str:
    """Say where a finding is, and where else it could be."""
    position: Any = finding.position
    interval: Any = finding.position_interval
    if isinstance(position, tuple | list):
        row, column = map(with_interval, position, interval or (None, None))
        return f"row {row}, column {column}"
    low, high = finding.position_labels or (finding.label, finding.label)
    if (low, high) != (finding.label, finding.label):
        return f"{finding.label} ({low} to {high})"
    if finding.position_labels is None and interval and interval[0] < interval[1]:
        return with_interval(position, interval)
    return finding.label


def more_text(finding: Finding) -> str:
    """Say what else is known of a finding."""
    parts = [
        f"{name} {with_interval(value, getattr(finding, f'{name}_interval'))}"
        for name in ("width", "area")
        if (value := getattr(finding, name)) is not None
    ]
    if others := finding.alternatives:
        rest = len(others) - _MOST_ALTERNATIVES
        named = " or ".join(others[:_MOST_ALTERNATIVES]) + f" or {rest:,} more" * (rest > 0)
        parts.append(f"or else {named}")
    return ", ".join(filter(None, [*parts, finding.remark, "weak" * bool(finding.weak)]))


def legend(found: Sequence[Finding]) -> str:
    """Explain the intervals and the word "weak", where they occur."""
    parts = []
    if any(finding.value_interval for finding in found):
        parts.append("Intervals are at 95%.")
    if any(finding.weak for finding in found):
        parts.append("A weak finding only just got in: it may be noise, and is likely too large.")
    return " ".join(parts)


def with_interval(value: float, interval: Interval | None) -> str:
    """Write a number to the second digit of its uncertainty."""
    half = 0.0 if interval is None else (interval[1] - interval[0]) / 2
    if interval is None or not half > 0:
        return f"{value:.5g}"
    if not math.isfinite(half):
        return _minus(f"{value:.3g} ({interval[0]:.3g} to {interval[1]:.3g})")
    # No double holds more than 15 digits.
    last = max(math.floor(math.log10(half)) - 1, math.floor(math.log10(abs(value) or half)) - 14)
    if abs(sum(interval) - 2 * value) < 2 * _SYMMETRIC * half:
        return f"{_rounded(value, last)} ± {_rounded(half, last)}"
    return "{} ({} to {})".format(*(_rounded(number, last) for number in (value, *interval)))


def _rounded(number: float, last: int) -> str:
    """Write a number down to the digit of 10^last."""
    number = round(number, -last) + 0.0
    if -8 <= last <= 0 or (last > 0 and abs(number) < 1e9):
        return _minus(f"{number:.{max(-last, 0)}f}")
    digits = max(math.floor(math.log10(abs(number))) - last, 0) if number else 0
    return _minus(f"{number:.{digits}e}")


def _minus(text: str) -> str:
    return " ".join("−" + word[1:] if word[0] == "-" else word for word in text.split())


def largest(found: Sequence[Finding], most: int) -> list[Finding]:
    """Return the largest findings, in the order that they had."""
    order = sorted(range(len(found)), key=lambda k: -abs(found[k].value))
    return [found[k] for k in sorted(order[:most])]


def findings_frame(found: Sequence[Finding], dated: bool = False) -> pd.DataFrame:
    """Return a row for each finding, and a column for each key that any of them has."""
    import pandas as pd

    records = [finding.to_dict() for finding in found]
    for record in records:
        record.pop("position_labels", None)
        if dated and "position" in record:
            record["position"] = pd.Timestamp(round(record["position"]), unit="ms")
            if ends := record.get("position_interval"):
                record["position_interval"] = tuple(pd.Timestamp(round(t), unit="ms") for t in ends)
    present = {"index", "label", "value"}.union(*records)
    return pd.DataFrame(records, columns=[f.name for f in fields(Finding) if f.name in present])


def flat_columns(found: Sequence[Finding]) -> dict[str, list[Any]]:
    """Return the findings as columns of single values, with None where one does not apply."""
    rows = [_flat(finding) for finding in found]
    names = dict.fromkeys(["index", "label", "value", *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}


def _flat(finding: Finding) -> dict[str, Any]:
    record, row = finding.to_dict(), {}
    if isinstance(finding.position, tuple | list):
        places, intervals = record.pop("position"), record.pop("position_interval", (None, None))
        for name, place, interval in zip(("row", "column"), places, intervals, strict=True):
            record |= {name: place} | ({f"{name}_interval": interval} if interval else {})
    for name, value in record.items():
        if name.endswith("_interval") or name == "position_labels":
            stem = "label" if name == "position_labels" else name.removesuffix("_interval")
            row[f"{stem}_low"], row[f"{stem}_high"] = value
        else:
            row[name] = "; ".join(value) if name == "alternatives" else value
    return row


def found_csv(found: Sequence[Finding]) -> bytes:
    """Return a table with a row for each finding, and two columns for each interval."""
    columns = flat_columns(found)
    rows = map(list, zip(*columns.values(), strict=True))
    return table_csv(list(columns), rows, FINDINGS_VERSION)


def answer_arrays(answer: Answer) -> dict[str, Any]:
    """Return an answer as the arrays of an NPZ file."""
    arrays: dict[str, Any] = {
        f"answer_{name}": getattr(answer, name) for name in ("x", "fitted", "residuals", "baseline")
    }
    for prefix, found in (("found", answer.found), ("outlier", answer.outliers)):
        for name, column in flat_columns(found).items():
            missing = "" if any(isinstance(value, str) for value in column) else np.nan
            arrays[f"{prefix}_{name}"] = [missing if value is None else value for value in column]
    return arrays
