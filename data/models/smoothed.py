"""What a smoother's curve says of a series: its outliers or steps, and the reasons to doubt it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.answering import answer, judged
from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.models.smoothing import TimeSeries, series_of
from priorpath.data.models.steps import steps_case
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.plq import Smoothed
from priorpath.solver.plq.design import (
    Design,
    level_changes,
    sign_correlation,
    spread_between,
)

# Residuals this correlated hold structure, if that is also so many standard errors from chance.
_CORRELATED, _CHANCE = 0.6, 4.0
# A departure of less than this many σ is not worth a word.
_MATTERS = 0.5
# A step that a search puts within so many samples of a listed one is that one.
_NEAR = 5

_NO_SUPPORT = (
    "There are no intervals, since a smooth curve has no sparse support. "
    "For steps, use --order 1 --process l1."
)
_NO_MEAN = "There are no intervals, since a refit would give the mean and not the quantile."
_REFITTED = (
    "The steps' sizes and intervals come from a refit of the levels, without the "
    "outliers. The curve is the smoother's own, which shrinks them."
)
_OTHER_ADVICE = "That is without --method; with this smoother, try another --window."
_UNLISTED = (
    "The curve also changes by steps of less than 3σ, which are not listed. "
    "To find such steps, leave out --method."
)


def curve_answer(case: Case, design: Design, curve: Smoothed) -> Answer:
    """Return a curve as it is, with its steps as the findings, or else its outliers."""
    series = series_of(case)
    sigma, left = float(np.median(series.noise_std)), series.values - curve.estimate
    wild = np.flatnonzero(curve.outliers)
    found = outliers = _listed(case, wild, left[wild])
    doubts: list[str] = []
    warnings: list[str] = []
    correlation = sign_correlation(left)
    # What is left of exact data is rounding, whose pattern means nothing.
    is_large = np.median(abs(left - np.median(left))) > _MATTERS * sigma
    if is_large and correlation > max(_CORRELATED, _CHANCE / np.sqrt(left.size)):
        doubts.append(
            f"Neighbouring residuals are correlated ({correlation:+.2f}), so the curve misses "
            "structure, which can pass for outliers. Try a smaller --window."
        )
    if design.makes_steps:
        starts, sizes = level_changes(curve.estimate, sigma)
        found = _listed(case, starts, sizes)
        if spread_between(curve.estimate, starts) > _MATTERS * sigma:
            (warnings if found else doubts).append(_UNLISTED)
    residuals = left / series.noise_std
    return Answer(
        found, curve.estimate, residuals, outliers=outliers, doubts=doubts, warnings=warnings
    )


def refitted_steps(
    case: Case,
    design: Design,
    curve: Smoothed,
    plain: Answer,
    on_step: Callable[[], object] | None = None,
) -> Answer:
    """Give the steps of `curve_answer` their refitted sizes and intervals, or say why not."""
    if not design.makes_steps or design.loss.family == "quantile":
        return replace(plain, notes=[_NO_MEAN if design.makes_steps else _NO_SUPPORT])
    if not plain.found:
        return plain
    series = series_of(case)
    try:
        clean = _without_outliers(series, curve, case.noise_known)
    except ValueError as refusal:
        return replace(plain, notes=[f"There are no intervals, since the refit failed. {refusal}"])
    # A step into an outlier moves on to the next time that was kept, if there is one.
    times = np.append(clean.axis, np.inf)
    places = times.searchsorted(np.array([step.position for step in plain.found]))
    jumps = np.bincount(places, [step.value for step in plain.found], times.size)[:-1].astype(float)
    # Steps too small to be listed would bias those beside them, so a search adds them.
    searched = answer(clean, jumps, "search", on_step).x
    assert searched is not None
    near = np.clip(places[:, None] + np.arange(-_NEAR, _NEAR + 1), 0, jumps.size - 1)
    searched[near] = jumps[near]
    refit = answer(clean, searched, "refit", on_step)
    by_time = {step.position: step for step in refit.found}
    found = []
    for step, time in zip(plain.found, times[places].tolist(), strict=True):
        better = by_time.pop(time, step)
        found.append(replace(better, index=step.index, label=step.label, position=step.position))
    verdict = judged(clean, replace(refit, found=found, doubts=(), warnings=()))
    doubts = plain.doubts or [f"{doubt} {_OTHER_ADVICE}" for doubt in verdict.doubts]
    return replace(plain, found=found, notes=[_REFITTED], doubts=doubts)


def _without_outliers(series: TimeSeries, curve: Smoothed, noise_known: bool) -> Case:
    kept = np.flatnonzero(~curve.outliers)
    sigma = np.broadcast_to(series.noise_std, series.values.shape)
    return steps_case(
        series.values[kept],
        series.times[kept],
        labels=series.labels and [series.labels[sample] for sample in kept],
        noise_std=sigma[kept] if noise_known else None,
        dated=series.dated,
        correlation="auto",
    )


def _listed(case: Case, samples: Indices, sizes: Vector) -> list[Finding]:
    times = case.data_axis[samples]
    places = np.searchsorted(case.axis, times).clip(max=case.axis.size - 1)
    rows = places if case.rows is None else case.rows[places]
    return [
        Finding(int(row), case.label(place), float(size), position=float(time))
        for row, place, size, time in zip(rows, places, sizes, times, strict=True)
    ]
