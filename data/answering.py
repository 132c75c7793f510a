"""From a case and an estimate to a judged answer, by the refinement of the case's own kind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from priorpath.data.answer import Answer, unrefined
from priorpath.data.case import Case
from priorpath.data.models import image, spikes, steps, tables
from priorpath.data.models.doubts import judge
from priorpath.solver.arrays import Vector

Refinement = Literal["search", "refit", "none"]
"""Search for the best support; keep the support and refit it; or leave the estimate as it is."""

_KINDS = {"steps": steps, "spikes": spikes, "regression": tables, "image": image, "matrix": tables}


def answer(
    case: Case,
    x: Vector,
    refinement: Refinement = "search",
    on_step: Callable[[], object] | None = None,
) -> Answer:
    """Return what an estimate says of a case, with any reason to doubt it.

    `on_step` is called often, and may raise to cancel.
    """
    if refinement == "none":
        return judged(case, unrefined(case, x))
    refine = _KINDS[case.kind].refine
    return judged(case, refine(case, x, search=refinement == "search", on_step=on_step))


def judged(case: Case, result: Answer) -> Answer:
    """Return any answer with the doubts and warnings that its findings and residuals call for."""
    doubts, warnings = judge(case, result)
    return replace(result, doubts=doubts, warnings=warnings)
