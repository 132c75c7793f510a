"""What a fit leaves unexplained, in the few numbers by which it can be judged."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Matrix
from priorpath.solver.sources.detection import clutter, matched_filter, tops
from priorpath.solver.sources.profiles import Psf, round_gaussian
from priorpath.solver.sources.scene import Scene
from priorpath.solver.sources.sky import CURVED, FLAT, SkyBasis

# A spot is plain if it explains this many times the χ² that a source has to.
_PLAIN = 2.0
# Structure is looked for at this many times the PSF's width.
_WIDER = 3.0
# A level under a source shifts its flux as if it were seen by this many square FWHM of pixels.
_AREA = 2.27
# A surface is real if it gains this much χ² for each of its coefficients.
_EVIDENT = 5.0


@dataclass(frozen=True)
class Leftovers:
    """The signs of a model that does not suit its image.

    Attributes:
        spots: The number of plain bright spots on the sky that no source explains.
        hollows: The same for dark spots.
        darkness: How far the image falls below its sky, over how far it rises above. It is 0
            if noise explains the fall.
        structure: By what factor the clutter grows from the PSF's scale to a wider one. It stays
            near 1 for noise that only near pixels share.
        scatter: That of the pixels about the sky, in units of their σ.
        is_uneven: Whether a sky that may slope and curve would have fitted plainly better.
        crowding: The number of sources in a square whose side is the PSF's FWHM.
    """

    spots: int
    hollows: int
    darkness: float
    structure: float
    scatter: float
    is_uneven: bool
    crowding: float


def leftovers(scene: Scene, price: float) -> Leftovers:
    """Examine the residuals of a finished fit, whose sources each had to explain `price`."""
    residuals, weights = scene.residuals()
    width, plain = scene.psf.width, math.sqrt(_PLAIN * price)
    unlit = scene.seen & (scene.light < scene.noise * scene.clutter)
    significance = matched_filter(residuals, weights * unlit, scene.psf)[0]
    structure = 1.0
    if unlit.any():
        wider = Psf(round_gaussian(_WIDER * width))
        structure = clutter(
            matched_filter(residuals, weights * unlit, wider)[0], unlit, wider.width
        )
    return Leftovers(
        len(tops(significance, plain, width)),
        len(tops(-significance, plain, width)),
        _darkness(scene, plain),
        structure,
        float(np.sqrt(np.mean((residuals**2 / scene.variance)[unlit]))) if unlit.any() else 1.0,
        scene.basis.order <= FLAT and _is_uneven(scene, residuals, weights),
        len(scene.sources) * width**2 / np.count_nonzero(scene.seen),
    )


def _is_uneven(scene: Scene, residuals: Matrix, weights: Matrix) -> bool:
    """Say whether a curved surface under the points would move their fluxes beyond their errors."""
    order = CURVED if scene.basis.order == FLAT else FLAT
    basis = SkyBasis.of(residuals.shape, order)
    surface = basis.fit(residuals, weights)
    gain = np.vdot(weights * surface, surface)
    a_source = gain * (_AREA * scene.psf.width**2) / np.count_nonzero(scene.seen)
    return bool(gain > _EVIDENT * basis.size and a_source > 1)


def _darkness(scene: Scene, plain: float) -> float:
    from scipy.ndimage import median_filter

    # A median of five passes over dead pixels.
    cross = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], dtype=bool)
    # The fit's own sky and noise have already made up for dark sources.
    above = scene.data - SkyBasis.of(scene.data.shape, CURVED).fit(
        scene.data, scene.seen.astype(float)
    )
    levels = median_filter(np.where(scene.seen, above, 0.0), footprint=cross)
    low, middle, high = np.quantile(levels[scene.seen], [0.0, 0.5, 1.0])
    sigma = float(np.median(scene.picture.sigma[scene.seen]))
    if middle - low < plain * sigma:
        return 0.0
    return float((middle - low) / max(high - middle, sigma))
