"""Peaks and decaying events over a baseline, by least squares with a price for each."""

from priorpath.solver.peaks.fitting import fit_peaks
from priorpath.solver.peaks.profiles import Measured, SkewedVoigt
from priorpath.solver.peaks.result import Estimate, Peak, PeakFit
from priorpath.solver.peaks.survey import Survey, survey
from priorpath.solver.peaks.trace import Trace
from priorpath.solver.peaks.transients import first_decay, fit_transients

__all__ = [
    "Estimate",
    "Measured",
    "Peak",
    "PeakFit",
    "SkewedVoigt",
    "Survey",
    "Trace",
    "first_decay",
    "fit_peaks",
    "fit_transients",
    "survey",
]
