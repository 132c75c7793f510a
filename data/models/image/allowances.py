"""What the builder allows for in an image: bad pixels, clipped tops and an uneven sky."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.data.models.image.width import source_width
from priorpath.solver.arrays import Indices, Mask, Matrix, Vector
from priorpath.solver.sources import Picture, Psf, defects, round_gaussian
from priorpath.solver.sources.detection import clutter, matched_filter
from priorpath.solver.sources.sky import FLAT, sky_orders, sky_under_sources

# Faint sources alone raise the scatter by less than this, and the path can find those.
_CLUTTERED = 1.5


@dataclass(frozen=True, eq=False)
class ImageModel:
    """What the refinement needs of an image, beside its case.

    Attributes:
        picture: All the pixels, with those that are blank or hot as missing.
        hot: The flat indices and the values of the hot and dead pixels.
        psf: The PSF that was given, if one was.
        width: The FWHM that was given or estimated, if no PSF was.
        fixed: Whether the user gave the width or the PSF.
        uneven_sky: Whether the sky may slope and curve.
        set_aside: Whether pixels may be left out as hot.
    """

    picture: Picture
    hot: tuple[Indices, Vector]
    psf: Matrix | None
    width: float | None
    fixed: bool
    background: bool
    estimate_noise: bool
    uneven_sky: bool = False
    set_aside: bool = False


def hot_pixels(pixels: Matrix, sigma: Matrix, width: float | None) -> Mask:
    """Return the lone pixels, unless the sources are so narrow that they may be among them."""
    lone = defects.lone_pixels(pixels, sigma)
    if lone.any() and width is None:
        width = source_width(np.where(lone, np.nan, pixels), sigma)
    return lone & (width is not None and width >= defects.RESOLVED_WIDTH)


def uneven_sky(pixels: Matrix, sigma: Matrix, width: float) -> tuple[Matrix | None, float]:
    """Return the sky less its mean (None if it is flat), and the clutter about it.

    The clutter is the factor by which σ must grow if noise is not to pass for sources.
    """
    seen = np.isfinite(pixels)
    image, weights = np.nan_to_num(pixels), np.where(seen, sigma**-2.0, 0.0)
    basis, sky = sky_under_sources(image, weights, width, sky_orders(pixels.shape, width, FLAT))
    significance, _ = matched_filter(image - sky, weights, Psf(round_gaussian(width)))
    scatter = clutter(significance, seen, width)
    uneven = sky - sky[seen].mean() if basis.order > FLAT else None
    return uneven, scatter if scatter > _CLUTTERED else 1.0
