"""A separable scalar penalty piece by piece: its knots, slopes and proximal map."""

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.plq.form import DualForm
from priorpath.solver.plq.sets import Box


class Pieces:
    """The derivative of a penalty, which is linear between knots and may jump at them.

    Attributes:
        knots: The increasing arguments at which a dual variable meets a bound, with 0.
        left, right: The slope on either side of each knot.
        tails: The curvature before the first knot, and after the last.
    """

    def __init__(self, penalty: DualForm) -> None:
        assert isinstance(penalty.U, Box) and penalty.separable and penalty.dimension == 1
        used = penalty.B[:, 0] != 0
        B, b, M = penalty.B[used, 0], penalty.b[used], penalty.M[used]
        bounds = np.array([penalty.U.lower[used], penalty.U.upper[used]])
        edges = (np.where(M > 0, bounds, 0.0) * M - b) / B
        self.knots = np.unique(np.append(edges[np.isfinite(edges)], 0.0))
        curved = M > 0
        curvature = np.divide(B**2, M, out=np.zeros_like(M), where=curved)
        at = self.knots[:, None]
        ramp = curvature * (at + b / B)
        least, most = np.sort(bounds * B, axis=0)
        ramp = np.clip(ramp, least, most)
        self.left = np.where(curved, ramp, np.where(at <= edges[0], least, most)).sum(axis=1)
        self.right = np.where(curved, ramp, np.where(at < edges[0], least, most)).sum(axis=1)
        self.tails = curvature[np.isinf(least)].sum(), curvature[np.isinf(most)].sum()

    @property
    def finite(self) -> bool:
        """Whether the penalty is finite everywhere."""
        return bool(np.isfinite(self.left).all() and np.isfinite(self.right).all())

    @property
    def smooth(self) -> bool:
        """Whether the slope is continuous."""
        return bool((self.left == self.right).all())

    @property
    def selects(self) -> bool:
        """Whether there is a kink at zero, which makes entries exactly zero."""
        return bool((self.left < self.right)[self.knots == 0].any())

    def slope(self, y: Vector) -> Vector:
        """Return the derivative of a finite penalty; at a kink, that on its right."""
        return _broken_line(y, *self._corners(), *self.tails)

    def proximal(self, point: Vector, step: float) -> Vector:
        """Return the y that minimises step · ρ(y) + ½(y − point)², for a finite penalty."""
        knots, slopes = self._corners()
        images = knots + step * slopes
        before, after = (1 / (1 + step * tail) for tail in self.tails)
        return _broken_line(point, images, knots, before, after)

    def _corners(self) -> tuple[Vector, Vector]:
        """Return each knot twice, with the slope on its left and on its right."""
        return np.repeat(self.knots, 2), np.column_stack([self.left, self.right]).ravel()


def _broken_line(at: Vector, xs: Vector, ys: Vector, before: float, after: float) -> Vector:
    below, above = np.minimum(at - xs[0], 0.0), np.maximum(at - xs[-1], 0.0)
    return np.interp(at, xs, ys) + before * below + after * above
