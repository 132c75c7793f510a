from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from priorpath.solver import Problem
from priorpath.solver.refinement import Criterion, averaging, refine
from priorpath.solver.refinement.sweep import UnitColumns


@pytest.mark.parametrize("seed", range(3))
def test_shares_are_those_of_the_posterior_over_every_support(seed, monkeypatch):
    random = np.random.default_rng(seed)
    A = random.standard_normal((20, 6)) + random.standard_normal((20, 1))
    A /= np.linalg.norm(A, axis=0)
    b = 3 * A[:, 1] + 2 * A[:, 4] + random.standard_normal(20)
    monkeypatch.setattr(averaging, "_slab", lambda *_: 7.0)
    columns = UnitColumns(Problem(A, b), lambda: None)
    shares = averaging.inclusion(columns, np.array([1]), Criterion(20, 4.0, noise_known=True))

    supports = [list(s) for k in range(7) for s in combinations(range(6), k)]
    weights = [
        multivariate_normal(cov=np.eye(20) + 7 * A[:, s] @ A[:, s].T).pdf(b) / comb(6, len(s))
        for s in supports
    ]
    held = [[j in s for j in range(6)] for s in supports]
    assert shares == pytest.approx(np.average(held, axis=0, weights=weights))


@pytest.mark.parametrize(("twins", "apart"), [(2, 1e-3), (5, 1e-3), (5, 0.0)])
def test_of_columns_that_are_nearly_alike_one_stays(twins, apart):
    random = np.random.default_rng(0)
    A = random.standard_normal((40, 120))
    A[:, :twins] = A[:, :1] + apart * random.standard_normal((40, twins))
    b = 4 * A[:, 0] + random.standard_normal(40)
    x = refine(Problem(A, b), np.zeros(120), noise_known=False).x
    (size,) = x[:twins][x[:twins] != 0]
    assert size == pytest.approx(4, abs=0.5)
