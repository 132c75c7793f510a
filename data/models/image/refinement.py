"""The answer for an image: its sources, fitted between pixels, as findings."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding, Interval, entry_label, findings
from priorpath.data.models.image import verdict
from priorpath.data.models.image.allowances import ImageModel
from priorpath.data.models.refitting import refine_case
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.sources import (
    Measurement,
    Picture,
    Psf,
    SourceFit,
    TabulatedPsf,
    fit_sources,
    profiles,
    round_gaussian,
)
from priorpath.solver.sources.sky import FLAT, NONE, sky_orders

_Z95 = 1.959963984540054
# A source is weak unless it explains this many times the χ² that it had to.
_CLEAR = 1.7
# An operator is taken for a Gaussian blur if its columns match one to this share of their peak.
_MATCH = 1e-3
_SIGMA_TO_FWHM = math.sqrt(8 * math.log(2))


@dataclass(frozen=True)
class _Grid:
    """How the pixels of x lie on those of the data, which may be coarser.

    Attributes:
        zoom: The pixels of x across one of the data.
        gain: The flux in the data of a unit entry of x.
    """

    zoom: float = 1.0
    gain: float = 1.0

    def to_signal(self, place: float) -> float:
        return (place + 0.5) * self.zoom - 0.5

    def to_data(self, place: float) -> float:
        return (place + 0.5) / self.zoom - 0.5


def refine(
    case: Case, x: Vector, *, search: bool = True, on_step: Callable[[], object] | None = None
) -> Answer:
    """Fit an image's sources without shrinkage. Without `search`, only those that x has."""
    described = (case.model, _Grid()) if isinstance(case.model, ImageModel) else _described(case)
    if described is None:
        return refine_case(case, x, search=search, on_step=on_step)
    model, grid = described
    from_path = findings(case, x)
    psf = Psf(round_gaussian(model.width or 1.0)) if model.psf is None else TabulatedPsf(model.psf)
    order = FLAT if model.background else NONE
    shape = model.picture.values.shape
    fit = fit_sources(
        model.picture,
        psf,
        refit_psf=not model.fixed,
        sky=sky_orders(shape, psf.width, order) if model.uneven_sky else range(order, order + 1),
        estimate_noise=model.estimate_noise,
        set_aside=model.set_aside,
        only=None if search else [_start(case, f, grid) for f in from_path if f.value > 0],
        on_step=on_step,
    )
    found = sorted((_finding(case, s, grid) for s in fit.sources), key=lambda f: f.index)
    rows = case.data_axis.astype(np.intp)
    fitted = fit.sky + fit.light
    return Answer(
        found,
        fitted.ravel()[rows],
        fit.residuals.ravel()[rows],
        _entries(case, found, fit),
        baseline=fit.sky.ravel()[rows] if model.background else None,
        outliers=_outliers(model, fit, fitted),
        noise_std=fit.noise if model.estimate_noise else None,
        notes=verdict.notes(model, fit, from_path, search),
        doubts=verdict.doubts(model, fit, search),
        warnings=verdict.warnings(model, fit, from_path, search),
        details={"psf_width": fit.psf.width * grid.zoom},
    )


