"""Set aside what a fit shows to be sharper than any source: hot pixels and cosmic rays."""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.sources import profiles
from priorpath.solver.sources.defects import RESOLVED_WIDTH, is_track, lone_pixels
from priorpath.solver.sources.local import Change
from priorpath.solver.sources.scene import Scene

# Below this σ the noise of counts is far from Gaussian, and a few in one pixel are no rarity.
_FEW_COUNTS = 3.0
# A cosmic ray is within this share of the PSF's width, and within this many pixels.
_THINNER, _TRACK_WIDTH = 0.5, 1.3
# Its pixels are those that it raises by this many σ.
_HIT = 3.0


def can_be_told(scene: Scene) -> bool:
    """Say whether artefacts can be told from sources, and from noise."""
    are_few = scene.picture.counts and scene.noise < _FEW_COUNTS
    return scene.psf.width >= RESOLVED_WIDTH and not are_few


def set_aside_hidden(scene: Scene) -> bool:
    """Leave out hot pixels that lie on sources, which hid them. Say whether there were any."""
    from scipy.ndimage import maximum_filter

    usable = scene.seen & ~scene.picture.clipped
    residuals = np.where(usable, scene.residuals()[0], np.nan)
    lone = lone_pixels(residuals, np.sqrt(scene.variance + scene.excess))
    lone &= (residuals > scene.light) & (scene.light > scene.noise)
    # On a steep flank a PSF that is a little off leaves such residuals too.
    lone &= scene.data == maximum_filter(scene.data, 3)
    scene.seen &= ~lone
    return bool(lone.any())


def set_aside_spike(scene: Scene, place: Vector, rival: float) -> bool:
    """Leave out one pixel at or beside a place, if that alone gains more χ² than `rival`."""
    row, column = scene.pixel(place)
    box = slice(max(row - 1, 0), row + 2), slice(max(column - 1, 0), column + 2)
    residuals, weights = scene.residuals(box)
    # What is less than the light under it may be an error of that light's shape.
    squares = weights * np.where(residuals > scene.light[box], residuals, 0.0) ** 2
    if squares.max() <= rival:
        return False
    scene.seen[box][squares == squares.max()] = False
    return True


def set_aside_track(scene: Scene, freed: Change) -> bool:
    """Take out a source, and its pixels, if it became a thin line once its shape was free."""
    source, track = freed.old[0], freed.new[0]
    thinnest = min(_THINNER * profiles.axes(scene.psf.shape)[0], _TRACK_WIDTH)
    if profiles.axes(track.shape)[0] >= thinnest:
        return False
    box = track.box
    left = scene.data[box] - scene.model(box, without=[source])
    hit = (2 * track.stamp > left) & (left > _HIT * np.sqrt(scene.variance[box])) & scene.seen[box]
    if not is_track(left, hit):
        return False
    scene.seen[box] &= ~hit
    scene.replace([source], [])
    return True
