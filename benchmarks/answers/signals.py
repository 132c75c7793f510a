"""Series with known steps, and the scores of van den Burg and Williams (2020)."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from priorpath.solver.arrays import Vector

MARGIN = 5
"""A step is found if one is reported within this many samples of it."""

Signal = tuple[int, list[int], list[float], float]
"""The length, the first sample of each new level, the levels and σ."""

# Fryzlewicz (2014), appendix B.
STANDARD: dict[str, Signal] = {
    "blocks": (
        2048,
        [205, 267, 308, 472, 512, 820, 902, 1332, 1557, 1598, 1659],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
        10,
    ),
    "fms": (
        497,
        [139, 226, 243, 300, 309, 333],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
        0.3,
    ),
    "stairs10": (150, list(range(10, 150, 10)), list(range(1, 16)), 0.3),
    "teeth10": (140, list(range(10, 140, 10)), [0.0, 1.0] * 7, 0.4),
}
FOUR_JUMPS: Signal = (500, [100, 200, 280, 400], [0, 3, 0.5, 4, 1], 1)
NO_JUMP: Signal = (500, [], [0], 1)


def made_series(
    signal: Signal, seed: int, *, rho: float = 0.0, outliers: float = 0.0, rise: float = 0.0
) -> Vector:
    """Return a signal in AR(1) noise, with a share of outliers of 5 to 10σ, on a rise in σ."""
    length, cuts, levels, sigma = signal
    random = np.random.default_rng(seed)
    shocks = random.standard_normal(length)
    shocks[1:] *= np.sqrt(1 - rho**2)
    noise = lfilter([1], [1, -rho], shocks) + np.linspace(0, rise, length)
    struck = random.choice(length, round(outliers * length), replace=False)
    noise[struck] += random.choice([-1, 1], struck.size) * random.uniform(5, 10, struck.size)
    return np.repeat(levels, np.diff([0, *cuts, length])) + sigma * noise


def matches(truth: Sequence[int], found: Sequence[int]) -> int:
    """Count the true steps that are found, using each reported one at most once."""
    spare = set(found)
    for mark in sorted(truth):
        near = [index for index in spare if abs(index - mark) <= MARGIN]
        if near:
            spare.remove(min(near, key=lambda index: (abs(index - mark), index)))
    return len(set(found)) - len(spare)


def f1(truth: Sequence[int], found: Sequence[int]) -> float:
    """Return the harmonic mean of precision and recall."""
    return 2 * matches(truth, found) / (len(truth) + len(found))


def marked_f1(marks: list[list[int]], found: Sequence[int]) -> float:
    """Return F1 against several people's marks. Row 0 counts as everyone's change point."""
    reported, people = sorted({0, *found}), [sorted({0, *own}) for own in marks]
    precision = matches(sorted(set().union(*people)), reported) / len(reported)
    recall = float(np.mean([matches(own, reported) / len(own) for own in people]))
    return 2 * precision * recall / (precision + recall)


def covering(marks: list[list[int]], found: Sequence[int], length: int) -> float:
    """Return how well the reported segments overlap each person's, weighted by their lengths."""
    ours = np.unique([0, *found, length])
    scores = []
    for own in marks:
        edges = np.unique([0, *own, length])[:, None]
        shared = np.minimum(edges[1:], ours[1:]) - np.maximum(edges[:-1], ours[:-1])
        joined = np.maximum(edges[1:], ours[1:]) - np.minimum(edges[:-1], ours[:-1])
        scores.append(np.diff(edges[:, 0]) @ (shared / joined).max(axis=1) / length)
    return float(np.mean(scores))
