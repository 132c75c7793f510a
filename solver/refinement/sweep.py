"""Least squares on a changing support, with the exact effect of adding or dropping any column.

A is only ever multiplied by vectors. Columns are taken at unit length, with the free ones
projected out.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import cho_solve, lapack

from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.problem import Problem

DEPENDENT = 1e-10
"""A unit column whose square outside the support's span is below this lies in that span."""
# A column that gains this much χ² (1.7 standard errors) may well be real, though it cannot pay.
_NEARLY_IN = 3.0


class UnitColumns:
    """The columns of a problem that have a prior, as least squares sees them."""

    def __init__(self, problem: Problem, on_step: Callable[[], object]) -> None:
        self.problem, self.on_step = problem, on_step
        whole, squares = problem.column_norms**2, problem.squares_without_free()
        self.usable = problem.penalised & (squares > DEPENDENT * whole)
        self.scales = np.where(self.usable, 1 / np.sqrt(np.where(self.usable, squares, 1.0)), 0.0)
        self.target = problem.without_free(problem.whitened_b)

    def combination(self, entries: Indices, sizes: Vector) -> Vector:
        """Return the sum of some columns, each times its size."""
        x = np.zeros(self.scales.size)
        x[entries] = sizes * self.scales[entries]
        return self.problem.without_free(self.problem.forward(x))

    def products(self, y: Vector) -> Vector:
        """Return the product of each column with a vector that the free ones leave alone."""
        self.on_step()
        return self.scales * self.problem.adjoint(y)

    def gram_row(self, entry: int) -> Vector:
        """Return the product of each column with one of them."""
        column = self.problem.columns([entry])[:, 0] * self.scales[entry]
        return self.products(self.problem.without_free(column))


class SupportFit:
    """Least squares on one support, less any column that the others already span.

    Attributes:
        inverse: The inverse of the support's Gram matrix.
    """

    def __init__(self, columns: UnitColumns, support: Indices, gram: Matrix | None = None) -> None:
        self.columns = columns
        k = support.size
        if gram is None:
            gram = np.array([columns.gram_row(entry)[support] for entry in support]).reshape(k, k)
        self.kept, self.inverse = _independent(gram)
        self.support = support[self.kept]
        self.sizes, self.residuals = np.zeros(self.kept.size), columns.target
        for _ in range(2 if k else 0):  # The second pass wins back what the Gram matrix lost.
            self.sizes += self.inverse @ columns.products(self.residuals)[self.support]
            self.residuals = columns.target - columns.combination(self.support, self.sizes)
        self.misfit = float(self.residuals @ self.residuals)

    def outside(self) -> Vector:
        """Return the square of what lies outside the support's span, for every column."""
        squares = self.columns.usable.astype(float)
        if self.support.size:
            values, vectors = np.linalg.eigh(self.inverse)
            for direction in (vectors * np.sqrt(np.maximum(values, 0.0))).T:
                squares -= self._products(direction) ** 2
        return squares

    def replacements(self, outside: Vector) -> Iterator[Vector]:
        """Yield, for each entry, what every column would take from χ² in its place."""
        pulls = self.columns.products(self.residuals)
        for place, size in enumerate(self.sizes):
            row, variance = self._products(self.inverse[place]), self.inverse[place, place]
            yield gains(pulls + row * size / variance, outside + row**2 / variance)

    def omitted_shifts(self, variance: float) -> Vector:
        """Return how far each size would move if a column that nearly got in were added.

        `variance` is that of the noise. Shifts within the size's own error count as none.
        """
        outside, pulls = self.outside(), self.columns.products(self.residuals)
        near = gains(pulls, outside) > _NEARLY_IN * variance
        sizes = pulls[near] / outside[near]
        shifts = [np.abs(self._products(row)[near] * sizes).max(initial=0) for row in self.inverse]
        return np.where(np.square(shifts) > variance * np.diagonal(self.inverse), shifts, 0.0)

    def _products(self, sizes: Vector) -> Vector:
        return self.columns.products(self.columns.combination(self.support, sizes))


def gains(pulls: Vector, outside: Vector) -> Vector:
    """Return the fall in χ² from adding each column, given its product with the residuals."""
    return np.where(outside > DEPENDENT, pulls**2 / np.maximum(outside, DEPENDENT), 0.0)


