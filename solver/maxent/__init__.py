"""The positive signal of greatest entropy, Σ log λ, among those with given linear features."""

from priorpath.solver.maxent.newton import History, Solution, solve
from priorpath.solver.maxent.rivals import least_norm, sparse_nonnegative
from priorpath.solver.maxent.spectra import autocorrelations, cosine_features, spectral_features

__all__ = [
    "History",
    "Solution",
    "autocorrelations",
    "cosine_features",
    "least_norm",
    "solve",
    "sparse_nonnegative",
    "spectral_features",
]
