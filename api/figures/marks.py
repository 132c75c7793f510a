"""Where the findings, their intervals and the outliers stand in a plot, live or static."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.solver.arrays import Mask, Vector

# A rise this many times the usual one is a jump, and no part of a trend or a curve.
_UPRIGHT = 10


@dataclass(frozen=True, eq=False)
class Marks:
    """A point for each finding, with the ends of its two intervals; NaN where it has none.

    A step stands at the top of its jump, a peak at its summit, a coefficient over its column, and a
    source at (column, row).
    """

    x: Vector
    y: Vector
    left: Vector
    right: Vector
    low: Vector
    high: Vector
    weak: Mask


def finding_marks(case: Case, answer: Answer) -> Marks:
    """Place an answer's findings, unless they are its outliers."""
    geometry = case.geometry
    place = _source if geometry.is_image else _in_series if geometry.is_series else _coefficient
    found = () if answer.found is answer.outliers else answer.found
    x, y, left, right, low, high = np.reshape([place(case, answer, f) for f in found], (-1, 6)).T
    return Marks(x, y, left, right, low, high, np.array([bool(f.weak) for f in found], bool))


def outlier_marks(case: Case, answer: Answer) -> tuple[Vector, Vector]:
    """Place the outliers among the data. A table's have no place there."""
    if case.geometry.is_table or not answer.outliers:
        return np.zeros(0), np.zeros(0)
    positions = np.array([outlier.position for outlier in answer.outliers], dtype=float)
    if case.geometry.is_image:
        return positions[:, 1], positions[:, 0]
    distances = np.array([outlier.value for outlier in answer.outliers])
    return positions, np.interp(positions, case.data_axis, answer.fitted) + distances


def fitted_line(case: Case, fitted: Vector) -> tuple[Vector, Vector]:
    """Return the corners of a series' fit. Where it is made of levels, its jumps are upright."""
    if not case.geometry.levels or len(getattr(case.problem.A, "kernel", ())) != 1:
        return case.data_axis, fitted
    rises = np.abs(np.diff(fitted))
    jumps = np.flatnonzero(rises > _UPRIGHT * np.median(rises)) + 1
    corners = case.data_axis[jumps], fitted[jumps - 1]
    return np.insert(case.data_axis, jumps, corners[0]), np.insert(fitted, jumps, corners[1])


def joined(curves: list[tuple[Vector, Vector]]) -> tuple[Vector, Vector]:
    """Return some curves as one line with gaps."""
    x, y = ([np.append(curve[k], np.nan) for curve in curves] for k in (0, 1))
    return np.concatenate([*x, []]), np.concatenate([*y, []])


def _ends(interval: object) -> tuple[float, float]:
    return interval if isinstance(interval, tuple | list) else (np.nan, np.nan)  # type: ignore[return-value]


def _coefficient(case: Case, answer: Answer, finding: Finding) -> tuple[float, ...]:
    return finding.index, finding.value, np.nan, np.nan, *_ends(finding.value_interval)


def _source(case: Case, answer: Answer, finding: Finding) -> tuple[float, ...]:
    assert case.image_shape is not None
    known = isinstance(finding.position, tuple | list)
    row, column = _ends(finding.position) if known else divmod(finding.index, case.image_shape[1])
    rows, columns = _ends(finding.position_interval)
    return column, row, *_ends(columns), *_ends(rows)


def _in_series(case: Case, answer: Answer, finding: Finding) -> tuple[float, ...]:
    x = finding.position
    if not isinstance(x, int | float):
        rows = np.arange(case.axis.size) if case.rows is None else case.rows[: case.axis.size]
        x = float(case.axis[np.flatnonzero(rows == finding.index)[-1]])
    if case.geometry.levels:
        after = int(np.clip(np.searchsorted(case.data_axis, x), 1, case.data.size - 1))
        foot = (answer.fitted[after - 1] + answer.fitted[after] - finding.value) / 2
    elif answer.baseline is not None:
        foot = np.interp(x, case.data_axis, answer.baseline)
    else:
        foot = np.interp(x, case.data_axis, answer.fitted) - finding.value
    low, high = _ends(finding.value_interval)
    return x, foot + finding.value, *_ends(finding.position_interval), foot + low, foot + high
