"""Other ways to explain the light of a source and its neighbours, and what they promise."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.sources import profiles
from priorpath.solver.sources.detection import matched_filter
from priorpath.solver.sources.local import Change, inverse, linearise, refit
from priorpath.solver.sources.profiles import POINT, Psf
from priorpath.solver.sources.scene import Scene, Source, union

MOST_POINTS = 4
"""A blend is tried as up to this many points before it is called extended."""

# No source is thinner than this share of the PSF.
_THINNEST = 0.7
# Points within this many widths of a source may be no more than pieces of it.
_PIECES = 1.5


def worth(scene: Scene, source: Source, others: Sequence[Source]) -> float:
    """Return the χ² that a source explains and its neighbours could not, to first order."""
    box = union(scene.window(each.parameters) for each in (source, *others))
    terms = [linearise(scene, each.parameters, box) for each in (source, *others)]
    jacobian = np.concatenate([terms[0][:1], *terms[1:]])
    normal = (jacobian * scene.residuals(box)[1].ravel()) @ jacobian.T
    return float(source.flux**2 / inverse(normal)[0, 0])


def misshape(scene: Scene, source: Source) -> float:
    """Return the χ² that a shape of its own would gain for a point, to first order."""
    box = scene.window(source.parameters)
    residuals, weights = scene.residuals(box)
    terms = linearise(scene, np.append(source.parameters, source.shape), box)
    weighted = terms * weights.ravel()
    pull = weighted @ residuals.ravel()
    return float(pull @ inverse(weighted @ terms.T) @ pull)


def added(scene: Scene, start: Vector, others: Sequence[Source]) -> Change:
    """Fit one more source, which comes first in the change."""
    return refit(scene, others, [start, *_parameters(others)])


def dropped(scene: Scene, source: Source, others: Sequence[Source]) -> Change:
    """Do without a source. Its flux goes to the nearest other, if it may be a part of that."""
    start = _parameters(others)
    if others and source.distance(others[0]) < max(source.width, others[0].width):
        start[0] = merged = start[0].copy()
        merged[0] += source.flux
        merged[1:3] += source.flux / merged[0] * (source.place - others[0].place)
    return refit(scene, [source, *others], start)


def freed(scene: Scene, source: Source, others: Sequence[Source]) -> Change:
    """Give a source a shape of its own."""
    start = np.append(source.parameters[:POINT], source.shape)
    return refit(scene, [source, *others], [start, *_parameters(others)])


def reshaped(scene: Scene, free: Change, least_gain: float) -> Iterator[Change]:
    """Yield the ways to explain a freed source: as it is, with its pieces, and as points."""
    (source, *others), blob = free.old, free.new[0]
    if _is_possible(scene, blob):
        yield free
    pieces = [o for o in others if not o.extended and o.distance(source) < _PIECES * source.width]
    if pieces:
        start = blob.parameters.copy()
        start[0] += sum(piece.flux for piece in pieces)
        rest = [other for other in others if other not in pieces]
        whole = refit(scene, free.old, [start, *_parameters(rest)])
        if _is_possible(scene, whole.new[0]):
            yield whole
    if blob.width < MOST_POINTS / 2 * scene.psf.width:
        yield from _as_points(scene, blob, free.old, least_gain)


def _is_possible(scene: Scene, source: Source) -> bool:
    """Say whether the optics could have made a shape."""
    least = _THINNEST * profiles.axes(scene.psf.shape)[0]
    return profiles.axes(source.shape)[0] > least or not scene.is_starlike(source.shape)


def _as_points(
    scene: Scene, blob: Source, old: Sequence[Source], least_gain: float
) -> Iterator[Change]:
    """Fit a blob as one point, as two along its length, and as more while each promises a gain."""
    others = _parameters(old[1:])
    if old[0].extended:
        yield refit(scene, old, [blob.parameters[:POINT], *others])
    change = refit(scene, old, [*_halves(blob, scene.psf), *others])
    yield change
    box = scene.window(blob.parameters)
    for _ in range(2, MOST_POINTS):
        _, residuals, weights = scene.compare(box, scene.model(box, old, change.new))
        significance, fluxes = matched_filter(residuals, weights, scene.psf)
        top = np.unravel_index(significance.argmax(), significance.shape)
        if significance[top] < math.sqrt(least_gain):
            return
        start = np.array([fluxes[top], box[0].start + top[0], box[1].start + top[1]])
        change = refit(scene, old, [start, *_parameters(change.new)])
        yield change


def _halves(blob: Source, psf: Psf) -> list[Vector]:
    """Return two equal points that together are about as long as a blob, and lie along it."""
    spread = profiles.second_moments(blob.shape) - profiles.second_moments(psf.shape)
    values, vectors = np.linalg.eigh(spread)
    offset = vectors[:, 1] * max(math.sqrt(max(values[1], 0.0)), 0.1 * psf.width)
    return [np.array([blob.flux / 2, *(blob.place + sign * offset)]) for sign in (-1, 1)]


def _parameters(sources: Sequence[Source]) -> list[Vector]:
    return [source.parameters for source in sources]
