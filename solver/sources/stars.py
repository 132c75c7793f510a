"""What the sources themselves tell of the PSF: its shape, and what no such shape describes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.sources import profiles
from priorpath.solver.sources.local import inverse, refit
from priorpath.solver.sources.profiles import EXTENDED, POINT, TabulatedPsf
from priorpath.solver.sources.scene import Scene, Source, overlap, within

# Shapes are measured on up to this many sources, each of which explains at least this χ².
_MOST_MEASURED, _CLEAR = 48, 49.0
# A star stands alone if, between these many widths from it, no more than a small share of the
# pixels exceed a share of its height.
_MOAT, _MOAT_BRIDGES, _MOAT_LIGHT = (1.3, 2.0), 0.05, 0.25
# Nothing is narrower than a star but an artefact, so the stars lie at this quantile of the widths.
_STELLAR_QUANTILE = 0.25
# Stars' widths agree to this share, beside their errors.
_STELLAR_SPREAD = 0.08
# An image of the PSF is made from this many stars, out to this many widths. Below the least width
# a star cannot be shifted between pixels.
_FEWEST_STACKED, _MOST_STACKED, _RADIUS, _LEAST_WIDTH = 3, 15, 4.0, 2.0
# Sources beside a star that are fainter than this share of it may be its rings or spikes.
_SATELLITE = 0.1
# The image is used if the other stars predict this much of a star's χ², for this share of them.
_PREDICTED, _AGREEING = 12.0, 0.6
# A part of the image is kept where it is this many standard errors from zero.
_SIGNIFICANT = 3.0


@dataclass(frozen=True, eq=False)
class Stars:
    """The typical shape of the narrowest clear sources.

    Attributes:
        places: Those of the brightest sources that have this shape, in that order.
        share: The share of the clear sources that have it.
        error: The relative standard error of their width.
    """

    shape: Vector
    places: list[Vector]
    share: float
    error: float

    @property
    def width(self) -> float:
        return math.exp(self.shape[0])

    def members(self, scene: Scene) -> list[Source]:
        """Return those that are still points, as the scene now has them."""
        nearest = (scene.near(place, self.width / 2)[:1] for place in self.places)
        return list(dict.fromkeys(s for found in nearest for s in found if not s.extended))


def find_stars(scene: Scene) -> Stars | None:
    """Let clear sources take shapes of their own, and return what the narrow ones agree on."""
    clear = [source for source in scene.sources if -scene.gain([source], []) > _CLEAR]
    if not clear:
        return None
    # The flanks of a clipped source leave its width all but open.
    clear = [s for s in clear if not scene.picture.clipped[scene.pixel(s.place)]] or clear
    if len(alone := [source for source in clear if _stands_alone(scene, source)]) > 2:
        clear = alone
    clear.sort(key=lambda source: -source.height)
    # The brightest show the wings best, and the rest are less often clipped or extended.
    rest = clear[_MOST_STACKED:]
    clear = clear[:_MOST_STACKED] + rest[:: 1 + len(rest) // (_MOST_MEASURED - _MOST_STACKED)]
    shapes, errors = map(np.array, zip(*(_own_shape(scene, s) for s in clear), strict=True))
    # A blend is longer than a star, though no wider across.
    lengths = np.log([profiles.axes(shape)[1] for shape in shapes])
    slack = np.hypot(errors[:, 0], _STELLAR_SPREAD / 2)
    bounds = lengths + errors[:, 0]
    typical = _quantile(bounds, 1 / np.hypot(slack, _STELLAR_SPREAD), _STELLAR_QUANTILE)
    is_star = np.abs(lengths - typical) <= 2.5 * slack
    weights = 1 / np.hypot(errors[is_star], _STELLAR_SPREAD / 4) ** 2
    places = [source.place for source, chosen in zip(clear, is_star, strict=True) if chosen]
    shape, error = _quantile(shapes[is_star], weights, 0.5), 1 / math.sqrt(weights[:, 0].sum())
    return Stars(shape, places[:_MOST_STACKED], float(is_star.mean()), error)


def stacked_psf(scene: Scene, stars: Stars) -> tuple[TabulatedPsf, float] | None:
    """Add to the PSF what its stars leave alike, such as rings or coma; None if they leave nothing.

    Also returns the relative error of its sum, which every flux shares.
    """
    from scipy.ndimage import uniform_filter

    members = stars.members(scene)
    if len(members) < _FEWEST_STACKED or scene.psf.width < _LEAST_WIDTH:
        return None
    radius = math.ceil(_RADIUS * scene.psf.width)
    offsets = np.arange(-radius, radius + 1.0)
    left, weights = map(
        np.array, zip(*(_leftover(scene, s, offsets) for s in members), strict=True)
    )
    # No star may outvote the others.
    weights = np.minimum(weights, np.sort(weights, axis=0)[-_FEWEST_STACKED])
    is_first = not isinstance(scene.psf, TabulatedPsf)
    if is_first and not _agree(
        left, weights, profiles.moffat(scene.psf.shape, offsets, offsets, 6)
    ):
        return None
    correction = _quantile(left, weights, 0.5)
    # A median scatters a quarter more than a mean.
    precision = weights.sum(axis=0) / 1.25**2
    clarity = uniform_filter(correction**2 * precision, 3)
    kept = clarity > _SIGNIFICANT
    table = scene.psf.render(offsets, offsets)[0] + kept * correction
    error = math.sqrt(np.sum(1 / precision[kept & (precision > 0)]))
    return TabulatedPsf(table / table.sum(), scene.psf.shape), error


def _leftover(scene: Scene, star: Source, offsets: Vector) -> tuple[Matrix, Matrix]:
    """Return what a star leaves for each unit of its flux, centred on it, and the weights."""
    from scipy.ndimage import map_coordinates

    reach = int(offsets[-1]) + 2
    row, column = scene.pixel(star.place)
    box = slice(row - reach, row + reach + 1), slice(column - reach, column + reach + 1)
    inside = overlap(box, scene.whole)
    satellites = [s for s in scene.near(star.place, reach) if s.flux < _SATELLITE * star.flux]
    seen = scene.seen[inside] & ~scene.picture.clipped[inside]
    left, weights = np.zeros((2, 2 * reach + 1, 2 * reach + 1))
    left[within(inside, box)] = seen * (scene.data[inside] - scene.model(inside, satellites))
    weights[within(inside, box)] = seen / (scene.clutter**2 * scene.variance[inside])
    places = np.meshgrid(
        *(offsets + at for at in star.place - (row, column) + reach), indexing="ij"
    )
    is_whole = map_coordinates(1.0 * (weights > 0), places, order=1) > 0.999
    weights = is_whole * map_coordinates(weights, places, order=1)
    return map_coordinates(left, places) / star.flux, weights * star.flux**2


def _agree(left: Matrix, weights: Matrix, terms: list[Matrix]) -> bool:
    """Say whether stars predict each other's residuals, beyond what a better shape would mend."""
    basis = np.linalg.qr(np.reshape([*terms, np.ones_like(terms[0])], (len(terms) + 1, -1)).T)[0]
    flat, weights = left.reshape(len(left), -1), weights.reshape(len(left), -1)
    flat = flat - flat @ basis @ basis.T
    gains = []
    for star in np.argsort(-weights.sum(axis=1), kind="stable")[: 2 * _FEWEST_STACKED]:
        others = np.arange(len(flat)) != star
        predicted = _quantile(flat[others], weights[others], 0.5)
        square = weights[star] @ predicted**2
        overlaps = weights[star] @ (predicted * flat[star])
        gains.append(max(overlaps, 0.0) ** 2 / square if square else 0.0)
    return bool(np.mean(np.array(gains) > _PREDICTED) > _AGREEING)


