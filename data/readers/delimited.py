"""From text to rows of cells: comments, quotes and the choice of the delimiter."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import mode

from priorpath.data.readers import limits
from priorpath.data.readers.cells import is_value, spread
from priorpath.data.readers.contents import Reading, Row, quoted
from priorpath.data.readers.numbers import is_missing, spell
from priorpath.data.recipe import DELIMITERS, Recipe

_ONE_COLUMN = "none"
_COMMENT = re.compile(r"\s*(#+|%+|//|!|```|~~~)")
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]{1,80}#\s.*")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.I)
# A word, with any bracketed unit after it, or a quoted phrase.
_WORD = re.compile(r'"([^"]*)"(?=\s|$)|([^ \t]+(?: [(\[][^\d\s][^()\[\]]{0,30}[)\]])?)')
_HEADER_WITHIN = 200
_SAMPLE_CELLS = 4000
_SAMPLE_CHARACTERS = 20_000
# Odd lines in a title move a delimiter's score by less than this share.
_TIE = 0.9
# Room for a title, comments and blank lines in a file that has the most rows allowed.
_MOST_LINES = 3 * limits.ROWS


def split_text(text: str, recipe: Recipe, reading: Reading) -> tuple[list[Row], list[Row]]:
    """Return the rows that are not blank, and the comments (split as if they were rows)."""
    if text.count("\n") > _MOST_LINES:
        limits.check_count(text.count("\n"), limits.ROWS, "rows")
    lines = text.split("\n")
    delimiter = recipe.delimiter
    if declared := _DECLARED.fullmatch(lines[0].strip(" ")):
        by_character = {character: name for name, character in DELIMITERS.items()}
        delimiter = delimiter or by_character.get(declared[1])
        lines[0] = ""
    skip = min(recipe.skip or 0, len(lines))
    lines[:skip] = [""] * skip
    comments = _take_comments(lines)
    if " # " in text or "\t# " in text:
        lines = [line if '"' in line else _TRAILING_COMMENT.sub("", line) for line in lines]
    if delimiter is None:
        delimiter = _choose_delimiter([line for line in lines if line.strip()], recipe.decimal)
    _check_size(text, lines, delimiter)
    reading.delimiter = None if delimiter == _ONE_COLUMN else delimiter
    remarks = [Row(number, _split_line(line, delimiter)) for number, line in comments]
    rows = list(_rows(lines, delimiter))
    if delimiter == "space" and rows:
        _rejoin_names(rows, lines)
    return rows, remarks


def _rejoin_names(rows: list[Row], lines: Sequence[str]) -> None:
    """Keep "Dark counts" together, in a header whose names have wider gaps between them."""
    width = mode(len(row.cells) for row in spread(rows))
    for place, row in enumerate(rows[:_HEADER_WITHIN]):
        if len(row.cells) == width and is_value(row.cells[-1]):
            return
        names = re.split(r"\s{2,}|\t", lines[row.line - 1].strip())
        if 1 < len(names) == width < len(row.cells) and not is_value(row.cells[0]):
            rows[place] = Row(row.line, names)


def _check_size(text: str, lines: Sequence[str], delimiter: str) -> None:
    if delimiter == "space":
        # Counted without making the cells, which would take the memory that the limit guards.
        cells = sum(len(line.split(None, limits.CELLS)) for line in lines)
    else:
        cells = text.count(DELIMITERS.get(delimiter) or "\n")
    limits.check_count(cells, limits.CELLS, "cells")


def _take_comments(lines: list[str]) -> list[tuple[int, str]]:
    """Blank the comments in `lines`, and return them without their markers."""
    marked = [(i, found) for i, line in enumerate(lines) if (found := _COMMENT.match(line))]
    numbered = sum(bool(re.match(r"#\d", lines[i])) for i, _ in marked)
    rows_are_numbered = 2 * numbered > sum(map(bool, lines))
    comments = []
    for i, found in marked:
        first = re.split(r"[,;|\s]", lines[i].strip(), maxsplit=1)[0]
        if not is_missing(first) and not (rows_are_numbered and first[1:].isdigit()):
            fence = found[1] in ("```", "~~~")
            comments.append((i + 1, "" if fence else lines[i][found.end() :].strip(" ")))
            lines[i] = ""
    return comments


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == "space":
        if '"' not in line and "(" not in line and "[" not in line and line.isascii():
            return line.split()
        return [(phrase or word).strip() for phrase, word in _WORD.findall(line)]
    if delimiter == _ONE_COLUMN:
        line = line.strip()
        return [line[1:-1].strip() if len(line) > 1 and line[0] == line[-1] == '"' else line]
    character = DELIMITERS[delimiter]
    cells = line.split(character)
    if '"' in line and max(map(len, cells)) < csv.field_size_limit():
        try:
            cells = next(csv.reader([line], delimiter=character, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    character = DELIMITERS.get(delimiter, "") if delimiter != "space" else ""
    opens = re.compile(rf'(?:^|{re.escape(character)}) *"(?:[^"]|"")*$')
    place = 0
    while place < len(lines):
        first, line = place, lines[place]
        place += 1
        if character and line.count('"') % 2 and opens.search(line):
            place = _closing_line(lines, first, character) + 1
            line = " ".join(lines[first:place])
        if line and not line.isspace():
            yield Row(first + 1, _split_line(line, delimiter))


def _closing_line(lines: Sequence[str], first: int, character: str) -> int:
    """Find where a quoted cell that runs over several lines ends."""
    closes = re.compile(rf'(?:[^"]|"")*" *(?:{re.escape(character)}|$)')
    for place in range(first + 1, len(lines)):
        if '"' in lines[place].replace('""', ""):
            if closes.match(lines[place]):
                return place
            break
    raise ValueError(
        f"Line {first + 1} opens a quotation mark that is never closed: "
        f"{quoted(lines[first])}. Close it, or if the line is a title, set --skip."
    )


class _Trial:
    """A sample of the lines, split by one delimiter and scored by the text that became values."""

    def __init__(self, delimiter: str, sample: Sequence[str], top: Sequence[str]) -> None:
        self.delimiter = delimiter
        rows = [_split_line(line, delimiter) for line in sample]
        scores: dict[int, float] = defaultdict(float)
        for cells in rows:
            sizes = [sum(map(str.isalnum, cell)) for cell in cells]
            read = sum(size for size, cell in zip(sizes, cells, strict=True) if is_value(cell))
            # A number in a sentence counts for less than one in a row of numbers.
            scores[len(cells)] += read**2 / max(sum(sizes), 1)
        self.width, self.score = max(scores.items(), key=lambda item: item[1])
        self.rows = [row for row in rows if len(row) == self.width and any(map(is_value, row))]
        self._top = top

    def has_header(self) -> bool:
        above: list[str] = []
        for line in self._top:
            cells = _split_line(line, self.delimiter)
            if len(cells) == self.width and all(map(is_value, cells)):
                break
            above = cells
        return len(above) == self.width

    def is_table_with_header(self) -> bool:
        # Words in a title are separated by spaces too.
        return self.width > 1 and self.delimiter != "space" and self.has_header()

    def has_no_leading_zeros(self) -> bool:
        return not any(re.match(r"0\d", cell) for row in self.rows for cell in row[1:])

    def has_axis(self) -> bool:
        firsts = [spell(row[0]) for row in self.rows]
        values = [first.point for first in firsts if first and first.point is not None]
        signs = {(b > a) - (b < a) for a, b in pairwise(values)}
        return self.width > 1 and len(values) == len(firsts) and signs in ({1}, {-1})


def _choose_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    if not lines:
        return _ONE_COLUMN
    cells = 1 + len(re.findall(r"[,;|\s]+", lines[len(lines) // 2][:_SAMPLE_CHARACTERS]))
    count = min(max(_SAMPLE_CELLS // cells, 5), 200)
    sample = [line[:_SAMPLE_CHARACTERS] for line in spread(lines, count)]
    top = [line[:_SAMPLE_CHARACTERS] for line in lines[:count]]
    single = _Trial(_ONE_COLUMN, sample, top)
    names = ("tab", "semicolon", "bar", "comma", "space")
    trials = [_Trial(name, sample, top) for name in names]
    trials = [trial for trial in trials if trial.width > 1 and trial.score]
    if not trials:
        return _ONE_COLUMN
    best = max(trial.score for trial in trials)
    # A few rows that lack their last value must not turn 1871,1120 into one number.
    if single.score > 3 * best:
        return _ONE_COLUMN
    trials = [trial for trial in trials if trial.score >= _TIE * best]
    if trials[0].delimiter in names[:3]:
        return trials[0].delimiter
    if single.score >= _TIE * best:
        trials.append(single)
    elif len(trials) > 1 and all(", " in line for line in sample[len(sample) // 2 :][:3]):
        return "comma"
    if decimal == "comma" and not trials[0].is_table_with_header():
        trials = [trial for trial in trials if trial.delimiter != "comma"] or trials
    tests: tuple[Callable[[_Trial], bool], ...] = (
        _Trial.is_table_with_header,
        _Trial.has_no_leading_zeros,
        _Trial.has_axis,
        _Trial.has_header,
    )
    for test in tests:
        trials = list(filter(test, trials)) or trials
    if len(trials) == 1 or trials[0].delimiter == "space":
        return trials[0].delimiter
    raise ValueError(
        f"Lines like {quoted(sample[len(sample) // 2])} may hold columns separated by commas "
        "(--delimiter comma) or numbers with a decimal comma (--decimal comma). Say which."
    )
