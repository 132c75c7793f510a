"""The whole fit: a first look, the PSF and the noise, rounds of search, and the errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.sources import noise, profiles
from priorpath.solver.sources.catalogue import Measurement, catalogue
from priorpath.solver.sources.joint import NormalEquations
from priorpath.solver.sources.leftovers import Leftovers, leftovers
from priorpath.solver.sources.local import refit
from priorpath.solver.sources.noise import MOST_SHAPE_ERROR, Growth
from priorpath.solver.sources.profiles import Psf, TabulatedPsf
from priorpath.solver.sources.scene import Picture, Scene, Source
from priorpath.solver.sources.search import Search
from priorpath.solver.sources.sky import FLAT, choose_sky, local_floor, sky_under_sources
from priorpath.solver.sources.stars import Stars, find_stars, stacked_psf
from priorpath.solver.threads import one_blas_thread

_MOST_ROUNDS = 6
_MOST_JOINT_STEPS = 4
# The search ends with a round that changes no more than this share of the sources.
_SETTLED = 0.01
# The PSF is a round Gaussian unless an ellipse, or wings, lower χ² by this much.
_EVIDENT = 12.0
# Where sources have all sizes, a PSF fitted to the points would narrow without end, as ever more
# of them became extended; and the pieces of a large source would widen it. So it stays within
# these factors of the stars' own width, which blends can only have made too large.
_LEEWAY, _BLIND_LEEWAY = (0.8, 1.06), (0.5, 2.0)
# An error of shape is shared by neighbouring pixels, so it counts as this many times its size.
_COHERENCE = 2.0
# A PSF made of a few stars' images is no better than this.
_STACK_ERROR = 0.015
# However cluttered the sky, each of its coefficients must explain this much χ².
_LEAST_SKY_PRICE = 3.0
# An extended source wider than this share of the image may be a part of the sky.
_SKYLIKE = 1 / 6
_WIDTH, _ELLIPSE, _WINGS = [0], [1, 2], [3]


@dataclass(frozen=True, eq=False)
class SourceFit:
    """The sources of an image, and all else that was fitted with them.

    Attributes:
        sky_order: How flexible the sky had to be, as `sky.SkyBasis` counts it.
        stellar_width: The FWHM of the narrowest clear sources, whatever PSF was given.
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
    stellar_width: float | None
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

    >>> rows, columns = np.ogrid[:24, :24]
    >>> star = 100 * np.exp2(-4 * ((rows - 9.3) ** 2 + (columns - 14.6) ** 2) / 3**2)
    >>> image = star + np.random.default_rng(0).standard_normal(star.shape)
    >>> picture = Picture(image, np.ones(image.shape), np.zeros(image.shape, dtype=bool))
    >>> fit = fit_sources(picture, Psf(profiles.round_gaussian(2.5)))
    >>> [np.round(source.place, 1).tolist() for source in fit.sources], round(fit.psf.width, 1)
    ([[9.3, 14.6]], 3.0)
    """
    with one_blas_thread:
        fitter = _Fitter(picture, psf, sky, estimate_noise, set_aside, on_step or (lambda: None))
        fitter.begin(only, refit_psf)
        for _ in range(_MOST_ROUNDS):
            changes = 0 if only is not None else fitter.search_once()
            fitter.adjust(refit_psf)
            if changes <= _SETTLED * len(fitter.scene.sources):
                break
        return fitter.result()


class _Fitter:
    def __init__(
        self,
        picture: Picture,
        psf: Psf,
        orders: range,
        estimate_noise: bool,
        set_aside: bool,
        on_step: Callable[[], object],
    ) -> None:
        usable = np.isfinite(picture.values) & ~picture.clipped
        weights = np.where(usable, 1.0 if picture.counts else picture.sigma**-2.0, 0.0)
        if picture.counts:
            weights /= np.mean(picture.sigma[usable] ** 2)
        first_sky = sky_under_sources(np.nan_to_num(picture.values), weights, psf.width, orders)
        self.scene = Scene(picture, psf, *first_sky)
        self._search = Search(self.scene, set_aside, on_step)
        self._orders, self._estimate_noise, self._on_step = orders, estimate_noise, on_step
        self._growth, self._first_width = Growth(), psf.width
        self._free: list[int] = []
        self._stars: Stars | None = None
        self._least_shape_error = self._sum_error = 0.0

    def begin(self, only: Sequence[Vector] | None, refit_psf: bool) -> None:
        """Fit the tops as points, distrusting their shape, and learn the PSF from them."""
        scene = self.scene
        sky = scene.sky
        above = np.where(scene.seen, scene.data - sky, 0.0)
        floor = local_floor(above, scene.seen, scene.psf.width)
        scene.sky = sky + floor
        noise.measure_sky_noise(scene, rescale=False)
        scene.excess = Growth(0.0, MOST_SHAPE_ERROR).excess(above.clip(min=0.0))
        if only is None:
            self._search.add_clipped()
            self._search.add_points(reshape=False)
        else:
            scene.redraw(only)
            self._refit_each()
        if self._search.set_aside_spikes():
            self._refit_each()
        self._stars = stars = find_stars(scene)
        if stars is not None:
            self._search.knows_psf = stars.share > 0.5
            if refit_psf:
                self._use(Psf(stars.shape))
        scene.sky = sky
        self._refit_each()
        noise.measure_sky_noise(scene, self._estimate_noise)
        if stars is not None:
            self._judge_psf(stars, refit_psf)
        growth = noise.measure_growth(scene)
        # What the PSF has yet to gain from a joint fit must not pass for blends meanwhile.
        self._weigh(growth.gain, max(_COHERENCE * self._least_shape_error, MOST_SHAPE_ERROR / 3))
        if only is None:
            self._search.revise()
        self.adjust(refit_psf)

    def search_once(self) -> int:
        """Try every kind of move, and count those that paid."""
        search = self._search
        return search.revise() + search.add_points() + search.add_extended()

    def adjust(self, refit_psf: bool) -> None:
        """Fit all together, and measure the sky and the noise again."""
        scene = self.scene
        if len(self._orders) > 1:
            self._choose_sky()
        self._fit_jointly(refit_psf)
        noise.measure_sky_noise(scene, self._estimate_noise)
        growth = noise.measure_growth(scene)
        self._growth = Growth(growth.gain, max(growth.shape_error, self._least_shape_error))
        self._weigh(growth.gain, _COHERENCE * self._growth.shape_error)

    def result(self) -> SourceFit:
        scene, price = self.scene, self._search.price
        uncertainty = NormalEquations(scene, self._free).uncertainty()
        return SourceFit(
            [
                replace(one, flux_error=math.hypot(one.flux_error, self._sum_error * one.flux))
                for one in catalogue(scene, uncertainty, price)
            ],
            scene.light,
            scene.sky,
            scene.basis.order,
            scene.psf,
            None if self._stars is None else self._stars.width,
            noise.standard_residuals(scene),
            scene.noise,
            self._growth,
            scene.clutter,
            np.isfinite(scene.picture.values) & ~scene.seen & ~scene.picture.clipped,
            leftovers(scene, price),
            self._search.is_full,
        )

    def _judge_psf(self, stars: Stars, refit_psf: bool) -> None:
        """Mend the PSF as far as may be, and note what it still lacks.

        That must come before the search: once stars are split to make up for its faults, the
        residuals no longer show them.
        """
        scene = self.scene
        if refit_psf and noise.shape_error_of(scene, stars.members(scene)) is not None:
            self._fit_jointly(refit_psf)
        if refit_psf and self._stack(stars):
            self._stack(stars)
            self._least_shape_error, scene.is_psf_rough = _STACK_ERROR, True
        if (error := noise.shape_error_of(scene, stars.members(scene))) is not None:
            self._least_shape_error, scene.is_psf_rough = max(error, self._least_shape_error), True

    def _fit_jointly(self, refit_psf: bool) -> None:
        scene = self.scene
        self._free = []
        has_points = any(not source.extended for source in scene.sources)
        if refit_psf and has_points and not isinstance(scene.psf, TabulatedPsf):
            self._choose_psf()
        width = self._first_width if self._stars is None else self._stars.width
        least, most = _LEEWAY if self._stars is not None else _BLIND_LEEWAY
        for _ in range(_MOST_JOINT_STEPS):
            self._on_step()
            if not NormalEquations(scene, self._free).advance((least * width, most * width)):
                break

    def _weigh(self, gain: float, shape_error: float) -> None:
        scene = self.scene
        scene.excess = Growth(gain, shape_error).excess(scene.light)
        if scene.is_psf_rough:
            scene.excess += noise.halo_variance(scene)

    def _choose_psf(self) -> None:
        """Free the PSF's ellipse and its wings only if the sources show them."""
        scene = self.scene
        equations = NormalEquations(scene, _WIDTH + _ELLIPSE + _WINGS)
        best = scene.psf.shape + equations.shared_step[:4]
        shape, self._free = scene.psf.shape.copy(), list(_WIDTH)
        for part in _ELLIPSE, _WINGS:
            covariance = equations.shared_covariance[np.ix_(part, part)]
            if best[part] @ np.linalg.solve(covariance, best[part]) > _EVIDENT:
                self._free += part
            else:
                shape[part] = 0.0
        if (shape != scene.psf.shape).any():
            self._use(Psf(shape))

    def _use(self, psf: Psf) -> None:
        self.scene.psf = psf
        self.scene.redraw([source.parameters for source in self.scene.sources])

    def _stack(self, stars: Stars) -> bool:
        """Take the PSF from the stars' own images, if they are unlike any of its shapes."""
        scene = self.scene
        # Stars that are weighted alike leave the same residuals, whatever their brightness.
        excess, scene.excess = scene.excess, np.zeros(scene.excess.shape)
        self._refit_each(stars.members(scene))
        if (stacked := stacked_psf(scene, stars)) is not None:
            psf, self._sum_error = stacked
            self._use(psf)
        scene.excess = excess
        self._refit_each(stars.members(scene) if stacked is None else None)
        return stacked is not None

    def _choose_sky(self) -> None:
        """Choose the sky's order, and give it any vast source that it describes as well."""
        scene = self.scene
        residuals, weights = scene.residuals()
        image = scene.sky + residuals
        # The weights allow for the clutter, which may be just what a suppler sky would take up.
        price = max(math.log(image.size) / scene.clutter**2, _LEAST_SKY_PRICE)
        scene.basis, scene.sky, score = choose_sky(image, weights, self._orders, price)
        for source in [
            s for s in scene.sources if s.extended and s.width > _SKYLIKE * max(image.shape)
        ]:
            self._on_step()
            lit = image.copy()
            lit[source.box] += source.stamp
            basis, sky, new_score = choose_sky(lit, weights, self._orders, price)
            if new_score < score + 2 * self._search.price:
                scene.replace([source], [])
                scene.basis, scene.sky, score, image = basis, sky, new_score, lit

    def _refit_each(self, sources: Sequence[Source] | None = None) -> None:
        scene = self.scene
        for source in sorted(
            scene.sources if sources is None else sources, key=lambda source: -source.height
        ):
            self._on_step()
            scene.replace([source], refit(scene, [source], [source.parameters]).new)
