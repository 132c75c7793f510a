"""Pixels that do not measure the light: clipped tops, blank borders, and hot or dead pixels."""

from __future__ import annotations

import math

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector

RESOLVED_WIDTH = 1.8
"""From this FWHM on, a source's neighbours hold too much light for it to pass for a hot pixel."""

# The greatest values of converters of 8 to 16 bits, where even one pixel is likely clipped.
_FULL_SCALES = tuple(2.0**bits - 1 for bits in (8, 10, 12, 14, 16))
# A ceiling nearer to the median than this many σ is the rounding of faint noise.
_HEADROOM = 8.0
# A square of this side that holds one value does not come of noise.
_BLANK_SIDE = 7
# A lone pixel stands this many σ from its neighbours, which noise does once in ten million.
_LONE = 5.5
# Its four neighbours hold less than this share of its excess. Under a PSF of the resolved width
# they hold 0.42.
_SPILL = 0.12
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], dtype=bool)


def clipped_pixels(image: Matrix, noise: float, certain: bool = False) -> Mask:
    """Return the pixels at the greatest value, if that is a ceiling or is `certain` to be one."""
    top = np.nanmax(image)
    at_top: Mask = image == top
    is_ceiling = np.count_nonzero(at_top) > 1 or top in _FULL_SCALES
    stands_out = top - np.nanmedian(image) > (0 if certain else _HEADROOM * noise)
    return at_top & bool(stands_out and (certain or is_ceiling))


def clipped_cores(clipped: Mask) -> list[tuple[Vector, float]]:
    """Return the centre and the radius of the largest disc in each patch of clipped pixels.

    The rest of a patch may be charge that has bled along a column, which is no light.
    """
    from scipy.ndimage import distance_transform_edt, find_objects, label

    labels, _ = label(clipped, np.ones((3, 3)))
    cores = []
    for number, box in enumerate(find_objects(labels), 1):
        depths = distance_transform_edt(np.pad(labels[box] == number, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depths == depths.max())
        # A patch with several deepest places may have its mean at none of them.
        middle = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
        pixels = np.argwhere(depths)
        pixels = pixels[np.linalg.norm(pixels - middle, axis=1) <= depths.max() + 1]
        corner = np.array([box[0].start, box[1].start])
        cores.append((corner + pixels.mean(axis=0), math.sqrt(len(pixels) / math.pi)))
    return cores


def blank_pixels(image: Matrix) -> Mask:
    """Return areas of one value in an image that is noisy elsewhere, as around a mosaic."""
    from scipy.ndimage import maximum_filter, minimum_filter

    filled = np.nan_to_num(image, nan=np.inf)
    high, low = (rank(filled, _BLANK_SIDE) for rank in (maximum_filter, minimum_filter))
    blank: Mask = maximum_filter((high == low) & (high < np.nanmax(image)), _BLANK_SIDE)
    rest = np.diff(np.where(blank, np.nan, image))
    signs = np.sign(rest[np.isfinite(rest)])
    # Noise turns back at two pixels of three, and exact sources on a black sky at very few.
    is_noisy = np.count_nonzero(signs[1:] * signs[:-1] < 0) > signs.size / 3
    return blank & bool(is_noisy)


def lone_pixels(image: Matrix, sigma: Matrix) -> Mask:
    """Return the pixels that stand far above or below neighbours that share none of it."""
    from scipy.ndimage import median_filter

    filled = np.nan_to_num(image, nan=np.nanmedian(image))
    excess = filled - median_filter(filled, footprint=_RING, mode="mirror")
    rows, columns = np.nonzero((np.abs(excess) > _LONE * sigma) & np.isfinite(image))
    padded = np.pad(filled, 2, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (5, 5))[rows, columns]
    rim = np.pad(np.zeros((3, 3), dtype=bool), 1, constant_values=True)
    around = windows[:, rim]
    level = np.median(around, axis=1)
    own = windows[:, 2, 2] - level
    near = np.sort(np.sign(own)[:, None] * (windows[:, [1, 2, 2, 3], [2, 1, 3, 2]].T - level).T)
    # The brightest neighbour may be hot too. A source lights the second brightest as well.
    is_lone = near[:, 2] < _SPILL * np.abs(own) + sigma[rows, columns]
    is_lone &= np.abs(own) > _LONE * np.maximum(sigma[rows, columns], _spread(around, level))
    lone = np.zeros(image.shape, dtype=bool)
    lone[rows[is_lone], columns[is_lone]] = True
    return lone


def is_track(light: Matrix, lit: Mask) -> bool:
    """Say whether some pixels form a thin line, whose light those around them hardly share."""
    from scipy.ndimage import binary_dilation, binary_erosion

    around = binary_dilation(lit) & ~lit
    if not around.any() or binary_erosion(lit, np.ones((3, 3))).any():
        return False
    return bool(light[around].mean() < 2 * _SPILL * np.median(light[lit]))


def _spread(around: Matrix, level: Matrix) -> Matrix:
    return np.median(np.abs(around - level[:, None]), axis=1)
