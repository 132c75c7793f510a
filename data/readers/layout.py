"""Finding the table among a file's rows: its title, header, body and footer."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from priorpath.data.readers.cells import is_value, spread
from priorpath.data.readers.contents import Corrected, Reading, Row
from priorpath.data.readers.dates import is_date
from priorpath.data.readers.numbers import is_missing
from priorpath.data.readers.totals import end_of_data
from priorpath.data.recipe import Recipe

_YEAR = re.compile(r"(1[5-9]\d\d|2[01]\d\d)(?: \[YR\d{4}\])?")
# In a single column, "about 8.5" and "<5" are slips in the data; "Flow 2020" is a name.
_SLIP = re.compile(r"[<>~≈] ?-?\d\S*|(?i:about|approx\.?|ca?\.) ?-?\d\S*|-?\d+[.,]\d+ ?\D{1,8}")
_RULE = re.compile(r":?[-=+_*~]{3,}[-=+:]*")
_SAMPLE_CELLS = 5000
# Settings above a table may look like data, but there are few of them.
_MOST_SETTINGS = 60
# A table with a header and more rows than this is data in its own right.
_MOST_SETTING_ROWS = 2


@dataclass(frozen=True)
class Layout:
    """`rows[start:end]` is the body. Its rows mostly have `width` cells."""

    start: int
    end: int
    width: int


class Profile:
    """What a row of the table looks like: how wide it is, and which columns hold values."""

    def __init__(self, rows: Sequence[Row], markers: Sequence[str]) -> None:
        self._markers = {marker.strip().casefold() for marker in markers}
        count = min(max(_SAMPLE_CELLS // len(rows[len(rows) // 2].cells), 7), 200)
        sample = [(row.cells, list(map(is_value, row.cells))) for row in spread(rows, count)]
        widths: Counter[int] = Counter()
        for cells, values in reversed(sample):
            widths[len(cells)] += sum(values)
        self.width, found = widths.most_common(1)[0]
        if not found:
            raise ValueError(
                "No numbers were found in the file. If it has some, check --delimiter and --skip."
            )
        sample = [(cells, values) for cells, values in sample if any(values)]
        sample = [(cells, values) for cells, values in sample if len(cells) == self.width]
        # The later rows decide, since a long preamble may outnumber a short table.
        sample = sample[len(sample) // 2 :]
        self.numeric = [
            j
            for j in range(self.width)
            if sum(values[j] for _, values in sample)
            >= max(1, sum(self.is_text(cells[j]) for cells, _ in sample))
        ]
        self.first = min(j for cells, _ in sample for j, cell in enumerate(cells) if cell)

    def is_text(self, cell: str) -> bool:
        return not (is_missing(cell) or cell.casefold() in self._markers or is_value(cell))

    def tally(self, row: Row) -> tuple[int, int]:
        """Count the values, and the words, in the columns that should hold values."""
        cells = [row.cells[j] for j in self.numeric if j < len(row.cells)]
        return sum(map(is_value, cells)), sum(map(self.is_text, cells))

    def lead(self, row: Row) -> str:
        return row.cells[self.first] if self.first < len(row.cells) else ""

    def is_clean(self, row: Row) -> bool:
        values, words = self.tally(row)
        return not words and values >= (1 if len(row.cells) >= self.width else 2)

    def is_words(self, row: Row) -> bool:
        values, words = self.tally(row)
        return words > 0 and not values

    def may_be_data(self, row: Row) -> bool:
        """Whether a row at the table's edge is a data row with gaps or a slip in it."""
        values, words = self.tally(row)
        lead = self.lead(row)
        if not words:
            # A title has one cell, or is padded with empty ones; a gap is written as NA or so.
            texts = sum(map(self.is_text, row.cells))
            return values > 0 or not texts or any(c and not self.is_text(c) for c in row.cells)
        if self.width == 1:
            return _SLIP.fullmatch(lead) is not None
        if not values or len(row.cells) < self.width:
            return False
        if self.first in self.numeric:
            return is_value(lead) or (words == 1 and bool(re.search(r"\d\d", lead)))
        return values >= words


def is_blank(row: Row) -> bool:
    # A lone pair of quotes is how a one-column file writes a missing value.
    if row.cells == [""]:
        return False
    return all(not cell or _RULE.fullmatch(cell) for cell in row.cells)


def find_layout(rows: Sequence[Row], recipe: Recipe, reading: Reading) -> Layout:
    profile, said = Profile(rows, recipe.missing), len(reading.notes)
    start = _find_start(rows, profile, recipe, reading)
    header = None if recipe.header == "no" else _header_of_periods(rows, profile)
    if header is not None and start != header + 1:
        start = header + 1
        note = f"Line {rows[header].line} was read as column names. If it is data, set --header no."
        reading.notes[said:] = [Corrected(note)]
    if recipe.footer is not None:
        end = len(rows) - recipe.footer
    else:
        end = end_of_data(rows, start, _find_end(rows, start, profile), reading)
    if end <= start:
        raise ValueError("No data rows are left. Check --skip, --footer and --header.")
    return Layout(start, end, profile.width)


