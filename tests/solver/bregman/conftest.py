import numpy as np
import pytest


@pytest.fixture
def sensing():
    """Make (A, b, truth) with Gaussian A and entries of size 1 to 2."""

    def make(m=30, n=60, size=4, noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((m, n))
        truth = np.zeros(n)
        truth[rng.choice(n, size, replace=False)] = rng.choice([-1, 1], size) * rng.uniform(
            1, 2, size
        )
        return A, A @ truth + noise * rng.standard_normal(m), truth

    return make
