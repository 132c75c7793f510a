"""Add, drop, split and widen sources while χ² and their prices together fall."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.sources import profiles
from priorpath.solver.sources.defects import RESOLVED_WIDTH, is_track, lone_pixels
from priorpath.solver.sources.detection import clutter, extended_light, matched_filter, tops
from priorpath.solver.sources.local import Change, inverse, linearise, refit
from priorpath.solver.sources.profiles import POINT, Psf, round_gaussian
from priorpath.solver.sources.scene import Scene, Source, union

# At a price of 2 log(pixels), noise makes one false source in about ten images. A field of more
# sources than this may have more in proportion, so that its depth does not depend on its size.
_SOURCES_A_FIELD = 40
_LEAST_PRICE = 16.0
# A shape of its own costs this much more than a second point, which explains a blend as well.
_SHAPE_SURCHARGE = 6.0
# Where the stars differ among themselves, a star's own shape costs only this much.
_STAR_SURCHARGE = 12.0
# Between pixels, a source is a little more significant than the filter says at the nearest one.
_PROMISING = 0.85
# A source is reconsidered if a shape of its own promises this share of a price.
_MISSHAPEN = 0.4
# To first order, half of a close pair seems worth up to four times what it is.
_INDISPENSABLE = 6.0
# A move that failed is not tried again until χ² or the weights around it change by this share.
_SAME = 0.12
# Neighbours within this many widths are refitted with a source, up to this many of them.
_ENTANGLED, _MOST_FREED = 1.5, 5
# A blend is tried as up to this many points before it is called extended.
_MOST_POINTS = 4
# No profile matches a galaxy to better than this share of its light, so less is not a source.
_LUMPINESS = 0.1
# The widths of the filters for faint extended sources, relative to the PSF's.
_SCALES = (3.0, 8.0)
# Relative to the PSF, no source is thinner than the first, and a cosmic ray is within the second.
_THINNEST, _THINNER = 0.7, 0.5
# Nor is a cosmic ray wider than this many pixels.
_TRACK_WIDTH = 1.3
# A flat top of a smaller radius, which is one or two pixels, leaves its source a top of its own.
_LEAST_TOP = 0.9
# No more than one source is fitted for this many pixels, and this many PSF areas.
_PIXELS_A_SOURCE, _AREAS_A_SOURCE = 16, 3


class Search:
    """The moves on a scene. Each is fitted with its neighbours, and kept only if it pays.

    Args:
        set_aside: Whether pixels that are sharper than any source may be left out.

    Attributes:
        knows_psf: Whether the stars agree on the PSF, so that what is thinner is no source.
    """

    def __init__(self, scene: Scene, set_aside: bool, on_step: Callable[[], object]) -> None:
        self.scene, self._set_aside, self._on_step = scene, set_aside, on_step
        self._pixels = int(np.count_nonzero(scene.seen))
        self._tried: dict[tuple[object, ...], Vector] = {}
        self.knows_psf = False

    @property
    def price(self) -> float:
        """The χ² that a point source must explain."""
        fields = max(len(self.scene.sources) / _SOURCES_A_FIELD, 1.0)
        return max(2 * math.log(self._pixels / fields), _LEAST_PRICE)

    @property
    def is_full(self) -> bool:
        """Whether the image holds as many sources as can be told apart."""
        room = max(_PIXELS_A_SOURCE, _AREAS_A_SOURCE * self.scene.psf.width**2)
        return len(self.scene.sources) >= max(self._pixels / room, _MOST_POINTS)

    def add_clipped(self) -> None:
        """Put a source under each flat top, just bright enough to make one of that size."""
        scene = self.scene
        for place, radius in scene.cores:
            self._on_step()
            pixel = scene.pixel(place)
            height = scene.data[pixel] - scene.sky[pixel]
            if radius > _LEAST_TOP and height > 0 and not self.is_full:
                rim = scene.psf.render(np.array([radius]), np.zeros(1))[0].item()
                flux = height / max(rim, 1e-4 * profiles.peak(scene.psf.shape))
                scene.replace([], refit(scene, [], [np.array([flux, *place])]).new)

    def set_aside_spikes(self) -> bool:
        """Leave out hot pixels that lie on sources, which hid them. Say whether there were any."""
        from scipy.ndimage import maximum_filter

        scene = self.scene
        if not self._set_aside or scene.psf.width < RESOLVED_WIDTH:
            return False
        usable = scene.seen & ~scene.picture.clipped
        residuals = np.where(usable, scene.residuals()[0], np.nan)
        lone = lone_pixels(residuals, np.sqrt(scene.variance + scene.excess))
        lone &= (residuals > scene.light) & (scene.light > scene.noise)
        # On a steep flank a PSF that is a little off leaves such residuals too.
        lone &= scene.data == maximum_filter(scene.data, 3)
        scene.seen &= ~lone
        return bool(lone.any())

    def add_points(self, reshape: bool = True) -> int:
        """Try a point at each top of the residuals, the clearest first. Count those that stay."""
        scene = self.scene
        residuals, weights = scene.residuals()
        significance, _ = matched_filter(residuals, weights, scene.psf)
        floor = _LUMPINESS * extended_light(scene)
        added = 0
        for pixel in tops(significance, _PROMISING * math.sqrt(self.price), scene.psf.width):
            if self.is_full:
                break
            self._on_step()
            start = self._promising(np.array([scene.noise, *pixel]), floor[pixel])
            if start is not None and (source := self._add(start)):
                added += 1
                if reshape:
                    self._reshape(source)
        return added

    def add_extended(self) -> int:
        """Try wide sources, too faint in any one place to have been taken for points."""
        scene, added = self.scene, 0
        floor = _LUMPINESS * extended_light(scene)
        for scale in _SCALES:
            width = scale * scene.psf.width
            if 4 * width > min(scene.data.shape):
                break
            shape = round_gaussian(width)
            significance, _ = matched_filter(*scene.residuals(), Psf(shape))
            scatter = clutter(significance, scene.seen, width)
            for pixel in tops(significance, scatter * math.sqrt(self._extended_price), width):
                self._on_step()
                start = self._promising(np.array([scene.noise, *pixel, *shape]), floor[pixel])
                added += start is not None and not self.is_full and bool(self._add(start))
        return added

    def revise(self) -> int:
        """Drop, merge, split or widen each source, the faintest first. Count the changes."""
        changes = 0
        for source in sorted(self.scene.sources, key=lambda source: source.height):
            self._on_step()
            # A neighbour's move may have refitted it.
            for current in self.scene.near(source.place, source.width / 4)[:1]:
                if self._is_news("revise", current.parameters):
                    changes += self._simplify(current) or self._reshape(current)
        return changes

    def _is_news(self, move: str, parameters: Vector) -> bool:
        """Say whether a move is worth trying: not if it failed on much the same residuals."""
        scene = self.scene
        box = scene.window(parameters)
        misfit, _, weights = scene.compare(box, scene.model(box))
        # How the weights and the neighbours stand decides what the data can tell apart.
        crowd = len(scene.near(parameters[1:3], _ENTANGLED * scene.psf.width))
        key = move, parameters.size, crowd, *scene.pixel(parameters[1:3])
        state = np.array([misfit / weights.size, weights.mean() * scene.psf.width**2])
        if key in self._tried and (np.abs(state - self._tried[key]) <= _SAME * state).all():
            return False
        self._tried[key] = state
        return True

    @property
    def _extended_price(self) -> float:
        return 2 * self.price + _SHAPE_SURCHARGE

    def _cost(self, parameters: Vector) -> float:
        if parameters.size == POINT:
            return self.price
        if self.scene.is_psf_rough and self.scene.is_starlike(parameters[POINT:]):
            return self.price + _STAR_SURCHARGE
        return self._extended_price

    def _profit(self, change: Change) -> float:
        before, after = (
            sum(self._cost(source.parameters) for source in side)
            for side in (change.old, change.new)
        )
        return change.gain + before - after

    def _accept(self, change: Change) -> bool:
        if is_better := self._profit(change) > 0:
            self.scene.replace(change.old, change.new)
        return is_better

    def _neighbours(self, place: Vector, width: float, but: Source | None = None) -> list[Source]:
        """Return the sources that must move with one of this width, unless they are far wider."""
        return [
            other
            for other in self.scene.near(place, 2 * _ENTANGLED * width)
            if other is not but
            and other.width < 3 * width
            and math.dist(other.place, place) < _ENTANGLED * (width + other.width) / 2
        ][:_MOST_FREED]

    def _promising(self, start: Vector, floor: float) -> Vector | None:
        """Give a candidate its flux from the residuals as they now are, if it may pay."""
        scene = self.scene
        box = scene.window(start)
        residuals, weights = scene.residuals(box)
        light = scene.render(start, box)[0]
        overlap, square = np.vdot(weights * light, residuals), np.vdot(weights * light, light)
        if overlap <= _PROMISING * math.sqrt(self._cost(start) * square):
            return None
        start[0] = overlap / square
        if start.size == POINT and self._set_aside_spike(start, overlap * start[0]):
            return None
        return start if start[0] * light.max() > floor else None

    def _set_aside_spike(self, start: Vector, gain: float) -> bool:
        """Leave out the pixel under a candidate, if that alone gains more than the source."""
        scene = self.scene
        if not self._set_aside or scene.psf.width < RESOLVED_WIDTH:
            return False
        row, column = scene.pixel(start[1:3])
        box = slice(max(row - 1, 0), row + 2), slice(max(column - 1, 0), column + 2)
        residuals, weights = scene.residuals(box)
        # What is less than the light under it may be an error of that light's shape.
        squares = weights * np.where(residuals > scene.light[box], residuals, 0.0) ** 2
        if squares.max() <= max(gain, self.price) or (scene.picture.counts and scene.noise < 3):
            return False
        scene.seen[box][squares == squares.max()] = False
        return True

    def _add(self, start: Vector) -> Source | None:
        scene = self.scene
        if not self._is_news("add", start):
            return None
        others = self._neighbours(start[1:3], math.exp(scene.shape_of(start)[0]))
        change = refit(scene, others, [start, *_parameters(others)])
        return change.new[0] if self._accept(change) else None

    def _simplify(self, source: Source) -> bool:
        """Try without a source, with its flux given to a neighbour that it may be a part of."""
        scene = self.scene
        others = self._neighbours(source.place, source.width, source)
        cost = self._cost(source.parameters)
        start = _parameters(others)
        if not others:
            return self._accept(refit(scene, [source], []))
        if self._worth(source, others) > _INDISPENSABLE * cost:
            return False
        if source.distance(others[0]) < max(source.width, others[0].width):
            start[0] = _merged(others[0], source)
        return self._accept(refit(scene, [source, *others], start))

    def _worth(self, source: Source, others: list[Source]) -> float:
        """Return the χ² that a source explains and its neighbours could not, to first order."""
        scene = self.scene
        box = union(scene.window(each.parameters) for each in (source, *others))
        terms = [linearise(scene, each.parameters, box) for each in (source, *others)]
        jacobian = np.concatenate([terms[0][:1], *terms[1:]])
        normal = (jacobian * scene.residuals(box)[1].ravel()) @ jacobian.T
        return float(source.flux**2 / inverse(normal)[0, 0])

    def _reshape(self, source: Source) -> bool:
        """Try a source that is not shaped like the PSF as a few points, and as an extended one."""
        scene = self.scene
        if not source.extended and self._misshape(source) < _MISSHAPEN * self.price:
            return False
        others = self._neighbours(source.place, source.width, source)
        old = [source, *others]
        wide = self._widened(source, others)
        if self._set_aside_track(wide):
            return True
        changes = [wide] if self._is_possible(wide.new[0]) else []
        # Points nearby may be no more than pieces of it.
        pieces = [o for o in others if not o.extended and o.distance(source) < 1.5 * source.width]
        if pieces:
            rest = [other for other in others if other not in pieces]
            start = wide.new[0].parameters.copy()
            start[0] += sum(piece.flux for piece in pieces)
            whole = refit(scene, old, [start, *_parameters(rest)])
            changes += [whole] if self._is_possible(whole.new[0]) else []
        if wide.new[0].width < _MOST_POINTS / 2 * scene.psf.width:
            changes += self._as_points(wide.new[0], old)
        if not changes:
            return False
        best = max(changes, key=self._profit)
        is_new = sorted(s.parameters.size for s in best.new) != sorted(
            s.parameters.size for s in old
        )
        return self._accept(best) and is_new

    def _misshape(self, source: Source) -> float:
        """Return the χ² that a shape of its own would gain for a point, to first order."""
        scene = self.scene
        box = scene.window(source.parameters)
        residuals, weights = scene.residuals(box)
        terms = linearise(scene, np.append(source.parameters, source.shape), box)
        weighted = terms * weights.ravel()
        pull = weighted @ residuals.ravel()
        return float(pull @ inverse(weighted @ terms.T) @ pull)

    def _widened(self, source: Source, others: list[Source]) -> Change:
        start = np.append(source.parameters[:POINT], source.shape)
        return refit(self.scene, [source, *others], [start, *_parameters(others)])

    def _is_possible(self, source: Source) -> bool:
        """Say whether the optics could have made a shape."""
        scene = self.scene
        least = _THINNEST * profiles.axes(scene.psf.shape)[0]
        return profiles.axes(source.shape)[0] > least or not scene.is_starlike(source.shape)

    def _set_aside_track(self, wide: Change) -> bool:
        """Leave out the pixels of what is far thinner than the PSF, as a cosmic ray is."""
        scene, track = self.scene, wide.new[0]
        thinnest = min(_THINNER * profiles.axes(scene.psf.shape)[0], _TRACK_WIDTH)
        is_thin = profiles.axes(track.shape)[0] < thinnest and wide.gain > 2 * self.price
        is_resolved = self.knows_psf and scene.psf.width >= RESOLVED_WIDTH
        if not (is_thin and self._set_aside and is_resolved):
            return False
        left = scene.data[track.box] - scene.model(track.box, without=wide.old[:1])
        limit = 3 * np.sqrt(scene.variance[track.box])
        hit = (2 * track.stamp > left) & (left > limit) & scene.seen[track.box]
        if not is_track(left, hit):
            return False
        scene.seen[track.box] &= ~hit
        scene.replace(wide.old[:1], [])
        return True

    def _as_points(self, blob: Source, old: list[Source]) -> Iterator[Change]:
        """Fit a blob as one point, as two along its length, and as more while each one pays."""
        scene, others = self.scene, _parameters(old[1:])
        if old[0].extended:
            yield refit(scene, old, [blob.parameters[:POINT], *others])
        change = refit(scene, old, [*_halves(blob, scene.psf), *others])
        yield change
        box = scene.window(blob.parameters)
        for _ in range(2, _MOST_POINTS):
            _, residuals, weights = scene.compare(box, scene.model(box, old, change.new))
            significance, fluxes = matched_filter(residuals, weights, scene.psf)
            top = np.unravel_index(significance.argmax(), significance.shape)
            if significance[top] ** 2 < _MISSHAPEN * self.price:
                return
            start = np.array([fluxes[top], box[0].start + top[0], box[1].start + top[1]])
            change = refit(scene, old, [start, *_parameters(change.new)])
            yield change


def _parameters(sources: Sequence[Source]) -> list[Vector]:
    return [source.parameters for source in sources]


def _merged(kept: Source, dropped: Source) -> Vector:
    """Return one source with the flux and the centroid of two."""
    merged = kept.parameters.copy()
    merged[0] += dropped.flux
    merged[1:3] += dropped.flux / merged[0] * (dropped.place - kept.place)
    return merged


def _halves(blob: Source, psf: Psf) -> list[Vector]:
    """Return two equal points that together are about as long as a blob, and lie along it."""
    spread = profiles.second_moments(blob.shape) - profiles.second_moments(psf.shape)
    values, vectors = np.linalg.eigh(spread)
    offset = vectors[:, 1] * max(math.sqrt(max(values[1], 0.0)), 0.1 * psf.width)
    return [np.array([blob.flux / 2, *(blob.place + sign * offset)]) for sign in (-1, 1)]
