"""One series written with several values a line, as diffractometers and analysers do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.cells import is_value, spread
from priorpath.data.readers.contents import Column, Contents, Corrected, Reading, Row
from priorpath.data.readers.memory import column_of
from priorpath.data.readers.numbers import plain_numbers
from priorpath.data.readers.selection import is_even
from priorpath.data.recipe import SERIES, Recipe
from priorpath.solver.arrays import Matrix, Vector

_FEWEST_A_LINE, _MOST_A_LINE, _FEWEST_LINES = 4, 32, 5
# Values that follow one another are closer than those a line apart by this factor at least.
_CLOSER = 0.6
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_START = re.compile(
    rf"(?im)^[^a-z\d\n]*(?:start(?:.?angle)?|data ?angle ?range)[ \t=:,]+({_NUMBER})"
)
_STEP = re.compile(rf"(?im)^[^a-z\d\n]*(?:scan ?)?step(?:.?size|.?width)?[ \t=:,]+({_NUMBER})")
# GSAS gives the number of points, and the start and step in hundredths of a degree.
_BANK = re.compile(rf"(?m)^BANK +\d+ +(\d+) +\d+ +CONST? +({_NUMBER}) +({_NUMBER})")


def read_wrapped(
    rows: Sequence[Row], comments: Sequence[Row], recipe: Recipe, reading: Reading
) -> Contents | None:
    """Read the file as one series if its numbers or its header say so, or the user does."""
    forced = recipe.wrapped == "yes"
    if not forced and (recipe.wrapped or recipe.model not in SERIES or recipe.header == "yes"):
        return None
    block = _find_block(rows[: len(rows) - (recipe.footer or 0)], forced)
    numbers = _numbers(block)
    if numbers is None:
        if forced:
            raise ValueError(
                "No lines of plain numbers were found for --wrapped yes. Check --delimiter, "
                "--skip and --footer."
            )
        return None
    above = sorted(row for row in (*rows, *comments) if row.line < block[0].line)
    width = len(block[0].cells)
    if not forced and _names_columns(above, width):
        return None
    heading = "\n".join(" ".join(row.cells) for row in above[-500:])
    found = _unwrap(numbers, width, heading, forced)
    if found is None:
        return None
    vectors, axis = found
    limits.check_count(vectors[0].size, limits.ROWS, "rows")
    reading.wrapped, reading.skip = "yes", block[0].line - 1
    reading.footer = sum(row.line > block[-1].line for row in rows)
    said = Corrected(
        f"Lines {block[0].line} to {block[-1].line} were read as one series of "
        f"{vectors[0].size:,} values, several to a line, {axis}."
        + ("" if forced else " If they are a table, set --wrapped no.")
    )
    (reading.notes if forced else reading.warnings).append(said)
    if reading.footer >= _FEWEST_LINES:
        reading.warnings.append(f"The {reading.footer:,} lines below them were left out.")
    columns = (column_of(f"column {j}", vector, recipe) for j, vector in enumerate(vectors, 1))
    return Contents(reading, tuple(replace(column, named=False) for column in columns))


def doubt(columns: Sequence[Column]) -> list[str]:
    """Warn of a table with no names whose columns are so alike that they may be one series."""
    if any(column.named or column.kind != "number" for column in columns):
        return []
    has_axis = is_even(columns[0])
    grid = np.column_stack([c.values for c in columns[has_axis:] or columns])
    # Two or three like columns after an axis are most often repeats of a measurement.
    fewest = _FEWEST_A_LINE if has_axis else 2
    if grid.shape[1] < fewest or not _are_alike(grid[np.isfinite(grid).all(axis=1)]):
        return []
    return [
        f"The file has {grid.shape[1]} similar values on each line, and only one column of them "
        "was taken. If they are one series, set --wrapped yes; if not, choose the column with --y."
    ]


def _find_block(rows: Sequence[Row], forced: bool) -> list[Row]:
    """Return the longest run of equally wide lines of numbers, with any shorter last line."""
    width = int(np.median([len(row.cells) for row in spread(rows)] or [0]))
    if not forced and width > _MOST_A_LINE:
        return []
    trimmed = [
        Row(row.line, _trimmed(row.cells)) if not row.cells[-1][-1:].isdigit() else row
        for row in rows
    ]
    runs = [
        (count, list(run))
        for count, run in groupby(trimmed, lambda row: len(row.cells) * _is_numbers(row))
    ]
    if not runs:
        return []
    place = max(range(len(runs)), key=lambda k: runs[k][0] * len(runs[k][1]))
    width, block = runs[place]
    if not width or (not forced and (width < _FEWEST_A_LINE or len(block) < _FEWEST_LINES)):
        return []
    following = runs[place + 1 : place + 2]
    return block + [run[0] for count, run in following if 0 < count < width]


def _trimmed(cells: list[str]) -> list[str]:
    """Take off a delimiter at the end of a line, or the slash that ends Philips' data."""
    return "\n".join(cells).rstrip("\n/ ").split("\n")


def _is_numbers(row: Row) -> bool:
    return re.fullmatch(r"[-+\d.,eE]*\d[-+\d.,eE]*", "".join(row.cells)[:2000]) is not None


