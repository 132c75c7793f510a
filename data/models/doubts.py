"""Reasons to distrust an answer of any kind, each with its likely cause and what to try."""

from __future__ import annotations

import numpy as np

from priorpath.data import residuals
from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import entry_label
from priorpath.solver.arrays import Indices, Vector

# Only so many of the largest entries are looked at; a column of a large image takes megabytes.
_LOOKED_AT = 12
# An entry may move the data by this many times their range; a blur or a dip beside a peak can hide
# a part of it. Correlated columns of a table rightly undo more of each other.
_RANGES, _RANGES_IN_TABLE = 1.5, 4.0
# Two entries cancel if their sum is less than this share of the smaller one.
_CANCELLED, _CANCELLED_IN_TABLE = 0.4, 0.15
# A level of up to this many samples that returns to where it was is an outlier, or a peak.
_BRIEF = 2
# One ramp among many true steps is no cause for doubt, but this share of the steps in ramps is.
_IN_STAGES = 0.25
# Structure in the residuals can pass for a finding of up to this many times their deviation.
_MISTAKEN = 6.0


def judge(case: Case, answer: Answer) -> tuple[list[str], list[str]]:
    """Return the doubts about an answer, its own included, and the lesser warnings."""
    doubts, warnings = list(answer.doubts), list(answer.warnings)
    if answer.x is not None and not doubts:
        doubts += filter(None, [_oversized(case, answer.x) or _brief_levels(case, answer)])
    # One cause is enough to read first. What else follows from it is a warning.
    matters = not doubts and _could_mislead(case, answer)
    for flaw in residuals.flaws(case, answer):
        (doubts if flaw.grave and matters else warnings).append(flaw.text)
    return doubts, list(dict.fromkeys(warnings))


def _could_mislead(case: Case, answer: Answer) -> bool:
    """Say whether what the fit leaves is as large as the least of its findings."""
    if not answer.found or not case.geometry.is_series:
        return True
    left = (case.data - answer.fitted)[np.isfinite(answer.residuals)]
    return bool(_MISTAKEN * np.std(left) > min(abs(each.value) for each in answer.found))


def _oversized(case: Case, x: Vector) -> str:
    """Look for entries that undo each other, or are too large for the data."""
    problem, table = case.problem, case.geometry.is_table
    support = problem.support(x)
    if not support.size or not np.ptp(case.data):
        return ""
    # One pixel stands for all the flux of an extended source, and positive ones cannot cancel.
    if case.geometry.is_image and (x[support] > 0).all():
        return ""
    order = np.argsort(-np.abs(x[support]) * problem.column_norms[support])
    entries = support[order[:_LOOKED_AT]]
    # Single precision halves the memory, and is ample for shares like these.
    effects = np.array([_effect(case, x, entry) for entry in entries], dtype=np.float32)
    advice = _advice(case)
    if not case.geometry.levels:
        gram = (effects @ effects.T).astype(float)
        squares = np.diag(gram)
        sums = (squares[:, None] + squares + 2 * gram) / np.minimum.outer(squares, squares)
        pair = np.sort(entries[list(np.unravel_index(sums.argmin(), sums.shape))])
        if sums.min() < (_CANCELLED_IN_TABLE if table else _CANCELLED) ** 2:
            return f"{_named(case, pair)} nearly cancel each other. {advice}"
    ranges = np.ptp(effects, axis=1)
    if ranges.max() > (_RANGES_IN_TABLE if table else _RANGES):
        return (
            f"{_named(case, entries[[ranges.argmax()]])} alone would move the data by "
            f"{ranges.max():.2g} times their whole range, and the rest of the fit cancels it. "
            f"{advice}"
        )
    return ""


def _effect(case: Case, x: Vector, entry: int) -> Vector:
    """Return what one entry adds to the data, as a share of their range."""
    problem = case.problem
    column = problem.columns([entry])[:, 0]
    if case.geometry.is_table:
        column = problem.without_free(column)
    return x[entry] * column / problem.row_scale / np.ptp(case.data)


def _named(case: Case, entries: Indices) -> str:
    thing = case.geometry.thing + "s" * (entries.size > 1)
    names = " and ".join(entry_label(case, entry) for entry in entries)
    return f"The {thing} {names}" if case.geometry.is_table else f"The {thing} at {names}"


def _advice(case: Case) -> str:
    if case.geometry.is_table:
        return (
            "Some columns are nearly alike, so only a combination of them is well determined. "
            "Leave one out, or replace it by its difference from the other."
        )
    if case.geometry.levels:
        return "The blur or the trend is probably wrong. Try another --width, or --trend off."
    shape = "The PSF" if case.geometry.is_image else "The shape of a peak"
    return f"{shape} is probably wrong. Try another --width or --kernel-file."


def _brief_levels(case: Case, answer: Answer) -> str:
    """Look for steps that come straight back, and for runs of steps that follow a ramp."""
    found = answer.found
    if not case.geometry.levels or len(found) < 2:
        return ""
    rows, sizes = np.array([(each.index, each.value) for each in found]).T
    brief = np.abs(np.diff(rows)) <= _BRIEF
    undone = np.abs(sizes[1:] + sizes[:-1]) < _CANCELLED * np.abs(np.diff(sizes)) / 2
    if (pairs := np.flatnonzero(brief & undone)).size:
        more = f", as do {pairs.size - 1:,} more pairs" * (pairs.size > 2)
        return (
            f"The steps at {found[pairs[0]].label} and {found[pairs[0] + 1].label} cancel each "
            f"other{more}. Such pairs are outliers or peaks, not levels. Try --outliers on, or "
            f"--model spikes{'; or σ may be too small' * case.noise_known}."
        )
    onward = brief & (sizes[1:] * sizes[:-1] > 0)
    runs = np.flatnonzero(onward[1:] & onward[:-1])
    if np.unique([runs, runs + 1, runs + 2]).size > _IN_STAGES * len(found):
        return (
            f"From {found[runs[0]].label} on, several steps follow each other at once in the same "
            "direction, so they are stages of one gradual change. If the steps are blurred, give "
            "the blur's --width. Otherwise try --method smooth."
        )
    return ""
