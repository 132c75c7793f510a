"""From the components of a scene to the things that a person would count, with their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.sources.joint import Uncertainty
from priorpath.solver.sources.local import inverse
from priorpath.solver.sources.scene import Scene, Source, overlap, size, within

# Two tops are one thing unless the light between them falls to this share of the lower.
_DIP = 0.6
# A point is a part of the extended source under it if it is lower than this share of that light,
# or than this many times that light where the source is lumpy, which this many parts make it.
_FAINT_KNOT, _KNOT, _LUMPY = 0.2, 3.0, 3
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


def catalogue(scene: Scene, uncertainty: Uncertainty, price: float) -> list[Measurement]:
    """Return the sources in the order of their pixels, with the parts of each one joined."""
    found = [_measure(scene, group, uncertainty, price) for group in _groups(scene)]
    return sorted(found, key=lambda source: scene.pixel(np.array(source.place)))


def _groups(scene: Scene) -> list[list[Source]]:
    """Give each extended source, the brightest first, the components that are parts of it."""
    groups = {source: [source] for source in scene.sources}
    hosts = sorted((s for s in scene.sources if s.extended), key=lambda source: -source.flux)
    for host in hosts:
        if host not in groups:
            continue
        reach = max(host.stamp.shape) / 2
        # Each part widens the source, and may bring further ones within it.
        while parts := _parts(
            scene,
            groups[host],
            [
                other
                for other in scene.near(host.place, reach)
                if other in groups and other is not host
            ],
        ):
            for part in parts:
                groups[host] += groups.pop(part)
    return list(groups.values())


def _parts(scene: Scene, group: list[Source], others: list[Source]) -> list[Source]:
    host, parts, knots = group[0], [], []
    for other in others:
        under = _light(scene, group, other.place)
        if (
            other.distance(host) < max(scene.psf.width / 2, min(host.width / 8, other.width))
            or (other.extended and under > 0 and not _has_dip(scene, [*group, other]))
            or (not other.extended and other.height < _FAINT_KNOT * under)
            or (
                not other.extended
                and not _has_dip(scene, [*group, other])
                and host.width < 3 * other.width
            )
        ):
            parts.append(other)
        elif other.height < _KNOT * under:
            knots.append(other)
    return parts + knots if len(group) - 1 + len(parts) + len(knots) > _LUMPY else parts


def _light(scene: Scene, sources: list[Source], place: Vector) -> float:
    row, column = scene.pixel(place)
    pixel = slice(row, row + 1), slice(column, column + 1)
    return sum(
        source.stamp[within(pixel, source.box)].item()
        for source in sources
        if size(overlap(pixel, source.box))
    )


def _has_dip(scene: Scene, sources: list[Source]) -> bool:
    """Say whether the light falls off between the first source and the last."""
    first, last = sources[0], sources[-1]
    line = np.linspace(first.place, last.place, min(math.ceil(first.distance(last)) + 2, 24))
    light = [_light(scene, sources, place) for place in line]
    return min(light) < _DIP * min(light[0], light[-1])


def _measure(
    scene: Scene, group: list[Source], uncertainty: Uncertainty, price: float
) -> Measurement:
    main = group[0]
    covariance = uncertainty.sources[main]
    errors = np.sqrt(np.abs(np.diagonal(covariance)))
    # With its place held, since a blend's fluxes are uncertain though both sources are sure.
    evidence = float(main.flux**2 * inverse(covariance)[0, 0] / price)
    clipped = any(_is_clipped(scene, source) for source in group)
    if not main.extended:
        return Measurement(
            main.flux, float(errors[0]), _pair(main.place), _pair(errors[1:3]), evidence, clipped
        )
    fluxes = np.array([source.flux for source in group])
    flux, shares = float(fluxes.sum()), fluxes / fluxes.sum()
    places = np.array([source.place for source in group])
    place = shares @ places
    # Parts trade flux among themselves, so the sum is as certain as the surest of them.
    relative = min(
        math.sqrt(abs(uncertainty.sources[s][0, 0])) / s.flux for s in group if s.extended
    )
    scatter = np.sqrt(shares @ (places - place) ** 2 / len(group))
    width = math.sqrt(
        shares @ [source.width**2 + 2.77 * math.dist(source.place, place) ** 2 for source in group]
    )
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
