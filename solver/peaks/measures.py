"""From a fitted mixture to peaks, each with its position, height, width and area."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.peaks.mixture import Mixture
from priorpath.solver.peaks.profiles import HEIGHT, PARAMETERS, POSITION, Profile, widths_of
from priorpath.solver.peaks.result import Estimate, Peak

# Offsets from the top, in widths: fine near it, and far enough for a Lorentzian's area.
_OFFSETS = 0.25 * np.sinh(np.linspace(-8, 8, 401))
# A peak is drawn down to this share of its height.
_DRAWN = 0.005
# A peak is weak below this many times the price.
_WEAK = 1.8
# A curve on the flank of another is part of it below this share of its height...
_LESSER = 0.2
# ...if the other is at least this share of the curve's own height there.
_COVERED = 0.15
# Curves of a size are one peak within this share of their mean width...
_UNRESOLVED = 0.6
# ...unless their widths are further apart than this factor.
_UNLIKE = 4.0
# Peaks agree on a width if there are this many, and its logarithm varies by less than this.
_ENOUGH, _AGREED = 4, 0.1


def owners(mixture: Mixture) -> Indices:
    """Return for each curve the one whose peak it is part of, which is mostly itself.

    A curve that makes no top of its own, close to a greater one or low on its flank, only mends
    that one's shape. It is a peak all the same if both have the shape that the others agree on.
    """
    peaks, profile = mixture.peaks, mixture.profile
    sizes, widths = np.abs(peaks[:, HEIGHT]), widths_of(peaks)
    alike = ~mixture.shape_costs(peaks)[1]
    alike &= mixture.population.given or (
        mixture.population.spread[0] < _AGREED and alike.sum() >= _ENOUGH
    )
    result = np.arange(len(peaks))
    for i in np.argsort(-sizes, kind="stable"):
        apart = np.abs(peaks[:, POSITION] - peaks[i, POSITION]) / ((widths + widths[i]) / 2)
        near = np.flatnonzero((apart < 8) & (peaks[:, HEIGHT] / peaks[i, HEIGHT] > 1))
        if not near.size:
            continue
        at = peaks[i, POSITION] + widths[i] * np.linspace(-0.6, 0.6, 25)
        curves = profile.curves(peaks[[i, *near]], at) / peaks[i, HEIGHT]
        host = near[curves[1:, 12].argmax()]
        total = curves.sum(axis=0)
        tops = at[1:-1][(total[1:-1] > total[:-2]) & (total[1:-1] > total[2:])]
        own_top = np.any(np.abs(tops - at[12]) < np.abs(tops - peaks[host, POSITION]))
        ratio = widths[i] / widths[host]
        close = apart[host] < _UNRESOLVED and 1 / _UNLIKE < ratio < _UNLIKE
        lesser = sizes[i] < _LESSER * sizes[host] and curves[1:, 12].max() > _COVERED
        lesser &= 1 / _UNLIKE < ratio < 2 * _UNLIKE and not own_top
        twins = alike[i] and alike[host] and apart[host] > _UNRESOLVED * 0.8
        # Curves that each fill half the series cannot be told apart without tops of their own.
        vast = min(widths[i], widths[host]) > mixture.trace.span / 2 and not own_top
        if vast or ((close or lesser) and not twins):
            result[i] = result[host]
    return result


def measure(mixture: Mixture, owner: Indices) -> list[Peak]:
    """Return the peaks in order, with errors from the covariance of their curves' parameters."""
    found = []
    for chunk, held, covariance in mixture.covariances():
        for main in chunk[owner[chunk] == chunk]:
            members = np.flatnonzero(owner == main)
            if members[0] < held[0] or members[-1] > held[-1]:
                own = mixture.covariance(members)
            else:
                entries = (PARAMETERS * (members - held[0])[:, None] + range(PARAMETERS)).ravel()
                own = covariance[np.ix_(entries, entries)]
            found.append(_peak(mixture, mixture.peaks[members], own))
    return sorted(found, key=lambda peak: peak.position.value)


def _peak(mixture: Mixture, curves: Matrix, covariance: Matrix) -> Peak:
    profile = mixture.profile
    main = curves[np.abs(curves[:, HEIGHT]).argmax()]
    sign, scale = np.sign(main[HEIGHT]), widths_of(main[None])[0]
    top = main[POSITION]
    if len(curves) > 1:
        for reach in (1, 0.02):
            at = top + reach * scale * np.linspace(-1, 1, 101)
            top = at[np.argmax(sign * profile.curves(curves, at).sum(axis=0))]
    at = top + scale * _OFFSETS
    curve = profile.curves(curves, at).sum(axis=0)
    slopes = profile.jacobian(curves, at).reshape(-1, at.size)
    middle = at.size // 2
    height, of_height = curve[middle], slopes[:, middle]

    def error(gradient: Vector) -> float:
        return float(np.sqrt(max(float(gradient @ covariance @ gradient), 0.0)))

    width, of_width = _width(at, curve / height, (slopes - of_height[:, None] / 2) / height)
    shares = np.gradient(at)
    drawn = np.flatnonzero(curve / height > _DRAWN)
    drawn = drawn[(at[drawn] >= mixture.trace.at[0]) & (at[drawn] <= mixture.trace.at[-1])]
    drawn = drawn[:: 2 if drawn.size > 100 else 1]
    return Peak(
        Estimate.about(top, error(_top_gradient(profile, curves, top, scale))),
        Estimate.about(height, error(of_height)),
        Estimate.positive(width, error(of_width)),
        Estimate.about(curve @ shares, error(slopes @ shares)),
        bool(height**2 < _WEAK * mixture.price * error(of_height) ** 2),
        at[drawn],
        curve[drawn],
    )


def _top_gradient(profile: Profile, curves: Matrix, top: float, scale: float) -> Vector:
    """Return how the top moves with each parameter."""
    if len(curves) == 1:
        return np.eye(PARAMETERS)[POSITION]
    at = top + 0.02 * scale * np.array([-1, 0, 1])
    bend = np.diff(profile.curves(curves, at).sum(axis=0), 2)[0]
    slopes = profile.jacobian(curves, at).reshape(-1, 3)
    return -0.01 * scale * (slopes[:, 2] - slopes[:, 0]) / bend


def _width(at: Vector, curve: Vector, slopes: Matrix) -> tuple[float, Vector]:
    """Return the distance between the outermost points at half height, and its gradient."""
    high = np.flatnonzero(curve[1:-1] >= 0.5) + 1
    width, gradient = 0.0, np.zeros(len(slopes))
    for side, inner in ((-1, high[0]), (1, high[-1])):
        outer = inner + side
        fall = max(curve[inner] - curve[outer], 1e-12)
        share = min((curve[inner] - 0.5) / fall, 1.0)
        width += side * (at[inner] + share * (at[outer] - at[inner]))
        there = slopes[:, inner] + share * (slopes[:, outer] - slopes[:, inner])
        gradient += there * abs(at[outer] - at[inner]) / fall
    return width, gradient
