"""A series of peaks over a baseline."""

from priorpath.data.models.spikes.builder import spikes_case

__all__ = ["spikes_case"]
