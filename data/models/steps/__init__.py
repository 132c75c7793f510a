"""A series that is constant but for a few jumps."""

from priorpath.data.models.steps.builder import steps_case

__all__ = ["steps_case"]