def _described(case: Case) -> tuple[ImageModel, _Grid] | None:
    """Describe a case that no builder made, if its operator is an even Gaussian blur."""
    problem = case.problem
    if case.image_shape is None or case.data_shape is None or problem.free.size:
        return None
    rows = case.data_axis.astype(np.intp)

    def as_image(values: Vector | float) -> Matrix:
        image = np.full(case.data_shape or (), np.nan)
        image.flat[rows] = values
        return image

    places = [np.multiply(case.image_shape, share).astype(int) for share in (0.5, 0.37)]
    entries = [np.ravel_multi_index(tuple(place), case.image_shape) for place in places]
    columns = [as_image(c / problem.row_scale) for c in problem.columns(entries).T]
    grid = _Grid(case.image_shape[0] / case.data_shape[0], float(np.nansum(columns[0])))
    offsets: list[list[Vector]] = [
        [
            np.arange(side, dtype=np.float64) - grid.to_data(at)
            for side, at in zip(case.data_shape, place, strict=True)
        ]
        for place in places
    ]
    # The logarithm of a Gaussian is a parabola, whatever its centre.
    top = np.unravel_index(np.nanargmax(columns[0]), case.data_shape)
    near = columns[0][max(top[0] - 1, 0) : top[0] + 2, top[1]]
    if near.size < 3 or not (near > 0).all() or (bend := -np.diff(np.log(near), 2).item()) <= 0:
        return None
    width = _SIGMA_TO_FWHM / math.sqrt(bend)
    shapes = [profiles.moffat(round_gaussian(width), down, across)[0] for down, across in offsets]
    grid = replace(grid, gain=float(columns[0][top] / shapes[0][top]))
    if np.nanmax(np.abs(np.multiply(shapes, grid.gain) - columns)) > _MATCH * columns[0][top]:
        return None
    values = as_image(case.data)
    sigma = np.nan_to_num(as_image(problem.noise_std), nan=np.max(problem.noise_std))
    picture = Picture(values, sigma, np.zeros(values.shape, dtype=bool))
    hot = np.empty(0, dtype=np.intp), np.empty(0)
    return ImageModel(picture, hot, None, width, True, False, not case.noise_known), grid


def _start(case: Case, finding: Finding, grid: _Grid) -> Vector:
    assert case.image_shape is not None
    place = divmod(finding.index, case.image_shape[1])
    return np.array([finding.value * grid.gain, *map(grid.to_data, place)])


def _finding(case: Case, source: Measurement, grid: _Grid) -> Finding:
    assert case.image_shape is not None
    row, column = map(grid.to_signal, source.place)
    down, across = (error * grid.zoom for error in source.place_error)
    pixel = round(row), round(column)
    index = int(np.ravel_multi_index(pixel, case.image_shape, mode="clip"))
    is_outside = divmod(index, case.image_shape[1]) != pixel
    remarks = {"clipped": source.clipped, "extended": source.width, "edge": is_outside}
    width = source.width and source.width * grid.zoom
    width_error = source.width_error and source.width_error * grid.zoom
    return Finding(
        index,
        entry_label(case, index),
        source.flux / grid.gain,
        _interval(source.flux / grid.gain, source.flux_error / grid.gain, 0.0),
        (row, column),
        (_interval(row, down), _interval(column, across)),
        width=width,
        width_interval=_interval(width, width_error, 0.0) if width and width_error else None,
        weak=bool(source.evidence < _CLEAR),
        remark=next((word for word, applies in remarks.items() if applies), None),
    )


def _interval(value: float, error: float, least: float = -math.inf) -> Interval:
    return max(value - _Z95 * error, least), value + _Z95 * error


def _entries(case: Case, found: list[Finding], fit: SourceFit) -> Vector:
    """Put each flux on its nearest pixel, and fit the free columns to the sky."""
    problem = case.problem
    x = np.zeros(problem.shape[1])
    np.add.at(x, [finding.index for finding in found], [finding.value for finding in found])
    if problem.free.size:
        sky = fit.sky.ravel()[case.data_axis.astype(np.intp)]
        x[problem.free] = problem.fit_free(sky * problem.row_scale)
    return x


def _outliers(model: ImageModel, fit: SourceFit, fitted: Matrix) -> list[Finding]:
    values = np.where(fit.set_aside, model.picture.values, np.nan)
    values.flat[model.hot[0]] = model.hot[1]
    return [
        Finding(
            row * values.shape[1] + column,
            f"row {row}, column {column}",
            float(values[row, column] - fitted[row, column]),
            position=(float(row), float(column)),
        )
        for row, column in np.argwhere(np.isfinite(values)).tolist()
    ]
