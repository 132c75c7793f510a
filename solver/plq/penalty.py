"""A piecewise linear-quadratic penalty: its values, its density, and the calculus of penalties."""

from __future__ import annotations

from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.density import Density, density_of
from priorpath.solver.plq.form import DualForm, entries
from priorpath.solver.plq.interior import evaluate
from priorpath.solver.plq.sets import product


class Penalty(DualForm):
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

    @cached_property
    def density(self) -> Density:
        """The density exp(−ρ(c₂y))/c₁ of unit variance, of a coercive scalar penalty."""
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
            return evaluate(self, points.reshape(1, -1)).reshape(points.shape)
        if points.shape[-1:] != (self.dimension,):
            raise ValueError(
                f"{self} takes {self.dimension} arguments, but y has shape {points.shape}."
            )
        return evaluate(self, points.reshape(-1, self.dimension).T).reshape(points.shape[:-1])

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
        offset = entries("shift", offset, len(linear))
        if len(linear) == self.dimension:
            return Penalty(self.U, self.M, self.b + self.B @ offset, self.B @ linear, name)
        if self.dimension != 1:
            raise ValueError(
                f"{self} takes {self.dimension} arguments, but scale has {len(linear)} rows."
            )
        b = (self.b + np.outer(offset, self.B)).ravel()
        return _joined([self] * len(linear), b, np.kron(linear, self.B).astype(float), name)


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
        M = sparse.block_diag([part.square_M for part in parts]).toarray()
    return Penalty(product([part.U for part in parts]), M, b, B, name)
