"""Problems whose columns the user gives: a regression, or any A and b."""

from priorpath.data.models.tables.builder import matrix_case, regression_case
from priorpath.data.models.tables.refining import refine

__all__ = ["matrix_case", "refine", "regression_case"]
