"""An image, and the sky and sources that explain it so far."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.sources import profiles
from priorpath.solver.sources.defects import clipped_cores
from priorpath.solver.sources.profiles import EXTENDED, Psf
from priorpath.solver.sources.sky import SkyBasis

Box = tuple[slice, slice]

# Light is drawn down to this share of σ, and fitted down to this one.
_DRAWN, _FITTED = 0.01, 0.5
# However faint a source, its fit sees it down to this share of its peak.
_FAINT_WINDOW = 0.01
# A count's mean is never taken as less than this, so that its logarithm exists.
_LEAST_MEAN = 1e-3
# A source may be this much longer than a PSF that is exact, or rough, and still be a star.
_STARLIKE = {False: 1.1, True: 1.3}
# The side of the squares by which sources are looked up, in pixels.
_CELL = 16


@dataclass(frozen=True, eq=False)
class Picture:
    """An image and what is known of its noise.

    Attributes:
        values: The pixels, with NaN for a missing one.
        sigma: The noise level of each.
        clipped: The pixels whose true value is at least the one given.
        counts: Whether the values are Poisson counts. `sigma` then serves only as a scale.
    """

    values: Matrix
    sigma: Matrix
    clipped: Mask
    counts: bool = False


@dataclass(frozen=True, eq=False)
class Source:
    """One component of the light: its parameters, as `profiles` lays them out, and its image."""

    parameters: Vector
    shape: Vector
    box: Box
    stamp: Matrix

    @property
    def flux(self) -> float:
        return float(self.parameters[0])

    @property
    def place(self) -> Vector:
        return self.parameters[1:3]

    @property
    def extended(self) -> bool:
        return self.parameters.size == EXTENDED

    @property
    def width(self) -> float:
        return math.exp(self.shape[0])

    @property
    def height(self) -> float:
        return self.flux * profiles.peak(self.shape)

    def distance(self, other: Source) -> float:
        return math.dist(self.place, other.place)


class Scene:
    """The state of a fit. Every change goes through `replace`, which keeps `light` up to date.

    Attributes:
        seen: The pixels that count: neither missing, set aside, nor clipped outside a core.
        cores: The centre and the radius of each flat top.
        light: The sum of the sources.
        variance: That of each pixel where no source lights it.
        excess: What is added to it under sources, for their own noise and for errors of shape.
        clutter: By what factor sums over a PSF scatter more than independent noise would.
        is_psf_rough: Whether the stars plainly differ from the PSF, or from each other.
        sources: In the order in which they came, so that a fit can be repeated exactly.
    """

    def __init__(self, picture: Picture, psf: Psf, basis: SkyBasis, sky: Matrix) -> None:
        self.picture, self.psf, self.basis, self.sky = picture, psf, basis, sky
        self.seen: Mask = np.isfinite(picture.values)
        self.data = np.where(self.seen, picture.values, 0.0)
        self.cores = clipped_cores(picture.clipped)
        self.seen &= ~picture.clipped | _discs(self.data.shape, self.cores)
        self.noise = float(np.median(picture.sigma[self.seen]))
        self.variance = np.where(self.seen, picture.sigma, self.noise) ** 2
        self.excess = np.zeros(self.data.shape)
        self.clutter = 1.0
        self.is_psf_rough = False
        self.light = np.zeros(self.data.shape)
        self.sources: dict[Source, None] = {}
        self.whole: Box = (slice(0, self.data.shape[0]), slice(0, self.data.shape[1]))
        self._cells: dict[tuple[int, int], list[Source]] = defaultdict(list)

    def source(self, parameters: Vector) -> Source:
        """Draw a source, without adding it."""
        box = self._box(parameters, _DRAWN)
        stamp = parameters[0] * self.render(parameters, box)[0]
        return Source(parameters, self.shape_of(parameters), box, stamp)

    def shape_of(self, parameters: Vector) -> Vector:
        return parameters[3:] if parameters.size == EXTENDED else self.psf.shape

    def is_starlike(self, shape: Vector) -> bool:
        """Say whether a shape is no larger than the PSF, as far as that is known."""
        return profiles.stretch(shape, self.psf.shape) <= _STARLIKE[self.is_psf_rough]

    def window(self, parameters: Vector) -> Box:
        """Return the pixels that tell of a source."""
        return self._box(parameters, _FITTED)

    def render(self, parameters: Vector, box: Box, derivatives: int = 0) -> list[Matrix]:
        """Return a source's light for a unit flux, and derivatives as `profiles.moffat` does."""
        down = np.arange(box[0].start, box[0].stop, box[0].step) - parameters[1]
        across = np.arange(box[1].start, box[1].stop, box[1].step) - parameters[2]
        if parameters.size == EXTENDED:
            return profiles.moffat(parameters[3:], down, across, derivatives)
        return self.psf.render(down, across, derivatives)

    def replace(self, old: Iterable[Source], new: Iterable[Source]) -> None:
        """Take some sources out, and put others in."""
        for source in old:
            del self.sources[source]
            self._cells[_cell(source.place)].remove(source)
            self.light[source.box] -= source.stamp
        for source in new:
            self.sources[source] = None
            self._cells[_cell(source.place)].append(source)
            self.light[source.box] += source.stamp

    def redraw(self, parameters: Sequence[Vector]) -> None:
        """Replace all the sources, as is needed once the PSF has changed."""
        self.sources, self.light = {}, np.zeros(self.data.shape)
        self._cells.clear()
        self.replace((), map(self.source, parameters))

    def near(self, place: Vector, radius: float) -> list[Source]:
        """Return the sources whose centres lie within a radius, the nearest first."""
        (top, left), (bottom, right) = _cell(place - radius), _cell(place + radius)
        found = [
            (math.dist(source.place, place), source)
            for row in range(top, bottom + 1)
            for column in range(left, right + 1)
            for source in self._cells.get((row, column), ())
        ]
        return [source for away, source in sorted(found, key=lambda p: p[0]) if away <= radius]

    def model(
        self, box: Box, without: Iterable[Source] = (), adding: Iterable[Source] = ()
    ) -> Matrix:
        """Return the sky and the light in a box, as they would be after a change."""
        first_row, first_column = box[0].start, box[1].start
        full = (slice(first_row, box[0].stop), slice(first_column, box[1].stop))
        model = self.sky[full] + self.light[full]
        for sign, sources in (-1, without), (1, adding):
            for source in sources:
                shared = overlap(full, source.box)
                model[within(shared, full)] += sign * source.stamp[within(shared, source.box)]
        return model[:: box[0].step, :: box[1].step]

    def compare(self, box: Box, model: Matrix) -> tuple[float, Matrix, Matrix]:
        """Return a model's χ² (for counts, its deviance), with the residuals and their weights.

        A clipped pixel counts only while the model lies below it.
        """
        data = self.data[box]
        residuals = data - model
        counted = self.seen[box] & ~(self.picture.clipped[box] & (residuals < 0))
        if not self.picture.counts:
            weights = counted / (self.clutter**2 * self.variance[box] + self.excess[box])
            return float(np.vdot(weights * residuals, residuals)), residuals, weights
        mean = np.maximum(model, _LEAST_MEAN)
        poisson = self.variance[box]
        trust = counted * poisson / (self.clutter**2 * poisson + self.excess[box])
        deviances = 2 * (data * np.log(np.maximum(data, _LEAST_MEAN) / mean) - data + mean)
        return float(np.vdot(trust, deviances)), residuals, trust / mean

    def residuals(self, box: Box | None = None) -> tuple[Matrix, Matrix]:
        """Return what is left of the data in a box, or of them all, and its weights."""
        box = box or self.whole
        return self.compare(box, self.model(box))[1:]

    def gain(self, old: Sequence[Source], new: Sequence[Source]) -> float:
        """Return by how much a change would lower χ²."""
        box = union(source.box for source in (*old, *new))
        return (
            self.compare(box, self.model(box))[0] - self.compare(box, self.model(box, old, new))[0]
        )

    def pixel(self, place: Vector) -> tuple[int, int]:
        """Return the pixel of the image that is nearest to a place."""
        row, column = (
            min(max(round(at), 0), side - 1)
            for at, side in zip(place.tolist(), self.data.shape, strict=True)
        )
        return row, column

    def _box(self, parameters: Vector, depth: float) -> Box:
        shape = self.shape_of(parameters)
        height = parameters[0] * profiles.peak(shape)
        share = depth * min(self.noise / height, _FAINT_WINDOW / _FITTED)
        extended = parameters.size == EXTENDED
        down, across = profiles.reach(shape, share) if extended else self.psf.reach(share)
        row, column = self.pixel(parameters[1:3])
        down, across = math.ceil(down) + 1, math.ceil(across) + 1
        box = (slice(row - down, row + down + 1), slice(column - across, column + across + 1))
        return overlap(box, self.whole)


