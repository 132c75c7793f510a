"""What every benchmark shares: the unit of time, the clocks, and a row of the table."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor


@dataclass(frozen=True)
class Row:
    """One measured figure."""

    work: str
    value: float
    unit: str
    detail: str = ""


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest wall time in seconds, which other processes disturb least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cholesky_unit() -> float:
    """Return the seconds that SciPy takes for one 128 × 128 Cholesky factorisation."""
    root = np.random.default_rng(0).standard_normal((128, 128))
    matrix = root @ root.T + np.eye(128)
    batch = 100

    def factor() -> None:
        for _ in range(batch):
            cho_factor(matrix, check_finite=False)

    return best_time(factor, repeats=15) / batch


def peak_memory(work: Callable[[], object]) -> int:
    """Return the most bytes that Python and NumPy held at once during the work."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
