"""What the builders share once they have an operator, data and a noise level."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorpath.data.case import Case
from priorpath.data.models import proposal
from priorpath.data.models.noise import Noise
from priorpath.data.models.series import Series
from priorpath.solver import Problem
from priorpath.solver.arrays import Vector


def proposed_case(problem: Problem, noise: Noise, notes: list[str], **fields: Any) -> Case:
    """Return a case with the default path, for a problem weighted by sensitivity."""
    return Case(
        problem=problem,
        data=problem.b,
        waypoints=proposal.proposed_waypoints(proposal.DEFAULT_VARTHETA),
        points=proposal.proposed_points(problem.shape[1]),
        ranges=proposal.proposed_ranges(proposal.DEFAULT_VARTHETA),
        noise_known=noise.known,
        notes=(*notes, *noise.notes),
        **fields,
    )


def series_fields(series: Series, extra: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return a case's axes, labels and rows; `extra` names the entries after the grid's."""
    return {
        "axis": series.grid,
        "data_axis": series.times,
        "dated": series.dated,
        "labels": series.grid_labels() + extra,
        "rows": np.concatenate([series.grid_rows(), np.full(len(extra), -1)]),
    }


def leading_entries(count: int, total: int) -> LinearOperator | None:
    """Return the map from x to its first entries, or None where that is all of them."""
    return None if count == total else aslinearoperator(sparse.eye_array(count, total).tocsr())


def sources_problem(A: Any, data: Vector, noise: Noise, sources: int) -> Problem:
    """Return the problem of `sources` blurred points, followed by free columns.

    Sensitivity weights would let a source that the data barely see, deep in a gap, grow huge to
    explain one noisy value with its tail. So a source's weight falls with the share that is seen.
    """
    free = np.arange(sources, A.shape[1])
    problem = Problem(A, data, noise.std, free, "sensitivity")
    if np.unique(A.rows).size == sources:
        return problem
    seen = A.column_norms()[:sources] ** 2
    share = np.minimum(seen / np.median(seen[A.rows]), 1.0)
    weights = problem.weights.copy()
    typical = np.median(weights[A.rows])
    weights[:sources] = np.where(share > 1e-6, weights[:sources] * share, typical)
    return problem.replace(weights=weights)
