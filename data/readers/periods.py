"""Times that are spread over several columns, such as a year and a month."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from priorpath.data.readers.contents import Column
from priorpath.data.readers.dates import stamped_dates
from priorpath.data.readers.names import bare, folded
from priorpath.solver.arrays import Vector

# Each part's names, and its least and greatest value.
_PARTS = {
    "year": (r"year|yr|yy(?:yy)?|jahr|ann[ée]e|a[ñn]o|anno|år", 1000, 2400),
    "month": (r"month|mon?|mn|mm|monat|mois|m[eê]se?", 1, 12),
    "quarter": (r"quarter|qtr|quartal|trimestre", 1, 4),
    "week": (r"week|wk|woche|semaine|semana", 1, 53),
    "day": (r"day|d[yd]|tag|jour|d[íi]a|doy|day of (?:the )?(?:year|month)", 1, 366),
    "hour": (r"hour|hr|hh|stunde|heure|hora", 0, 24),
    "minute": (r"minute|min|mm|mn", 0, 59),
}
# The short names above may be measurements (mm, hr, min), and count only beside a coarser part.
_ALWAYS_A_PART = re.compile(
    r"month|quarter|week|day|hour|minute|period|season|weekday|doy|day of .*|decimal (?:year|date)"
    r"|year (?:decimal|frac.*)|monat|quartal|woche|mois"
)
_MONTHS = (
    "january januar", "february februar", "march märz", "april", "may mai", "june juni",
    "july juli", "august", "september sept", "october oktober", "november", "december dezember",
)  # fmt: skip
_MONTH_WORDS = {
    word: number
    for number, names in enumerate(_MONTHS, 1)
    for name in (*names.split(), f"m{number}", f"m{number:02}")
    for word in (name, name[:3])
}
_QUARTER_WORDS = {
    form.format(number): number for number in range(1, 5) for form in ("q{}", "q0{}", "{}. quartal")
}
_WEEKDAY = re.compile(r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?")
# Offices put a thirteenth month, the year's mean, among the others.
_LEAST_IN_RANGE = 0.9
_DAY = 86_400_000


def time_parts(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that hold a part of a time, and so are neither values nor groups."""
    used = [column for column, _ in _find_parts(columns).values()]
    return [
        column
        for column in columns
        if column in used or _ALWAYS_A_PART.fullmatch(bare(column.name)) or _is_weekday(column)
    ]


def is_cyclic(column: Column) -> bool:
    """Whether a column is called a month, an hour or the like, which comes round again."""
    name = bare(column.name)
    return any(re.fullmatch(form, name) for part, (form, *_) in _PARTS.items() if part != "year")


def joined_time(columns: Sequence[Column]) -> Column | None:
    """Make one column of dates of a year and its finer parts, or of a date and an hour."""
    found = _find_parts(columns)
    if len(found) < 2 or not {"year", "date"} & found.keys():
        return None
    part = {name: values for name, (_, values) in found.items()}
    if "date" in part:
        times = part["date"]
    else:
        months = 12 * (part["year"] - 1970) + part.get("month", 3 * part.get("quarter", 1) - 2) - 1
        times = stamped_dates(np.nan_to_num(months).astype(int).astype("datetime64[M]")).values
        times = np.where(np.isnan(months), np.nan, times)
    days = 7 * (part.get("week", 1) - 1) + part.get("day", 1) - 1
    times = times + _DAY * days + 3_600_000 * part.get("hour", 0) + 60_000 * part.get("minute", 0)
    labels = stamped_dates(times.astype("datetime64[ms]")).labels
    for finer, form in (("month", "02.0f"), ("quarter", ".0f"), ("week", "02.0f")):
        if part.keys() == {"year", finer}:
            letter = finer[0].upper() * (finer != "month")
            pairs = zip(labels, part["year"], part[finer], strict=True)
            labels = [label and f"{year:.0f}-{letter}{k:{form}}" for label, year, k in pairs]
    sources = [column for column, _ in found.values()]
    name = "+".join(column.name for column in sources)[:200]
    return Column(name, "date", times, labels, named=sources[0].named)


def _is_weekday(column: Column) -> bool:
    words = set(column.cells or ()) - {""} if column.kind == "text" else set()
    return len(words) > 2 and all(_WEEKDAY.fullmatch(word.lower()) for word in words)


def _find_parts(columns: Sequence[Column]) -> dict[str, tuple[Column, Vector]]:
    found: dict[str, tuple[Column, Vector]] = {}
    names = [re.sub(r" \(column \d+\)$", "", folded(column.name)) for column in columns]

    def look_for(part: str) -> bool:
        taken = [column for column, _ in found.values()]
        for column, name in zip(columns, names, strict=True):
            called = re.fullmatch(_PARTS[part][0], name) is not None
            if column not in taken and (values := _as_part(column, part, called)) is not None:
                found[part] = column, values
                return True
        return False

    if not any(column.named for column in columns):
        return _unnamed_parts(columns)
    if look_for("year"):
        if look_for("month"):
            look_for("day")
        elif not look_for("week") and not look_for("day"):
            look_for("quarter")
    elif not look_for("month"):
        look_for("quarter")
    if len(found) < 2:
        whole_days = [c for c in columns if c.kind == "date" and not np.nansum(c.values % _DAY)]
        if whole_days and not whole_days[0].fault:
            found["date"] = whole_days[0], whole_days[0].values
    if {"day", "date"} & found.keys() and look_for("hour"):
        look_for("minute")
    if "date" in found:
        kept = ("date", "hour", "minute") if "hour" in found else ("year", "month", "quarter")
        return {part: found[part] for part in kept if part in found}
    return found


def _unnamed_parts(columns: Sequence[Column]) -> dict[str, tuple[Column, Vector]]:
    """Recognise a year, a month and perhaps a day, side by side in a file with no header."""
    for place in range(min(len(columns) - 2, 3)):
        year, month, day = (
            _as_part(column, part, True)
            for column, part in zip(columns[place:], ("year", "month", "day"), strict=False)
        )
        if year is None or month is None or np.unique(month).size != 12:
            continue
        steps = np.diff(12 * year + month)
        if np.isin(steps, (0, 1)).mean() < _LEAST_IN_RANGE:
            continue
        found = {"year": (columns[place], year), "month": (columns[place + 1], month)}
        if day is not None and np.nanmax(day) <= 31 and np.median(steps) == 0:
            found["day"] = columns[place + 2], day
        return found
    return {}


def _as_part(column: Column, part: str, called: bool) -> Vector | None:
    """Return a column's values as this part of a time, NaN where they are none."""
    if column.kind == "text" and part in ("month", "quarter"):
        words = _MONTH_WORDS if part == "month" else _QUARTER_WORDS
        cells = column.cells or ()
        if not any(cell.lower() in words for cell in cells[:3]):
            return None
        values = np.array([words.get(cell.lower(), np.nan) for cell in cells], dtype=float)
        # M1 and M2 may be two machines, and Q1 and Q2 two questions.
        if not called and np.unique(values[np.isfinite(values)]).size < _PARTS[part][2]:
            return None
        return values if np.isfinite(values).mean() >= 0.75 else None
    if not called or column.kind != "number" or column.fault:
        return None
    values = column.values
    if part == "year":
        # A printed table names a year only on its first row.
        values = values[np.maximum.accumulate(np.arange(values.size) * np.isfinite(values))]
    _, least, greatest = _PARTS[part]
    valid = (values % 1 == 0) & (least <= values) & (values <= greatest)
    return np.where(valid, values, np.nan) if valid.mean() >= _LEAST_IN_RANGE else None
