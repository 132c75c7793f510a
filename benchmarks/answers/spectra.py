"""Spectra and calcium traces whose peaks are known, and the score of what is found in them."""

from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector

KINDS = ("plain", "bright", "blended", "widening")
DECAY = 15.0


@dataclass(frozen=True, eq=False)
class Made:
    """A series and its true peaks. One is found if a peak is reported within its margin."""

    values: Vector
    positions: Vector
    heights: Vector
    margins: Vector

    def matches(self, found: Vector) -> list[tuple[int, int]]:
        """Pair true peaks with reported ones, using each at most once."""
        spare, pairs = dict(enumerate(found)), []
        for true, (position, margin) in enumerate(zip(self.positions, self.margins, strict=True)):
            distance, nearest = min(
                ((abs(at - position), i) for i, at in spare.items()), default=(np.inf, -1)
            )
            if distance <= margin:
                pairs.append((true, nearest))
                del spare[nearest]
        return pairs

    def f1(self, found: Vector) -> float:
        """Return the harmonic mean of precision and recall."""
        return 2 * len(self.matches(found)) / (self.positions.size + len(found))


def spectrum(kind: str, seed: int, length: int = 1000) -> Made:
    """Return 12 Gaussians to 1,000 samples, 8 wide and 3 to 50σ high, over a curved baseline.

    "bright" ones reach 1,000σ; "blended" has four pairs 0.9 to 1.3 widths apart; and the
    "widening" ones go from 5 to 20 samples along the axis.
    """
    random = np.random.default_rng(seed)
    count = 12 * length // 1000
    pairs = count // 3 if kind == "blended" else 0
    alone = count - pairs
    positions = (np.arange(alone) + random.uniform(0.25, 0.75, alone)) * length / alone
    twins = random.choice(positions, pairs, replace=False) + 8 * random.uniform(0.9, 1.3, pairs)
    positions = np.sort(np.append(positions, twins))
    heights = np.exp(random.uniform(np.log(3), np.log(1000 if kind == "bright" else 50), count))
    widths = 5 + 15 * positions / length if kind == "widening" else np.full(count, 8.0)
    at = np.arange(length)
    values = 20 + 3 * np.sin(at / 300) + random.standard_normal(length)
    for position, height, width in zip(positions, heights, widths, strict=True):
        values += height * np.exp2(-4 * ((at - position) / width) ** 2)
    return Made(values, positions, heights, 0.4 * widths)


def calcium(sigma: float, seed: int, length: int = 2000) -> Made:
    """Return 30 events near 1 to 2,000 samples, at least 3 apart, that decay in 15 samples."""
    random = np.random.default_rng(seed)
    count = 30 * length // 2000
    onsets = np.sort(random.integers(10, length - 20 - 3 * count, count)) + 3 * np.arange(count)
    heights = random.uniform(0.7, 1.3, count)
    values = 0.5 + sigma * random.standard_normal(length)
    for onset, height in zip(onsets, heights, strict=True):
        values[onset:] += height * np.exp(-np.arange(length - onset) / DECAY)
    return Made(values, onsets.astype(float), heights, np.full(count, 2.0))
