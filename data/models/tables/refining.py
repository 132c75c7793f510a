"""From the end of a path to the columns that explain a response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.models.refitting import refine_case
from priorpath.solver.arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False)
class SetAside:
    """The data rows that a regression left out as outliers, with their part of A and of b."""

    rows: Indices
    A: Matrix
    b: Vector


def refine(
    case: Case, x: Vector, *, search: bool, on_step: Callable[[], object] | None = None
) -> Answer:
    """Return the columns near those of x, refitted, with their intervals and any outliers."""
    answer, aside = refine_case(case, x, search=search, on_step=on_step), case.model
    if not isinstance(aside, SetAside):
        return answer
    assert answer.x is not None
    distances = aside.b - aside.A @ answer.x
    outliers = [
        Finding(row, f"row {row}", distance, position=float(row))
        for row, distance in zip(aside.rows.tolist(), distances.tolist(), strict=True)
    ]
    return replace(answer, outliers=outliers)
