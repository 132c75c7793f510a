"""Convex regularisers r for linearized Bregman, each given by its proximal map."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from priorpath.solver.arrays import Vector


class Regulariser(Protocol):
    """What linearized Bregman asks of r. Any object with these three methods will do."""

    def check(self, n: int) -> None:
        """Raise a ValueError unless r suits n unknowns."""

    def prox(self, v: Vector, scale: float) -> Vector:
        """Return the x that minimises scale · r(x) + ‖x − v‖²/2."""

    def dual_norm(self, velocity: Vector) -> float:
        """Return 1/t for the t at which p = t · velocity leaves ∂r(0); 0 if it never does."""


def _numbers(values: ArrayLike, name: str) -> Vector:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or np.isnan(array).any():
        raise ValueError(f"{name} must be one number or a list of numbers, with no NaN.")
    return array


def _weights(values: ArrayLike) -> Vector:
    weights = _numbers(values, "weights")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("weights must be finite and at least 0; use 0 for no penalty.")
    return weights


def _check_length(values: Vector, count: int, name: str, each: str) -> None:
    if values.ndim and len(values) != count:
        raise ValueError(f"{name} has {len(values)} values; give one for each of {count} {each}.")


def _largest_ratio(sizes: Vector, weights: Vector) -> float:
    return float(np.divide(sizes, weights, out=np.zeros(len(sizes)), where=weights > 0).max())


class L1:
    """r(x) = Σ w_j |x_j| for lower ≤ x ≤ upper. A weight of 0 leaves an entry unpenalised."""

    def __init__(
        self, weights: ArrayLike = 1.0, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        self.weights = _weights(weights)
        self.lower, self.upper = _numbers(lower, "lower"), _numbers(upper, "upper")
        if self.lower.ndim:
            _check_length(self.upper, len(self.lower), "upper", "lower bounds")
        if ((self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)).any():
            raise ValueError("The box is empty; make each lower bound at most its upper bound.")
        self._bounded = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def check(self, n: int) -> None:
        for name in ("weights", "lower", "upper"):
            _check_length(getattr(self, name), n, name, "unknowns")

    def prox(self, v: Vector, scale: float) -> Vector:
        threshold = scale * self.weights
        x = v - np.minimum(np.maximum(v, -threshold), threshold)
        return np.clip(x, self.lower, self.upper) if self._bounded else x

    def dual_norm(self, velocity: Vector) -> float:
        can_move = np.where(velocity > 0, self.upper > 0, self.lower < 0)
        return _largest_ratio(np.abs(velocity) * can_move, self.weights)

    def part(self, entries: slice) -> L1:
        """Return the regulariser of a run of entries."""
        return L1(*(a[entries] if a.ndim else a for a in (self.weights, self.lower, self.upper)))


class NonNegative(L1):
    """r(x) = Σ w_j x_j for x ≥ 0. With weights=0 it is the constraint alone."""

    def __init__(self, weights: ArrayLike = 1.0) -> None:
        super().__init__(weights, lower=0.0)


class Box(L1):
    """The constraint lower ≤ x ≤ upper, with an ℓ1 term if weights are given."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, weights: ArrayLike = 0.0) -> None:
        super().__init__(weights, lower, upper)


class Groups:
    """r(x) = Σ w_g ‖x_g‖₂: the entries of a group enter together.

    Args:
        labels: The group of each unknown.
        weights: One number, or one for each group in the order of first appearance.
    """

    def __init__(self, labels: Sequence[Hashable], weights: ArrayLike = 1.0) -> None:
        order: dict[Hashable, int] = {}
        try:
            self._group = np.array([order.setdefault(label, len(order)) for label in labels], int)
        except TypeError:
            raise ValueError("labels must name each unknown's group; try [0, 0, 1, 1].") from None
        self.weights = _weights(weights)
        _check_length(self.weights, len(order), "weights", "groups")

    def check(self, n: int) -> None:
        _check_length(self._group, n, "labels", "unknowns")

    def prox(self, v: Vector, scale: float) -> Vector:
        lengths = self._lengths(v)
        kept = np.maximum(lengths - scale * self.weights, 0.0)
        return v * np.divide(kept, lengths, out=kept, where=kept > 0)[self._group]

    def dual_norm(self, velocity: Vector) -> float:
        return _largest_ratio(self._lengths(velocity), self.weights)

    def _lengths(self, v: Vector) -> Vector:
        return np.sqrt(np.bincount(self._group, v * v))


class Nuclear:
    """r(x) = the sum of the singular values of x, read row by row as a matrix of this shape."""

    def __init__(self, shape: tuple[int, int]) -> None:
        sides = np.asarray(shape)
        if sides.shape != (2,) or sides.dtype.kind not in "iu" or sides.min() < 1:
            raise ValueError(f"shape is {shape!r}; give the rows and columns, such as (8, 10).")
        self.shape = int(sides[0]), int(sides[1])

    def check(self, n: int) -> None:
        if self.shape[0] * self.shape[1] != n:
            raise ValueError(f"A has {n} columns, which do not fill the shape {self.shape}.")

    def prox(self, v: Vector, scale: float) -> Vector:
        left, values, right = np.linalg.svd(v.reshape(self.shape), full_matrices=False)
        return ((left * np.maximum(values - scale, 0.0)) @ right).ravel()

    def dual_norm(self, velocity: Vector) -> float:
        return float(np.linalg.norm(velocity.reshape(self.shape), 2))
