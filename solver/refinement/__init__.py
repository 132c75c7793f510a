"""From the end of a path to an answer: a searched support, refitted, with its uncertainty."""

from priorpath.solver.refinement.criterion import Criterion, entry_price
from priorpath.solver.refinement.refining import refine
from priorpath.solver.refinement.result import Refined

__all__ = ["Criterion", "Refined", "entry_price", "refine"]
