"""The curve of one peak, and its derivatives.

A set of peaks is a (k, 6) array, with the columns named below. Positions and widths are in samples.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from priorpath.solver.arrays import Matrix, Vector

HEIGHT, POSITION, LOG_WIDTH, SKEW, SHOULDERS, WINGS = range(6)
PARAMETERS = 6
SHAPE = slice(LOG_WIDTH, PARAMETERS)
"""The columns that peaks may have in common."""

# The distortion of the axis levels off this many widths from the top. Of the values from 0.7 to
# 3.5, this one follows exponentially modified Gaussians best: to within 1%.
_BEND = 2.0
# s² at half height, where the shoulders leave the curve in place.
_HALF = 0.25 / (1 + 0.25 / _BEND**2)
# A Gaussian is below 1e-6 of its height beyond this many widths.
_CORE = 2.25
_FURTHEST = 300.0
_LOG_16 = np.log(16.0)


class Profile(Protocol):
    """A family of curves of height 1.

    Attributes:
        usual: The skew, shoulders and wings that a peak has unless the data show otherwise.
        lower, upper: The bounds of those three.
        width: The width of every peak, if it is fixed.
    """

    usual: Vector
    lower: Vector
    upper: Vector
    width: float | None

    def curves(self, peaks: Matrix, at: Vector) -> Matrix:
        """Return the (k, m) values of k peaks at m positions."""

    def jacobian(self, peaks: Matrix, at: Vector) -> Matrix:
        """Return the (k, 6, m) derivatives of `curves`."""

    def reach(self, peaks: Matrix, faint: Vector | float) -> tuple[Vector, Vector]:
        """Return the positions between which each peak is more than `faint`."""


class SkewedVoigt:
    """A Gaussian and a Lorentzian of one width, mixed, on an axis that is bent to give tails.

    With u = (t − position)/width and s = u/√(1 + u²/4), the bent axis is
    z = u exp(−skew · s − shoulders · (s² − s²(½))), and the curve is
    height · ((1 − wings) 2^(−4z²) + wings/(1 + 4z²)). Its top stays at the position.
    """

    # Beyond these the bent axis would turn back on itself.
    lower = np.array([-0.9, -1.0, 0.0])
    upper = np.array([0.9, 0.15, 1.0])
    width: float | None = None

    def __init__(self, wings: float = 0.0) -> None:
        self.usual = np.array([0.0, 0.0, wings])

    def curves(self, peaks: Matrix, at: Vector) -> Matrix:
        height, position, log_width, skew, shoulders, wings = peaks.T[:, :, None]
        u = (at - position) * np.exp(-log_width)
        s = u / np.sqrt(1 + u * u / _BEND**2)
        squares = (u * np.exp(-skew * s - shoulders * (s * s - _HALF))) ** 2
        return height * ((1 - wings) * _gaussian(squares) + wings / (1 + 4 * squares))

    def jacobian(self, peaks: Matrix, at: Vector) -> Matrix:
        height, position, log_width, skew, shoulders, wings = peaks.T[:, :, None]
        scale = np.exp(-log_width)
        u = (at - position) * scale
        level = 1 / np.sqrt(1 + u * u / _BEND**2)
        s = u * level
        away = s * s - _HALF
        stretch = np.exp(-skew * s - shoulders * away)
        z = u * stretch
        squares = z * z
        gaussian, lorentzian = _gaussian(squares), 1 / (1 + 4 * squares)
        core = (1 - wings) * gaussian
        fall = height * z * (2 * _LOG_16 * core + 8 * wings * lorentzian * lorentzian)
        fall_in_u = fall * stretch * (1 - (skew + 2 * shoulders * s) * s * level * level)
        result = np.empty((len(peaks), PARAMETERS, at.size))
        result[:, HEIGHT] = core + wings * lorentzian
        result[:, POSITION] = fall_in_u * scale
        result[:, LOG_WIDTH] = fall_in_u * u
        result[:, SKEW] = fall * z * s
        result[:, SHOULDERS] = fall * z * away
        result[:, WINGS] = height * (lorentzian - gaussian)
        return result

    def reach(self, peaks: Matrix, faint: Vector | float) -> tuple[Vector, Vector]:
        height, position, log_width, skew, shoulders, wings = peaks.T
        z = np.maximum(np.sqrt(np.abs(height) * wings / (4 * faint)), _CORE)
        bulge = np.maximum(shoulders, 0) * _BEND**2
        before, after = (
            np.exp(log_width)
            * np.minimum(z * np.exp(np.maximum(side * skew, 0) * _BEND + bulge), _FURTHEST)
            for side in (-1, 1)
        )
        return position - before, position + after


class Measured:
    """One shape, given by its samples, which may be moved by any part of a sample."""

    usual = lower = upper = np.zeros(3)

    def __init__(self, taps: Vector) -> None:
        # Unlike a spline, this does not ring at a sharp onset.
        from scipy.interpolate import Akima1DInterpolator

        centre = int(np.abs(taps).argmax())
        taps = np.pad(taps / taps[centre], 2)
        offsets = np.arange(taps.size) - (centre + 2.0)
        self._ends = offsets[0], offsets[-1]
        self._curve = Akima1DInterpolator(offsets, taps, method="makima")
        self.width: float | None = float(np.count_nonzero(taps >= 0.5))

    def curves(self, peaks: Matrix, at: Vector) -> Matrix:
        return peaks[:, [HEIGHT]] * self._curve(self._offsets(peaks, at))

    def jacobian(self, peaks: Matrix, at: Vector) -> Matrix:
        offsets = self._offsets(peaks, at)
        result = np.zeros((len(peaks), PARAMETERS, at.size))
        result[:, HEIGHT] = self._curve(offsets)
        result[:, POSITION] = -peaks[:, [HEIGHT]] * self._curve(offsets, 1)
        return result

    def reach(self, peaks: Matrix, faint: Vector | float) -> tuple[Vector, Vector]:
        return peaks[:, POSITION] + self._ends[0], peaks[:, POSITION] + self._ends[1]

    def _offsets(self, peaks: Matrix, at: Vector) -> Matrix:
        return np.clip(at - peaks[:, [POSITION]], *self._ends)


def widths_of(peaks: Matrix) -> Vector:
    """Return the width of each peak."""
    return np.exp(peaks[:, LOG_WIDTH])


def new_peaks(profile: Profile, heights: Vector, positions: Vector, widths: Vector) -> Matrix:
    """Return peaks of a profile's usual shape."""
    peaks = np.empty((len(heights), PARAMETERS))
    peaks[:, HEIGHT], peaks[:, POSITION] = heights, positions
    peaks[:, LOG_WIDTH] = np.log(profile.width or widths)
    peaks[:, SKEW:] = profile.usual
    return peaks


def _gaussian(squares: Matrix) -> Matrix:
    # Cut off before the numbers become subnormal, which is slow.
    return np.exp(-_LOG_16 * np.minimum(squares, 40.0))
