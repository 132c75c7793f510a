"""Rows of totals under a table. A row is one only if its numbers say so."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from priorpath.data.readers.cells import is_value, spread
from priorpath.data.readers.contents import (
    Column,
    Corrected,
    QuietlyCorrected,
    Reading,
    Row,
    counted,
    quoted,
)
from priorpath.data.readers.numbers import Native, spell
from priorpath.solver.arrays import Vector

_STATISTICS: dict[str, Callable[[Vector], Sequence[float]]] = {
    # A total's row has the mean in a column of rates.
    "totals?|totale|totaal|sum|summe|suma|somme|gesamt|итого|合计|合計": lambda v: [
        v.sum(),
        v.mean(),
    ],
    "mean|average|mittelwert": lambda v: [v.mean()],
    "median": lambda v: [np.median(v)],
    "min(?:imum)?": lambda v: [v.min()],
    "max(?:imum)?": lambda v: [v.max()],
    "std(?:ev)?|sd": lambda v: [v.std(), v.std(ddof=min(1, v.size - 1))],
    "count": lambda v: [v.size],
}
_LABELS = {
    re.compile(rf"(?:grand |sub)?(?:{words})\b.{{0,12}}", re.I): statistic
    for words, statistic in _STATISTICS.items()
}
_LABEL_WITHIN = 3
# A subtotal and a total may have the same label.
_MOST_REPEATS = 2
# A sum that a spreadsheet printed is rounded.
_SUM_TOLERANCE = 1e-6
# Offices round each figure by itself, and so their totals miss the sum a little.
_LABELLED_TOLERANCE = 0.002
_FEWEST_TERMS = 10


def end_of_data(rows: Sequence[Row], start: int, end: int, reading: Reading) -> int:
    """Return where the body ends without the labelled totals, means and the like at its foot."""
    top = end
    while top > start and _label(rows[top - 1]):
        top -= 1
    if top == end or top <= start + 1:
        return end
    body = rows[start:top]
    labels = Counter(_label(row) for row in rows[top:end])
    # Where the rows further up have the same labels, these are categories.
    if any(_label(row) in labels for row in body):
        return end

    def is_total(place: int) -> bool:
        row = rows[place]
        if _has_no_place(row, body):
            return True
        # Totals for each year, say, are a series like the others.
        if labels[_label(row)] > _MOST_REPEATS:
            return False
        return _sums_up(row, body) or (place > top and _sums_up(row, rows[start:place]))

    while end > top and is_total(end - 1):
        end -= 1
    if end > top:
        note = (
            f"{counted(end - top, 'row')} from line {rows[top].line}, labelled "
            f"{quoted(_label(rows[top]))}, stayed in the table: the numbers are no totals."
        )
        if len(labels) < end - top:  # A label that repeats is plainly the name of a group.
            reading.notes.append(QuietlyCorrected(note))
        else:
            reading.notes.append(Corrected(f"{note} To leave rows out, set --footer."))
    return end


def _label(row: Row) -> str:
    first = next((j for j, cell in enumerate(row.cells) if cell), 0)
    cells = row.cells[first : first + _LABEL_WITHIN]
    return next((cell for cell in cells if any(form.fullmatch(cell) for form in _LABELS)), "")


def _has_no_place(row: Row, body: Sequence[Row]) -> bool:
    """Whether the label stands where the other rows have a time or a number."""
    place = row.cells.index(_label(row))
    above = [other.cells[place] for other in spread(body) if place < len(other.cells)]
    return 2 * sum(map(is_value, above)) > len(above) or len(row.cells) > len(body[-1].cells)


def _sums_up(row: Row, body: Sequence[Row]) -> bool:
    """Whether the row's numbers are, in half of its columns or more, what its label says."""
    statistic = next(s for form, s in _LABELS.items() if form.fullmatch(_label(row)))
    verdicts = [
        any(
            _agrees(cell, [r.cells[j] for r in body if j < len(r.cells)], statistic, mark)
            for mark in (0, 1)
        )
        for j, cell in enumerate(row.cells)
        if spell(cell)
    ]
    # In an ordered table, the last row has the greatest or least time by chance.
    is_extreme = re.match("(?i)m(?:in|ax)", _label(row)) is not None
    return 2 * sum(verdicts) >= len(verdicts) + (is_extreme and len(verdicts) > 0)


def _agrees(
    cell: str, above: Sequence[str], statistic: Callable[[Vector], Sequence[float]], mark: int
) -> bool:
    spelled = [number[mark] if (number := spell(text)) else None for text in (cell, *above)]
    stated, *terms = np.array(spelled, dtype=float)
    values = np.array(terms)[np.isfinite(terms)]
    if not values.size:
        return False
    point = "." if isinstance(cell, Native) else ".,"[mark]
    last_digit = 10.0 ** -len(re.sub(r"\D.*", "", cell.partition(point)[2]))
    allowed = last_digit / 2 + _LABELLED_TOLERANCE * abs(stated)
    # Each term of a sum was rounded too, and the errors add up as a random walk.
    wide = allowed + last_digit * np.sqrt(values.size) / 2 * (abs(stated) > np.abs(values).max())
    return any(abs(stated - expected) <= wide for expected in statistic(values))


def ends_with_sums(columns: Sequence[Column]) -> bool:
    """Recognise a row of totals that has no label, or one in a language not known here."""
    filled = [c.values for c in columns if c.kind == "number" and np.isfinite(c.values[-1])]
    unlabelled = len(columns) > 1 and columns[0].label(-1) == ""
    fewest = 3 if unlabelled or len(filled) > 1 else _FEWEST_TERMS

    def is_sum(values: np.ndarray) -> bool:
        terms = np.nan_to_num(values[:-1])
        # Small counts of either sign often add up to the next one by chance.
        telling = unlabelled or abs(values[-1]) > 2 * np.abs(terms).max(initial=0)
        close = np.isclose(terms.sum(), values[-1], rtol=_SUM_TOLERANCE, atol=0)
        return bool(np.count_nonzero(terms) >= fewest and telling and close)

    return bool(filled) and all(map(is_sum, filled))
