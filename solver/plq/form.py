"""The dual data (U, M, b, B) of a penalty, which are all that the solvers need of it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.sets import Box, DualSet, Polyhedron, frozen

# Relative asymmetry or negative eigenvalues of this size are rounding in how M was formed.
_ROUNDING = 1e-12


class DualForm:
    """The checked arguments of a `Penalty`, and what follows from them without the solver."""

    def __init__(
        self,
        U: DualSet | tuple[ArrayLike, ArrayLike],
        M: ArrayLike = 0.0,
        b: ArrayLike = 0.0,
        B: ArrayLike = 1.0,
        name: str = "custom",
    ) -> None:
        if isinstance(U, tuple | list) and len(U) == 2:
            U = Box(*U)
        if not isinstance(U, Box | Polyhedron):
            raise ValueError("U must be a Box, a Polyhedron or a pair (lower, upper).")
        self.U = U
        self.M = frozen(_curvature(M, U.size))
        self.b = frozen(entries("b", b, U.size))
        slopes = checks.real_array("B", B)
        slopes = slopes if slopes.ndim == 2 else entries("B", slopes, U.size)[:, None]
        if len(slopes) != U.size or slopes.size == 0:
            raise ValueError(f"B has shape {slopes.shape}, but U has {U.size} dimensions.")
        self.B = frozen(slopes)
        self.name = str(name)
        self._check_bounded_or_curved()

    @property
    def dimension(self) -> int:
        """The number of arguments; 1 for a scalar penalty."""
        return self.B.shape[1]

    @cached_property
    def separable(self) -> bool:
        """Whether U is a box and M diagonal, so that the supremum has a closed form."""
        return isinstance(self.U, Box) and self.M.ndim == 1

    @property
    def quadratic(self) -> bool:
        """Whether U is the whole space."""
        return self.U.limits.size == 0

    @property
    def nonnegative(self) -> bool:
        """Whether U holds 0, which keeps ρ from being negative."""
        return bool((self.U.limits >= 0).all())

    @cached_property
    def coercive(self) -> bool:
        """Whether ρ grows without bound in every direction: 0 lies inside BᵀU (Theorem 10)."""
        if self.dimension == 1:
            return min(self.U.support(self.B[:, 0]), self.U.support(-self.B[:, 0])) > 0
        from scipy.optimize import linprog

        # Maximise t with Bᵀu = t·direction, along directions that span the space positively.
        rows = sparse.hstack([sparse.coo_array(self.U.rows), np.zeros((len(self.U.limits), 1))])
        for direction in [*np.eye(self.dimension), -np.ones(self.dimension)]:
            reach = linprog(
                np.r_[np.zeros(self.U.size), -1.0],
                rows,
                self.U.limits,
                np.column_stack([self.B.T, -direction]),
                np.zeros(self.dimension),
                bounds=[(None, None)] * self.U.size + [(0.0, 1.0)],
            )
            if not reach.success or reach.x[-1] <= 0:
                return False
        return True

    def __repr__(self) -> str:
        return self.name

    def closed_form(self, y: Matrix) -> Vector:
        """Return ρ of each column of y, for a separable penalty."""
        affine = self.b[:, None] + apply(self.B, y)
        u = self._maximisers(affine)
        if self.M.any():
            affine -= 0.5 * self.M[:, None] * u
        return np.einsum("km,km->m", u, affine)

    def _maximisers(self, affine: Matrix) -> Matrix:
        """Return the best u of a separable penalty for each column of b + By."""
        assert isinstance(self.U, Box)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            u = affine / self.M[:, None]
        u[affine == 0] = 0.0
        return np.clip(u, self.U.lower[:, None], self.U.upper[:, None], out=u)

    def _check_bounded_or_curved(self) -> None:
        """Check condition (23), without which the Newton systems are singular."""
        if isinstance(self.U, Box) and self.separable:
            valid = (np.isfinite(self.U.lower) | np.isfinite(self.U.upper) | (self.M > 0)).all()
        else:
            curvature = self.square_M / (abs(self.M).max() or 1.0)
            stacked = np.vstack([curvature, sparse.coo_array(self.U.rows).toarray()])
            valid = np.linalg.matrix_rank(stacked) == self.U.size
        if not valid:
            raise ValueError(
                "U holds a whole line along which M is zero, so the penalty is infinite almost "
                "everywhere. Bound U in that direction, or make M positive there."
            )

    @property
    def square_M(self) -> Matrix:
        return np.diag(self.M) if self.M.ndim == 1 else self.M


def apply(matrix: Any, columns: Matrix) -> Matrix:
    """Return matrix @ columns. An outer product is several times faster by broadcasting."""
    return matrix * columns if matrix.shape[1] == 1 else matrix @ columns


def entries(name: str, value: ArrayLike, size: int) -> Vector:
    """Return `size` numbers, of which one stands for all."""
    array = checks.real_array(name, value)
    return np.full(size, array.item()) if array.size == 1 else checks.vector(name, array, size)


def _curvature(M: ArrayLike, size: int) -> Matrix:
    array = checks.real_array("M", M)
    if array.ndim < 2:
        array = entries("M", array, size)
    elif array.shape != (size, size):
        raise ValueError(f"M has shape {array.shape}, but U has {size} dimensions.")
    elif np.count_nonzero(array) == np.count_nonzero(np.diag(array)):
        array = np.diag(array)
    if array.ndim == 1:
        valid = array.min() >= 0
    else:
        slack = _ROUNDING * abs(array).max()
        valid = abs(array - array.T).max() <= slack and np.linalg.eigvalsh(array)[0] >= -slack
    if not valid:
        raise ValueError("M must be symmetric and positive semidefinite.")
    return array
