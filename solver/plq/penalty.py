"""A piecewise linear-quadratic penalty as its dual data, and the calculus of such penalties."""

from __future__ import annotations

from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.sets import Box, DualSet, Polyhedron, frozen, product

if TYPE_CHECKING:
    from priorpath.solver.plq.density import Density

# Relative asymmetry or negative eigenvalues of this size are rounding in how M was formed.
_ROUNDING = 1e-12


class Penalty:
    """The convex function ρ(y) = sup over u in U of ⟨u, b + By⟩ − ½⟨u, Mu⟩.

    This is Definition 1 of Aravkin, Burke and Pillonetto (2013). With k dual variables:

    Args:
        U: A `Box`, a `Polyhedron`, or a pair (lower, upper) that stands for a box.
        M: A positive semidefinite k × k matrix, or its diagonal. A diagonal is stored as a vector.
        b: k numbers.
        B: A k × d matrix, for a penalty of d arguments. k numbers make a scalar penalty, which
            applies to each entry of an array.
        name: What the penalty prints as.
    """

    # Makes a NumPy number times a penalty call __rmul__.
    __array_ufunc__ = None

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
        self.b = frozen(_entries("b", b, U.size))
        slopes = checks.real_array("B", B)
        slopes = slopes if slopes.ndim == 2 else _entries("B", slopes, U.size)[:, None]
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

    @cached_property
    def density(self) -> Density:
        """The density exp(−ρ(c₂y))/c₁ of unit variance, of a coercive scalar penalty."""
        from priorpath.solver.plq.density import density_of

        return density_of(self)

    def unit_variance(self) -> Penalty:
        """Return y ↦ ρ(c₂y), the penalty whose density has variance 1."""
        return self.compose(self.density.c2)

    def __call__(self, y: ArrayLike) -> float:
        """Return ρ(y): for a scalar penalty, the sum over the entries of y."""
        return float(np.sum(self.each(y)))

    def each(self, y: ArrayLike) -> Matrix:
        """Return ρ of each entry of y; for a penalty of d arguments, of each row of d entries."""
        points = checks.real_array("y", y)
        if self.dimension == 1:
            return self._values(points.reshape(1, -1)).reshape(points.shape)
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"{self} takes {self.dimension} arguments, but y has shape {points.shape}."
            )
        return self._values(points.reshape(-1, self.dimension).T).reshape(points.shape[:-1])

    def __add__(self, other: Penalty) -> Penalty:
        """Return the sum (Remark 5). A scalar penalty applies to each argument of the other."""
        if not isinstance(other, Penalty):
            return NotImplemented
        dimension = max(self.dimension, other.dimension)
        if min(self.dimension, other.dimension) not in (1, dimension):
            raise ValueError(
                f"Penalties of {self.dimension} and {other.dimension} arguments cannot be added."
            )
        parts = [
            part if part.dimension == dimension else part.compose(np.eye(dimension))
            for part in (self, other)
        ]
        return _joined(
            parts,
            np.concatenate([part.b for part in parts]),
            np.vstack([part.B for part in parts]),
            f"{self} + {other}",
        )

    def __radd__(self, other: object) -> Penalty:
        """Let `sum` start from 0."""
        return self if isinstance(other, Real) and other == 0 else NotImplemented

    def __mul__(self, factor: float) -> Penalty:
        if not isinstance(factor, Real):
            return NotImplemented
        weight = checks.number("The factor of a penalty", factor)
        if weight < 0:
            raise ValueError(
                f"A penalty times {weight:g} is not convex. Use a factor of 0 or more."
            )
        name = f"{weight:g} * ({self})" if " + " in self.name else f"{weight:g} * {self}"
        if weight == 0:
            return Penalty((-np.inf, np.inf), 1.0, 0.0, np.zeros((1, self.dimension)), name)
        return Penalty(self.U, weight * self.M, weight * self.b, weight * self.B, name)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Penalty:
        return self * (1 / checks.positive("The divisor of a penalty", divisor))

    def compose(self, scale: ArrayLike = 1.0, shift: ArrayLike = 0.0) -> Penalty:
        """Return y ↦ ρ(scale · y + shift), where `scale` is a number or a matrix.

        A scalar penalty composed with a p × d matrix is a penalty of d arguments, summed over the p
        rows: `l1().compose(np.diff(np.eye(d), axis=0))` is total variation.
        """
        name = f"({self}).compose(…)" if " " in self.name else f"{self}.compose(…)"
        offset = checks.real_array("shift", shift)
        if np.ndim(scale) == 0:
            factor = checks.number("scale", scale)
            linear = factor * np.eye(offset.size if self.dimension == 1 else self.dimension)
        else:
            linear = checks.matrix("scale", scale)
        offset = _entries("shift", offset, len(linear))
        if len(linear) == self.dimension:
            return Penalty(self.U, self.M, self.b + self.B @ offset, self.B @ linear, name)
        if self.dimension != 1:
            raise ValueError(
                f"{self} takes {self.dimension} arguments, but scale has {len(linear)} rows."
            )
        b = (self.b + np.outer(offset, self.B)).ravel()
        return _joined([self] * len(linear), b, np.kron(linear, self.B).astype(float), name)

    def __repr__(self) -> str:
        return self.name

    def _values(self, y: Matrix) -> Vector:
        """Return ρ of each column of y, unchecked."""
        if not self.separable:
            from priorpath.solver.plq.interior import evaluate

            return evaluate(self, y)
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
            curvature = self._square_M / (abs(self.M).max() or 1.0)
            stacked = np.vstack([curvature, sparse.coo_array(self.U.rows).toarray()])
            valid = np.linalg.matrix_rank(stacked) == self.U.size
        if not valid:
            raise ValueError(
                "U holds a whole line along which M is zero, so the penalty is infinite almost "
                "everywhere. Bound U in that direction, or make M positive there."
            )

    @property
    def _square_M(self) -> Matrix:
        return np.diag(self.M) if self.M.ndim == 1 else self.M


def apply(matrix: Any, columns: Matrix) -> Matrix:
    """Return matrix @ columns. An outer product is several times faster by broadcasting."""
    return matrix * columns if matrix.shape[1] == 1 else matrix @ columns


def check_penalty(name: str, value: object, dimension: int = 1) -> Penalty:
    """Return a penalty that is scalar or takes the given number of arguments."""
    if not isinstance(value, Penalty):
        raise ValueError(f"{name} must be a penalty, such as plq.l1() or plq.huber(1.345).")
    if value.dimension not in (1, dimension):
        raise ValueError(f"{name} takes {value.dimension} arguments, but gets {dimension} here.")
    return value


def _joined(parts: list[Penalty], b: Vector, B: Matrix, name: str) -> Penalty:
    if all(part.M.ndim == 1 for part in parts):
        M = np.concatenate([part.M for part in parts])
    else:
        M = sparse.block_diag([part._square_M for part in parts]).toarray()
    return Penalty(product([part.U for part in parts]), M, b, B, name)


def _entries(name: str, value: ArrayLike, size: int) -> Vector:
    array = checks.real_array(name, value)
    return np.full(size, array.item()) if array.size == 1 else checks.vector(name, array, size)


def _curvature(M: ArrayLike, size: int) -> Matrix:
    array = checks.real_array("M", M)
    if array.ndim < 2:
        array = _entries("M", array, size)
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
