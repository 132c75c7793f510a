"""What a study keeps of an estimate, so that thousands of them fit in memory."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.solver import Problem, Snapshot, checks
from priorpath.solver.arrays import Matrix, Vector

# As in `same_minimum`: two energies of one minimum agree far better than this.
_SAME_ENERGY = 1e-6


@dataclass(frozen=True)
class Fingerprint:
    """Enough of a snapshot to decide `same_minimum` against others at the same ψ."""

    objective: float
    converged: bool
    size: int
    support: bytes

    @classmethod
    def of(cls, problem: Problem, snapshot: Snapshot) -> Fingerprint:
        support = problem.support(snapshot.x).astype("<i8")
        digest = hashlib.sha256(support.tobytes()).digest()
        return cls(float(snapshot.objective), bool(snapshot.converged), support.size, digest)

    def matches(self, other: Fingerprint) -> bool:
        alike = self.converged and other.converged and self.support == other.support
        return alike and not (self.is_below(other) or other.is_below(self))

    def is_below(self, other: Fingerprint) -> bool:
        """Whether the energy is lower by more than rounding and the tolerance could explain."""
        scale = max(1.0, abs(self.objective), abs(other.objective))
        return other.objective - self.objective > _SAME_ENERGY * scale


def check_signal_map(problem: Problem, signal_map: Any) -> Any:
    """Return a linear map that takes the problem's x, or None for x itself."""
    if signal_map is None:
        return None
    signal_map, n = checks.linear_map("signal_map", signal_map), problem.shape[1]
    if signal_map.shape[1] != n:
        raise ValueError(f"signal_map has {signal_map.shape[1]} columns, but x has {n} entries.")
    return signal_map


def signal_of(signal_map: Any, x: Vector) -> Vector:
    return x if signal_map is None else np.asarray(signal_map @ x)


def block_size(shape: tuple[int, ...], most: int) -> int:
    """Return the side of the smallest blocks of which at most `most` cover this shape."""
    side = max(1, math.floor((math.prod(shape) / most) ** (1 / len(shape))))
    while math.prod(-(-length // side) for length in shape) > most:
        side += 1
    return side


def thinned(values: Matrix, most: int) -> Matrix:
    """Shrink an array to at most `most` values. A block keeps its largest, so spikes survive."""
    side = block_size(values.shape, most)
    for axis, length in enumerate(values.shape):
        starts = np.arange(0, length, side)
        low, high = (pick.reduceat(values, starts, axis) for pick in (np.minimum, np.maximum))
        values = np.where(high >= -low, high, low)
    return values
