"""Fit all the sources, the sky and the PSF's shape at once, and find their uncertainty.

Each source meets only its neighbours, so the normal matrix is sparse, with a dense border for
the parameters that all of them share.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.sources.local import inverse, linearise, shape_bounds, step_bounds
from priorpath.solver.sources.profiles import EXTENDED, Psf
from priorpath.solver.sources.scene import Scene, Source, overlap, size, within

# Sources whose derivatives have a smaller cosine than this are taken not to interact.
_COUPLED = 1e-4
# A covariance is worked out among at most this many of a source's neighbours.
_MOST_NEIGHBOURS = 12
# A source's step is damped as if it had been measured to this many times its longest step.
_LOOSENESS = 3.0
# The fit has converged once a step would gain less χ² than this for each source.
_ENOUGH = 0.02
_HALVINGS = 4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariance of each source's parameters, and of the free ones of the PSF's shape."""

    sources: dict[Source, Matrix]
    shape: Matrix


class NormalEquations:
    """JᵀWJ and JᵀWr at the state of a scene, with the sources eliminated.

    Args:
        free: Which of the four numbers of the PSF's shape are fitted.
    """

    def __init__(self, scene: Scene, free: Sequence[int] = ()) -> None:
        self.scene, self.free, self.sources = scene, list(free), list(scene.sources)
        self.ends = np.cumsum([0] + [source.parameters.size for source in self.sources])
        residuals, weights = scene.residuals()
        terms, by_shape = self._derivatives()
        basis, pulled = scene.basis, weights * residuals

        self._downhill = np.empty(self.ends[-1])
        self._border = np.empty((self.ends[-1], len(free) + basis.size))
        for number, (source, term) in enumerate(zip(self.sources, terms, strict=True)):
            box, rows = source.box, slice(*self.ends[number : number + 2])
            weighted = term * weights[box]
            self._downhill[rows] = np.tensordot(term, pulled[box])
            by_sky = basis.down[box[0]].T @ weighted @ basis.across[box[1]]
            self._border[rows, len(free) :] = by_sky.reshape(len(term), -1)
            self._border[rows, : len(free)] = np.tensordot(
                weighted, by_shape[:, box[0], box[1]], ((1, 2), (1, 2))
            )
        self._normal = self._among_sources(terms, weights)
        bounds = [step_bounds(scene, source.parameters) for source in self.sources]
        self._low, self._high = (np.concatenate([[], *(b[end] for b in bounds)]) for end in (0, 1))
        self._damp()

        corner = np.zeros((self._border.shape[1],) * 2)
        corner[len(free) :, len(free) :] = basis.gram(weights)
        for row, image in enumerate(by_shape):
            weighted = weights * image
            corner[row] = corner[:, row] = np.append(
                np.tensordot(by_shape, weighted), basis.project(weighted)
            )
        self._following = self._solve(self._border)
        self.shared_covariance = inverse(corner - self._border.T @ self._following)
        self._shared_downhill = np.append(np.tensordot(by_shape, pulled), basis.project(pulled))
        pull = self._shared_downhill - self._following.T @ self._downhill
        self.shared_step = self.shared_covariance @ pull

    def advance(self, widths: tuple[float, float]) -> bool:
        """Take a Gauss–Newton step, halved until χ² falls. Say whether more may be gained.

        The PSF's FWHM stays between the two `widths`.
        """
        scene, free = self.scene, self.free
        shared = self.shared_step.copy()
        low, high = shape_bounds(scene, scene.psf.shape)
        ends = np.log(widths) - scene.psf.shape[0]
        low[0], high[0] = max(low[0], ends[0]), min(high[0], ends[1])
        low, high = low[free], high[free]
        wanted = shared[: len(free)]
        if (held := np.flatnonzero((wanted < low) | (wanted > high))).size:
            cut = (wanted.clip(low, high) - wanted)[held]
            covariance = self.shared_covariance
            shared += covariance[:, held] @ np.linalg.solve(covariance[np.ix_(held, held)], cut)
            shared[: len(free)] = shared[: len(free)].clip(low, high)
        step = (self._solve(self._downhill) - self._following @ shared).clip(self._low, self._high)
        start = np.concatenate([[], *(source.parameters for source in self.sources)])
        psf, sky = scene.psf, scene.sky
        misfit = scene.compare(scene.whole, scene.model(scene.whole))[0]
        for length in *(0.5 ** np.arange(_HALVINGS)), 0.0:
            if free:
                shape = psf.shape.copy()
                shape[free] += length * shared[: len(free)]
                scene.psf = Psf(shape)
            scene.sky = sky + length * scene.basis.surface(shared[len(free) :])
            scene.redraw(np.split(start + length * step, self.ends[1:])[:-1])
            gain = misfit - scene.compare(scene.whole, scene.model(scene.whole))[0]
            if gain > -_ENOUGH:
                break
        return bool(gain > 1 + _ENOUGH * len(self.sources))

    def uncertainty(self) -> Uncertainty:
        """Return covariances that allow for the neighbours, the sky and the PSF's shape."""
        covariances = {}
        for number, source in enumerate(self.sources):
            rows = slice(*self.ends[number : number + 2])
            own = inverse(self._neighbourhood(number))[: rows.stop - rows.start]
            following = self._following[rows]
            covariances[source] = (
                own[:, : len(own)] + following @ self.shared_covariance @ following.T
            )
        return Uncertainty(covariances, self.shared_covariance[: len(self.free), : len(self.free)])

    def _derivatives(self) -> tuple[list[Matrix], Matrix]:
        """Return each source's derivatives in its box, and the image's by the PSF's shape."""
        terms, by_shape = [], np.zeros((len(self.free), *self.scene.data.shape))
        for source in self.sources:
            count = EXTENDED if self.free else None
            term = linearise(self.scene, source.parameters, source.box, count)
            term = term.reshape(-1, *source.stamp.shape)
            if self.free and not source.extended:
                by_shape[:, source.box[0], source.box[1]] += term[3:][self.free]
            terms.append(term[: source.parameters.size].copy())
        return terms, by_shape

    def _among_sources(self, terms: list[Matrix], weights: Matrix) -> dict[int, dict[int, Matrix]]:
        """Return the blocks of the normal matrix, for the sources that interact."""
        boxes = [source.box for source in self.sources]
        windows = [self.scene.window(source.parameters) for source in self.sources]
        edges = np.array([(r.start, r.stop, c.start, c.stop) for r, c in windows]).reshape(-1, 4)
        blocks: dict[int, dict[int, Matrix]] = {number: {} for number in range(len(boxes))}
        for first, (top, bottom, left, right) in enumerate(edges):
            later = edges[first:].T
            meets = (later[0] < bottom) & (later[1] > top) & (later[2] < right) & (later[3] > left)
            for second in (first + np.flatnonzero(meets)).tolist():
                shared = overlap(boxes[first], boxes[second])
                one, other = (
                    terms[number][:, *within(shared, boxes[number])].reshape(-1, size(shared))
                    for number in (first, second)
                )
                block = (one * weights[shared].ravel()) @ other.T
                blocks[first][second], blocks[second][first] = block, block.T
        return blocks

    def _damp(self) -> None:
        """Factor the sources' matrix, damped where the data leave a parameter all but open."""
        rows, columns, values = [], [], []
        stiffness = (_LOOSENESS * np.maximum(self._high, -self._low)) ** -2
        for first, blocks in self._normal.items():
            own = np.arange(*self.ends[first : first + 2])
            blocks[first] = blocks[first] + np.diag(stiffness[own])
            others = np.concatenate([np.arange(*self.ends[n : n + 2]) for n in blocks])
            rows.append(np.repeat(own, others.size))
            columns.append(np.tile(others, own.size))
            values.append(np.hstack(list(blocks.values())).ravel())
        if self.sources:
            places = np.concatenate(rows), np.concatenate(columns)
            matrix = sparse.csc_array((np.concatenate(values), places))
            self._scale = matrix.diagonal() ** -0.5
            scale = sparse.diags_array(self._scale)
            scaled = scale @ matrix @ scale + 1e-9 * sparse.eye_array(self.ends[-1])
            self._factor = splu(sparse.csc_array(scaled), "MMD_AT_PLUS_A", 0.0)

    def _solve(self, rhs: Matrix) -> Matrix:
        if not rhs.size:
            return rhs
        return (self._scale * self._factor.solve((self._scale * rhs.T).T).T).T

    def _neighbourhood(self, number: int) -> Matrix:
        """Return the normal matrix of a source, first, and of those most entangled with it."""
        blocks = self._normal

        def cosine(other: int) -> float:
            lengths = np.outer(self._scale_of(number), self._scale_of(other))
            return float(np.abs(blocks[number][other] * lengths).max())

        cosines = {other: cosine(other) for other in blocks[number] if other != number}
        near = sorted((o for o in cosines if cosines[o] > _COUPLED), key=lambda o: -cosines[o])
        group = [number, *near[:_MOST_NEIGHBOURS]]
        ends = np.cumsum([0] + [len(blocks[member][member]) for member in group])
        normal = np.zeros((ends[-1], ends[-1]))
        for row, first in enumerate(group):
            for column, second in enumerate(group):
                if second in blocks[first]:
                    place = slice(*ends[row : row + 2]), slice(*ends[column : column + 2])
                    normal[place] = blocks[first][second]
        return normal

    def _scale_of(self, number: int) -> Vector:
        return self._scale[self.ends[number] : self.ends[number + 1]]
