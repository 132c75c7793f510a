"""What a fit says of the data: its findings, its curve, and the reasons to doubt it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from priorpath.data.case import Case
from priorpath.data.findings import Finding, findings
from priorpath.solver.arrays import Vector


@dataclass(frozen=True, eq=False)
class Answer:
    """An estimate in the data's own units. Arrays have a value for each of `case.data`.

    Attributes:
        fitted: What the answer predicts.
        residuals: What it leaves, in units of the noise as it was modelled, so with any
            correlation taken out. NaN where a value was set aside.
        x: The entries of the case's problem that come nearest to the answer, if the method has any.
        baseline: The part of `fitted` that is no finding: a baseline, a sky or a trend.
        shapes: For peaks, each finding's own curve over the baseline, as (positions, values).
        outliers: The values that were set aside, each with its distance from the fit.
        noise_std: σ, where the refit judged it better than the problem has it.
        notes: In plain words, what was allowed for, and how the answer was reached.
        doubts: Reasons to distrust the answer, each with its likely cause and what to try.
        warnings: Lesser cautions.
        details: Further entries for `--json`.
    """

    found: Sequence[Finding]
    fitted: Vector
    residuals: Vector
    x: Vector | None = None
    baseline: Vector | None = None
    shapes: Sequence[tuple[Vector, Vector]] = ()
    outliers: Sequence[Finding] = ()
    noise_std: float | Vector | None = None
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


def unrefined(case: Case, x: Vector) -> Answer:
    """Return an estimate just as it is."""
    return Answer(findings(case, x), case.problem.predict(x), case.problem.residuals(x), x)
