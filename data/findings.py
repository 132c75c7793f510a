"""What an estimate says, in the data's own names and units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.solver.arrays import Indices, Mask, Vector

Interval = tuple[float, float]


@dataclass(frozen=True)
class Finding:
    """One jump, peak, column or source.

    | Kind | index | label | value |
    |---|---|---|---|
    | steps | the first data row of the new level | its time | the jump |
    | spikes | the data row of the peak's centre | its position | its height over the baseline |
    | regression, matrix | the column | its name | the coefficient |
    | image | the brightest pixel, row by row | its row and column | the summed flux |

    Indices count from 0, and data rows include those with missing values. The other fields are
    None where they do not apply, or where nothing was refitted. Intervals are (low, high), at 95%.

    Attributes:
        position: In the axis's units: the first time of a new level, or the top of a peak. For a
            source it is (row, column), where the first pixel's centre is (0, 0).
        position_interval: Where else it could be; for a source, an interval for each axis.
        position_labels: The ends of that interval, written like `label`.
        width: A peak's full width at half maximum, or its decay time.
        alternatives: The labels of columns that could stand in for it.
        weak: Whether it only just got in. Its size is then likely too large.
        remark: A word on what is special about it, such as "clipped".
    """

    index: int
    label: str
    value: float
    value_interval: Interval | None = None
    position: float | tuple[float, float] | None = None
    position_interval: Interval | tuple[Interval, Interval] | None = None
    position_labels: tuple[str, str] | None = None
    width: float | None = None
    width_interval: Interval | None = None
    area: float | None = None
    area_interval: Interval | None = None
    alternatives: tuple[str, ...] | None = None
    weak: bool | None = None
    remark: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that apply."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True, eq=False)
class StarMatch:
    """Flat pixel indices: the true stars `found` and `missed`, and the `false` support."""

    found: Indices
    missed: Indices
    false: Indices


def findings(case: Case, x: Vector) -> list[Finding]:
    """List the support of x in order, with the entries that make up one thing joined."""
    support = case.problem.support(x)
    x = np.asarray(x, dtype=float)
    if not support.size:
        return []
    result = []
    for group in _groups(case, x, support):
        sizes = np.abs(x[group])
        if case.image_shape is None:
            entry = round(float(np.average(group, weights=sizes)))
        else:
            entry = int(group[sizes.argmax()])
        index = entry if case.rows is None else int(case.rows[entry])
        result.append((entry, Finding(index, entry_label(case, entry), _size(case, x, group))))
    return [finding for _, finding in sorted(result, key=lambda pair: pair[0])]


def entry_label(case: Case, entry: int) -> str:
    """Name one entry of x; a pixel by its row and column."""
    if case.image_shape is None or case.labels is not None:
        return case.label(entry)
    row, column = divmod(int(entry), case.image_shape[1])
    if row < case.image_shape[0]:
        return f"row {row}, column {column}"
    return "uneven sky" if column else "background"


def free_values(case: Case, x: Vector) -> dict[str, float]:
    """Return the entries that have no prior, by their names."""
    first = {0: "first level"} if case.geometry.levels else {}
    return {first.get(j) or entry_label(case, j): float(x[j]) for j in case.problem.free}


def relative_error(case: Case, x: Vector) -> float | None:
    """Return ‖signal − true signal‖/‖true signal‖, or None without a truth to compare with."""
    if case.truth is None:
        return None
    truth = case.signal(case.truth)
    size = np.linalg.norm(truth)
    return float(np.linalg.norm(case.signal(x) - truth) / size) if size else None


def match_stars(case: Case, x: Vector) -> StarMatch:
    """Compare the support with the true stars. A star is found by a pixel within one of it."""
    from scipy.ndimage import binary_dilation

    if case.image_shape is None or case.truth is None:
        raise ValueError("Stars can be matched only in an image whose truth is known.")
    stars = case.signal(case.truth).reshape(case.image_shape) != 0
    lit = _lit(case.image_shape, case.problem.support(x))
    near_lit, near_stars = (binary_dilation(mask, np.ones((3, 3))) for mask in (lit, stars))
    return StarMatch(*map(np.flatnonzero, (stars & near_lit, stars & ~near_lit, lit & ~near_stars)))


def _groups(case: Case, x: Vector, support: Indices) -> list[Indices]:
    """Split the support into the sets of entries that each make up one finding."""
    kernel = getattr(case.problem.A, "kernel", np.ones(1))
    if case.image_shape is not None:
        from scipy.ndimage import label

        sources = label(_lit(case.image_shape, support), np.ones((3, 3)))[0].ravel()[support]
        order = np.argsort(sources, kind="stable")
        support, joined = support[order], np.diff(sources[order]) == 0
    elif kernel.size == 1:
        joined = np.zeros(support.size - 1, dtype=bool)
    elif case.geometry.levels:
        # Under a blur, a jump between two samples is shared out to both.
        joined = (np.diff(support) == 1) & (np.diff(np.sign(x[support])) == 0)
    else:
        joined = _unresolved(case.signal(x), support, kernel, case.problem.A.centre)
    return np.split(support, np.flatnonzero(~joined) + 1)


def _unresolved(spikes: Vector, support: Indices, kernel: Vector, centre: int) -> Mask:
    """Say of each pair of neighbouring spikes whether they make one peak.

    They do if they are no further apart than the kernel is wide, and the curve that all the
    spikes add up to has no dip between them.
    """
    shape = kernel / kernel[centre]
    rises = np.diff(np.abs(np.convolve(spikes, shape)[centre : centre + spikes.size])) > 0
    dips = np.flatnonzero(~rises[:-1] & rises[1:]) + 1
    same_hill = np.diff(np.searchsorted(dips, support)) == 0
    return same_hill & (np.diff(support) <= np.count_nonzero(shape >= 0.5) + 1)


def _size(case: Case, x: Vector, group: Indices) -> float:
    """Return the height of the peak that a group of spikes makes, or else its sum."""
    if case.geometry.levels or not case.geometry.is_series or group.size == 1:
        return float(x[group].sum())
    spikes = np.bincount(group - group[0], x[group])
    A = case.problem.A
    curve = np.convolve(spikes, A.kernel / A.kernel[A.centre])
    return float(curve[np.abs(curve).argmax()])


def _lit(shape: tuple[int, int], support: Indices) -> Mask:
    mask = np.zeros(shape, dtype=bool)
    mask.flat[support] = True
    return mask
