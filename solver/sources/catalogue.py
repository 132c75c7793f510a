"""From the components of a scene to the things that a person would count, with their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.sources.joint import Uncertainty
from priorpath.solver.sources.local import inverse
from priorpath.solver.sources.scene import Scene, Source

# Two tops are one thing unless the light between them falls to this share of the lower.
_DIP = 0.6
# A point is a part of the extended source under it if it is lower than this share of that light,
# or than this many times that light where the source is lumpy, which this many parts make it.
_FAINT_KNOT, _KNOT, _LUMPY = 0.2, 3.0, 3
# A host less than this many times as wide as a point on its flank may just be lopsided.
_COMPACT = 3.0
# A point carries a ragged source on if it is no more than this many times as bright.
_LIKE = 1.5
# A source on the rim of a flat top is a part of it if it has less than this share of its flux.
_CRUMB = 0.05
# What a profile misses of a real galaxy's flux, which lies mostly in its faint outskirts.
_PROFILE_ERROR = 0.05
# A source is clipped if it would have risen this many σ above the ceiling.
_ABOVE_CEILING = 3.0


@dataclass(frozen=True)
class Measurement:
    """One source, with standard errors. Places are (row, column), and widths FWHM, in pixels.

    Attributes:
        evidence: The χ² that it explains, over what it had to explain to be counted.
        width: Given only for an extended source.
        parts: The number of components that were joined to make it.
    """

    flux: float
    flux_error: float
    place: tuple[float, float]
    place_error: tuple[float, float]
    evidence: float
    clipped: bool = False
    width: float | None = None
    width_error: float | None = None
    parts: int = 1

    @property
    def irregular(self) -> bool:
        """Whether it took so many components that its bounds are in doubt."""
        return self.parts > _LUMPY


def catalogue(
    scene: Scene, uncertainty: Uncertainty, price: float, is_psf_exact: bool
) -> list[Measurement]:
    """Return the sources in the order of their pixels, with the parts of each one joined."""
    found = [_measure(scene, group, uncertainty, price) for group in _groups(scene, is_psf_exact)]
    return sorted(found, key=lambda source: scene.pixel(np.array(source.place)))


def _groups(scene: Scene, is_psf_exact: bool) -> list[list[Source]]:
    """Give each clipped or extended source the components that are parts of it."""
    groups = {source: [source] for source in scene.sources}
    # Only an exact PSF can tell from their flanks how many sources lie under one flat top.
    for place, radius in () if is_psf_exact else scene.cores:
        near = [s for s in scene.near(place, radius + scene.psf.width) if s in groups]
        under = [source for source in near if math.dist(source.place, place) <= radius]
        if not under:
            continue
        main = max(under, key=lambda source: source.flux)
        for part in near:
            if part is not main and (part in under or part.flux < _CRUMB * main.flux):
                groups[main] += groups.pop(part)
    hosts = sorted((s for s in scene.sources if s.extended), key=lambda source: -source.flux)
    for host in hosts:
        if host not in groups:
            continue
        # Each part widens the source, and may bring further ones within it.
        while parts := _parts(
            scene,
            groups[host],
            [s for s in _around(scene, groups[host]) if s in groups and s is not host],
        ):
            for part in parts:
                groups[host] += groups.pop(part)
    return list(groups.values())


def _around(scene: Scene, group: list[Source]) -> list[Source]:
    near = (scene.near(s.place, max(s.stamp.shape) / 2) for s in group)
    return list(dict.fromkeys(source for sources in near for source in sources))


def _parts(scene: Scene, group: list[Source], others: list[Source]) -> list[Source]:
    parts, knots = [], []
    places = np.reshape([other.place for other in others], (-1, 2))
    for other, under in zip(others, _light(scene, group, places), strict=True):
        if _is_part(scene, group, other, under):
            parts.append(other)
        elif other.height < _KNOT * under:
            knots.append(other)
    return parts + knots if len(group) - 1 + len(parts) + len(knots) > _LUMPY else parts


def _is_part(scene: Scene, group: list[Source], other: Source, under: float) -> bool:
    """Say whether a component belongs to a group, whose light at its place is `under`."""
    host = group[0]
    if other.distance(host) < max(scene.psf.width / 2, min(host.width / 8, other.width)):
        return True
    if not scene.is_starlike(other.shape):
        return under > 0 and not _has_dip(scene, group, other)
    if other.height < _FAINT_KNOT * under:
        return True
    # A point on the flank of a compact source, or at the end of a ragged one, only carries it on.
    is_compact = not scene.is_starlike(host.shape) and host.width < _COMPACT * other.width
    if len(group) > _LUMPY:
        nearest = min(group, key=other.distance)
        is_compact |= other.height < _LIKE * _light(scene, group, nearest.place[None]).item()
    return is_compact and under > 0 and not _has_dip(scene, group, other)


def _light(scene: Scene, sources: list[Source], places: Matrix) -> Vector:
    """Return the light of some sources at the pixels nearest to some places."""
    pixels = np.rint(places).astype(np.intp).clip(0, np.subtract(scene.data.shape, 1))
    light = np.zeros(len(places))
    for source in sources:
        offsets = pixels - np.array([source.box[0].start, source.box[1].start])
        inside = ((offsets >= 0) & (offsets < source.stamp.shape)).all(axis=1)
        light[inside] += source.stamp[tuple(offsets[inside].T)]
    return light


def _has_dip(scene: Scene, group: list[Source], other: Source) -> bool:
    """Say whether the light falls off on the way from a group's nearest member to a source."""
    start = min(group, key=other.distance)
    line = np.linspace(start.place, other.place, math.ceil(start.distance(other)) + 2)
    light = _light(scene, [*group, other], line)
    return bool(light.min() < _DIP * min(light[0], light[-1]))


