"""The exact inverse scale space path against scikit-learn's lasso path."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.linear_model import lars_path

from benchmarks.measure import Row, best_time
from priorpath.solver import bregman


def run(quick: bool = False) -> Iterator[Row]:
    """Time both whole paths on noisy compressed sensing, where each runs to m entries."""
    m, n = (20, 100) if quick else (200, 1000)
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    truth = np.zeros(n)
    truth[: m // 10] = rng.choice([-1, 1], m // 10) * rng.uniform(1, 2, m // 10)
    b = A @ truth + 0.1 * rng.standard_normal(m)

    lars = partial(lars_path, A, b, method="lasso", max_iter=10 * n)
    exact = partial(bregman.iss, A, b)
    knots, lars_knots = len(exact()), len(lars()[0])
    repeats = 1 if quick else 9
    seconds, lars_seconds = best_time(exact, repeats), best_time(lars, repeats)
    yield Row(
        f"Exact inverse scale space path, {m} × {n:,}",
        seconds / lars_seconds,
        "× lars_path",
        detail=(
            f"{1e3 * seconds:.0f} ms for {knots} knots, "
            f"against {1e3 * lars_seconds:.0f} ms for {lars_knots}"
        ),
    )
