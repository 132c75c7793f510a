"""Intervals for the minimiser of loss(Ax − b), from the large-sample theory of M-estimators."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.form import DualForm
from priorpath.solver.plq.pieces import Pieces
from priorpath.solver.refinement.result import LEVEL

DEPENDENT = "some columns are combinations of others"

# Fewer spare rows than this say too little of the noise.
_LEAST_FREEDOM = 5
# Columns whose singular values span more than this do not determine their coefficients.
_MOST_CONDITION = 1e10
# A residual this near a kink, relative to a typical one, was put there by the fit.
_PINNED = 1e-6
# Silverman's rule for a box kernel, as a multiple of the residuals' median absolute deviation.
_BANDWIDTH = 2.3


def half_widths(A: Matrix, residuals: Vector, loss: DualForm) -> Vector:
    """Return half the 95% interval of each coefficient, given the residuals Ax − b of the fit.

    With ψ the slope of the loss, the covariance is E ψ² / (E ψ′)² · (AᵀA)⁻¹. It takes the noise to
    be independent and alike in all rows, but of any distribution.

    Raises:
        ValueError: Where the data cannot give intervals. It says why.
    """
    from scipy.special import stdtrit

    rows, columns = A.shape
    if rows - columns < _LEAST_FREEDOM:
        raise ValueError("there are hardly more rows than coefficients")
    _, values, right = np.linalg.svd(A, full_matrices=False)
    if values.size and not values[-1] * _MOST_CONDITION > values[0]:
        raise ValueError(DEPENDENT)
    pieces = Pieces(loss)
    kinks = pieces.knots[pieces.left < pieces.right]
    near = _PINNED * np.quantile(abs(residuals), 0.9)
    loose = residuals[(abs(residuals[:, None] - kinks) > near).all(axis=1)]
    # An extreme quantile rests on the few rows beyond it, and the theory needs more than these.
    if kinks.size and min(np.sum(loose < 0), np.sum(loose > 0)) < max(columns, _LEAST_FREEDOM):
        raise ValueError("too few rows lie on one side of the fit")

    # A kink bends the mean loss by the density of the residuals there, which takes a wide window.
    deviation = np.median(abs(loose - np.median(loose)))
    reach = deviation * (_BANDWIDTH * loose.size**-0.2 if kinks.size else _PINNED) or _PINNED
    bends = (pieces.slope(loose + reach) - pieces.slope(loose - reach)) / (2 * reach)
    if not bends.sum() > 0:
        raise ValueError("no residual lies where the loss bends")
    variance = np.sum(pieces.slope(loose) ** 2) / (rows - columns) / bends.mean() ** 2
    unevenness = bends.var() / bends.mean() ** 2
    if not kinks.size:
        variance *= (1 + unevenness * columns / rows) ** 2  # Huber's correction for few rows.
    # Both means are uncertain; that of the bends adds its relative variance to the error's.
    freedom = 1 / (1 / (rows - columns) + 2 * unevenness / loose.size)
    lengths = np.linalg.norm(right / values[:, None], axis=0)
    return stdtrit(freedom, (1 + LEVEL) / 2) * np.sqrt(variance) * lengths
