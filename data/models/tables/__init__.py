"""Problems whose columns the user gives: a regression, or any A and b."""

from priorpath.data.models.refitting import refine_case as refine
from priorpath.data.models.tables.builder import matrix_case, regression_case

__all__ = ["matrix_case", "refine", "regression_case"]
