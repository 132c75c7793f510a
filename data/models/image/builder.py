"""Point sources under a point-spread function, over an even background."""

from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models import assembly, inputs, kernels
from priorpath.data.models.image.width import source_width
from priorpath.data.models.limits import MAX_PIXELS, MAX_PSF_SIDE, check_limit
from priorpath.data.models.noise import given_noise, robust_scale, settle_noise
from priorpath.solver import checks
from priorpath.solver.arrays import Matrix
from priorpath.solver.operators import ImageBlur

# The width in pixels where no source stands out to measure.
_FALLBACK_WIDTH = 2.5
# An estimate beyond this many pixels describes a scene, not a point source.
_WIDEST = 24.0


def image_case(
    image: Any,
    *,
    psf: Any = None,
    width: float | None = None,
    background: bool = True,
    noise_std: Any = None,
    title: str = "Image",
    clipping: str = "off",
    sky: str = "off",
    outliers: str = "off",
) -> Case:
    """Model an image: x holds the flux of a source in each pixel, row by row, then the background.

    Args:
        image: A two-dimensional array.
        psf: The image of one source, which stands at its brightest pixel. It is scaled to sum to 1.
        width: The full width at half maximum of a Gaussian PSF, in pixels. With neither this nor
            `psf`, it is estimated from the sources.
        background: Whether to fit a constant, with no prior.
    """
    kernels.check_one_of(width, psf, "PSF")
    shape = inputs.shape_of("The image", image)
    if len(shape) != 2 or min(shape) < 3:
        raise ValueError(
            f"The image has shape {shape}. Give one grey image of at least 3 × 3 pixels."
        )
    check_limit("pixels", shape[0] * shape[1], MAX_PIXELS, "Crop the image, or bin its pixels.")
    pixels = inputs.measured("The image", image)
    given = given_noise(noise_std, pixels.ravel())
    if given is not None:
        pixels[np.isnan(given).reshape(shape)] = np.nan
    rows = np.flatnonzero(np.isfinite(pixels))
    inputs.check_enough(rows.size, 9, "pixels")
    data = pixels.ravel()[rows]
    notes = inputs.missing_note(pixels.size - rows.size, pixels.size, "pixels")
    noise = settle_noise(
        None if given is None else given[rows],
        data,
        lambda: _pixel_noise(pixels),
        "the differences of neighbouring pixels",
    )

    if psf is None and width is None:
        sigma = np.full(shape, np.max(noise.std))
        sigma.flat[rows] = noise.std
        found = source_width(pixels, sigma)
        width = min(found or _FALLBACK_WIDTH, _WIDEST, max(shape))
        reason = "was estimated from the sources as" if found else "could not be seen, so it is"
        notes.append(f"The width of the PSF {reason} {width:.3g} pixels.")
    spread = _gaussian_psf(width, max(shape)) if psf is None else _centred_psf(psf)
    A = ImageBlur((shape[0], shape[1]), spread, background, rows)
    return assembly.proposed_case(
        assembly.sources_problem(A, data, noise, pixels.size),
        noise,
        notes,
        title=title,
        kind="image",
        axis=np.arange(pixels.size, dtype=float),
        data_axis=rows.astype(float),
        signal_map=assembly.leading_entries(pixels.size, A.shape[1]),
        axis_label="pixel",
        value_label="brightness",
        image_shape=shape,
        data_shape=shape,
        description=f"{shape[0]} × {shape[1]} pixels as a few blurred point sources.",
    )


def _pixel_noise(pixels: Matrix) -> float:
    """Estimate σ from a − b − c + d over 2 × 2 blocks, which cancels any plane."""
    values = pixels[np.isfinite(pixels)]
    mixed = np.diff(np.diff(pixels, axis=0), axis=1)
    if np.isfinite(mixed).any():
        return robust_scale(mixed[np.isfinite(mixed)], values) / 2
    return robust_scale(np.diff(values), values) / np.sqrt(2)


def _gaussian_psf(width: Any, side: int) -> Matrix:
    width = checks.positive("The width", width)
    if not 0.05 <= width <= side:
        raise ValueError(f"The width is {width:g}. Give it in pixels, from 0.05 to {side}.")
    _check_side(kernels.kernel_length("gaussian", width, side))
    taps, _ = kernels.sampled_kernel("gaussian", width, side)
    return np.outer(taps, taps) / taps.sum() ** 2


def _centred_psf(psf: Any) -> Matrix:
    """Scale a PSF, and pad it so that its brightest pixel is its middle."""
    _check_side(max(inputs.shape_of("The PSF", psf), default=0))
    spread = checks.matrix("The PSF", psf)
    if spread.sum() <= 0:
        raise ValueError("The PSF must have a positive sum. Give the image of one bright source.")
    tops = np.argwhere(spread == spread.max())
    before = tops[len(tops) // 2]
    after = spread.shape - before - 1
    margins = np.column_stack([after - before, before - after]).clip(min=0)
    return np.pad(spread, margins) / spread.sum()


def _check_side(side: int) -> None:
    check_limit("pixels across the PSF", side, MAX_PSF_SIDE, "Crop the PSF, or bin the image.")
