"""Example problems, forward models, readers and writers."""

from priorpath.data.case import Case
from priorpath.data.examples import EXAMPLES, load_example

__all__ = ["EXAMPLES", "Case", "load_example"]
