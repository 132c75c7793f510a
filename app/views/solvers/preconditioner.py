"""What the preconditioner does along a path: Figures 8 and 12 of the paper."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.jobs import checkpoint
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Choice
from priorpath.app.views.solvers.measurement import (
    BLUE,
    GREEN,
    ORANGE,
    Chart,
    Measurement,
    Table,
    Work,
    route_of,
)
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver import stream

KINDS = {"woodbury": "The paper's (Woodbury)", "block": "Exact block (the default)"}
COLUMNS = (
    "t",
    "converged",
    "condition",
    "condition_estimated",
    "preconditioned_condition",
    "columns_kept",
    "rank",
    "krylov_iterations",
)


def _measure(case: Case, spec: PathSpec, kind: str) -> Iterator[dict[str, Any]]:
    options = {"linear_solver": "krylov", "preconditioner": kind, **route_of(spec)}
    for snapshot in stream(case.problem, on_step=checkpoint, **options):
        support = case.problem.support(snapshot.x).size
        yield {**{name: getattr(snapshot, name) for name in COLUMNS}, "support": support}


class PreconditionerView(Measurement):
    section = "preconditioner"
    fields = (
        Choice(
            "kind",
            "Preconditioner",
            "woodbury",
            KINDS,
            hint="Both keep the columns with large θ. The paper's then takes a low rank of them",
        ),
    )

    def _build(self) -> list[Any]:
        self._condition = Chart("preconditioning", "Condition number", "t", "condition", log=True)
        self._condition.add("before", ORANGE, "square")
        self._condition.add("after preconditioning", BLUE, "circle")
        self._size = Chart("screening", "Columns kept and rank", "t", "count")
        self._size.add("columns kept", ORANGE, "square")
        self._size.add("rank", BLUE, "circle")
        self._size.add("support", GREEN, dashed=True)
        return [self._row(self._condition, self._size)]

    def _work(self, case: Case, spec: PathSpec) -> Work:
        kind = self.settings["kind"]
        return (*route_of(spec).values(), kind), partial(_measure, case, spec, kind)

    def _draw(self, items: tuple[dict[str, Any], ...]) -> float:
        path = {name: np.array([item[name] for item in items]) for name in items[0]}
        t, before, after = path["t"], path["condition"], path["preconditioned_condition"]
        failed = int((~path["converged"]).sum())
        self._condition.label(
            "Condition number" + " (estimated)" * int(path["condition_estimated"].any())
        )
        self._condition.show(
            {"before": (t, before), "after preconditioning": (t, after)},
            f"The scaled Hessian reaches {_largest(before)}. The preconditioned system, which "
            f"conjugate gradients solve, reaches {_largest(after)} (estimated from their run)."
            + f" {failed} points did not converge."
            * (failed > 0),
            span=(0, 1),
        )
        counts = {"columns kept": "columns_kept", "rank": "rank", "support": "support"}
        self._size.show(
            {name: (t, path[column]) for name, column in counts.items()},
            f"Of {self._case.problem.shape[1]:,} columns, screening keeps at most "
            f"{path['columns_kept'].max():,}, and {path['columns_kept'][-1]:,} at t = {t[-1]:.2f}, "
            f"where the rank is {path['rank'][-1]:,}.",
            span=(0, 1),
            cover=[0],
        )
        return float(t[-1])

    def _table(self, items: tuple[dict[str, Any], ...]) -> Table:
        return list(items[0]), [list(item.values()) for item in items]


def _largest(values: Any) -> str:
    known = values[np.isfinite(values)]
    return brief(known.max()) if known.size else "no known value"
