"""A series of peaks over a baseline."""

from priorpath.data.models.spikes.builder import spikes_case
from priorpath.data.models.spikes.refining import refine

__all__ = ["refine", "spikes_case"]
