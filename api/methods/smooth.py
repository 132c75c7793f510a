"""The robust Kalman smoother of a series."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from typing import ClassVar

import numpy as np
import param

from priorpath.data.answer import Answer
from priorpath.data.answering import answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.models import steps_case
from priorpath.data.models.smoothing import TimeSeries, series_of
from priorpath.data.readers.contents import counted
from priorpath.data.writers import smoothing as writers
from priorpath.figures.smoothing import smoothing_panel
from priorpath.methods.base import OnStep, Progress, one_of, positive
from priorpath.methods.penalties import PenaltyMethod, penalty_option
from priorpath.result import Fit
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.plq import Smoothed
from priorpath.solver.plq.design import (
    CANDIDATES,
    Curves,
    Design,
    level_changes,
    stream_variance,
    variance_for_window,
    window_for_variance,
)
from priorpath.summary import noise_line

_NO_SUPPORT = (
    "There are no intervals, since a smooth curve has no sparse support. "
    "For steps, use --order 1 --process l1."
)
_NO_MEAN = "There are no intervals, since a refit would give the mean and not the quantile."
_REFITTED = (
    "The steps' sizes and intervals come from a refit of the levels between them, without the "
    "outliers. The curve is the smoother's own, which shrinks them."
)


class Smoothing(PenaltyMethod):
    titles: ClassVar = {"smooth": "a robust Kalman smoother"}
    models = ("steps",)
    default_model = "steps"
    formats = ("py",)
    unused_settings = ("width", "kernel_file")

    process = penalty_option("Process penalty", "the penalty on the curve's changes", "l2")
    order = one_of(
        "Order",
        "1 for levels, 2 for a smooth curve",
        {1: "1: a random walk", 2: "2: an integrated random walk"},
        2,
    )
    process_variance = positive("λ²", "λ² (cross-validated); for dates, time is in days")
    window = param.Number(
        None,
        bounds=(1e-3, 1e9),
        label="Window",
        doc="λ², given as the samples to each side that it averages over",
    )
    rule = one_of("Choose λ² by", "how λ² is chosen", {"cv": "cross-validation"})

    def check(self) -> None:
        if sum(way is not None for way in (self.process_variance, self.window, self.rule)) > 1:
            raise ValueError("Set λ² by one of --process-variance, --window and --rule cv.")
        self.penalties(self.loss, self.process)

    def design(
        self, series: TimeSeries, executor: Executor | None = None
    ) -> Generator[Progress, None, tuple[Design, list[str]]]:
        """Report on the choice of λ², if it is not given. Return the smoother, and any warnings."""
        loss, process = self.penalties(self.loss, self.process)
        make = partial(Design, loss, process, self.order)
        if self.window is not None:
            return make(variance_for_window(series, self.order, self.window)), []
        if self.process_variance is not None:
            return make(self.process_variance), []
        return (yield from self.validated(series, make(1.0), executor))

    @staticmethod
    def validated(
        series: TimeSeries, design: Design, executor: Executor | None = None
    ) -> Generator[Progress, None, tuple[Design, list[str]]]:
        """Report on cross-validation. Return the design with the automatic λ², and any warnings."""
        for done, chosen in enumerate(stream_variance(series, design, executor)):  # noqa: B007
            yield Progress("Choosing λ²", done, CANDIDATES)
        assert chosen is not None
        return replace(design, process_variance=chosen.variance), list(chosen.warnings)

    @staticmethod
    def smooth(series: TimeSeries, design: Design, on_step: OnStep = None) -> Smoothed:
        return design.smoother(series)(series.model_times, series.values, on_step)

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        series = series_of(case)
        design, cautions = yield from self.design(series, executor)
        yield Progress("Smoothing")
        curve = self.smooth(series, design, on_step)
        given = self.window is not None or self.process_variance is not None
        fit = smoothed_fit(case, design, curve, "given" if given else "cross-validated", cautions)
        if curve.converged and not self.plain:
            yield Progress("Refitting")
            assert fit.answer is not None
            fit = replace(fit, answer=_refined(case, design, curve, fit.answer, on_step))
        yield fit


def smoothed_fit(
    case: Case, design: Design, curve: Smoothed, how: str, cautions: list[str] | None = None
) -> Fit:
    """Return what a smoother made of a case. `how` says in a word where its λ² came from."""
    series = series_of(case)
    left = series.values - curve.estimate
    wild = np.flatnonzero(curve.outliers)
    outliers = _listed(case, wild, left[wild])
    beyond = f"{counted(len(outliers), 'outlier')} beyond 3σ of the curve"
    window = window_for_variance(series, design.order, design.process_variance)
    reach = f"Window: about {window:.3g} samples to each side"
    found, verdict = outliers, f"Found: {beyond}"
    if design.makes_steps:
        found = _listed(case, *level_changes(curve.estimate, float(np.median(series.noise_std))))
        verdict = f"Found: {counted(len(found), 'step')} of more than 3σ, and {beyond}"
        if design.loss.family == "l1":
            reach += (
                f". A spike shorter than {2 * window:.3g} is ignored; raise --window for longer"
            )
    curves = {"A": (design, curve)}
    return Fit(
        case,
        converged=curve.converged,
        answer=Answer(found, curve.estimate, left / series.noise_std, outliers=outliers),
        headings=None if design.makes_steps else ("row", "outlier at", "distance"),
        describes_case=False,
        summary=[noise_line(case), f"Smoother: {design} ({how})", reach, verdict],
        cautions=[*(cautions or ()), *([] if curve.converged else [curve.message])],
        details={
            "found_kind": "steps" if design.makes_steps else "outliers",
            "smoother": asdict(design),
            "objective": curve.objective,
            "estimate": curve.estimate,
        },
        writers=curve_writers(series, curves),
        panels=lambda: [smoothing_panel(series, curves)],
    )


def _refined(case: Case, design: Design, curve: Smoothed, plain: Answer, on_step: OnStep) -> Answer:
    """Give a smoother's steps their refitted sizes and intervals, or say why there are none."""
    if not design.makes_steps or design.loss.family == "quantile":
        return replace(plain, notes=[_NO_MEAN if design.makes_steps else _NO_SUPPORT])
    series, kept = series_of(case), np.flatnonzero(~curve.outliers)
    try:
        clean = steps_case(
            series.values[kept],
            series.times[kept],
            labels=series.labels and [series.labels[sample] for sample in kept],
            noise_std=np.broadcast_to(series.noise_std, curve.outliers.shape)[kept]
            if case.noise_known
            else None,
            dated=series.dated,
            correlation="auto",
        )
    except ValueError as refusal:
        return replace(plain, warnings=[f"The steps could not be refitted. {refusal}"])
    places = np.searchsorted(clean.axis, np.array([step.position for step in plain.found]))
    size = clean.problem.shape[1]
    jumps = np.bincount(places, [step.value for step in plain.found], size)[:size].astype(float)
    refit = answer(clean, jumps, "refit", on_step)
    rows = _listed(case, kept[[step.index for step in refit.found]], np.zeros(len(refit.found)))
    found = [replace(step, index=row.index) for step, row in zip(refit.found, rows, strict=True)]
    return replace(
        plain,
        found=found,
        notes=[_REFITTED] * bool(found),
        doubts=refit.doubts,
        warnings=refit.warnings,
    )


def curve_writers(series: TimeSeries, curves: Curves) -> dict[str, Callable[[], bytes]]:
    """Return the writers of a `Fit` that holds these curves."""
    return {
        "csv": partial(writers.smoothing_csv, series, curves),
        "npz": partial(writers.smoothing_npz, series, curves),
        "py": partial(writers.smoothing_script, series, curves),
    }


def _listed(case: Case, samples: Indices, sizes: Vector) -> list[Finding]:
    times = case.data_axis[samples]
    places = np.searchsorted(case.axis, times).clip(max=case.axis.size - 1)
    rows = places if case.rows is None else case.rows[places]
    return [
        Finding(int(row), case.label(place), float(size), position=float(time))
        for row, place, size, time in zip(rows, places, sizes, times, strict=True)
    ]
