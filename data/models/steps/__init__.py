"""A series that is constant but for a few jumps."""

from priorpath.data.models.steps.builder import steps_case
from priorpath.data.models.steps.refining import refine

__all__ = ["refine", "steps_case"]
