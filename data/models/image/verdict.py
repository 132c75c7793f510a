"""What is said of an image's answer: how it was reached, and why it may be wrong."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from priorpath.data.findings import Finding
from priorpath.data.models.image.allowances import ImageModel
from priorpath.solver.arrays import Matrix
from priorpath.solver.sources import SourceFit, TabulatedPsf, defects, profiles
from priorpath.solver.sources.noise import MOST_SHAPE_ERROR
from priorpath.solver.sources.sky import CURVED, FLAT, SLOPING

# Smoothing or resampling seldom raises the clutter beyond the first, and a sky that merely has
# faint sources in it stays below the second.
_SCENE_CLUTTER, _SOME_CLUTTER = 4.0, 1.5
# Nor does it leave a σ this many times what the differences of neighbouring pixels show.
_SCENE_NOISE = 8.0
# Beyond this the clutter is no longer that of noise shared by near pixels.
_STRUCTURED = 1.6
# Nor is it if this share of the sources are extended.
_MANY_EXTENDED = 0.3
# Where no background is fitted, a source as wide as this share of the image stands in for one.
_SKYLIKE = 1 / 3
# An image that falls this many times as far as it rises has dark sources.
_DARK = 2.0
# A width that is wrong by this share makes fluxes wrong by about as much.
_WRONG_WIDTH = 0.1
# At these densities, in sources to a square FWHM, the intervals begin to fail, and then the list.
_CROWDED, _CONFUSED = 0.13, 0.22
# Unexplained spots matter once they number this share of the sources.
_MANY_SPOTS = 0.1
# A source that explains less than this share of its price does no better than one on noise.
_IDLE = 0.5
# A given σ is contradicted by residuals that are this many times as small, unless the data are
# exact. One that is too small shows as clutter, which is allowed for.
_WRONG_NOISE, _EXACT = 1.5, 0.01
# A sky is cut off if this share of the pixels hold the least value.
_FLOORED = 0.2
# Fewer pixels than this may share the greatest value by chance.
_FLAT_TOP = 5
# Below this FWHM nearly all of a source's light falls on one pixel.
_ONE_PIXEL = 1.1


def notes(
    model: ImageModel, fit: SourceFit, from_path: Sequence[Finding], search: bool
) -> list[str]:
    """Say where the answer comes from, and what it allowed for."""
    said = [_origin(from_path, search), _psf(model, fit), _sky(fit), _noise(fit)]
    if clipped := sum(source.clipped for source in fit.sources):
        said.append(
            f"{_counted(clipped, 'source is', 'sources are')} clipped. The flux of such a source "
            "comes from its flanks, so it is only as right as the PSF."
        )
    if extended := sum(source.width is not None for source in fit.sources):
        said.append(
            f"{_counted(extended, 'source is', 'sources are')} wider than the PSF, and listed as "
            "extended, with a width."
        )
    if count := int(fit.set_aside.sum()):
        said.append(
            f"The fit set aside {_counted(count, 'pixel', 'pixels')} as sharper than any source."
        )
    return [note for note in said if note]


def doubts(model: ImageModel, fit: SourceFit, search: bool) -> list[str]:
    """Return the reasons to distrust the answer, or only the first if it explains the rest."""
    left = fit.leftovers
    if left.darkness > _DARK:
        return [
            f"The image falls {left.darkness:.2g} times as far below its background as it rises "
            "above it, and only bright sources are looked for. If the objects are dark, negate it."
        ]
    if not search and left.spots > _MANY_SPOTS * len(fit.sources):
        return [
            f"The fit leaves {_counted(left.spots, 'plain source', 'plain sources')} unexplained. "
            "Try a larger --vartheta, or give no ϑ, rule or method, so that they are searched for."
        ]
    idle = sum(source.evidence < _IDLE for source in fit.sources)
    if not search and idle > len(fit.sources) / 2:
        return [
            f"Once they are refitted, {idle:,} of the {len(fit.sources):,} sources explain next to "
            "nothing. Let fewer in, or give no ϑ, rule or method, so that they are searched for."
        ]
    checks = _wrong_width, _wrong_background, _wrong_noise, _kept_ceiling, _kept_hot_pixels
    reasons = [check(model, fit) for check in checks]
    if fit.full or left.crowding > _CONFUSED:
        reasons.append(
            "The sources are too crowded to be told apart: many are blends, and the faint ones are "
            "lost. Trust only the brightest, or crop to a sparser part."
        )
    return [reason for reason in reasons if reason]


def warnings(
    model: ImageModel, fit: SourceFit, from_path: Sequence[Finding], search: bool
) -> list[str]:
    """Return the lesser cautions."""
    said = []
    if _CROWDED < fit.leftovers.crowding <= _CONFUSED:
        said.append("The field is crowded: some sources are blends, with too narrow intervals.")
    if fit.growth.shape_error >= MOST_SHAPE_ERROR / 2:
        said.append(
            "The bright sources differ from the PSF, or from each other, by several percent. Faint "
            "ones beside them may be missed or false. If the PSF changes over the image, crop it."
        )
    if irregular := sum(source.irregular for source in fit.sources):
        said.append(
            f"{_counted(irregular, 'extended source is', 'extended sources are')} irregular. "
            "Points on such a source may be counted with it, and pieces of it listed apart."
        )
    if not model.estimate_noise and (scatter := fit.leftovers.scatter) > _WRONG_NOISE:
        said.append(
            f"The background scatters {scatter:.2g} times as much as the noise level that was "
            "given. The threshold and the intervals follow the scatter."
        )
    if fit.sources and fit.psf.width < _ONE_PIXEL:
        said.append(
            "The sources are about one pixel wide, so they cannot be told from hot pixels, and "
            "their positions between pixels mean little."
        )
    if not search and (negative := sum(finding.value < 0 for finding in from_path)):
        said.append(
            f"{_counted(negative, 'negative source was', 'negative sources were')} dropped."
        )
    if fit.sources and not model.picture.counts and _is_floored(model.picture.values, fit):
        said.append(
            f"Much of the sky lies at the least value, {np.nanmin(model.picture.values):.6g}. If "
            "the image was cut off there, the fluxes are too low. For counts, give --counts."
        )
    return said


def _is_floored(values: Matrix, fit: SourceFit) -> bool:
    """Say whether noise is cut off below. An exact image has a floor too, but as its sky."""
    least = np.nanmin(values)
    return bool(np.mean(values == least) > _FLOORED and fit.sky.mean() > least + fit.noise / 4)


def _origin(from_path: Sequence[Finding], search: bool) -> str:
    if not search:
        return (
            "The sources are those of the estimate. Their fluxes, and their positions between "
            "pixels, were refitted by least squares."
        )
    negative = sum(finding.value < 0 for finding in from_path)
    return (
        "The answer does not come from the path: positive sources were searched for and fitted "
        "by least squares, between pixels. The path ends with "
        f"{_counted(len(from_path), 'source', 'sources')} on whole pixels"
        + (f", {negative:,} of them negative." if negative else ".")
    )


def _psf(model: ImageModel, fit: SourceFit) -> str:
    if model.fixed or not fit.sources:
        return ""
    shape = fit.psf.shape
    across, along = profiles.axes(shape)
    size = f"{across:.3g} by {along:.3g}" if shape[1:3].any() else f"{fit.psf.width:.3g}"
    if isinstance(fit.psf, TabulatedPsf):
        return (
            f"The PSF was taken from the images of the brightest sources, and is {size} pixels "
            "wide. Fluxes leave out any light that is too far out to show in those."
        )
    kind = "a Moffat profile" if shape[3] > 0 else "flat-topped" if shape[3] else "a Gaussian"
    return f"Fitted with the sources, the PSF is {kind}, {size} pixels wide."


def _sky(fit: SourceFit) -> str:
    if fit.sky_order <= FLAT:
        return ""
    course = {SLOPING: "slopes", CURVED: "curves"}.get(fit.sky_order, "is uneven")
    return f"The background {course}, by {np.ptp(fit.sky):.3g} in all, and that was allowed for."


def _noise(fit: SourceFit) -> str:
    said = []
    if fit.clutter > 1:
        said.append(
            f"Over the area of a source the background scatters {fit.clutter:.2g} times as much "
            "as independent noise would, so the threshold and the intervals are that much larger."
        )
    if fit.growth.gain:
        said.append("The noise grows with the light, and the intervals allow for that.")
    return " ".join(said)


def _wrong_width(model: ImageModel, fit: SourceFit) -> str:
    stars = fit.stars
    if not model.fixed or stars is None:
        return ""
    excess = math.log(stars.width / fit.psf.width)
    # One or two wide sources may just be extended.
    if abs(excess) < _WRONG_WIDTH + 2 * stars.error or (excess > 0 and len(stars.places) < 3):
        return ""
    option = "--width" if model.psf is None else "--kernel-file"
    return (
        f"The PSF that was given is {fit.psf.width:.3g} pixels wide at half height, but the "
        f"narrowest clear sources are {stars.width:.3g}. Try it without {option}."
    )


def _wrong_background(model: ImageModel, fit: SourceFit) -> str:
    left = fit.leftovers
    is_uneven = left.structure > _STRUCTURED
    is_holed = left.hollows > max(_MANY_SPOTS * len(fit.sources), 1)
    widest = max((source.width or 0.0 for source in fit.sources), default=0.0)
    is_raised = not model.background and widest > _SKYLIKE * max(fit.sky.shape)
    if not model.uneven_sky and (is_uneven or is_holed or is_raised or left.is_uneven):
        option = "--sky auto" if model.background else "it without --baseline none"
        return (
            "The background is not as flat as it was taken to be, so some sources may be parts of "
            f"it, and the fluxes are off. Try {option}."
        )
    extended = sum(source.width is not None for source in fit.sources)
    is_patchy = is_uneven or extended > max(_MANY_EXTENDED * len(fit.sources), 2)
    is_scene = fit.clutter > _SCENE_CLUTTER or fit.noise > _SCENE_NOISE * model.picture.sigma.max()
    if is_scene or is_holed or (is_patchy and fit.clutter > _SOME_CLUTTER):
        return (
            "Much of the image is neither sources nor a smooth background, so the list may hold "
            "parts of that, and miss real sources. This model suits spots on an even ground: "
            "crop to such a part, or subtract the background first."
        )
    return ""


def _wrong_noise(model: ImageModel, fit: SourceFit) -> str:
    scatter = fit.leftovers.scatter
    if model.estimate_noise or not _EXACT < scatter < 1 / _WRONG_NOISE:
        return ""
    option = "--counts" if model.picture.counts else "--noise"
    return (
        f"The residuals are only {scatter:.2g} of the noise level that was given, so faint "
        f"sources are missed and the intervals are too wide. Try it without {option}."
    )


def _kept_ceiling(model: ImageModel, fit: SourceFit) -> str:
    picture = model.picture
    count = np.count_nonzero(defects.clipped_pixels(picture.values, fit.noise))
    if picture.clipped.any() or count < _FLAT_TOP:
        return ""
    return (
        f"{count:,} pixels hold the greatest value, so the brightest sources are clipped, and "
        "their fluxes and shapes are wrong. Try --clipping auto."
    )


def _kept_hot_pixels(model: ImageModel, fit: SourceFit) -> str:
    if model.set_aside or fit.psf.width < defects.RESOLVED_WIDTH:
        return ""
    count = np.count_nonzero(defects.lone_pixels(model.picture.values, model.picture.sigma))
    if count <= max(_MANY_SPOTS * len(fit.sources), 1):
        return ""
    return (
        f"{count:,} pixels are far sharper than a source, and some of them may be listed as "
        "sources. Try --outliers auto."
    )


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
