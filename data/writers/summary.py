"""What every export says about a path."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorpath.data.case import Case
from priorpath.solver import Path

# The arguments of `follow` that a path may record among its options.
_FOLLOW_OPTIONS = (
    "points",
    "spacing",
    "scheme",
    "linear_solver",
    "diagnostics",
    "stop_at_fold",
    "locate_folds",
    "preconditioner",
)


def check_pair(case: Case, path: Path) -> None:
    """Refuse a path that belongs to other data, whose labels would be wrong."""
    if path.problem.shape != case.problem.shape or not np.array_equal(
        path.problem.b, case.problem.b
    ):
        raise ValueError("The path was computed for other data. Pass the case that it came from.")


def point_columns(path: Path) -> dict[str, NDArray[Any]]:
    """Return the quantities that have one value at each sample."""
    r, eta, vartheta = path.psi.T
    return {
        "t": path.t,
        "r": r,
        "eta": eta,
        "vartheta": vartheta,
        "objective": path.objective,
        "condition": path.condition,
        "condition_estimated": path.condition_estimated,
        "margin": path.margin,
        "converged": path.converged,
        "iterations": path.iterations,
        "support_size": np.array([path.support(i).size for i in range(len(path))]),
        "events": np.array([" ".join(event.kind for event in point.events) for point in path]),
    }


def follow_options(path: Path) -> dict[str, Any]:
    """Return the keyword arguments of `follow` that made a path, as plain Python values."""
    given = {"points": len(path)} | path.options
    return {name: np.asarray(given[name]).item() for name in _FOLLOW_OPTIONS if name in given}


def program() -> str:
    """Return the name and version of the program that writes a file."""
    try:
        return f"priorpath {version('priorpath')}"
    except PackageNotFoundError:
        return "priorpath"
