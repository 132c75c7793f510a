"""The robust Kalman smoother of a series."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from typing import ClassVar

import param

from priorpath.data.case import Case
from priorpath.data.models.smoothed import curve_answer, refitted_steps
from priorpath.data.models.smoothing import TimeSeries, series_of
from priorpath.data.readers.contents import counted
from priorpath.data.writers import smoothing as writers
from priorpath.figures.smoothing import smoothing_panel
from priorpath.methods.base import OnStep, Progress, one_of, positive
from priorpath.methods.penalties import PenaltyMethod, penalty_option
from priorpath.result import Fit
from priorpath.solver.plq import Smoothed
from priorpath.solver.plq.design import (
    CANDIDATES,
    Curves,
    Design,
    stream_variance,
    variance_for_window,
    window_for_variance,
)
from priorpath.summary import noise_line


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
            fit = replace(fit, answer=refitted_steps(case, design, curve, fit.answer, on_step))
        yield fit


def smoothed_fit(
    case: Case, design: Design, curve: Smoothed, how: str, cautions: list[str] | None = None
) -> Fit:
    """Return what a smoother made of a case. `how` says in a word where its λ² came from."""
    series = series_of(case)
    found = curve_answer(case, design, curve)
    beyond = f"{counted(len(found.outliers), 'outlier')} beyond 3σ of the curve"
    window = window_for_variance(series, design.order, design.process_variance)
    reach = f"Window: about {window:.3g} samples to each side"
    verdict = f"Found: {beyond}"
    if design.makes_steps:
        verdict = f"Found: {counted(len(found.found), 'step')} of more than 3σ, and {beyond}"
        if design.loss.family == "l1":
            reach += (
                f". A spike shorter than {2 * window:.3g} is ignored; raise --window for longer"
            )
    curves = {"A": (design, curve)}
    return Fit(
        case,
        converged=curve.converged,
        answer=found,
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


def curve_writers(series: TimeSeries, curves: Curves) -> dict[str, Callable[[], bytes]]:
    """Return the writers of a `Fit` that holds these curves."""
    return {
        "csv": partial(writers.smoothing_csv, series, curves),
        "npz": partial(writers.smoothing_npz, series, curves),
        "py": partial(writers.smoothing_script, series, curves),
    }