def union(boxes: Iterable[Box]) -> Box:
    """Return the least box that holds some others."""
    rows, columns = (
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*boxes, strict=True)
    )
    return rows, columns


def overlap(first: Box, second: Box) -> Box:
    """Return the pixels that two boxes share, which may be none."""
    top, left = max(first[0].start, second[0].start), max(first[1].start, second[1].start)
    bottom, right = min(first[0].stop, second[0].stop), min(first[1].stop, second[1].stop)
    return slice(top, max(top, bottom)), slice(left, max(left, right))


def within(inner: Box, outer: Box) -> Box:
    """Return where a box lies in an array that covers a larger one."""
    top, left = outer[0].start, outer[1].start
    rows = slice(inner[0].start - top, inner[0].stop - top)
    return rows, slice(inner[1].start - left, inner[1].stop - left)


def size(box: Box) -> int:
    """Return the number of pixels in a box."""
    return int((box[0].stop - box[0].start) * (box[1].stop - box[1].start))


def _discs(shape: tuple[int, ...], discs: list[tuple[Vector, float]]) -> Mask:
    mask = np.zeros(shape, dtype=bool)
    for place, radius in discs:
        rows, columns = (
            slice(max(math.floor(at - radius), 0), min(math.ceil(at + radius) + 1, side))
            for at, side in zip(place, shape, strict=True)
        )
        down, across = np.ogrid[rows, columns]
        mask[rows, columns] |= np.hypot(down - place[0], across - place[1]) <= radius
    return mask


def _cell(place: Vector) -> tuple[int, int]:
    return int(place[0] // _CELL), int(place[1] // _CELL)
