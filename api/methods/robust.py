"""Robust or quantile regression."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from typing import ClassVar

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.answering import judged
from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.models.limits import MAX_CELLS, check_limit
from priorpath.data.readers.contents import counted
from priorpath.data.writers.smoothing import regression_script
from priorpath.data.writers.tables import table_csv
from priorpath.methods.base import OnStep, Progress, positive
from priorpath.methods.penalties import PenaltyMethod, penalty_option
from priorpath.result import Fit
from priorpath.solver.plq.intervals import DEPENDENT
from priorpath.solver.plq.standardised import RobustFit, robust_regression

_OUTLIER = 3.0
# Where more than this share of the rows lie beyond that, they are no longer the exceptions.
_MOST_WILD = 0.3
_UNDETERMINED = (
    "Some columns are combinations of others, so their coefficients are not determined. "
    "Leave one out, or add --penalty l1."
)


class RobustRegression(PenaltyMethod):
    titles: ClassVar = {"robust": "robust or quantile regression"}
    models = ("regression", "matrix")
    default_model = "regression"
    formats = ("py",)

    penalty = penalty_option("Penalty", "a penalty on the standardised coefficients (none)")
    penalty_weight = positive("Its weight", "the penalty's weight (√(2 log p), for p columns)")

    def check(self) -> None:
        if self.penalty is None and self.penalty_weight is not None:
            raise ValueError("--penalty-weight needs a --penalty, such as l1.")
        self.penalties(self.loss, self.penalty or "l2")

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        problem = case.problem
        rows, columns = problem.shape
        if self.penalty is None and rows < columns:
            raise ValueError(f"{rows} rows cannot determine {columns} unknowns. Add --penalty l1.")
        advice = "Robust regression is dense: use fewer rows or columns."
        check_limit("entries", max(rows, columns) * columns, MAX_CELLS, advice)
        yield Progress("Fitting")
        loss, named = self.penalties(self.loss, self.penalty or "l2")
        prior = named if self.penalty else None
        settings = loss, prior, self.penalty_weight, case.noise_known, not self.plain
        result = robust_regression(problem, *settings, on_step=on_step)

        x, fitted = result.x, problem.predict(result.x)
        residuals = problem.residuals(x) / result.spread
        entries = _entries(case, result)
        found = [entry for entry in entries if entry.value and problem.penalised[entry.index]]
        wild = abs(residuals) > _OUTLIER
        outliers = [
            Finding(int(row), f"row {int(row)}", float(distance), position=float(row))
            for row, distance in zip(case.data_axis[wild], (case.data - fitted)[wild], strict=True)
        ]
        sigma = result.spread * float(np.median(problem.noise_std))
        free = {entries[j].label: entries[j].value for j in problem.free}
        solved = result.solution
        table = [[entry.index, entry.label, entry.value, solved.converged] for entry in entries]
        notes = [] if self.plain else [_interval_note(result, prior is not None)]
        answer = Answer(
            found, fitted, residuals, x, outliers=outliers, noise_std=sigma, notes=notes
        )
        if result.why_no_reach == DEPENDENT:
            answer = replace(answer, doubts=[_UNDETERMINED])
        yield Fit(
            case,
            converged=solved.converged,
            answer=_judged(case, answer),
            describes_case=False,
            summary=[
                f"Noise: σ = {sigma:.4g} ({result.spread_source})",
                f"Fit: {loss} loss, "
                + (f"{result.weight:.3g} × {prior} penalty" if prior else "no penalty"),
                *(f"{label}: {value:.6g}" for label, value in free.items()),
                f"Found: {counted(len(found), 'column')}; "
                f"{counted(len(outliers), 'row')} beyond {_OUTLIER:g}σ",
            ],
            cautions=[] if solved.converged else [solved.message],
            details={
                "loss": asdict(loss),
                "penalty": prior and {**asdict(prior), "weight": result.weight},
                "objective": solved.objective,
                "free": free,
                "outlier_rows": [outlier.index for outlier in outliers],
            },
            writers={
                "csv": partial(table_csv, ["index", "label", "value", "converged"], table),
                "py": partial(regression_script, case, *settings),
            },
        )


def _judged(case: Case, answer: Answer) -> Answer:
    """Judge an answer by the rows that it does not take for outliers."""
    # A quantile's residuals are off centre by design.
    centred = answer.residuals - np.median(answer.residuals)
    wild = abs(centred) > _OUTLIER
    if wild.mean() > _MOST_WILD:
        doubt = (
            f"{wild.mean():.0%} of the rows lie beyond {_OUTLIER:g}σ, too many to be outliers. "
            "Try a larger --noise or a smaller --penalty-weight, or add the missing columns."
        )
        return replace(answer, doubts=[doubt])
    verdict = judged(case, replace(answer, residuals=np.where(wild, np.nan, centred)))
    return replace(verdict, residuals=answer.residuals)


def _entries(case: Case, result: RobustFit) -> list[Finding]:
    """Return every coefficient, with its interval if it has one."""
    entries = [Finding(j, case.label(j), value) for j, value in enumerate(result.x.tolist())]
    if result.reach is None:
        return entries
    return [
        replace(entry, value_interval=(entry.value - reach, entry.value + reach), weak=weak)
        for entry, reach, weak in zip(
            entries, result.reach.tolist(), result.weak.tolist(), strict=True
        )
    ]


def _interval_note(result: RobustFit, penalised: bool) -> str:
    if result.reach is None:
        return f"There are no intervals, since {result.why_no_reach}."
    refitted = "The columns that the penalty kept were fitted again without it. " * penalised
    return refitted + "The intervals take the noise to be independent, and alike in all rows."
