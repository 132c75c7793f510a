"""Levels between cuts, over a trend, in AR(1) noise: every fit and scan takes O(m) operations.

The noise has a tridiagonal precision matrix Q, so the Gram matrix of the levels is tridiagonal
too, and all sums over a stretch of samples are differences of running sums. A *cut* is the first
sample of a new level.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from priorpath.solver.arrays import Indices, Mask, Matrix, Vector

# A direction with less than this share of its square left is one that the fit already has.
_DEPENDENT = 1e-11


class Chain:
    """A series whose noise is e[i] = carry[i] · e[i − 1] + sigma[i] · (a standard normal).

    Args:
        allowed: Whether each sample may be a cut. The first never is.
        trend: The q free curves under the levels, as a (q, m) array.
    """

    def __init__(
        self, values: Vector, sigma: Vector, carry: Vector, allowed: Mask, trend: Matrix
    ) -> None:
        self.sigma, self.carry, self.allowed = sigma, carry, allowed
        # Without its offset a series keeps its digits in the sums.
        self.offset = float(values[values.size // 2])
        self.curves = np.vstack([values - self.offset, trend])
        weights = sigma**-2.0
        # Q[i − 1, i] is −links[i]. Over samples a ≤ i < b, Q sums to opening[a] + closing[b].
        self.links = np.append(carry * weights, 0.0)
        tails = np.append(carry**2 * weights, 0.0)
        self.diagonal = weights + tails[1:]
        self.running = _running((1 - carry) ** 2 * weights)
        self.opening, self.closing = weights - self.running[1:], self.running + tails
        whitened = self.whiten(self.curves)
        self.weighted = self.unwhiten(whitened)
        self.trend_squares = (whitened[1:] ** 2).sum(axis=1)

    def whiten(self, rows: Matrix) -> Matrix:
        """Return W v for each row v, where Q = WᵀW."""
        result = rows.copy()
        result[..., 1:] -= self.carry[1:] * rows[..., :-1]
        return result / self.sigma

    def unwhiten(self, rows: Matrix) -> Matrix:
        """Return Wᵀ v for each row v."""
        result = rows / self.sigma
        result[..., :-1] -= self.carry[1:] * result[..., 1:]
        return result


@dataclass(frozen=True, eq=False)
class Scan:
    """What becomes of χ² if the cuts inside each of some windows are made anew.

    Attributes:
        edges: The first sample of each window, and then m.
        inner: The number of cuts inside each.
        losses: The rise in χ² if a window has no cut.
        gains: For each sample, the fall from that if it is its window's only cut.
        precisions: The inverse variance of the jump at such a cut.
    """

    edges: Indices
    inner: Indices
    losses: Vector
    gains: Vector
    precisions: Vector

    def best(self) -> Indices:
        """Return the best cut of each window."""
        tops = np.maximum.reduceat(self.gains, self.edges[:-1])
        reached = np.flatnonzero(self.gains == np.repeat(tops, np.diff(self.edges)))
        return reached[np.searchsorted(reached, self.edges[:-1])]


class LevelFit:
    """Generalised least squares for the levels between some cuts, and for the trend.

    Attributes:
        slopes: The coefficient of each curve of the trend.
        residuals: What is left of the values, in their own units.
        innovations: The whitened residuals, whose squares sum to `misfit`.
    """

    def __init__(self, chain: Chain, cuts: Indices) -> None:
        self.chain, self.cuts = chain, cuts
        self.edges = np.concatenate([[0], cuts, [chain.sigma.size]]).astype(np.intp)
        self.lengths = np.diff(self.edges)
        self._diagonal = chain.opening[self.edges[:-1]] + chain.closing[self.edges[1:]]
        sums = np.add.reduceat(chain.weighted, self.edges[:-1], axis=1)
        self._pivots, means = _solve_chain(self._diagonal, chain.links[cuts], sums)
        rest = chain.curves - np.repeat(means, self.lengths, axis=1)
        whitened = chain.whiten(rest)

        # What the levels leave of the trend's curves, made orthonormal.
        values, vectors = np.linalg.eigh(whitened[1:] @ whitened[1:].T)
        kept = values > _DEPENDENT * chain.trend_squares.max(initial=0.0)
        self._trend_values, self._root = values[kept], vectors[:, kept] / np.sqrt(values[kept])
        self._directions = self._root.T @ whitened[1:]
        self.slopes = self._root @ (self._directions @ whitened[0])

        self.levels = chain.offset + means[0] - self.slopes @ means[1:]
        self._steps = np.vstack([self.levels, self._root.T @ means[1:]])
        self.residuals = rest[0] - self.slopes @ rest[1:]
        self.innovations = whitened[0] - self.slopes @ whitened[1:]
        self.misfit = float(self.innovations @ self.innovations)

    @property
    def log_information(self) -> float:
        """The log determinant of the Gram matrix of the levels and the trend."""
        return float(np.log(self._pivots).sum() + np.log(self._trend_values).sum())

    def scan(self, width: int, phase: int = 0) -> Scan:
        """Scan windows of `width` levels each. All that lies outside a window is refitted."""
        chain, count = self.chain, self.lengths.size
        bounds = np.unique(np.concatenate([[0], np.arange(phase, count, width), [count]]))
        edges = self.edges[bounds]
        starts, stops, lengths = edges[:-1], edges[1:], np.diff(edges)
        # The levels on either side give way, which softens a window's first and last sample.
        before = chain.links[starts] ** 2 / self._pivots[bounds[:-1] - 1]
        after = chain.links[stops] ** 2 / self._back_pivots[bounds[1:] % count]
        opening, closing = chain.opening[starts] - before, chain.closing[stops] - after
        whole = opening + closing

        # Rows: the fitted levels, then what the levels took of each direction of the trend. Within
        # a window one level is always free, so all products are taken with a constant removed.
        pulls = self._pulls
        products = np.zeros((starts.size, len(pulls), len(pulls)))
        if width > 1:
            firsts = np.repeat(self._steps[:, bounds[:-1]], np.diff(bounds), axis=1)
            signals = np.repeat(self._steps - firsts, self.lengths, axis=1)
            links = chain.links[:-1].copy()
            links[starts] = 0.0
            forces = chain.diagonal * signals
            forces[:, 1:] -= links[1:] * signals[:, :-1]
            forces[:, :-1] -= links[1:] * signals[:, 1:]
            forces[:, stops - 1] -= after * signals[:, stops - 1]
            pulls = pulls + _running(forces)
            products = np.add.reduceat(forces[:, None] * signals, starts, axis=2).T
        totals = pulls[:, stops] - pulls[:, starts]
        products = products - (totals[:, None] * totals / whole).T

        first_part = np.repeat(opening, lengths) + chain.closing[:-1]
        shared = first_part - chain.links[:-1]
        precisions = first_part - shared**2 / np.repeat(whole, lengths)
        pulls = pulls[:, :-1] - np.repeat(pulls[:, starts], lengths, axis=1)
        pulls -= shared * np.repeat(totals / whole, lengths, axis=1)

        # The trend is refitted too: eliminate its directions, from the last to the first.
        for last in range(len(pulls) - 1, 0, -1):
            pivots = 1 + np.maximum(products[:, last, last], 0.0)
            shares = products[:, :last, last] / pivots[:, None]
            precisions -= pulls[last] ** 2 / np.repeat(pivots, lengths)
            pulls[:last] -= np.repeat(shares.T, lengths, axis=1) * pulls[last]
            products[:, :last, :last] -= shares[:, :, None] * products[:, None, last, :last]

        possible = chain.allowed & (precisions > _DEPENDENT * np.abs(first_part))
        possible[starts] = False
        gains = np.divide(pulls[0] ** 2, precisions, np.zeros(precisions.size), where=possible)
        return Scan(edges, np.diff(bounds) - 1, products[:, 0, 0], gains, precisions)

    def pulses(self, least_gain: float) -> Indices:
        """Return both ends of the best pulse within each level, where it gains enough."""
        chain, m = self.chain, self.edges[-1]
        owners = np.repeat(np.arange(self.lengths.size), self.lengths)
        found = [np.zeros((3, 0))]
        length = 1
        while length < self.lengths.max() - 1:
            # A pulse needs to be found only roughly, since its ends are shifted afterwards.
            stride = max(length // 4, 1)
            a, b = slice(1, m - length, stride), slice(1 + length, m, stride)
            overlaps = (chain.running[b] - chain.running[a]) ** 2 / self._diagonal[owners[a]]
            precisions = chain.opening[a] + chain.closing[b] - overlaps
            squares = (self._pulls[0, b] - self._pulls[0, a]) ** 2
            good = np.flatnonzero((squares > least_gain * precisions) & (precisions > 0))
            starts = 1 + stride * good
            found.append(np.array([starts, starts + length, squares[good] / precisions[good]]))
            length += max(length // 3, 1)
        *ends, gains = np.hstack(found)
        starts, stops = (end[np.argsort(-gains)].astype(np.intp) for end in ends)
        inside = (
            (owners[starts - 1] == owners[stops]) & chain.allowed[starts] & chain.allowed[stops]
        )
        starts, stops = starts[inside], stops[inside]
        best = np.unique(owners[starts], return_index=True)[1]
        return np.concatenate([starts[best], stops[best]])

    @cached_property
    def _pulls(self) -> Matrix:
        return _running(self.chain.unwhiten(np.vstack([self.innovations, self._directions])))

    @cached_property
    def _back_pivots(self) -> Vector:
        links = self.chain.links[self.cuts]
        return _solve_chain(self._diagonal[::-1], links[::-1], self._diagonal[None])[0][::-1]


def _running(values: Matrix) -> Matrix:
    """Return the sums of the first 0, 1, …, m values of each row."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def _solve_chain(diagonal: Vector, links: Vector, rows: Matrix) -> tuple[Vector, Matrix]:
    """Return the pivots of a tridiagonal matrix, and its solution for each row."""
    if not links.any():
        return diagonal, rows / diagonal
    pivots, _, solution, _ = lapack.dptsv(diagonal, -links, rows.T)
    return pivots, solution.T
