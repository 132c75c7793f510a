"""The noise as the residuals show it: on the sky, and under the sources."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.sources.detection import clutter, correlate, matched_filter
from priorpath.solver.sources.scene import Scene, Source
from priorpath.solver.sources.sky import lower_scatter

MOST_SHAPE_ERROR = 0.06
"""The largest share of a source's light that is put down to an error of the PSF."""

# Residuals below this share of the first σ are those of exact data, and tell nothing of noise.
_EXACT = 0.2
# The noise is mapped in squares of this side, if its deciles over them differ by this factor.
# For even noise they differ by 1.1.
_BLOCK, _UNEVEN = 24, 1.3
# The noise that a source brings with it is measured where it is this many σ high.
_LIT = 3.0
# It is allowed for if that lowers −2 log likelihood by this much.
_EVIDENT = 15.0
_SHAPE_ERRORS = np.append(0.0, np.geomspace(1e-4, MOST_SHAPE_ERROR, 20))
_GAINS = np.append(0.0, np.geomspace(1e-3, 3.0, 20))
_MOST_RESIDUALS = 6000
_BRIGHTEST = 6
# Noise that was smoothed is predicted well only from this many pixels before it.
_LAGS = 3
# At r widths from a star, diffraction rings reach 0.075/r³ of its height, and spikes and scattered
# light fall off alike. A rough PSF is taken to miss this much of that, between these two radii.
_HALO, _CORE, _HALO_REACH = 0.02, 1.25, 12.0


@dataclass(frozen=True)
class Growth:
    """How the variance grows under light L: by gain · L + (shape_error · L)²."""

    gain: float = 0.0
    shape_error: float = 0.0

    def excess(self, light: Matrix) -> Matrix:
        """Return the variance that is added to each pixel."""
        return self.gain * np.maximum(light, 0.0) + (self.shape_error * _spread(light)) ** 2


def halo_variance(scene: Scene) -> Matrix:
    """Return the variance that a rough PSF leaves around bright sources, beyond their cores."""
    width = scene.psf.width
    down, across = (
        np.arange(-reach, reach + 1) / width
        for reach in (min(round(_HALO_REACH * width), side) for side in scene.data.shape)
    )
    radii = np.hypot(down[:, None], across)
    kernel = np.where(radii > _CORE, _HALO / np.maximum(radii, _CORE) ** 3, 0.0)
    heights = np.zeros(scene.data.shape)
    for source in scene.sources:
        if scene.is_starlike(source.shape):
            heights[scene.pixel(source.place)] += source.height
    return correlate(heights, kernel) ** 2


def measure_sky_noise(scene: Scene, rescale: bool) -> None:
    """Set the variance away from the sources, if it is to be estimated, and then the clutter."""
    model = scene.model(scene.whole)
    residuals = scene.data - model
    usable = scene.seen & ~scene.picture.clipped
    dark = usable & (scene.light < np.sqrt(scene.variance))
    if np.count_nonzero(dark) < np.count_nonzero(usable) / 4:
        dark = usable
    if scene.picture.counts:
        scene.variance = np.maximum(model, 0.1 * np.mean(scene.data[usable]) or 1.0)
    elif rescale:
        sigma = _deviation(residuals[dark])
        if sigma > _EXACT * np.median(scene.picture.sigma[usable]):
            scene.variance = _noise_map(np.where(dark, residuals, np.nan), sigma) ** 2
    scene.noise = float(np.sqrt(np.median(scene.variance[usable])))
    weights = usable / (scene.variance + scene.excess)
    scene.clutter = clutter(matched_filter(residuals, weights, scene.psf)[0], dark, scene.psf.width)


def measure_growth(scene: Scene) -> Growth:
    """Estimate the excess variance under point sources, by the likelihood of their residuals.

    The worst fifth of the sources are left out, since blends that are yet to be split are there.
    """
    usable = scene.seen & ~scene.picture.clipped
    spread = _spread(scene.light)
    samples = []
    for source in sorted(scene.sources, key=lambda source: -source.height):
        box = source.box
        own = (source.stamp > _LIT * scene.noise) & (2 * source.stamp > scene.light[box])
        if not source.extended and (own := own & usable[box]).any():
            residuals = (scene.data[box] - scene.model(box))[own]
            samples.append(
                [residuals**2, scene.variance[box][own], source.stamp[own], spread[box][own]]
            )
    if not samples:
        return Growth()
    growth = _likeliest_growth(scene, samples)
    surprise = [
        np.mean(squares / (variance + growth.gain * light + (growth.shape_error * near) ** 2))
        for squares, variance, light, near in samples
    ]
    limit = max(np.quantile(surprise, 0.8, method="lower"), 3.0)
    return _likeliest_growth(
        scene, [s for s, v in zip(samples, surprise, strict=True) if v <= limit]
    )