def _measure(
    scene: Scene, group: list[Source], uncertainty: Uncertainty, price: float
) -> Measurement:
    main = group[0]
    covariance = uncertainty.sources[main]
    errors = np.sqrt(np.abs(np.diagonal(covariance)))
    # With its place held, since a blend's fluxes are uncertain though both sources are sure.
    evidence = float(main.flux**2 * inverse(covariance)[0, 0] / price)
    clipped = any(_is_clipped(scene, source) for source in group)
    fluxes = np.array([source.flux for source in group])
    if all(scene.is_starlike(source.shape) for source in group):
        flux, place, place_error = float(fluxes.sum()), _pair(main.place), _pair(errors[1:3])
        return Measurement(flux, float(errors[0]), place, place_error, evidence, clipped)
    flux, shares = float(fluxes.sum()), fluxes / fluxes.sum()
    places = np.array([source.place for source in group])
    place = shares @ places
    # Parts trade flux among themselves, so the sum is as certain as the surest of them.
    relative = min(
        math.sqrt(abs(uncertainty.sources[s][0, 0])) / s.flux for s in group if s.extended
    )
    scatter = np.sqrt(shares @ (places - place) ** 2 / len(group))
    # A Gaussian's squared FWHM is 4 ln 2 times its mean squared radius.
    spreads = 4 * math.log(2) * np.sum((places - place) ** 2, axis=1)
    width = math.sqrt(shares @ (spreads + [source.width**2 for source in group]))
    return Measurement(
        flux,
        flux * math.hypot(relative, _PROFILE_ERROR),
        _pair(place),
        _pair(np.hypot(errors[1:3], scatter)),
        max(evidence, -scene.gain(group, []) / price),
        clipped,
        width,
        width * float(errors[3]) if len(group) == 1 else None,
        len(group),
    )


def _is_clipped(scene: Scene, source: Source) -> bool:
    box = source.box
    own = scene.picture.clipped[box] & (source.stamp > scene.light[box] / 4)
    if not own.any():
        return False
    above = (scene.model(box) - scene.data[box]) / np.sqrt(scene.variance[box])
    return bool(above[own].max() > _ABOVE_CEILING)


def _pair(values: Vector) -> tuple[float, float]:
    return float(values[0]), float(values[1])
