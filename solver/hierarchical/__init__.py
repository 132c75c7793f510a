"""The hierarchical model: its estimate at one ψ = (r, η, ϑ), and along a path of them."""

from priorpath.solver.hierarchical.continuation import LOCATE_FOLDS_UP_TO
from priorpath.solver.hierarchical.following import follow, stream
from priorpath.solver.hierarchical.linear import LINEAR_SOLVERS
from priorpath.solver.hierarchical.path import Path
from priorpath.solver.hierarchical.prior import (
    best_variance,
    check_psi,
    effective_penalty,
    in_convex_zone,
    limit_penalty,
    matching_vartheta,
)
from priorpath.solver.hierarchical.results import STAGES, Event, History, Snapshot, same_minimum
from priorpath.solver.hierarchical.route import SPACINGS, Route, check_waypoints
from priorpath.solver.hierarchical.schemes import SCHEMES
from priorpath.solver.hierarchical.solving import METHODS, solve
from priorpath.solver.hierarchical.uncertainty import laplace_std, sensitivity

__all__ = [
    "LINEAR_SOLVERS",
    "LOCATE_FOLDS_UP_TO",
    "METHODS",
    "SCHEMES",
    "SPACINGS",
    "STAGES",
    "Event",
    "History",
    "Path",
    "Route",
    "Snapshot",
    "best_variance",
    "check_psi",
    "check_waypoints",
    "effective_penalty",
    "follow",
    "in_convex_zone",
    "laplace_std",
    "limit_penalty",
    "matching_vartheta",
    "same_minimum",
    "sensitivity",
    "solve",
    "stream",
]
