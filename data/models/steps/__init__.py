"""A series that is constant but for a few jumps."""

from priorpath.data.models.refitting import refine_case as refine
from priorpath.data.models.steps.builder import steps_case

__all__ = ["refine", "steps_case"]
