import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.solver.refinement import Criterion
from priorpath.solver.refinement.chain import Chain, LevelFit
from priorpath.solver.refinement.cuts import best_cuts

M = 24


def white(values):
    m = values.size
    return Chain(values, np.ones(m), np.zeros(m), np.arange(m) > 0, np.zeros((0, m)))


@given(st.integers(0, 1000), st.sampled_from([0, 0.6, 0.99]), st.integers(0, 2), st.integers(1, 3))
def test_a_scan_agrees_with_dense_least_squares(seed, rho, curves, width):
    random = np.random.default_rng(seed)
    values, sigma = 1e3 + 5 * random.standard_normal(M), random.uniform(0.5, 2, M)
    trend = np.linspace(-1, 1, M) ** np.arange(1, curves + 1)[:, None]
    W = (np.eye(M) - rho * np.eye(M, k=-1)) / sigma[:, None]

    def misfit(cuts):
        X = W @ np.column_stack([np.tri(M)[:, [0, *cuts]], trend.T])
        return np.sum((W @ values - X @ np.linalg.lstsq(X, W @ values)[0]) ** 2)

    cuts = np.sort(random.choice(np.arange(1, M), 4, replace=False))
    fit = LevelFit(Chain(values, sigma, rho * (np.arange(M) > 0), np.arange(M) > 0, trend), cuts)
    assert fit.misfit == pytest.approx(misfit(cuts))
    scan = fit.scan(width, seed % width)
    for start, stop, loss in zip(scan.edges[:-1], scan.edges[1:], scan.losses, strict=True):
        others = [cut for cut in cuts if not start < cut < stop]
        assert fit.misfit + loss == pytest.approx(misfit(others))
        for cut in range(start + 1, stop):
            assert fit.misfit + loss - scan.gains[cut] == pytest.approx(misfit([*others, cut]))


def test_the_search_comes_near_the_optimum_of_dynamic_programming():
    price, excess = 2 * np.log(120), []
    for seed in range(4):
        random = np.random.default_rng(seed)
        values = np.repeat(random.normal(0, 2, 12), 10) + random.standard_normal(120)
        best = [-price]
        for stop in range(1, 121):
            costs = (best[a] + values[a:stop].var() * (stop - a) for a in range(stop))
            best.append(price + min(costs))
        none = np.zeros(0, dtype=int)
        fit = best_cuts(white(values), [none], Criterion(119, price, True), lambda: None)
        excess.append(fit.misfit + price * fit.cuts.size - best[-1])
    assert min(excess) > -1e-6 and np.mean(excess) < 0.5


def test_a_short_pulse_in_a_long_series_is_found():
    values = np.random.default_rng(0).standard_normal(5000)
    values[2500:2506] += 5
    criterion = Criterion(4999, 2 * np.log(5000), True)
    fit = best_cuts(white(values), [np.zeros(0, dtype=int)], criterion, lambda: None)
    assert fit.cuts.tolist() == [2500, 2506]
