"""Experiments made of many solves. Each is a generator: to cancel is to stop iterating."""

from priorpath.solver.studies.comparisons import (
    Acceleration,
    Cost,
    SchemePoint,
    accelerate,
    stream_schemes,
)
from priorpath.solver.studies.maps import MEASURES, Atlas, Cell, atlas, stream_atlas
from priorpath.solver.studies.starts import (
    MOST_STARTS,
    Starts,
    random_starts,
    stream_starts,
)

__all__ = [
    "MEASURES",
    "MOST_STARTS",
    "Acceleration",
    "Atlas",
    "Cell",
    "Cost",
    "SchemePoint",
    "Starts",
    "accelerate",
    "atlas",
    "random_starts",
    "stream_atlas",
    "stream_schemes",
    "stream_starts",
]
