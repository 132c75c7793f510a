"""The whole fit: a first look, the PSF and the noise, rounds of search, and the errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.sources import artefacts, noise
from priorpath.solver.sources.calibration import Calibration
from priorpath.solver.sources.catalogue import Measurement, catalogue
from priorpath.solver.sources.joint import NormalEquations
from priorpath.solver.sources.leftovers import Leftovers, leftovers
from priorpath.solver.sources.local import refit_each
from priorpath.solver.sources.noise import MOST_SHAPE_ERROR, Growth
from priorpath.solver.sources.profiles import Psf
from priorpath.solver.sources.scene import Picture, Scene
from priorpath.solver.sources.search import Search
from priorpath.solver.sources.sky import FLAT, choose_sky, local_floor, sky_under_sources
from priorpath.solver.sources.stars import Stars
from priorpath.solver.threads import one_blas_thread

_MOST_ROUNDS = 6
# The search ends with a round that changes no more than this share of the sources.
_SETTLED = 0.01
# An error of shape is shared by neighbouring pixels, so it counts as this many times its size.
_COHERENCE = 2.0
# However cluttered the sky, each of its coefficients must explain this much χ².
_LEAST_SKY_PRICE = 3.0
# An extended source wider than this share of the image may be a part of the sky.
_SKYLIKE = 1 / 6


@dataclass(frozen=True, eq=False)
class SourceFit:
    """The sources of an image, and all else that was fitted with them.

    Attributes:
        sky_order: How flexible the sky had to be, as `sky.SkyBasis` counts it.
        stars: The narrowest clear sources, whatever PSF was given.
        residuals: In units of the noise as it was modelled; NaN for a pixel that was left out.
        noise: The typical σ away from the sources.
        clutter: By what factor the noise in a PSF's area exceeds that of independent pixels.
        set_aside: The pixels that were left out as sharper than any source.
        full: Whether the search stopped because no more sources could be told apart.
    """

    sources: list[Measurement]
    light: Matrix
    sky: Matrix
    sky_order: int
    psf: Psf
    stars: Stars | None
    residuals: Matrix
    noise: float
    growth: Growth
    clutter: float
    set_aside: Mask
    leftovers: Leftovers
    full: bool


def fit_sources(
    picture: Picture,
    psf: Psf,
    *,
    refit_psf: bool = True,
    sky: range = range(FLAT, FLAT + 1),
    estimate_noise: bool = True,
    set_aside: bool = False,
    only: Sequence[Vector] | None = None,
    on_step: Callable[[], object] | None = None,
) -> SourceFit:
    """Find the positive sources of an image by least squares, with positions between pixels.

    Args:
        psf: The PSF, or with `refit_psf` a first guess at it.
        sky: The orders of sky to choose from.
        estimate_noise: Whether the picture's σ is no more than a first guess.
        set_aside: Whether hot pixels and cosmic rays may be left out.
        only: The (flux, row, column) of points to be refitted, with no search for others.
        on_step: Called often. It may raise to cancel.

    >>> from priorpath.solver.sources import round_gaussian
    >>> rows, columns = np.ogrid[:24, :24]
    >>> star = 100 * np.exp2(-4 * ((rows - 9.3) ** 2 + (columns - 14.6) ** 2) / 3**2)
    >>> image = star + np.random.default_rng(0).standard_normal(star.shape)
    >>> picture = Picture(image, np.ones(image.shape), np.zeros(image.shape, dtype=bool))
    >>> fit = fit_sources(picture, Psf(round_gaussian(2.5)))
    >>> [np.round(source.place, 1).tolist() for source in fit.sources], round(fit.psf.width, 1)
    ([[9.3, 14.6]], 3.0)
    """
    on_step = on_step or (lambda: None)
    with one_blas_thread:
        scene = _first_scene(picture, psf, sky)
        search, calibration = (
            Search(scene, set_aside, on_step),
            Calibration(scene, refit_psf, on_step),
        )
        fitter = _Fitter(scene, search, calibration, sky, estimate_noise, on_step)
        fitter.begin(only)
        for _ in range(_MOST_ROUNDS):
            changes = 0 if only is not None else search.try_all()
            is_acquitted = fitter.adjust()
            if changes <= _SETTLED * len(scene.sources) and not is_acquitted:
                break
        return fitter.result()


def _first_scene(picture: Picture, psf: Psf, orders: range) -> Scene:
    usable = np.isfinite(picture.values) & ~picture.clipped
    # A count's own σ would weight the low ones up.
    variance = np.mean(picture.sigma[usable] ** 2) if picture.counts else picture.sigma**2
    weights = np.where(usable, 1 / variance, 0.0)
    first_sky = sky_under_sources(np.nan_to_num(picture.values), weights, psf.width, orders)
    return Scene(picture, psf, *first_sky)


@dataclass(eq=False)
class _Fitter:
    scene: Scene
    search: Search
    calibration: Calibration
    orders: range
    estimate_noise: bool
    on_step: Callable[[], object]
    growth: Growth = field(default_factory=Growth)

    def begin(self, only: Sequence[Vector] | None) -> None:
        """Fit the tops as points, distrusting their shape, and learn the PSF from them."""
        scene, search, calibration = self.scene, self.search, self.calibration
        sky = scene.sky
        above = np.where(scene.seen, scene.data - sky, 0.0)
        scene.sky = sky + local_floor(above, scene.seen, scene.psf.width)
        noise.measure_sky_noise(scene, rescale=False)
        scene.excess = Growth(0.0, MOST_SHAPE_ERROR).excess(above.clip(min=0.0))
        if only is None:
            search.add_clipped()
            search.add_points(reshape=False)
        else:
            scene.redraw(only)
            refit_each(scene, scene.sources, self.on_step)
        if search.sets_aside and artefacts.set_aside_hidden(scene):
            refit_each(scene, scene.sources, self.on_step)
        calibration.find_stars()
        search.knows_psf = calibration.stars is not None and calibration.stars.share > 0.5
        scene.sky = sky
        refit_each(scene, scene.sources, self.on_step)
        noise.measure_sky_noise(scene, self.estimate_noise)
        calibration.judge()
        # What the PSF has yet to gain from a joint fit must not pass for blends meanwhile.
        loose = max(_COHERENCE * calibration.shape_error, MOST_SHAPE_ERROR / 3)
        self._weigh(noise.measure_growth(scene).gain, loose)
        if only is None:
            search.revise()
        self.adjust()

    def adjust(self) -> bool:
        """Fit all together, and measure the sky and the noise again.

        Says whether the PSF has just proved better than was thought.
        """
        scene, calibration = self.scene, self.calibration
        if len(self.orders) > 1:
            self._choose_sky()
        calibration.fit_jointly()
        noise.measure_sky_noise(scene, self.estimate_noise)
        is_acquitted = calibration.acquit()
        growth = noise.measure_growth(scene)
        self.growth = Growth(growth.gain, max(growth.shape_error, calibration.shape_error))
        self._weigh(growth.gain, _COHERENCE * self.growth.shape_error)
        return is_acquitted

    def result(self) -> SourceFit:
        scene, calibration, price = self.scene, self.calibration, self.search.price
        uncertainty = NormalEquations(scene, calibration.free).uncertainty()
        sources = [
            replace(one, flux_error=math.hypot(one.flux_error, calibration.sum_error * one.flux))
            for one in catalogue(scene, uncertainty, price, not self.growth.shape_error)
        ]
        return SourceFit(
            sources=sources,
            light=scene.light,
            sky=scene.sky,
            sky_order=scene.basis.order,
            psf=scene.psf,
            stars=calibration.stars,
            residuals=noise.standard_residuals(scene),
            noise=scene.noise,
            growth=self.growth,
            clutter=scene.clutter,
            set_aside=np.isfinite(scene.picture.values) & ~scene.seen & ~scene.picture.clipped,
            leftovers=leftovers(scene, price),
            full=self.search.is_full,
        )

    def _weigh(self, gain: float, shape_error: float) -> None:
        scene = self.scene
        scene.excess = Growth(gain, shape_error).excess(scene.light)
        if scene.is_psf_rough:
            scene.excess += noise.halo_variance(scene)

    def _choose_sky(self) -> None:
        """Choose the sky's order, and give it any vast source that it describes as well."""
        scene = self.scene
        residuals, weights = scene.residuals()
        image = scene.sky + residuals
        # The weights allow for the clutter, which may be just what a suppler sky would take up.
        price = max(math.log(image.size) / scene.clutter**2, _LEAST_SKY_PRICE)
        scene.basis, scene.sky, score = choose_sky(image, weights, self.orders, price)
        for source in [
            s for s in scene.sources if s.extended and s.width > _SKYLIKE * max(image.shape)
        ]:
            self.on_step()
            lit = image.copy()
            lit[source.box] += source.stamp
            basis, sky, new_score = choose_sky(lit, weights, self.orders, price)
            if new_score < score + 2 * self.search.price:
                scene.replace([source], [])
                scene.basis, scene.sky, score, image = basis, sky, new_score, lit
