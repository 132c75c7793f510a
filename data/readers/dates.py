"""Dates and clock times as people write them."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from priorpath.solver.arrays import Vector

_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_TAIL = rf"(?:(?:T|,? +){_CLOCK} ?(?:Z|(?-i:[A-Z]{{3,5}})|[-+]\d\d(?::?\d\d)?)?)?"
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_TAIL}|\d{{4}}(?:[-/]\d\d|-?Q[1-4])", re.I)
_TRIPLE = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)({_TAIL})", re.I)
_WORDED = re.compile(
    rf"(?:(?:\d\d?[-. ]*{_MONTH}|{_MONTH} \d\d?,?|{_MONTH})[- ]?|\d\d?/)\d{{4}}{_TAIL}", re.I
)
_SHORT_WORDED = re.compile(rf"(\d\d?[- ]{_MONTH}[- ])(\d\d)({_TAIL})", re.I)
# Statistics offices' months, quarters and weeks: 2001M01, 2001 Q1, Q1 2001, 2001 JAN, 2001-W05.
_PERIOD = re.compile(
    rf"(?P<year>[12]\d{{3}})(?:[- ]?M(?P<month>\d\d)|(?: Q|[- ]?K)(?P<quarter>[1-4])"
    rf"|-?W(?P<week>\d\d)|[- ](?P<name>{_MONTH}))"
    r"|Q(?P<leading>[1-4])[- /](?P<last>[12]\d{3})",
    re.I,
)
_LENGTHS = {
    "year": re.compile(r"[12]\d{3}"),
    "quarter": re.compile(r"[12]\d{3}[- ]?Q[1-4]", re.I),
    "month": re.compile(rf"[12]\d{{3}}(?:[- ]?M\d\d|-\d\d|[- ]{_MONTH})", re.I),
}
_CLOCK_TIME = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?([ap])m)?", re.I)

_DAY = 86_400
_SERIAL_OF_1970 = 25_569
# Months of 28 and 31 days count as evenly spaced.
_EVEN = 1.15
_LAST_SHORT_YEAR = 2049


class Dates(NamedTuple):
    """A column of dates. Where `rivals` is not empty, those orders fit equally well."""

    values: Vector
    labels: list[str]
    order: str | None = None
    rivals: tuple[str, ...] = ()
    short_years: bool = False


def is_date(cell: str) -> bool:
    forms = (_YEAR_FIRST, _TRIPLE, _WORDED, _SHORT_WORDED, _PERIOD)
    return any(form.fullmatch(cell) for form in forms)


def is_period(cell: str) -> bool:
    return _PERIOD.fullmatch(cell) is not None


def period_lengths(cells: Sequence[str]) -> list[str]:
    """Say of each cell whether it is a year, a quarter or a month, if the column mixes these."""
    lengths = []
    for cell in cells:
        length = next((name for name, form in _LENGTHS.items() if form.fullmatch(cell)), None)
        if length is None:
            return []
        lengths.append(length)
    counts = Counter(lengths)
    return lengths if len(counts) > 1 and min(counts.values()) > 2 else []


def _first_day(cell: str) -> str:
    """Spell a period as a date. Anything else stays as it is."""
    found = _PERIOD.fullmatch(cell)
    if found is None:
        return cell
    year = found["year"] or found["last"]
    if quarter := found["quarter"] or found["leading"]:
        return f"{year}-{3 * int(quarter) - 2:02}-01"
    if found["week"]:
        # The first week is the one that has the fourth of January.
        fourth = date(int(year), 1, 4)
        return str(fourth + timedelta(7 * (int(found["week"]) - 1) - fourth.weekday()))
    return f"1 {found['name']} {year}" if found["name"] else f"{year}-{found['month']}-01"


def is_clock(cell: str) -> bool:
    return _CLOCK_TIME.fullmatch(cell) is not None


def read_clock(cells: Sequence[str]) -> Vector:
    """Return seconds since the first midnight, NaN where a cell is no time."""
    seconds = np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        if found := _CLOCK_TIME.fullmatch(cell):
            first, second, third, fraction, half = found.groups()
            hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
            whole = 3600 * hours + 60 * int(second) + int(third or 0)
            if fraction and not third:  # 12:34.5 is minutes and seconds.
                whole //= 60
            seconds[place] = whole + float((fraction or "0").replace(",", "."))
    known = ~np.isnan(seconds)
    if known.any() and seconds[known].max() < _DAY:
        seconds[known] = np.unwrap(seconds[known], period=_DAY).round(6)
    return seconds


def read_dates(cells: Sequence[str], order: str | None) -> Dates:
    """Return milliseconds since 1970 (UTC), NaN where a cell is no date."""
    triples = [_TRIPLE.fullmatch(cell) for cell in cells]
    found = [triple for triple in triples if triple]
    if not found:
        worded = [_SHORT_WORDED.fullmatch(cell) for cell in cells]
        years = _full_years([int(match[2]) for match in worded if match])
        texts = [
            f"{match[1]}{years[int(match[2])]}{match[3]}" if match else cell
            for match, cell in zip(worded, cells, strict=True)
        ]
        if period_lengths(texts):
            texts = [f"{text}-01" if text.isdigit() else text for text in texts]
        values = _parse(list(map(_first_day, texts)))
        return Dates(values, _labels(cells, values), short_years=bool(years))

    short = all(len(triple[4]) == 2 for triple in found)
    if order:
        orders = [order]
    elif found[0][2] == ".":
        orders = ["day-first"]
    else:
        orders = ["day-first", "month-first"]
        if short and all(len(triple[1]) == len(triple[3]) == 2 for triple in found):
            orders.append("year-first")
    readings = {name: _parse(_year_first(cells, triples, name)) for name in orders}
    fewest = min(np.isnan(values).sum() for values in readings.values())
    orders = [name for name in orders if np.isnan(readings[name]).sum() == fewest]
    even = [name for name in orders if _is_even(readings[name])]
    if len(even) == 1:
        orders = even
    elif (
        "year-first" in orders[1:]
        and found[0][2] == "/"
        and any(_is_sorted(readings[name]) for name in orders[:-1])
    ):
        # With slashes, a short year seldom comes first.
        orders.remove("year-first")
    values = readings[orders[0]]
    agree = all(np.array_equal(values, readings[name], equal_nan=True) for name in orders)
    return Dates(values, _labels(cells, values), orders[0], () if agree else tuple(orders), short)


def serial_dates(days: Vector) -> Dates:
    """Read a spreadsheet's count of days, to the nearest second."""
    values = np.round((days - _SERIAL_OF_1970) * _DAY) * 1000
    return Dates(values, _labels([""] * days.size, values))


