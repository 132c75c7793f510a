"""The posterior beside its mode: a sampler, and the means to tell whether it has mixed."""

from priorpath.solver.posterior.diagnostics import Diagnostics, diagnose
from priorpath.solver.posterior.draws import Draws
from priorpath.solver.posterior.sampling import sample, stream_draws

__all__ = ["Diagnostics", "Draws", "diagnose", "sample", "stream_draws"]
