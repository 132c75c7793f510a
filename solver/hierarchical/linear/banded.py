"""The banded back end: steps and short kernels, in time and memory linear in the samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear.banded_cholesky import BorderedBand
from priorpath.solver.hierarchical.linear.banded_steps import BlurredSteps, SharpSteps
from priorpath.solver.hierarchical.linear.banded_trend import StepsOverTrend
from priorpath.solver.hierarchical.linear.interface import Factor, LinearSystem
from priorpath.solver.operators import Convolution, Steps
from priorpath.solver.problem import Problem

# The most numbers that a band may hold (160 MB); its factors take as much again, each.
_BAND_LIMIT = 20_000_000


def banded_system(problem: Problem) -> LinearSystem | None:
    """Return the banded back end, or None if A has no such structure or too wide a band."""
    if not isinstance(problem.A, Steps | Convolution):
        return None
    whitened = problem.A.scale_rows(problem.row_scale)
    taps = whitened.kernel.size
    if isinstance(whitened, Convolution):
        return Spikes(problem, whitened) if whitened.samples * taps <= _BAND_LIMIT else None
    # Each block of k jumps keeps a window of 2k × 2k.
    if taps > 1 and 4 * whitened.samples * taps > _BAND_LIMIT:
        return None
    jumps = SharpSteps(problem, whitened) if taps == 1 else BlurredSteps(problem, whitened)
    return StepsOverTrend(jumps, whitened) if whitened.trend.size else jumps


class Spikes(LinearSystem):
    """The back end for spikes: their Gram matrix is a band, and the baseline borders it."""

    def __init__(self, problem: Problem, whitened: Convolution) -> None:
        super().__init__(problem)
        n, weights = whitened.samples, whitened.sample_weights()
        weighted = sparse.diags_array(weights) @ whitened.baseline
        taps = np.flatnonzero(np.abs(np.arange(whitened.kernel.size) - whitened.centre) < n)
        transposed = sparse.diags_array(
            list(whitened.kernel[taps]), offsets=taps - whitened.centre, shape=(n, n), format="csr"
        )
        self._matrix = BorderedBand(
            _gram_band(whitened.kernel, whitened.centre, weights),
            transposed @ weighted,
            (whitened.baseline.T @ weighted).toarray(),
        )

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        return self._matrix.factor(diagonal)


def _gram_band(kernel: Vector, centre: int, weights: Vector) -> Matrix:
    """Return band[s, j] = Σ_t weights[j + t − centre] · kernel[t] · kernel[t − s]."""
    taps = kernel.size
    shifted = sliding_window_view(np.pad(kernel, (taps - 1, 0)), taps)[::-1][: weights.size]
    windows = sliding_window_view(np.pad(weights, (centre, taps - 1 - centre)), taps)
    return (np.ascontiguousarray(windows) @ (shifted * kernel).T).T
