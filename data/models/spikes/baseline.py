"""The baseline under a series of peaks: columns without a prior, fitted along with the peaks."""

import numpy as np
from scipy import sparse

from priorpath.solver.arrays import Indices, Vector

BASELINES = ("smooth", "linear", "constant", "none")

# In widths of a peak: the window of the running median that sees past the peaks, and the least
# distance between knots. A spline that bent faster could take a peak for its own.
_WINDOW = 12
_CLOSEST = 4
# A piece is split once the running median departs from it by this χ², beyond what noise gives.
_MISFIT = 10.0
_MOST_PIECES = 60
# Samples × pieces; the free columns are orthogonalised as a dense matrix.
_MOST_CELLS = 4_000_000


def baseline_columns(
    kind: str, places: Indices, values: Vector, sigma: Vector, width: float
) -> sparse.csc_array:
    """Return B-splines on the grid, which sum to 1, so that they take up any offset.

    Args:
        places: The sample of the grid that each measurement observes, in order.
        width: The width of a peak, in samples.
    """
    samples = int(places[-1]) + 1
    if kind == "none":
        return sparse.csc_array((samples, 0))
    if kind == "constant":
        return sparse.csc_array(np.ones((samples, 1)))
    observed = np.unique(places)
    width *= observed.size / samples
    if kind == "linear" or observed.size < max(_WINDOW * width, 16):
        return _splines(observed[[0, -1]], 1, samples)
    return _adaptive_splines(places, (values - np.median(values)), sigma, max(width, 2.0))


def _adaptive_splines(
    places: Indices, values: Vector, sigma: Vector, width: float
) -> sparse.csc_array:
    """Halve the pieces of a cubic spline wherever it fails to follow the continuum."""
    from scipy.ndimage import median_filter

    observed, rank = np.unique(places, return_inverse=True)
    samples = int(observed[-1]) + 1
    window = int(_WINDOW * width * places.size / observed.size) | 1
    most = min(_MOST_PIECES, _MOST_CELLS // max(samples, places.size))
    # Knots count observed samples, so that every piece has data to determine it.
    knots = np.array([0, observed.size - 1])
    fit = np.zeros(values.size)
    while True:
        columns = _splines(observed[knots], 3, samples)
        design = sparse.csr_array(columns.tocsr()[places] / sigma[:, None])
        gram = (design.T @ design).toarray()
        # A median is biased on a curve, so it is taken of what the last fit left.
        for _ in range(3):
            continuum = fit + median_filter(values - fit, window, mode="nearest")
            fit = sigma * (design @ np.linalg.lstsq(gram, design.T @ (continuum / sigma))[0])
        piece = np.minimum(np.searchsorted(knots, rank, side="right"), knots.size - 1) - 1
        # A median of w values has variance π/(2w).
        misfit = np.bincount(piece, ((continuum - fit) / sigma) ** 2 - np.pi / window)
        misfit[np.diff(knots) < 2 * _CLOSEST * width] = 0
        worst = np.argsort(-misfit, kind="stable")[: most - misfit.size]
        worst = worst[misfit[worst] > max(_MISFIT, misfit.max() / 10)]
        if not worst.size:
            return columns
        knots = np.union1d(knots, (knots[worst] + knots[worst + 1]) // 2)


def _splines(knots: Indices, degree: int, samples: int) -> sparse.csc_array:
    from scipy.interpolate import BSpline

    clamped = np.pad(knots.astype(float), degree, mode="edge")
    return sparse.csc_array(BSpline.design_matrix(np.arange(samples, dtype=float), clamped, degree))
