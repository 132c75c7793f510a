"""The sources of an image, by least squares on their fluxes, positions and shapes."""

from priorpath.solver.sources.catalogue import Measurement
from priorpath.solver.sources.fitting import SourceFit, fit_sources
from priorpath.solver.sources.profiles import Psf, TabulatedPsf, round_gaussian
from priorpath.solver.sources.scene import Picture

__all__ = [
    "Measurement",
    "Picture",
    "Psf",
    "SourceFit",
    "TabulatedPsf",
    "fit_sources",
    "round_gaussian",
]
