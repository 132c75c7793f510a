"""Where decaying events start, for a given decay time and baseline.

From one onset to the next the signal is a single exponential, so each stretch is fitted alone, from
two running sums. Every move is tried at all samples at once.
"""

from __future__ import annotations

import numpy as np

from priorpath.solver.arrays import Indices, Vector

_MOST_SWEEPS = 60
_COVERAGE = 0.95


class Onsets:
    """The moves on a set of onsets, which always starts with 0 for what came before the data.

    Args:
        pull, weights: Weight × value, and the weight, in each cell of an even grid.
        sign: The sign that a rise must have; 0 for either.
    """

    def __init__(self, pull: Vector, weights: Vector, decay: float, sign: int) -> None:
        from scipy.signal import lfilter

        self.size, self.decay, self.sign = pull.size, decay, sign
        self._seen = weights > 0
        self._pull, self._energy = (
            np.append(lfilter([1.0], [1.0, -np.exp(-power / decay)], terms[::-1])[::-1], 0.0)
            for power, terms in ((1, pull), (2, weights))
        )

    def search(self, onsets: Indices, price: float) -> Indices:
        """Add, shift and drop onsets while χ² plus the price of each falls."""
        for _ in range(_MOST_SWEEPS):
            before = onsets
            gains, best = self._splits(onsets)
            onsets = np.union1d(onsets, best[gains[best] > price])
            for parity in (1, 2):
                # Every other onset is taken out, and put back where it is best, if it pays.
                rest = np.delete(onsets, slice(parity, None, 2))
                gains, best = self._splits(rest)
                onsets = np.union1d(rest, best[gains[best] > price])
            if np.array_equal(before, onsets):
                break
        return onsets

    def intervals(self, onsets: Indices) -> tuple[Indices, Indices]:
        """Return the first and last of the likeliest cells for each onset but 0."""
        lows, highs = onsets.copy(), onsets.copy()
        ends = np.append(onsets, self.size)
        for parity in (1, 2):
            gains, _ = self._splits(np.delete(onsets, slice(parity, None, 2)))
            for i in range(parity, onsets.size, 2):
                own = gains[ends[i - 1] : ends[i + 1]]
                order = np.argsort(-own, kind="stable")
                shares = np.cumsum(np.exp((own[order] - own.max()) / 2))
                likely = ends[i - 1] + order[: shares.searchsorted(_COVERAGE * shares[-1]) + 1]
                lows[i], highs[i] = min(likely.min(), onsets[i]), max(likely.max(), onsets[i])
        return lows[1:], highs[1:]

    def _splits(self, onsets: Indices) -> tuple[Vector, Indices]:
        """Return what a new onset in each cell takes off χ², and the best cell of each stretch."""
        cells = np.arange(self.size)
        lengths = np.diff(onsets, append=self.size)
        starts, ends = np.repeat(onsets, lengths), np.repeat(onsets + lengths, lengths)
        earlier, earlier_energy, left = self._stretch(starts, cells)
        later, later_energy, _ = self._stretch(cells, ends)
        rise = later - left * earlier
        gains = rise**2 / (1 / later_energy + left**2 / earlier_energy)
        gains[(self.sign * rise < 0) | ~self._seen] = 0
        gains[onsets] = 0
        tops = np.flatnonzero(gains == np.repeat(np.maximum.reduceat(gains, onsets), lengths))
        return gains, tops[tops.searchsorted(onsets)]

    def _stretch(self, starts: Indices, ends: Indices) -> tuple[Vector, Vector, Vector]:
        """Return the first level of each stretch, its precision, and the share left at the end."""
        left = np.exp(-np.minimum((ends - starts) / self.decay, 100))
        energy = np.maximum(self._energy[starts] - left**2 * self._energy[ends], 1e-200)
        return (self._pull[starts] - left * self._pull[ends]) / energy, energy, left
