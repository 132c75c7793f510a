"""Turn arrays into problems, with the noise, the scaling and a path worked out from the data.

NaN marks a missing value. In every builder `noise_std` is None, to estimate it; one number;
a number for each value; or "counts", for σ = √count. No builder follows a path.
"""

from priorpath.data.models.image import image_case
from priorpath.data.models.kernels import SHAPES
from priorpath.data.models.spikes import spikes_case
from priorpath.data.models.spikes.baseline import BASELINES
from priorpath.data.models.steps import steps_case
from priorpath.data.models.tables import matrix_case, regression_case

__all__ = [
    "BASELINES",
    "SHAPES",
    "image_case",
    "matrix_case",
    "regression_case",
    "spikes_case",
    "steps_case",
]
