"""A first estimate of the width of an image's sources, from round Gaussians fitted to a sample."""

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector

# A source is measured from the sky, which noise leaves by about five standard deviations.
_BRIGHT = 6.0
_SAMPLED = 30
# Blends and extended sources are wider than the PSF and nothing is narrower, so lean low.
_QUANTILE = 0.3
# Trial widths, as multiples of a guess: 4% apart.
_TRIALS = np.geomspace(1 / 3, 3, 111)[::2]


def source_width(image: Matrix, sigma: Matrix, clipped: Mask | None = None) -> float | None:
    """Return the FWHM of an image's sources in pixels, or None if none stands out.

    Sources with `clipped` pixels look too wide, so they count only if there are no others.
    """
    from scipy.ndimage import maximum_filter, uniform_filter

    image = np.nan_to_num(image - np.nanmedian(image))
    for smoothing in (3, 9):
        clarity = uniform_filter(image / sigma, smoothing) * smoothing
        is_top = (clarity == maximum_filter(clarity, 2 * smoothing + 1)) & (clarity > _BRIGHT)
        if clipped is not None:
            whole = is_top & ~maximum_filter(clipped, 2 * smoothing + 1)
            is_top = whole if whole.any() else is_top
        tops = np.argwhere(is_top)[np.argsort(-clarity[is_top], kind="stable")]
        # Spread over all brightnesses: the brightest sources are often saturated or extended.
        tops = tops[:: max(1, len(tops) // _SAMPLED)]
        if tops.size:
            widths = np.array([_fit_source(image, row, column) for row, column in tops])
            order = np.argsort(widths)
            shares = np.cumsum(np.log(clarity[tuple(tops.T)][order]))
            return float(widths[order][np.searchsorted(shares, _QUANTILE * shares[-1])])
    return None


def _fit_source(image: Matrix, row: int, column: int) -> float:
    """Fit one round source over a flat sky, in a window that follows the width found."""
    width = 3.0
    for factors in (_TRIALS, _TRIALS, _TRIALS**0.15):
        reach = int(np.ceil(1.3 * width)) + 1
        down, across = (
            np.arange(max(at - reach, 0), min(at + reach + 1, side))[:: 1 + reach // 8]
            for at, side in zip((row, column), image.shape, strict=True)
        )
        widths = width * factors[:, None, None]
        shifts = np.linspace(-1, 1, 7)[:, None]
        first = np.exp2(-4 * ((down - row - shifts) / widths) ** 2)
        second = np.exp2(-4 * ((across - column - shifts) / widths) ** 2)
        width = max(widths[_best_trial(first, second, image[np.ix_(down, across)])].item(), 1.0)
    return width


def _best_trial(first: Matrix, second: Matrix, patch: Matrix) -> int:
    """Find the width that explains most, among products of (widths, centres, pixels) profiles."""

    def pairs(down: Vector, across: Vector) -> Matrix:
        return down.sum(axis=-1)[:, :, None] * across.sum(axis=-1)[:, None, :]

    squares = pairs(first**2, second**2) - pairs(first, second) ** 2 / patch.size
    lengths = np.sqrt(np.maximum(squares, 0.0))
    overlaps = first @ (patch - patch.mean()) @ second.transpose(0, 2, 1)
    return int((overlaps / np.maximum(lengths, 1e-6 * lengths.max())).max(axis=(1, 2)).argmax())
