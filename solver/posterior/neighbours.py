"""Which columns are alike, found from A alone and only for the columns that are asked about."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from priorpath.solver.arrays import Indices, Matrix
from priorpath.solver.problem import Problem

# How often each of a column's nearest neighbours is its partner. Eight surround a pixel.
_PARTNER_WEIGHTS = (4, 4, 2, 2, 1, 1, 1, 1)
# The columns that make up for a trade. Up to here Python's overhead outweighs their factorisation.
_BLOCK, _SMALL_BLOCK = 32, 12
# With more data than this, writing out a block's columns is the larger cost.
_MANY_DATA = 2000
# Blocks that are remembered: at most 9 kB each.
_REMEMBERED = 2048
# A column with less than this share of its length outside the free columns' span moves nothing.
_EXPLAINED = 1e-7


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A column with those that are most like it, once the free columns are projected out.

    Attributes:
        entries: The column itself, and then the others, nearest first.
        places: The place of each entry in `entries`.
        length: The length of the column itself.
        partners: The chance with which each of the nearest is chosen for a trade.
    """

    problem: Problem
    entries: Indices
    places: dict[int, int]
    length: float
    partners: dict[int, float]

    @cached_property
    def gram(self) -> Matrix:
        """The inner products of their whitened columns. Most partners are never asked for it."""
        columns = self.problem.without_free(self.problem.columns(self.entries))
        return np.asfortranarray(columns.T @ columns)


class Neighbours:
    """`of(entry)` returns a column's Neighbourhood, or None if the data say nothing of it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._size = _BLOCK if problem.shape[0] <= _MANY_DATA else _SMALL_BLOCK
        squares = problem.column_norms**2
        left = squares.copy()
        for direction in np.linalg.qr(problem.columns(problem.free))[0].T:
            left -= problem.adjoint(direction) ** 2
        usable = problem.penalised & (left > _EXPLAINED**2 * squares)
        self._usable = np.flatnonzero(usable)
        self._lengths = np.sqrt(np.where(usable, left, 0.0))
        self.of = lru_cache(_REMEMBERED)(self._find)

    def _find(self, entry: int) -> Neighbourhood | None:
        problem, usable = self._problem, self._usable
        if not self._lengths[entry]:
            return None
        products = problem.adjoint(problem.without_free(problem.columns([entry])[:, 0]))
        distance = -np.abs(products[usable]) / self._lengths[usable]
        distance[usable.searchsorted(entry)] = -np.inf
        nearest = np.argpartition(distance, min(self._size, usable.size) - 1)[: self._size]
        entries = usable[nearest[np.argsort(distance[nearest], kind="stable")]]
        weights = dict(zip(entries[1:].tolist(), _PARTNER_WEIGHTS, strict=False))
        return Neighbourhood(
            problem,
            entries,
            {other: place for place, other in enumerate(entries.tolist())},
            float(self._lengths[entry]),
            {other: weight / sum(weights.values()) for other, weight in weights.items()},
        )
