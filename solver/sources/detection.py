"""Where the residuals hold the light of another source: matched filters, and their tops."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Mask, Matrix
from priorpath.solver.sources import profiles
from priorpath.solver.sources.scene import Scene
from priorpath.solver.sources.sky import lower_scatter

# A filter is cut at this share of its peak, which loses no significance to speak of.
_FILTER_CUT = 0.01


def matched_filter(residuals: Matrix, weights: Matrix, psf: profiles.Psf) -> tuple[Matrix, Matrix]:
    """Return the significance and the flux of one more source at each pixel."""
    down, across = (
        min(int(reach) + 1, side)
        for reach, side in zip(psf.reach(_FILTER_CUT), residuals.shape, strict=True)
    )
    kernel = psf.render(np.arange(-down, down + 1.0), np.arange(-across, across + 1.0))[0]
    overlaps, squares = correlate(weights * residuals, kernel), correlate(weights, kernel**2)
    # Deep in a gap nothing is left but the rounding of the transform.
    squares = np.where(squares > 1e-12 * squares.max(), squares, np.inf)
    return overlaps / np.sqrt(squares), overlaps / squares


def correlate(image: Matrix, taps: Matrix) -> Matrix:
    """Slide a kernel with odd sides over an image, which is taken as zero beyond its frame."""
    from scipy import fft

    (rows, columns), (down, across) = image.shape, np.floor_divide(taps.shape, 2)
    padded = [fft.next_fast_len(side, True) for side in (rows + 2 * down, columns + 2 * across)]
    spectrum = fft.rfft2(image, padded)
    spectrum *= fft.rfft2(taps[::-1, ::-1], padded)
    return fft.irfft2(spectrum, padded)[down : down + rows, across : across + columns]


def tops(significance: Matrix, least: float, width: float) -> list[tuple[int, int]]:
    """Return the local maxima above a level, the highest first."""
    from scipy.ndimage import maximum_filter

    side = 2 * max(round(width / 3), 1) + 1
    is_top = (significance >= maximum_filter(significance, side)) & (significance > least)
    order = np.argsort(-significance[is_top], kind="stable")
    return [(row, column) for row, column in np.argwhere(is_top)[order].tolist()]


def clutter(significance: Matrix, seen: Mask, width: float) -> float:
    """Return the scatter of a filter's output, if that is clearly more than 1, and else 1.

    Correlated noise, and structure too faint or too dense to be fitted, both make it larger.
    """
    scatter = lower_scatter(significance[seen])[1]
    independent = max(np.count_nonzero(seen) / (2 * max(width, 1.0) ** 2), 1.0)
    return scatter if scatter > 1.03 + 3 / np.sqrt(independent) else 1.0


def extended_light(scene: Scene) -> Matrix:
    """Return the light of the extended sources alone."""
    light = np.zeros(scene.data.shape)
    for source in scene.sources:
        if source.extended:
            light[source.box] += source.stamp
    return light