def _independent(gram: Matrix) -> tuple[Indices, Matrix]:
    """Return a largest set of independent columns, and the inverse of their Gram matrix."""
    if not gram.size:
        return np.zeros(0, dtype=np.intp), gram
    root, pivots, rank, _ = lapack.dpstrf(gram, tol=DEPENDENT)
    inverse = cho_solve((root[:rank, :rank], False), np.eye(rank))
    order = np.argsort(pivots[:rank])
    return (pivots[order] - 1).astype(np.intp), inverse[np.ix_(order, order)]


class Sweep:
    """A fit within a working set of w columns, in which a move takes O(kw) operations.

    Attributes:
        members: The support, as places in the working set.
    """

    def __init__(self, columns: UnitColumns, working: Indices, support: Indices) -> None:
        self._columns, self.working = columns, working
        self._rows: dict[int, Vector] = {}
        members = np.searchsorted(working, support)
        rows = np.array([self._row(j) for j in members]).reshape(members.size, working.size)
        fit = SupportFit(columns, support, rows[:, members])
        self.members, rows = members[fit.kept], rows[fit.kept]
        self.misfit, self._sizes, self._inverse = fit.misfit, fit.sizes, fit.inverse
        # Each column's coefficients on the support, and what the support leaves of it.
        self._shares = fit.inverse @ rows
        self._outside = columns.usable[working] - np.einsum("ij,ij->j", rows, self._shares)
        self._pulls = columns.products(fit.residuals)[working]

    @property
    def support(self) -> Indices:
        """The columns of the problem that are in the fit."""
        return np.sort(self.working[self.members])

    def copy(self) -> Sweep:
        """Return a fit that moves on its own. Moves make new arrays, so these can be shared."""
        return copy.copy(self)

    def without(self, column: int) -> Sweep:
        """Return a fit that has lost one column, and can never take it back."""
        other = self.copy()
        for place in np.flatnonzero(self.members == column):
            other.drop(int(place))
        other._outside = np.where(np.arange(self.working.size) == column, -np.inf, other._outside)
        return other

    def add_gains(self) -> Vector:
        """Return the fall in χ² from adding each column."""
        result = gains(self._pulls, self._outside)
        result[self.members] = 0.0
        return result

    def drop_costs(self) -> Vector:
        """Return the rise in χ² from dropping each member."""
        return self._sizes**2 / np.diagonal(self._inverse)

    def best_swap(self, place: int) -> tuple[int, float]:
        """Return the best column to take the place of one member, and the fall in χ²."""
        row, variance, size = self._shares[place], self._inverse[place, place], self._sizes[place]
        result = gains(self._pulls + row * size / variance, self._outside + row**2 / variance)
        result[self.members] = 0.0
        best = int(result.argmax())
        return best, float(result[best] - size**2 / variance)

    def add(self, column: int) -> None:
        """Take a column into the support."""
        row = self._row(column)
        row = row - row[self.members] @ self._shares
        shares, pivot = self._shares[:, column], max(row[column], DEPENDENT)
        size, step = self._pulls[column] / pivot, np.append(-shares, 1.0)
        self.misfit = max(self.misfit - size**2 * pivot, 0.0)
        self._shares = np.vstack([self._shares - np.outer(shares, row / pivot), row / pivot])
        self._inverse = np.pad(self._inverse, (0, 1)) + np.outer(step, step / pivot)
        self._sizes = np.append(self._sizes, 0.0) + size * step
        self._pulls, self._outside = self._pulls - size * row, self._outside - row**2 / pivot
        self.members = np.append(self.members, column)

    def drop(self, place: int) -> None:
        """Take one member out of the support."""
        row, variance, size = self._shares[place], self._inverse[place, place], self._sizes[place]
        rest = np.arange(self.members.size) != place
        step = self._inverse[rest, place] / variance
        self.misfit += size**2 / variance
        self._shares = self._shares[rest] - np.outer(step, row)
        self._inverse = self._inverse[np.ix_(rest, rest)] - np.outer(step, step * variance)
        self._sizes = self._sizes[rest] - size * step
        self._pulls = self._pulls + row * size / variance
        self._outside = self._outside + row**2 / variance
        self.members = self.members[rest]

    def _row(self, column: int) -> Vector:
        if column not in self._rows:
            self._rows[column] = self._columns.gram_row(self.working[column])[self.working]
        return self._rows[column]
