"""Forward models that are applied, never stored, and whose structure the solvers exploit."""

from priorpath.solver.operators.images import ImageBlur, SeparableBlur
from priorpath.solver.operators.series import Convolution, Steps
from priorpath.solver.operators.structured import StructuredOperator

__all__ = ["Convolution", "ImageBlur", "SeparableBlur", "Steps", "StructuredOperator"]
