"""Point sources under a point-spread function, over a background."""

from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models import assembly, inputs, kernels
from priorpath.data.models.image.allowances import ImageModel, hot_pixels, uneven_sky
from priorpath.data.models.image.memory import check_room
from priorpath.data.models.image.width import source_width
from priorpath.data.models.limits import MAX_PIXELS, MAX_PSF_SIDE, check_limit
from priorpath.data.models.noise import Noise, given_noise, robust_scale, settle_noise
from priorpath.solver import checks
from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.operators import ImageBlur
from priorpath.solver.sources import Picture, TabulatedPsf, defects

# The width in pixels where no source stands out to measure.
_FALLBACK_WIDTH = 2.5
# An estimate beyond this many pixels describes a scene, not a point source.
_WIDEST = 24.0
_FEWEST = 9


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
        clipping: Whether pixels at the greatest value are left out, as a clipped source's top.
        sky: Whether the background may slope and curve. Its shape is then x's last column.
        outliers: Whether hot and dead pixels, and blank areas, are left out.

    The last three are "on", "off", or "auto" to let the image decide.
    """
    kernels.check_one_of(width, psf, "PSF")
    wishes = {"clipping": clipping, "sky": sky, "outliers": outliers}
    for name, wish in wishes.items():
        checks.choice(name, wish, ("auto", "on", "off"))
    if sky == "on" and not background:
        raise ValueError("An uneven sky is a background. Drop --sky on, or --baseline none.")
    pixels = _checked_pixels(image)
    shape = (pixels.shape[0], pixels.shape[1])
    given = given_noise(noise_std, pixels.ravel())
    if given is not None:
        pixels[np.isnan(given).reshape(shape)] = np.nan
    inputs.check_enough(int(np.isfinite(pixels).sum()), _FEWEST, "pixels")
    notes = inputs.missing_note(int(np.isnan(pixels).sum()), pixels.size, "pixels")
    fixed = psf is not None or width is not None
    table = None if psf is None else _centred_psf(psf)
    if width is not None:
        width = _checked_width(width, max(shape))
    elif table is not None and (sky != "off" or outliers != "off"):
        width = TabulatedPsf(table).width

    blank = _spared(defects.blank_pixels(pixels), pixels) if outliers != "off" else _none(pixels)
    pixels[blank] = np.nan
    noise, sigma = _noise(pixels, given)
    hot = _spared(hot_pixels(pixels, sigma, width), pixels) if outliers != "off" else _none(pixels)
    hot_values = pixels[hot]
    pixels[hot] = np.nan
    clipped = _none(pixels)
    if clipping != "off":
        at_top = defects.clipped_pixels(pixels, float(np.median(sigma)), clipping == "on")
        clipped = _spared(at_top, pixels)
    notes += _left_out_notes(blank, hot, clipped, pixels)

    found = None if fixed else source_width(pixels, sigma, clipped)
    uneven, clutter = None, 1.0
    if sky != "off" and background:
        scale = width or min(found or _FALLBACK_WIDTH, _WIDEST)
        uneven, clutter = uneven_sky(np.where(clipped, np.nan, pixels), sigma, scale)
        if uneven is not None and not fixed:
            found = source_width(pixels - uneven, sigma, clipped)
    if not fixed:
        width = min(found or _FALLBACK_WIDTH, _WIDEST, max(shape))
        reason = "was estimated from the sources as" if found else "could not be seen, so it is"
        notes.append(f"The width of the PSF {reason} {width:.3g} pixels.")

    model = ImageModel(
        Picture(pixels, sigma, clipped, counts=isinstance(noise_std, str)),
        (np.flatnonzero(hot), hot_values),
        table,
        width,
        fixed,
        background,
        estimate_noise=given is None,
        uneven_sky=sky != "off" and background,
        set_aside=outliers != "off",
    )
    rows = np.flatnonzero(np.isfinite(pixels) & ~clipped)
    if np.ndim(noise.std):
        noise = replace(noise, std=sigma.ravel()[rows])
    if widened := (clutter > 1 and given is None):
        note = f"The sky scatters more than that, so the path takes σ = {clutter * noise.std:.4g}."
        noise = replace(noise, std=clutter * noise.std, notes=(*noise.notes, note))
    used = {
        "clipping": clipped.any(),
        "sky": uneven is not None or widened,
        "outliers": blank.any() or hot.any(),
    }
    spread = _gaussian_psf(width, max(shape)) if table is None else table
    A = ImageBlur(shape, spread, background, rows, uneven)
    return assembly.proposed_case(
        assembly.sources_problem(A, pixels.ravel()[rows], noise, pixels.size),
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
        settled={name: "on" if used[name] else "off" for name in used if wishes[name] == "auto"},
        model=model,
    )


def _checked_pixels(image: Any) -> Matrix:
    shape = inputs.shape_of("The image", image)
    if len(shape) != 2 or min(shape) < 3:
        raise ValueError(
            f"The image has shape {shape}. Give one grey image of at least 3 × 3 pixels."
        )
    check_limit("pixels", shape[0] * shape[1], MAX_PIXELS, "Crop the image, or bin its pixels.")
    check_room((shape[0], shape[1]))
    return inputs.measured("The image", image)


def _none(pixels: Matrix) -> Mask:
    return np.zeros(pixels.shape, dtype=bool)


def _spared(unwanted: Mask, pixels: Matrix) -> Mask:
    """Return the pixels to leave out, or none if that would leave too few to fit."""
    seen = np.isfinite(pixels)
    return unwanted & seen & (np.count_nonzero(seen & ~unwanted) >= _FEWEST)


def _left_out_notes(blank: Mask, hot: Mask, clipped: Mask, pixels: Matrix) -> list[str]:
    reasons = (
        (blank, "blank: they fill an area with one value"),
        (hot, "hot or dead: far sharper than a source"),
        (clipped, f"clipped, at the greatest value of {np.nanmax(pixels):.6g}"),
    )
    return [
        f"{count:,} {'pixel was' if count == 1 else 'pixels were'} left out as {reason}."
        for mask, reason in reasons
        if (count := np.count_nonzero(mask))
    ]


def _noise(pixels: Matrix, given: Vector | None) -> tuple[Noise, Matrix]:
    """Return the noise of the pixels that are there, and a σ for every pixel."""
    rows = np.flatnonzero(np.isfinite(pixels))
    noise = settle_noise(
        None if given is None else given[rows],
        pixels.ravel()[rows],
        lambda: _pixel_noise(pixels),
        "the differences of neighbouring pixels",
    )
    sigma = np.full(pixels.shape, np.max(noise.std))
    sigma.flat[rows] = noise.std
    return noise, sigma


def _pixel_noise(pixels: Matrix) -> float:
    """Estimate σ from a − b − c + d over 2 × 2 blocks, which cancels any plane."""
    values = pixels[np.isfinite(pixels)]
    mixed = np.diff(np.diff(pixels, axis=0), axis=1)
    if np.isfinite(mixed).any():
        return robust_scale(mixed[np.isfinite(mixed)], values) / 2
    return robust_scale(np.diff(values), values) / np.sqrt(2)


def _checked_width(width: Any, side: int) -> float:
    width = checks.positive("The width", width)
    if not 0.05 <= width <= side:
        raise ValueError(f"The width is {width:g}. Give it in pixels, from 0.05 to {side}.")
    _check_side(kernels.kernel_length("gaussian", width, side))
    return float(width)


def _gaussian_psf(width: Any, side: int) -> Matrix:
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
