"""Add, drop, split and widen sources while χ² and their prices together fall."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.sources import artefacts, moves, profiles
from priorpath.solver.sources.detection import clutter, extended_light, matched_filter, tops
from priorpath.solver.sources.local import Change, refit
from priorpath.solver.sources.profiles import POINT, Psf, round_gaussian
from priorpath.solver.sources.scene import Scene, Source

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
# No profile matches a galaxy to better than this share of its light, so less is not a source.
_LUMPINESS = 0.1
# The widths of the filters for faint extended sources, relative to the PSF's.
_SCALES = (3.0, 8.0)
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
    def sets_aside(self) -> bool:
        """Whether artefacts are left out."""
        return self._set_aside and artefacts.can_be_told(self.scene)

    @property
    def price(self) -> float:
        """The χ² that a point source must explain."""
        fields = max(len(self.scene.sources) / _SOURCES_A_FIELD, 1.0)
        return max(2 * math.log(self._pixels / fields), _LEAST_PRICE)

    @property
    def is_full(self) -> bool:
        """Whether the image holds as many sources as can be told apart."""
        room = max(_PIXELS_A_SOURCE, _AREAS_A_SOURCE * self.scene.psf.width**2)
        return len(self.scene.sources) >= max(self._pixels / room, moves.MOST_POINTS)

    def try_all(self) -> int:
        """Try every kind of move, and count those that paid."""
        return self.revise() + self.add_points() + self.add_extended()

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
        rival, may_be_spike = (
            max(overlap * start[0], self.price),
            start.size == POINT and self.sets_aside,
        )
        if may_be_spike and artefacts.set_aside_spike(scene, start[1:3], rival):
            return None
        return start if start[0] * light.max() > floor else None

    def _add(self, start: Vector) -> Source | None:
        scene = self.scene
        if not self._is_news("add", start):
            return None
        others = self._neighbours(start[1:3], math.exp(scene.shape_of(start)[0]))
        change = moves.added(scene, start, others)
        return change.new[0] if self._accept(change) else None

    def _simplify(self, source: Source) -> bool:
        """Try without a source, unless it is plainly needed."""
        others = self._neighbours(source.place, source.width, source)
        needed = _INDISPENSABLE * self._cost(source.parameters)
        if others and moves.worth(self.scene, source, others) > needed:
            return False
        return self._accept(moves.dropped(self.scene, source, others))

    def _reshape(self, source: Source) -> bool:
        """Try a source that is not shaped like the PSF as a few points, and as an extended one."""
        scene, least_gain = self.scene, _MISSHAPEN * self.price
        if not source.extended and moves.misshape(scene, source) < least_gain:
            return False
        free = moves.freed(scene, source, self._neighbours(source.place, source.width, source))
        may_be_track = self.sets_aside and self.knows_psf and free.gain > 2 * self.price
        if may_be_track and artefacts.set_aside_track(scene, free):
            return True
        best = max(moves.reshaped(scene, free, least_gain), key=self._profit, default=None)
        if best is None or not self._accept(best):
            return False
        before, after = (sorted(s.parameters.size for s in side) for side in (best.old, best.new))
        return before != after
