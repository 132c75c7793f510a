"""The lengths of the columns of an operator of which only products are known."""

from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Vector


def probed_column_norms(adjoint: Callable[[Vector], Vector], rows: int, probes: int) -> Vector:
    """Estimate the length of every column of A from at most `probes` products with Aᵀ.

    Each probe holds random signs on every `probes`-th row, and zeros elsewhere. A length is exact
    where no two of its column's entries share a probe: always if rows ≤ probes, and for a kernel
    shorter than `probes`. Otherwise its square is unbiased, and the length has a relative standard
    deviation of about 1/√(2 · probes) at most. A prime avoids keeping step with an image's width.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], rows)

    def squares(first: int) -> Vector:
        probe = np.zeros(rows)
        probe[first::probes] = signs[first::probes]
        return adjoint(probe) ** 2

    return np.sqrt(sum(squares(first) for first in range(min(rows, probes))))