def _likeliest_growth(scene: Scene, samples: list[list[Vector]]) -> Growth:
    squares, variance, light, spread = np.hstack(samples)[:, :_MOST_RESIDUALS]
    gains = scene.noise * _GAINS[: 1 if scene.picture.counts else None]
    shape_variances = (_SHAPE_ERRORS[:, None] * spread) ** 2
    scores = np.empty((gains.size, _SHAPE_ERRORS.size))
    for row, gain in enumerate(gains):
        total = variance + gain * light + shape_variances
        scores[row] = np.sum(squares / total + np.log(total), axis=1)
    scores += _EVIDENT * (1.0 * (gains > 0)[:, None] + (_SHAPE_ERRORS > 0))
    best_gain, best_error = np.unravel_index(scores.argmin(), scores.shape)
    return Growth(float(gains[best_gain]), float(_SHAPE_ERRORS[best_error]))


def shape_error_of(scene: Scene, stars: list[Source]) -> float | None:
    """Return the PSF's relative error, if nearly all the bright stars leave more than noise."""
    growth, scores = measure_growth(scene), []
    for star in stars[:_BRIGHTEST]:
        box = star.box
        lit = (star.stamp > scene.noise) & scene.seen[box] & ~scene.picture.clipped[box]
        variance = scene.clutter**2 * scene.variance[box] + growth.gain * np.abs(scene.light[box])
        squares = ((scene.data[box] - scene.model(box)) ** 2 / variance)[lit]
        scores.append(squares.sum() > squares.size + 3 * np.sqrt(2 * squares.size))
    return growth.shape_error if len(scores) > 2 and np.mean(scores) > 0.8 else None


def standard_residuals(scene: Scene) -> Matrix:
    """Return the residuals in units of the noise as it was modelled; NaN where none counts.

    Where clutter was allowed for, what neighbours share is taken out, along each axis in turn.
    """
    from scipy.special import xlogy

    model = scene.model(scene.whole)
    left = scene.data - model
    if scene.picture.counts:
        # The root of the deviance is nearly Gaussian, even for a few counts.
        deviance = 2 * (xlogy(scene.data, scene.data.clip(min=0) / model.clip(min=1e-3)) - left)
        left = np.sign(left) * np.sqrt(np.abs(deviance) * scene.variance)
    usable = scene.seen & ~scene.picture.clipped
    left = usable * left / np.sqrt(scene.variance + scene.excess)
    if scene.clutter > 1:
        left = _whitened(_whitened(left, usable).T, usable.T).T
    return np.where(usable, left, np.nan)


def _whitened(image: Matrix, usable: Mask) -> Matrix:
    """Take out of each row what the rows before it predict, and scale what is left to σ = 1."""
    image = image / (_deviation(image[usable]) or 1.0)
    if len(image) <= _LAGS:
        return image
    windows = sliding_window_view(image, _LAGS + 1, axis=0)
    known = sliding_window_view(usable, _LAGS + 1, axis=0).all(axis=2)
    if known.any():
        before, last = windows[known][:, :-1], windows[known][:, -1]
        news = last - before @ np.linalg.lstsq(before, last, rcond=None)[0]
        image[_LAGS:][known] = news / (_deviation(news) or 1.0)
    return image


def _spread(light: Matrix) -> Matrix:
    """Return the light, blurred a little: a wrong PSF misplaces it by about a pixel."""
    from scipy.ndimage import uniform_filter

    return np.maximum(light, uniform_filter(light, 3))


def _deviation(residuals: Vector) -> float:
    """Return the root mean square of the bulk, which holds for coarsely rounded values too."""
    sizes = np.abs(residuals - np.median(residuals))
    scale = max(lower_scatter(residuals)[1], float(np.quantile(sizes, 0.95)) / 2)
    return float(np.std(residuals[sizes <= 4 * scale]))


def _noise_map(residuals: Matrix, sigma: float) -> Matrix:
    """Return σ for each pixel: one value, unless it plainly changes over the image."""
    from scipy.ndimage import median_filter, zoom

    blocks = [max(side // _BLOCK, 1) for side in residuals.shape]
    local = np.full(blocks, sigma)
    for row, strip in enumerate(np.array_split(residuals, blocks[0])):
        for column, block in enumerate(np.array_split(strip, blocks[1], axis=1)):
            if (values := block[np.isfinite(block)]).size > _BLOCK**2 / 3:
                local[row, column] = np.median(np.abs(values)) / 0.6745
    local = np.maximum(median_filter(local, 3, mode="nearest"), sigma / 4)
    low, high = np.quantile(local, [0.1, 0.9])
    if high < _UNEVEN * low:
        return np.full(residuals.shape, sigma)
    factors = np.divide(residuals.shape, blocks)
    return zoom(local, factors, order=1, mode="nearest", grid_mode=True)
