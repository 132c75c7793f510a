"""Piecewise linear-quadratic penalties, robust fits and robust Kalman smoothing.

After Aravkin, Burke and Pillonetto (2013), "Sparse/robust estimation and Kalman smoothing with
nonsmooth log-concave densities: modeling, computation, and theory".
"""

from priorpath.solver.plq.catalogue import (
    elastic_net,
    hinge,
    huber,
    l1,
    l2,
    quantile,
    soft_hinge,
    soft_insensitive,
    vapnik,
)
from priorpath.solver.plq.density import Density
from priorpath.solver.plq.interior import History
from priorpath.solver.plq.kalman import StateSpace, Trajectory, kalman_smooth
from priorpath.solver.plq.penalty import Penalty
from priorpath.solver.plq.regression import Fit, fit
from priorpath.solver.plq.sets import Box, Polyhedron
from priorpath.solver.plq.smoothing import Smoothed, smooth
from priorpath.solver.plq.splitting import admm
from priorpath.solver.plq.validation import (
    Smoother,
    Trial,
    cross_validate,
    repeated_splits,
    stream_splits,
    stream_validation,
)

__all__ = [
    "Box",
    "Density",
    "Fit",
    "History",
    "Penalty",
    "Polyhedron",
    "Smoothed",
    "Smoother",
    "StateSpace",
    "Trajectory",
    "Trial",
    "admm",
    "cross_validate",
    "elastic_net",
    "fit",
    "hinge",
    "huber",
    "kalman_smooth",
    "l1",
    "l2",
    "quantile",
    "repeated_splits",
    "smooth",
    "soft_hinge",
    "soft_insensitive",
    "stream_splits",
    "stream_validation",
    "vapnik",
]
