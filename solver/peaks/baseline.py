"""The baseline under the peaks: a spline with as few pieces as the data allow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Indices, Matrix, Vector

# Each piece is judged by the mean residual of this many parts.
_PARTS = 4
# The χ² of those means beyond which a piece is halved; noise gives it once in 10,000 times.
_MISFIT = 22.0
_MOST_PIECES = 500
_MOST_HALVINGS = 30
# Keeps the equations solvable where a piece has next to no data, and changes nothing else.
_RIDGE = 1e-10
_DEGREES = {"none": -1, "constant": 0, "linear": 1}


class Spline:
    """B-splines at some positions. A degree of −1 means that there are none.

    Attributes:
        first: For each position, the first of the degree + 1 splines that are not zero there.
        values: The values of those, as a (positions, degree + 1) array.
    """

    def __init__(self, at: Vector, knots: Vector, degree: int) -> None:
        self.knots, self.degree = knots, degree
        self.size = knots.size - 1 + degree
        self.first: Indices = np.clip(knots.searchsorted(at, "right") - 1, 0, knots.size - 2)
        self.values = _de_boor(at, knots, self.first, degree)

    def __matmul__(self, coefficients: Vector) -> Vector:
        total = np.zeros(self.first.size)
        for offset, values in enumerate(self.values.T):
            total += values * coefficients[self.first + offset]
        return total

    def block(self, rows: slice) -> tuple[slice, Matrix]:
        """Return the splines that are not zero on some rows, and their (splines, rows) values."""
        first = self.first[rows]
        if not self.size or not first.size:
            return slice(0, 0), np.zeros((0, first.size))
        columns = slice(int(first[0]), int(first[-1]) + self.degree + 1)
        block = np.zeros((columns.stop - columns.start, first.size))
        places = first[:, None] - first[0] + np.arange(self.degree + 1)
        block[places, np.arange(first.size)[:, None]] = self.values[rows]
        return columns, block

    def moments(self, values: Vector) -> Vector:
        """Return Bᵀ values."""
        total = np.zeros(self.size)
        for offset, spline in enumerate(self.values.T):
            total += np.bincount(self.first + offset, spline * values, self.size)
        return total

    def gram(self, weights: Vector) -> Matrix:
        """Return Bᵀ diag(weights) B."""
        gram = np.zeros((self.size, self.size))
        pieces = np.arange(self.knots.size - 1)
        for i, one in enumerate(self.values.T):
            for j, other in enumerate(self.values.T[: i + 1]):
                sums = np.bincount(self.first, weights * one * other, pieces.size)
                gram[pieces + i, pieces + j] += sums
        gram += np.tril(gram, -1).T
        if self.size:
            gram[np.diag_indices(self.size)] += _RIDGE * np.median(gram.diagonal()) + 1e-300
        return gram

    def fit(self, values: Vector, weights: Vector) -> Vector:
        """Return the coefficients of least squares."""
        return np.linalg.solve(self.gram(weights), self.moments(weights * values)).astype(float)


def choose_spline(
    kind: str,
    at: Vector,
    values: Vector,
    weigh: Callable[[Vector | None], Vector],
    shortest: Vector,
) -> tuple[Spline, Vector]:
    """Return the stiffest spline of a kind that follows the values, and its coefficients.

    A "smooth" one is a line if that will do, and otherwise a cubic whose pieces are halved
    wherever they fail.

    Args:
        weigh: Gives the weights for some residuals, or for none yet.
        shortest: At each position, the least length of a piece. A spline that bent faster could
            take a peak for its own.
    """
    ends = at[[0, -1]]
    spline = Spline(at, ends, _DEGREES.get(kind, 1))
    weights = weigh(None)
    for _ in range(_MOST_HALVINGS):
        for _ in range(4):
            coefficients = spline.fit(values, weights)
            residuals = values - spline @ coefficients
            weights, before = weigh(residuals), weights
            if weights is before:
                break
        if kind in _DEGREES:
            break
        knots = spline.knots
        misfit = _misfits(spline, at, residuals, weights)
        room = _room(spline, shortest)
        if spline.degree == 1:
            if misfit[0] < _MISFIT / 2 or room[0] < 1:
                break
        else:
            misfit[room < 2] = 0
            worst = np.argsort(-misfit, kind="stable")[: _MOST_PIECES - misfit.size]
            worst = worst[misfit[worst] > max(_MISFIT, misfit.max() / 30)]
            if not worst.size:
                break
            knots = np.union1d(knots, _middles(spline, at)[worst])
        spline = Spline(at, knots, 3)
    return spline, spline.fit(values, weights)


def _starts(spline: Spline) -> Indices:
    """Return the first row of each piece, and the end of the last."""
    return np.searchsorted(spline.first, np.arange(spline.knots.size))


def _middles(spline: Spline, at: Vector) -> Vector:
    # By rows, not by distance, so that both halves have data.
    starts = _starts(spline)
    return at[(starts[:-1] + starts[1:]) // 2]


def _room(spline: Spline, shortest: Vector) -> Vector:
    """Return how many of the shortest pieces fit into each."""
    starts = _starts(spline)
    by_length = np.diff(spline.knots) / np.maximum.reduceat(shortest, starts[:-1])
    return np.minimum(by_length, np.diff(starts) / (2 * _PARTS))


def _misfits(spline: Spline, at: Vector, residuals: Vector, weights: Vector) -> Vector:
    """Return the χ² of each piece's parts; the greater for two ways of cutting it up."""
    knots, piece = spline.knots, spline.first
    along = (at - knots[piece]) / np.diff(knots)[piece]
    misfits = []
    # A cubic can fit the means of four parts exactly, so twice as many are tried too.
    for count in (_PARTS, 2 * _PARTS):
        part = piece * count + np.minimum(along * count, count - 1).astype(np.intp)
        size = (knots.size - 1) * count
        sums, totals = (np.bincount(part, term, size) for term in (weights * residuals, weights))
        squares = sums**2 / np.maximum(totals, 1e-300)
        misfits.append(squares.reshape(-1, count).sum(axis=1) - (count - _PARTS))
    return np.maximum(*misfits)


def _de_boor(at: Vector, knots: Vector, piece: Indices, degree: int) -> Matrix:
    if degree < 0:
        return np.zeros((at.size, 0))
    padded = np.pad(knots, degree, mode="edge")
    values = [np.ones(at.size)]
    for order in range(1, degree + 1):
        raised = [np.zeros(at.size)]
        for i, value in enumerate(values):
            low, high = padded[piece + degree - order + i + 1], padded[piece + degree + i + 1]
            share = value * (at - low) / (high - low)
            raised[-1] += value - share
            raised.append(share)
        values = raised
    return np.array(values).T