def _stands_alone(scene: Scene, source: Source) -> bool:
    """Say whether the light falls off all round a source, as it does not on a ring or a trail."""
    reach = math.ceil(_MOAT[1] * source.width)
    row, column = scene.pixel(source.place)
    box = slice(row - reach, row + reach + 1), slice(column - reach, column + reach + 1)
    box = overlap(box, scene.whole)
    down, across = np.ogrid[box]
    radii = np.hypot(down - source.place[0], across - source.place[1]) / source.width
    around = (scene.data[box] - scene.sky[box])[
        scene.seen[box] & (radii > _MOAT[0]) & (radii < _MOAT[1])
    ]
    limit = _MOAT_LIGHT * source.height + 2 * scene.noise
    return np.count_nonzero(around > limit) <= _MOAT_BRIDGES * around.size


def _own_shape(scene: Scene, source: Source) -> tuple[Vector, Vector]:
    """Return the shape that a source takes if it is free to, and its standard errors."""
    change = refit(scene, [source], [np.append(source.parameters[:POINT], source.shape)])
    return change.new[0].shape, np.sqrt(np.abs(np.diagonal(inverse(change.normal))[POINT:EXTENDED]))


def _quantile(values: Matrix, weights: Matrix, share: float) -> Matrix:
    """Return a weighted quantile along the first axis."""
    order = np.argsort(values, axis=0)
    totals = np.cumsum(np.take_along_axis(weights, order, axis=0), axis=0)
    place = np.argmax(totals >= share * totals[-1], axis=0)
    return np.take_along_axis(np.take_along_axis(values, order, axis=0), place[None], axis=0)[0]