def stamped_dates(stamps: np.ndarray) -> Dates:
    """Read NumPy's datetime64."""
    values = (stamps.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "ms")
    return Dates(values, _labels([""] * values.size, values))


def _gaps(values: Vector) -> Vector:
    return np.diff(values[~np.isnan(values)])


def _is_sorted(values: Vector) -> bool:
    gaps = _gaps(values)
    return bool((gaps >= 0).all() or (gaps <= 0).all())


def _is_even(values: Vector) -> bool:
    gaps = np.abs(_gaps(values))
    return gaps.size > 1 and _is_sorted(values) and bool(0 < gaps.max() <= _EVEN * gaps.min())


def _full_years(years: Sequence[int]) -> dict[int, int]:
    """Give two-digit years the centuries that keep them closest together."""
    seen = sorted(set(years))
    if not seen:
        return {}
    last = seen[int(np.argmax(np.diff([*seen, seen[0] + 100])))]
    end = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return {year: end - (last - year) % 100 for year in seen}


def _year_first(
    cells: Sequence[str], triples: Sequence[re.Match[str] | None], order: str
) -> list[str]:
    year, month, day = {"day-first": (4, 3, 1), "month-first": (4, 1, 3), "year-first": (1, 3, 4)}[
        order
    ]
    years = _full_years([int(t[year]) for t in triples if t and len(t[year]) <= 2])
    texts = list(cells)
    for place, triple in enumerate(triples):
        if triple:
            full = years.get(int(triple[year]), triple[year])
            # A lenient parser would swap an impossible month with the day.
            possible = int(triple[month]) <= 12
            texts[place] = f"{full}-{triple[month]:0>2}-{triple[day]:0>2}{triple[5]}" * possible
    return texts


def _parse(texts: Sequence[str]) -> Vector:
    import pandas as pd

    def convert(part: list[str], format: str) -> Vector:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(part, format=format, utc=True, errors="coerce")
        return np.where(times.isna(), np.nan, times.as_unit("us").asi8 / 1000)

    texts = [re.sub(r"(:\d\d),(\d+)", r"\1.\2", text) if is_date(text) else "" for text in texts]
    # A zone's abbreviation is ambiguous, and the same for all rows but for summer time.
    texts = [re.sub(r"(:\d\d) ?[A-Z]{3,5}$", r"\1", text) for text in texts]
    values = convert(texts, "ISO8601")
    # Before pandas 3, its dates reach only from 1677 to 2262.
    for i in np.flatnonzero(np.isnan(values)):
        with suppress(ValueError):
            moment = datetime.fromisoformat(texts[i])
            values[i] = 1000 * moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    swapped = re.compile(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)")
    rest = [i for i in np.flatnonzero(np.isnan(values)) if texts[i] and not swapped.match(texts[i])]
    if rest:
        values[rest] = convert([texts[i] for i in rest], "mixed")
    return values


def _labels(cells: Sequence[str], values: Vector) -> list[str]:
    """Spell dates the ISO way, so that a result does not depend on a file's conventions."""
    known = np.nan_to_num(values).round().astype(np.int64)
    steps = (("D", 1000 * _DAY), ("m", 60_000), ("s", 1000), ("ms", 1))
    unit = next(unit for unit, step in steps if not (known % step).any())
    spelled = known.astype("datetime64[ms]").astype(f"datetime64[{unit}]").astype(str)
    iso = re.compile(r"\d{4}(?:-\d\d(?:-\d\d|$)|-?Q|$)")
    return [
        cell if np.isnan(value) or iso.match(cell) or is_period(cell) else text.replace("T", " ")
        for cell, value, text in zip(cells, values, spelled.tolist(), strict=True)
    ]
