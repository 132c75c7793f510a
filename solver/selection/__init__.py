"""Choose what the data can tell of a problem's settings: the noise level σ, and ϑ."""

from priorpath.solver.selection.grid import Grid, stream_grid, threshold_vartheta, trials_are_cheap
from priorpath.solver.selection.scores import Scores, cautions, extended_bic
from priorpath.solver.selection.trials import Trial, Trials, proposed_waypoints

__all__ = [
    "Grid",
    "Scores",
    "Trial",
    "Trials",
    "cautions",
    "extended_bic",
    "proposed_waypoints",
    "stream_grid",
    "threshold_vartheta",
    "trials_are_cheap",
]