def _header_of_periods(rows: Sequence[Row], profile: Profile) -> int | None:
    """Find a header like Country,Code,2019,2020,2021 that has only short lines above it."""

    def periods(row: Row) -> list[str]:
        return [cell for cell in row.cells if _YEAR.fullmatch(cell) or is_date(cell)]

    for place, row in enumerate(rows[: min(_MOST_SETTINGS, len(rows) - 1)]):
        filled = sum(map(bool, row.cells))
        if filled <= max(2, len(profile.numeric) / 2) or len(row.cells) < profile.width - 1:
            continue
        times = periods(row)
        labelled = not row.cells[0] or profile.is_text(row.cells[0])
        distinct = len(set(times)) == len(times) >= max(3, sum(map(is_value, row.cells)))
        below = max(len(periods(other)) for other in rows[place + 1 : place + 6])
        return place if labelled and distinct and 2 * below < len(times) else None
    return None


def _find_start(rows: Sequence[Row], profile: Profile, recipe: Recipe, reading: Reading) -> int:
    if recipe.skip is not None and recipe.header == "no":
        return 0
    start = next((i for i, row in enumerate(rows) if profile.is_clean(row)), None)
    if start is None:
        start = next(i for i, row in enumerate(rows) if any(map(is_value, row.cells)))
    if recipe.skip is None:
        below = _after_settings(rows, start, profile)
        if below != start:
            reading.notes.append(
                f"The numbers from line {rows[start].line} were taken as settings above the table. "
                "If they are the data, set --skip and --footer."
            )
        start = below
    first_clean = start
    while start and profile.may_be_data(rows[start - 1]):
        lone = sum(map(bool, rows[start - 1].cells)) == 1 and len(profile.numeric) > 1
        # A lone number above a table is its length or date, unless it lies under the header.
        if (
            lone
            and len(rows[start - 1].cells) < profile.width
            and not _is_headed(rows, start - 1, profile)
        ):
            break
        start -= 1
    if recipe.header == "no":
        return start
    if _is_headed(rows, start, profile):
        # Dashes under the names are a row of units where there are none.
        return start + all(
            cell in ("-", "") for cell in rows[start].cells if not profile.is_text(cell)
        ) * ("-" in rows[start].cells)
    if recipe.header == "yes":
        return start + 1 if not start or profile.width > len(rows[start - 1].cells) + 1 else start
    if _is_numbered_header(rows[start : start + 20], profile, reading):
        return start + 1
    # Names and numbers side by side, with no header above them, are the header.
    return start + 1 if start < first_clean and profile.tally(rows[start])[1] > 1 else start


def _is_headed(rows: Sequence[Row], start: int, profile: Profile) -> bool:
    if not start or not profile.tally(rows[start - 1])[1]:
        return False
    return sum(map(bool, rows[start - 1].cells)) >= min(2, len(profile.numeric))


def _after_settings(rows: Sequence[Row], start: int, profile: Profile) -> int:
    """Move past lines like "Samples,100" that look like data but have the header below them."""
    if profile.width == 1:
        return start
    for place in range(
        start + 1, min(start + _MOST_SETTINGS, (start + len(rows)) // 2 + 1, len(rows) - 1)
    ):
        row = rows[place]
        named = sum(map(profile.is_text, row.cells)) >= max(2, len(profile.numeric))
        if not (named and profile.is_words(row) and profile.is_clean(rows[place + 1])):
            continue
        if start and row.cells == rows[start - 1].cells:
            return start
        small_table = row.line > rows[place - 1].line + 1 and place - start <= _MOST_SETTING_ROWS
        if small_table or not _is_headed(rows, start, profile):
            return place + 1
    return start


def _is_numbered_header(rows: Sequence[Row], profile: Profile, reading: Reading) -> bool:
    """Recognise the headers 0,1,2 (from pandas) and name,2019,2020,2021."""

    def run(row: Row) -> list[int]:
        cells = row.cells[1:] if not is_value(row.cells[0]) else row.cells
        if not all(cell.isascii() and cell.isdigit() and len(cell) < 6 for cell in cells):
            return []
        found = list(map(int, cells))
        return found if found and found == list(range(found[0], found[0] + len(found))) else []

    names = run(rows[0])
    if not names or len(rows) < 3:
        return False
    if names[0] == 0 and not rows[0].cells[0] and profile.first == 0:
        return True
    below = [cell for row in rows[1:] for cell in row.cells[-len(names) :]]
    fractions = sum(not cell.lstrip("-").isdigit() for cell in below) > 0.4 * len(below)
    labelled = profile.is_text(rows[0].cells[0])
    if (
        len(names) >= 3
        and not run(rows[1])
        and (names[0] >= 1800 or (fractions and (labelled or names[0] == 0)))
    ):
        reading.notes.append(
            f"Line {rows[0].line} was read as column names. If it is data, set --header no."
        )
        return True
    if fractions and (
        names[0] == 0 or (names[0] >= 1800 and len(names) > 1) or (labelled and len(names) > 1)
    ):
        reading.notes.append(
            f"Line {rows[0].line} was read as data. If it names the columns, set --header yes."
        )
    return False


def _find_end(rows: Sequence[Row], start: int, profile: Profile) -> int:
    end = len(rows)
    while end > start + 1 and not profile.is_clean(rows[end - 1]):
        end -= 1
    while end < len(rows) and profile.may_be_data(rows[end]):
        if len(rows[end].cells) < profile.width and rows[end].line > rows[end - 1].line + 1:
            break
        end += 1
    return end
