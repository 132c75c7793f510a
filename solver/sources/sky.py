"""The background of an image: a level, a tilt, a bowl or a spline, as stiff as the data allow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector

NONE, FLAT, SLOPING, CURVED = range(-1, 3)
"""The first orders of a sky. Each beyond these is a cubic spline with twice as many pieces."""

# A spline's pieces span at least this many pixels and PSF widths, so that it passes under sources.
_SHORTEST_PIECE, _WIDTHS_A_PIECE = 16, 6
_MOST_PIECES = 16
# Keeps the coefficients under a large gap defined, relative to the largest weight.
_RIDGE = 1e-9
# A smoothed pixel this many deviations above the sky is taken as lit by a source.
_LIT = 2.5
_CLIPPINGS = 5
_FLOOR_WIDTHS = 4
# The median of the lower half of a standard normal variable.
_QUARTILE = 0.6744897501960817


@dataclass(frozen=True, eq=False)
class SkyBasis:
    """The surfaces down · C · acrossᵀ of one order, for any matrix C of coefficients."""

    order: int
    down: Matrix
    across: Matrix

    @classmethod
    def of(cls, shape: tuple[int, ...], order: int) -> SkyBasis:
        """Return the basis of an order for an image's shape."""
        down, across = (_axis_basis(side, max(shape), order) for side in shape)
        return cls(order, down, across)

    @property
    def size(self) -> int:
        return self.down.shape[1] * self.across.shape[1]

    def surface(self, coefficients: Vector) -> Matrix:
        """Return the image of some coefficients."""
        grid = coefficients.reshape(self.down.shape[1], self.across.shape[1])
        return self.down @ grid @ self.across.T

    def project(self, image: Matrix) -> Vector:
        """Return the inner product of an image with each surface of the basis."""
        return (self.down.T @ image @ self.across).ravel()

    def gram(self, weights: Matrix) -> Matrix:
        """Return the weighted inner products of the surfaces, without writing any of them out."""
        p, q = self.down.shape[1], self.across.shape[1]
        down, across = (
            (part[:, :, None] * part[:, None, :]).reshape(len(part), -1)
            for part in (self.down, self.across)
        )
        blocks = (down.T @ weights @ across).reshape(p, p, q, q).transpose(0, 2, 1, 3)
        gram = blocks.reshape(self.size, self.size)
        return gram + _RIDGE * gram.max(initial=0.0) * np.eye(self.size)

    def fit(self, image: Matrix, weights: Matrix) -> Matrix:
        """Return the surface of least squares."""
        if not self.size:
            return np.zeros(image.shape)
        # About its mean, so that the ridge pulls a gap towards that, whatever the offset.
        mean = np.average(image, weights=weights)
        overlaps = self.project(weights * (image - mean))
        return mean + self.surface(np.linalg.solve(self.gram(weights), overlaps).astype(float))


def sky_orders(shape: tuple[int, ...], width: float, least: int) -> range:
    """Return the orders from `least` that suit an image whose sources have this FWHM."""
    pieces = min(max(shape) / max(_SHORTEST_PIECE, _WIDTHS_A_PIECE * width), _MOST_PIECES)
    most = CURVED + 1 + math.floor(math.log2(pieces)) if pieces >= 1 else SLOPING
    return range(least, max(most, least) + 1)


def choose_sky(
    image: Matrix, weights: Matrix, orders: range, price: float
) -> tuple[SkyBasis, Matrix, float]:
    """Return the basis with the least χ² + price · coefficients, its surface, and that score."""

    def trial(order: int) -> tuple[SkyBasis, Matrix, float]:
        basis = SkyBasis.of(image.shape, order)
        surface = basis.fit(image, weights)
        return basis, surface, float(np.sum(weights * (image - surface) ** 2) + price * basis.size)

    return min(map(trial, orders), key=lambda result: result[2])


def sky_under_sources(
    image: Matrix, weights: Matrix, width: float, orders: range
) -> tuple[SkyBasis, Matrix]:
    """Estimate the sky before any source is known, from the pixels that none seems to light.

    The order rises by at most two in a round, so a large galaxy is masked before a spline could
    follow it.
    """
    from scipy.ndimage import maximum_filter, uniform_filter

    side = 2 * round(width / 2) + 1
    root = np.sqrt(weights)
    basis = SkyBasis.of(image.shape, orders[0])
    surface = np.full(image.shape, np.median(image[weights > 0]) if basis.size else 0.0)
    for _ in range(_CLIPPINGS if basis.size else 0):
        smooth = uniform_filter((image - surface) * root, side, mode="constant") * side
        centre, scatter = lower_scatter(smooth[weights > 0])
        lit: Mask = maximum_filter(smooth > centre + _LIT * max(scatter, 1.0), side)
        dark = weights * ~lit
        if np.count_nonzero(dark) < np.count_nonzero(weights) / 10:
            dark = weights * (smooth <= centre)
        tried = range(orders[0], min(basis.order + 3, orders.stop))
        # Faint sources that no mask catches make the sky look rougher than it is.
        price = math.log(np.count_nonzero(dark) + 1) * (1.5 * max(scatter, 1.0)) ** 2
        basis, surface, _ = choose_sky(image, dark, tried, price)
    return basis, surface


def local_floor(image: Matrix, seen: Mask, width: float) -> Matrix:
    """Return all the light that is far wider than a source, be it the sky's or a galaxy's."""
    from scipy.ndimage import grey_opening, uniform_filter

    side = 2 * round(_FLOOR_WIDTHS * width / 2) + 1
    smooth = uniform_filter(image, 2 * round(width / 2) + 1)
    floor = uniform_filter(grey_opening(smooth, side), side // 2 | 1)
    # An opening follows the troughs of the noise.
    return floor + np.median((smooth - floor)[seen])


def lower_scatter(values: Vector) -> tuple[float, float]:
    """Return the median, and a standard deviation from below it, where sources add nothing."""
    quartile, median = np.quantile(values, [0.25, 0.5])
    depths = median - values[values <= median]
    bulk = depths[depths <= 4 * (median - quartile) / _QUARTILE]
    return float(median), float(np.sqrt(np.mean(bulk**2)))


def _axis_basis(side: int, longest: int, order: int) -> Matrix:
    places = np.linspace(-1, 1, side)
    if order <= CURVED or side < 4:
        return np.polynomial.legendre.legvander(places, 2)[:, : order + 1].astype(float)
    pieces = max(2 ** (order - CURVED - 1) * side // longest, 1)
    # Cubic B-splines on even knots, by their distance from each one's centre.
    away = np.abs((places[:, None] + 1) * pieces / 2 - np.arange(-1, pieces + 2))
    return (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