def _numbers(block: Sequence[Row]) -> Vector | None:
    cells = [cell for row in block for cell in row.cells]
    for mark in ".,":
        if cells and (values := plain_numbers(cells, mark)) is not None:
            return values if np.isfinite(values).all() else None
    return None


def _names_columns(above: Sequence[Row], width: int) -> bool:
    """Whether one of the lines above has a word for each column, or for all but the first."""
    for row in above[-2:]:
        cells = _trimmed(row.cells)
        if 0 <= width - len(cells) <= 1 and 2 * sum(map(is_value, cells)) < len(cells) - 1:
            return True
    return False


def _unwrap(
    numbers: Vector, width: int, heading: str, forced: bool
) -> tuple[list[Vector], str] | None:
    """Return the columns that the lines hold and where their axis is from; None for a table."""
    lines = numbers[: numbers.size // width * width].reshape(-1, width)
    short = numbers.size % width > 0
    if width > 2 and is_even(Column("", "number", numbers[::width])):
        for group in (2, 3):
            fits = width % group == 0 and width > group and numbers.size % group == 0
            if fits and is_even(Column("", "number", numbers[::group]), drifting=True):
                return list(numbers.reshape(-1, group).T), "each after its position"
        step = (lines[-1, 0] - lines[0, 0]) / (len(lines) - 1) / (width - 1)
        rest = lines[:, 1:]
        counts_them = abs(step) == 1 and width > _FEWEST_A_LINE
        if forced or _runs_on(rest) or ((short or counts_them) and _are_alike(rest)):
            values = np.delete(numbers, np.s_[::width])
            axis = numbers[0] + step * np.arange(values.size)
            return [axis, values], "at positions from the first number of each line"
        return None
    for group in (1, 2):
        if width % group or numbers.size % group:
            continue
        axis, counted = _stated_axis(heading, numbers.size // group, width // group)
        parts = [lines[:, j::group] for j in range(group)]
        if counted or any(map(_runs_on, parts)) or (short and group == 1 and _are_alike(lines)):
            return _on_axis(numbers.reshape(-1, group), axis)
    if forced:
        return _on_axis(numbers[:, None], _stated_axis(heading, numbers.size, width)[0])
    return None


def _on_axis(groups: Matrix, axis: Vector | None) -> tuple[list[Vector], str]:
    # Beside each count stands its error, or the number of detectors that gave it.
    values = groups[:, np.argmax(groups.std(axis=0))]
    beside = "" if groups.shape[1] == 1 else "without the number beside each, "
    if axis is None:
        return [values], beside + "and numbered from 0"
    return [
        axis,
        values[: axis.size],
    ], f"{beside}from {axis[0]:g} to {axis[-1]:g} as the header says"


def _stated_axis(heading: str, count: int, width: int) -> tuple[Vector | None, bool]:
    """Return the axis that the header gives, and whether it gives the number of values too."""

    def fits(points: float) -> bool:
        # The last line may be filled up with zeros, and a second block may hold the errors.
        whole = abs(points - round(points)) < 0.05 and points > width
        return whole and any(0 <= count / blocks - round(points) < width for blocks in (1, 2))

    if (bank := _BANK.search(heading)) and 0 <= count - int(bank[1]) < width:
        return (float(bank[2]) + float(bank[3]) * np.arange(int(bank[1]))) / 100, True
    for line in reversed(heading.split("\n")[-5:]):
        first = [float(word) for word in line.split()[:3] if re.fullmatch(_NUMBER, word)]
        for start, step, stop in (first, first[:1] + first[:0:-1]) if len(first) == 3 else ():
            if step and np.isfinite(points := (stop - start) / step + 1) and fits(points):
                return np.linspace(start, stop, round(points)), True
    starts, steps = _START.findall(heading), _STEP.findall(heading)
    if starts and steps and float(steps[-1]):
        axis = float(starts[-1]) + float(steps[-1]) * np.arange(count)
        stated = np.array(re.findall(_NUMBER, heading), dtype=float)
        return axis, bool(np.isclose(stated, axis[-1], rtol=1e-6).any())
    return None, False


def _runs_on(lines: Matrix) -> bool:
    """Whether each line goes on where the one above it ended, which no table's rows do."""
    if lines.shape[1] < _FEWEST_A_LINE - 1 or len(lines) < _FEWEST_LINES:
        return False
    along = np.abs(np.diff(lines, axis=1)).mean()
    down = np.abs(np.diff(lines, axis=0)).mean()
    onward = np.abs(lines[1:, 0] - lines[:-1, -1]).mean()
    ends = np.abs(lines[:, -1] - lines[:, 0]).mean()
    return bool(along < _CLOSER * down and onward < _CLOSER * ends)


def _are_alike(lines: Matrix) -> bool:
    """Whether the columns have one distribution, as every so-many-th value of a series has."""
    if len(lines) < _FEWEST_LINES:
        return False
    quartiles = np.percentile(lines, (25, 50, 75), axis=0)
    allowed = 7 / np.sqrt(len(lines)) * np.median(quartiles[2] - quartiles[0])
    return bool(np.ptp(quartiles, axis=1).max() <= allowed)
