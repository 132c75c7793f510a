"""Learn the PSF from the stars, and keep track of how far it can be trusted."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.solver.sources.joint import NormalEquations
from priorpath.solver.sources.local import refit_each
from priorpath.solver.sources.noise import shape_error_of
from priorpath.solver.sources.profiles import Psf, TabulatedPsf
from priorpath.solver.sources.scene import Scene
from priorpath.solver.sources.stars import Stars, find_stars, stacked_psf

_MOST_JOINT_STEPS = 4
# The PSF is a round Gaussian unless an ellipse, or wings, lower χ² by this much.
_EVIDENT = 12.0
# Where sources have all sizes, a PSF fitted to the points would narrow without end, as ever more
# of them became extended; and the pieces of a large source would widen it. So it stays within
# these factors of the stars' own width, which blends can only have made too large.
_LEEWAY, _BLIND_LEEWAY = (0.8, 1.06), (0.5, 2.0)
# A PSF made of a few stars' images is no better than this.
_STACK_ERROR = 0.015
# A PSF is cleared of blame only if this share of its stars are still single points.
_INTACT = 0.8
_WIDTH, _ELLIPSE, _WINGS = [0], [1, 2], [3]


class Calibration:
    """The PSF of a scene. One that is not to be refitted is still judged.

    Attributes:
        stars: The sources that tell of it, once they have been looked for.
        free: Which numbers of its shape are fitted.
        shape_error: The least share of a star's light that it misplaces.
        sum_error: The relative error of its sum, which every flux shares.
    """

    def __init__(self, scene: Scene, refit: bool, on_step: Callable[[], object]) -> None:
        self._scene, self._refit, self._on_step = scene, refit, on_step
        self._first_width = scene.psf.width
        self.stars: Stars | None = None
        self.free: list[int] = []
        self.shape_error = self.sum_error = 0.0

    @property
    def _is_stacked(self) -> bool:
        return self._refit and isinstance(self._scene.psf, TabulatedPsf)

    def find_stars(self) -> None:
        """Take the shape that the narrow sources agree on."""
        self.stars = find_stars(self._scene)
        if self.stars is not None and self._refit:
            self._use(Psf(self.stars.shape))

    def judge(self) -> None:
        """Mend the PSF as far as may be, and note what it still lacks.

        That must come before the search: once stars are split to make up for its faults, the
        residuals no longer show them.
        """
        scene, stars = self._scene, self.stars
        if stars is None:
            return
        is_off = shape_error_of(scene, stars.members(scene)) is not None
        if self._refit and (is_off or stacked_psf(scene, stars) is not None):
            self.fit_jointly()
        if self._refit and self._stack(stars):
            self._stack(stars)
            self.shape_error, scene.is_psf_rough = _STACK_ERROR, True
        if (error := shape_error_of(scene, stars.members(scene))) is not None:
            self.shape_error, scene.is_psf_rough = max(error, self.shape_error), True

    def acquit(self) -> bool:
        """Trust a rough PSF after all, if whole stars now fit it. Say whether that happened."""
        scene, stars = self._scene, self.stars
        if stars is None or not scene.is_psf_rough or self._is_stacked:
            return False
        whole = [s for s in stars.members(scene) if len(scene.near(s.place, s.width)) == 1]
        if len(whole) < _INTACT * len(stars.places) or shape_error_of(scene, whole) is not None:
            return False
        self.shape_error, scene.is_psf_rough = 0.0, False
        return True

    def fit_jointly(self) -> None:
        """Fit the sources, the sky and the PSF's shape all together."""
        scene = self._scene
        self.free = []
        has_points = any(not source.extended for source in scene.sources)
        if self._refit and has_points and not isinstance(scene.psf, TabulatedPsf):
            self._choose_shape()
        width = self._first_width if self.stars is None else self.stars.width
        least, most = _BLIND_LEEWAY if self.stars is None else _LEEWAY
        for _ in range(_MOST_JOINT_STEPS):
            self._on_step()
            if not NormalEquations(scene, self.free).advance((least * width, most * width)):
                break

    def _choose_shape(self) -> None:
        """Free the PSF's ellipse and its wings only if the sources show them."""
        scene = self._scene
        equations = NormalEquations(scene, _WIDTH + _ELLIPSE + _WINGS)
        best = scene.psf.shape + equations.shared_step[:4]
        shape, self.free = scene.psf.shape.copy(), list(_WIDTH)
        for part in _ELLIPSE, _WINGS:
            covariance = equations.shared_covariance[np.ix_(part, part)]
            if best[part] @ np.linalg.solve(covariance, best[part]) > _EVIDENT:
                self.free += part
            else:
                shape[part] = 0.0
        if (shape != scene.psf.shape).any():
            self._use(Psf(shape))

    def _stack(self, stars: Stars) -> bool:
        """Take the PSF from the stars' own images, if they are unlike any of its shapes."""
        scene = self._scene
        # Stars that are weighted alike leave the same residuals, whatever their brightness.
        excess, scene.excess = scene.excess, np.zeros(scene.excess.shape)
        refit_each(scene, stars.members(scene), self._on_step)
        if (stacked := stacked_psf(scene, stars)) is not None:
            psf, self.sum_error = stacked
            self._use(psf)
        scene.excess = excess
        refit_each(scene, scene.sources if stacked else stars.members(scene), self._on_step)
        return stacked is not None

    def _use(self, psf: Psf) -> None:
        self._scene.psf = psf
        self._scene.redraw([source.parameters for source in self._scene.sources])
