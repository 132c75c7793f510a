"""The answer for a series of peaks, in the data's own names and units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding, findings
from priorpath.data.models.refitting import refine_case
from priorpath.data.models.spikes import verdict
from priorpath.data.models.spikes.model import PeakModel
from priorpath.solver.arrays import Vector
from priorpath.solver.peaks import Peak, PeakFit

# A support that takes more than one sample in so many is no set of separate peaks.
_SAMPLES_A_PEAK = 8
# An error of shape below this share of the tallest peak changes no finding.
_SLIGHT = 0.02


def refine(
    case: Case, x: Vector, *, search: bool, on_step: Callable[[], object] | None = None
) -> Answer:
    """Return peaks with free positions and widths: the best that there are, or those of x."""
    model, on_path = case.model, findings(case, x)
    crowded = not search and _SAMPLES_A_PEAK * len(on_path) > case.data.size
    if not isinstance(model, PeakModel) or crowded or not _is_current(case, model):
        return refine_case(case, x, search=search, on_step=on_step)
    fit = model.fit(None if search else _start(case, model, on_path), on_step)
    found = _findings(model, fit)
    if not search and len(found) == len(on_path):
        pairs = zip(found, on_path, strict=True)
        found = [replace(new, index=old.index, label=old.label) for new, old in pairs]
    counts = np.ones(case.data.size, dtype=np.intp) if model.bins is None else model.bins

    def mean(values: Vector) -> Vector:
        return np.add.reduceat(values, np.cumsum(counts) - counts) / counts

    fitted, baseline = mean(fit.signal + fit.baseline), mean(fit.baseline)
    sigma = fit.noise.sigma
    # The mean of a bin gains less from its many values where their noise is shared.
    shared = np.minimum(fit.noise.inflation**2, counts)
    scale = np.sqrt(mean(sigma**2) * shared / counts + mean(fit.misfit**2))
    residuals = np.where(mean(fit.clipped.astype(float)) > 0, np.nan, (case.data - fitted) / scale)
    # A slight error of shape is part of the model, and is shared by neighbours as such noise is.
    slight = 0 < fit.misfit.max() < _SLIGHT * np.abs(fit.signal).max()
    return Answer(
        found,
        fitted,
        _whitened(residuals) if fit.noise.inflation > 1 or slight else residuals,
        _nearest_x(case, found, baseline),
        baseline,
        [_shape(model, fit, peak) for peak in fit.peaks],
        noise_std=np.sqrt(mean(sigma**2)) if np.ptp(sigma) else float(sigma[0]),
        notes=verdict.notes(model, fit, len(on_path) if search else None),
        doubts=verdict.doubts(model, fit, found),
        warnings=verdict.warnings(model, fit, found),
    )


def _whitened(residuals: Vector) -> Vector:
    """Take out of each residual what the two before it foretell, and keep their size."""
    known = np.nan_to_num(residuals)
    before = np.column_stack([np.pad(known, (lag, 0))[:-lag] for lag in (1, 2)])
    fresh = residuals - before @ np.linalg.lstsq(before, known)[0]
    return fresh * np.nanstd(residuals) / (np.nanstd(fresh) or 1.0)


def _is_current(case: Case, model: PeakModel) -> bool:
    """Say whether the case still holds the data that it was built from."""
    return model.bins is not None or np.array_equal(case.problem.b, model.trace.values)


def _start(case: Case, model: PeakModel, found: list[Finding]) -> tuple[Vector, Vector]:
    assert case.rows is not None
    entries = [np.flatnonzero(case.rows == finding.index)[-1] for finding in found]
    at = np.clip(model.samples(case.axis[entries]), *model.trace.at[[0, -1]])
    return at, np.array([finding.value for finding in found])


def _findings(model: PeakModel, fit: PeakFit) -> list[Finding]:
    series, found = model.series, []
    for peak in fit.peaks:
        top = peak.position.value
        position, low, high = model.times(np.array(peak.position)).tolist()
        step = float(np.ptp(model.times(top + np.array([-0.5, 0.5]))))
        width, area = ([step * part for part in each] for each in (peak.width, peak.area))
        nearest = series.nearest(position)
        ends = None
        if model.decays or series.dated:
            ends = series.label(series.nearest(low)), series.label(series.nearest(high))
        found.append(
            Finding(
                int(series.rows[nearest]),
                series.label(nearest),
                peak.height.value,
                peak.height[1:],
                position,
                (low, high),
                ends,
                width=width[0],
                width_interval=(width[1], width[2]),
                area=area[0],
                area_interval=(area[1], area[2]),
                weak=peak.weak,
                remark=verdict.remark(model, fit, peak),
            )
        )
    return found


def _shape(model: PeakModel, fit: PeakFit, peak: Peak) -> tuple[Vector, Vector]:
    return model.times(peak.at), peak.curve + np.interp(peak.at, model.trace.at, fit.baseline)


def _nearest_x(case: Case, found: list[Finding], baseline: Vector) -> Vector:
    """Return a spike at each peak's top, and the coefficients nearest to the baseline."""
    A, n = case.problem.A, case.axis.size
    x = np.zeros(A.shape[1])
    places = np.interp(np.array([each.position for each in found], float), case.axis, np.arange(n))
    heights = np.array([each.value for each in found]) / A.kernel[A.centre]
    np.add.at(x, np.rint(places).astype(np.intp), heights)
    if x.size > n:
        columns = A.baseline.tocsr()[A.rows]
        x[n:] = np.linalg.lstsq((columns.T @ columns).toarray(), columns.T @ baseline)[0]
    return x
