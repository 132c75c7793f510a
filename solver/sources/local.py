"""Fit a few sources by Levenberg and Marquardt's method, while all else stays as it is."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.sources.profiles import GREATEST_SHAPE, LEAST_SHAPE
from priorpath.solver.sources.scene import Box, Scene, Source, size, union

# A fit ends once a step gains less χ² than this, or less than this share of it.
_ENOUGH, _ENOUGH_SHARE = 0.05, 1e-3
_MOST_STEPS = 25
# A window is drawn afresh if the fitted sources need one this much larger.
_GROWTH, _MOST_WINDOWS = 1.3, 5
# A larger window is thinned to about this many pixels. The joint fit then uses them all.
_MOST_PIXELS = 6000
# In one step a shape moves by at most this, a centre by half a width, and a flux by these factors.
_SHAPE_STEP = np.array([0.5, 0.5, 0.5, 0.2])
_FLUX_FALL, _FLUX_RISE = 0.1, 10.0
# A centre stays within this many widths of the frame. Further out only a tail would be seen.
_OUTSIDE = 0.5


@dataclass(frozen=True, eq=False)
class Change:
    """Sources to take out, sources to put in, and by how much that lowers χ².

    Attributes:
        normal: JᵀWJ for the parameters of the new sources.
    """

    old: Sequence[Source]
    new: Sequence[Source]
    gain: float
    normal: Matrix


def refit(scene: Scene, old: Sequence[Source], start: Sequence[Vector]) -> Change:
    """Fit new sources in the place of old ones, from some starting parameters."""
    if not start:
        return Change(old, [], scene.gain(old, []), np.empty((0, 0)))
    boxes = [scene.window(source.parameters) for source in old]
    box = union(boxes + [scene.window(parameters) for parameters in start])
    for _ in range(_MOST_WINDOWS):
        start, normal = _descend(scene, _thinned(box), old, start)
        needed = union([box] + [scene.window(parameters) for parameters in start])
        if size(needed) <= _GROWTH * size(box):
            break
        box = needed
    new = [scene.source(parameters) for parameters in start]
    return Change(old, new, scene.gain(old, new), normal)


def refit_each(scene: Scene, sources: Iterable[Source], on_step: Callable[[], object]) -> None:
    """Refit some sources one by one, the brightest first."""
    for source in sorted(sources, key=lambda source: -source.height):
        on_step()
        scene.replace([source], refit(scene, [source], [source.parameters]).new)


def linearise(scene: Scene, parameters: Vector, box: Box, count: int | None = None) -> Matrix:
    """Return the derivatives of a source's light in a box, one row for each parameter.

    A `count` of seven adds those by the PSF's shape to a point source's own three.
    """
    terms = np.array(scene.render(parameters, box, (count or parameters.size) - 1))
    terms[1:] *= parameters[0]
    return terms.reshape(len(terms), -1)


def step_bounds(scene: Scene, parameters: Vector) -> tuple[Vector, Vector]:
    """Return the least and the greatest step that each of a source's parameters may take."""
    flux, row, column = parameters[:3].tolist()
    width = math.exp(scene.shape_of(parameters)[0])
    rows, columns = scene.data.shape
    margin, far = 0.5 + _OUTSIDE * scene.psf.width, width / 2
    # A flux far below the noise is as good as none, and would leave its centre undetermined.
    least = min(max(_FLUX_FALL * flux, 1e-3 * scene.noise), flux)
    low = [least - flux, max(-far, -margin - row), max(-far, -margin - column)]
    high = [
        _FLUX_RISE * (flux + scene.noise * width**2),
        min(far, rows - 1 + margin - row),
        min(far, columns - 1 + margin - column),
    ]
    if parameters.size == len(low):
        return np.array(low), np.array(high)
    down, up = shape_bounds(scene, parameters[3:])
    return np.append(low, down), np.append(high, up)


def shape_bounds(scene: Scene, shape: Vector) -> tuple[Vector, Vector]:
    """Return the least and the greatest step that a shape may take."""
    greatest = GREATEST_SHAPE.copy()
    # Anything wider cannot be told from the sky.
    greatest[0] = min(greatest[0], math.log(max(scene.data.shape) / 2))
    return np.maximum(-_SHAPE_STEP, LEAST_SHAPE - shape), np.minimum(_SHAPE_STEP, greatest - shape)


def inverse(normal: Matrix) -> Matrix:
    """Invert a normal matrix. What the data leave open gets a huge variance, and no error."""
    scale = 1 / np.sqrt(np.maximum(np.diagonal(normal), np.finfo(float).tiny ** 0.5))
    scales = np.outer(scale, scale)
    return np.linalg.inv(normal * scales + 1e-10 * np.eye(len(normal))) * scales


def _descend(
    scene: Scene, box: Box, old: Sequence[Source], start: Sequence[Vector]
) -> tuple[list[Vector], Matrix]:
    rest = scene.model(box, without=old)
    ends = np.cumsum([0] + [parameters.size for parameters in start])
    share = (box[0].step or 1) ** 2

    def parts(vector: Vector) -> list[Vector]:
        return [vector[first:last] for first, last in pairwise(ends)]

    def evaluate(vector: Vector) -> tuple[float, Vector, Matrix]:
        jacobian = np.concatenate([linearise(scene, part, box) for part in parts(vector)])
        light = vector[ends[:-1]] @ jacobian[ends[:-1]]
        misfit, residuals, weights = scene.compare(box, rest + light.reshape(rest.shape))
        weighted = jacobian * (share * weights.ravel())
        return share * misfit, weighted @ residuals.ravel(), weighted @ jacobian.T

    vector, damping = np.concatenate(start), 1e-3
    misfit, downhill, normal = evaluate(vector)
    for _ in range(_MOST_STEPS):
        bounds = [step_bounds(scene, part) for part in parts(vector)]
        low, high = (np.concatenate(side) for side in zip(*bounds, strict=True))
        step = _bounded_step(normal, downhill, damping, low, high)
        expected = float(step @ (2 * downhill - normal @ step))
        if 0 <= expected < _ENOUGH:
            break
        trial = evaluate(vector + step)
        if not trial[0] < misfit:
            damping = max(10 * damping, 1e-2)
            continue
        gained, damping = misfit - trial[0], damping / 10
        vector = vector + step
        misfit, downhill, normal = trial
        if max(gained, expected) < _ENOUGH_SHARE * misfit:
            break
    return parts(vector), normal


def _bounded_step(
    normal: Matrix, downhill: Vector, damping: float, low: Vector, high: Vector
) -> Vector:
    """Solve for a damped step. Entries that break their bounds stop there, and the rest adapt."""
    scale = 1 / np.sqrt(np.maximum(np.diagonal(normal), np.finfo(float).tiny ** 0.5))
    matrix = normal * np.outer(scale, scale)
    matrix.flat[:: len(matrix) + 1] += max(damping, 1e-9)
    step = scale * np.linalg.solve(matrix, scale * downhill)
    held = (step < low) | (step > high)
    if held.any() and not held.all():
        step, free = np.where(held, step.clip(low, high), 0.0), ~held
        pull = (scale * (downhill - normal @ step))[free]
        step[free] = scale[free] * np.linalg.solve(matrix[np.ix_(free, free)], pull)
    return step.clip(low, high)


def _thinned(box: Box) -> Box:
    stride = int(math.sqrt(size(box) / _MOST_PIXELS))
    if stride <= 1:
        return box
    return slice(box[0].start, box[0].stop, stride), slice(box[1].start, box[1].stop, stride)
