"""Bregman inverse scale space, its relatives, and the lasso to compare them with.

All share one clock: ṗ = Aᵀ(b − Ax)/m, and the lasso minimises ‖x‖₁ + t‖Ax − b‖²/(2m).
"""

from priorpath.solver.bregman.baselines import best_subset, least_squares, omp, oracle
from priorpath.solver.bregman.blocks import ColumnBlocks
from priorpath.solver.bregman.exact import iss, stream_iss
from priorpath.solver.bregman.iterative import default_kappa, linearized, stream_linearized
from priorpath.solver.bregman.lasso_family import debiased, lasso, lasso_solver
from priorpath.solver.bregman.methods import METHODS, Settings, stream_trace, trace
from priorpath.solver.bregman.paths import Knot, SparsePath
from priorpath.solver.bregman.recovery import irrepresentable, sign_consistent
from priorpath.solver.bregman.regularisers import L1, Box, Groups, NonNegative, Nuclear, Regulariser
from priorpath.solver.bregman.residual import add_back, stream_add_back
from priorpath.solver.bregman.stopping import Stop, cross_validate, discrepancy
from priorpath.solver.bregman.thresholding import ista

__all__ = [
    "L1",
    "METHODS",
    "Box",
    "ColumnBlocks",
    "Groups",
    "Knot",
    "NonNegative",
    "Nuclear",
    "Regulariser",
    "Settings",
    "SparsePath",
    "Stop",
    "add_back",
    "best_subset",
    "cross_validate",
    "debiased",
    "default_kappa",
    "discrepancy",
    "irrepresentable",
    "iss",
    "ista",
    "lasso",
    "lasso_solver",
    "least_squares",
    "linearized",
    "omp",
    "oracle",
    "sign_consistent",
    "stream_add_back",
    "stream_iss",
    "stream_linearized",
    "stream_trace",
    "trace",
]
