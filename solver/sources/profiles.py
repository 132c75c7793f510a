"""The light of one source on a grid of pixels, and its derivatives.

A source is a vector: (flux, row, column) for a point, which takes the PSF's shape, and then four
numbers of its own for an extended one. A *shape* is (log FWHM, e₁, e₂, τ), for the profile

    (1 + τku)^(−1/τ),   k = (2^τ − 1)/τ,   u = 4 dᵀ [[c − e₁, −e₂], [−e₂, c + e₁]] d / FWHM²

with c = √(1 + e₁² + e₂²), at an offset d from the centre. It is an elliptical Gaussian at τ = 0,
Moffat's profile with β = 1/τ above that, and has a flatter top below. The FWHM is the geometric
mean over the two axes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Matrix, Vector

POINT, EXTENDED = 3, 7
"""The number of parameters of each kind of source."""
LEAST_SHAPE = np.array([math.log(0.6), -4.0, -4.0, -0.4])
GREATEST_SHAPE = np.array([math.log(400.0), 4.0, 4.0, 0.55])
"""At τ = 1 the flux is infinite, and the wings of real optics stay near 0.2 to 0.5."""

_TAIL_STEP = 1e-6
# Wings are cut at this many widths, where the heaviest have fallen to 3e-5 of the peak.
_FURTHEST = 10.0


def round_gaussian(width: float) -> Vector:
    """Return the shape of a round Gaussian with this FWHM."""
    return np.array([math.log(width), 0.0, 0.0, 0.0])


def axes(shape: Vector) -> tuple[float, float]:
    """Return the FWHM along the minor axis and along the major one."""
    width, e = math.exp(shape[0]), math.hypot(shape[1], shape[2])
    factor = math.sqrt(math.hypot(1.0, e) + e)
    return width / factor, width * factor


def stretch(shape: Vector, other: Vector) -> float:
    """Return by what factor a shape is longer than another, or wider if that is more."""
    return max(axes(shape)[1] / axes(other)[1], math.exp(shape[0] - other[0]))


def second_moments(shape: Vector) -> Matrix:
    """Return the covariance of the Gaussian with a shape's widths."""
    log_width, e1, e2, _ = shape
    c = math.sqrt(1 + e1**2 + e2**2)
    return np.array([[c + e1, e2], [e2, c - e1]]) * math.exp(2 * log_width) / (8 * math.log(2))


def peak(shape: Vector) -> float:
    """Return the height of a source whose flux is 1."""
    return _peak(shape[0], shape[3])


def reach(shape: Vector, share: float) -> tuple[float, float]:
    """Return within how many rows and columns the light exceeds a share of its peak."""
    log_width, e1, e2, tail = shape.tolist()
    depth = -math.log(min(max(share, 1e-30), 0.5))
    u = (math.expm1(tail * depth) / tail if tail else depth) / _rate(tail)
    radius = math.exp(log_width) * min(math.sqrt(u) / 2, _FURTHEST)
    c = math.sqrt(1 + e1**2 + e2**2)
    return radius * math.sqrt(c + e1), radius * math.sqrt(c - e1)


def moffat(shape: Vector, down: Vector, across: Vector, derivatives: int = 0) -> list[Matrix]:
    """Return a source of unit flux at offsets from its centre, and the first few derivatives.

    These are by the centre's row and column, and then by the shape. Ask for 0, 2 or 6.
    """
    log_width, e1, e2, tail = shape.tolist()
    c, scale = math.sqrt(1 + e1**2 + e2**2), 2 * math.exp(-log_width)
    y, x = scale * down[:, None], scale * across
    half_dy, half_dx = (c - e1) * y - e2 * x, (c + e1) * x - e2 * y
    u = y * half_dy + x * half_dx
    light, base = _radial(u, log_width, tail)
    if not derivatives:
        return [light]
    fall = light * (2 * _rate(tail) / base)  # −2 ∂light/∂u
    terms = [light, fall * (scale * half_dy), fall * (scale * half_dx)]
    if derivatives > 2:
        squares = (y * y + x * x) / (2 * c)
        terms += [
            fall * u - 2 * light,
            fall * ((y * y - x * x) / 2 - e1 * squares),
            fall * (y * x - e2 * squares),
            (_radial(u, log_width, tail + _TAIL_STEP)[0] - light) / _TAIL_STEP,
        ]
    return terms


def _radial(u: Matrix, log_width: float, tail: float) -> tuple[Matrix, Matrix | float]:
    """Return the light, and the base 1 + τku of its power."""
    if not tail:
        return _peak(log_width, tail) * np.exp2(-u), 1.0
    excess = np.maximum(tail * _rate(tail) * u, 1e-12 - 1)
    return _peak(log_width, tail) * np.exp(np.log1p(excess) / -tail), 1 + excess


def _rate(tail: float) -> float:
    return math.expm1(tail * math.log(2)) / tail if tail else math.log(2)


def _peak(log_width: float, tail: float) -> float:
    return 4 * _rate(tail) * (1 - tail) * math.exp(-2 * log_width) / math.pi


@dataclass(frozen=True, eq=False)
class Psf:
    """The shape that all point sources share."""

    shape: Vector

    @property
    def width(self) -> float:
        """The FWHM in pixels."""
        return math.exp(self.shape[0])

    def reach(self, share: float) -> tuple[float, float]:
        """Return within how many rows and columns the light exceeds a share of its peak."""
        return reach(self.shape, share)

    def render(self, down: Vector, across: Vector, derivatives: int = 0) -> list[Matrix]:
        """Return what `moffat` does, for this PSF."""
        return moffat(self.shape, down, across, derivatives)


class TabulatedPsf(Psf):
    """A PSF given as an image with its origin in the middle, shifted by a quintic spline.

    Its `shape` is by default the round Gaussian that has the same area above half of the peak.
    """

    # Zeros around the table let the spline die away, and give a small table enough knots.
    _MARGIN = 3

    def __init__(self, table: Matrix, shape: Vector | None = None) -> None:
        from scipy.interpolate import RectBivariateSpline

        padded = np.pad(table, self._MARGIN)
        self._offsets = [np.arange(side) - side // 2 for side in padded.shape]
        self._spline = RectBivariateSpline(*self._offsets, padded, kx=5, ky=5)
        self._shares = [np.abs(padded).max(axis=other) / padded.max() for other in (1, 0)]
        if shape is None:
            fine = [np.arange(offsets[0], offsets[-1], 0.25) for offsets in self._offsets]
            area = np.count_nonzero(self._spline(*fine) >= table.max() / 2) / 16
            shape = round_gaussian(2 * math.sqrt(area / math.pi))
        super().__init__(shape)

    def reach(self, share: float) -> tuple[float, float]:
        down, across = (
            float(np.abs(offsets[shares > min(share, 0.5)]).max()) + 1
            for offsets, shares in zip(self._offsets, self._shares, strict=True)
        )
        return down, across

    def render(self, down: Vector, across: Vector, derivatives: int = 0) -> list[Matrix]:
        terms = [self._spline(down, across)]
        if derivatives:
            terms += [-self._spline(down, across, dx=1), -self._spline(down, across, dy=1)]
        return terms
