"""Names for the arrays that the numerics pass around."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

Psi = tuple[float, float, float]
"""The hyperparameters (r, η, ϑ)."""
