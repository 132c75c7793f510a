"""The moves must keep the posterior. Gibbs sweeps would hide errors in their odds, so none run."""

from random import Random

import numpy as np
import pytest
from scipy import stats

from priorpath.solver import Problem
from priorpath.solver.operators import Steps
from priorpath.solver.posterior import diagnose
from priorpath.solver.posterior.neighbours import Neighbours
from priorpath.solver.posterior.target import Target
from priorpath.solver.posterior.trades import Trader


@pytest.mark.parametrize(
    ("psi", "span"), [((0.5, 1e-3, 0.004), (-11, 10)), ((-1, -3.0, 0.05), (-4, 12))]
)
def test_trades_alone_sample_the_variances_of_three_like_columns(psi, span, quadrature):
    random = np.random.default_rng(1)
    like = (random.standard_normal((6, 1)) + 0.2 * random.standard_normal((6, 3))) * [1, -1.5, 0.7]
    A = np.column_stack([like, np.ones(6)])
    problem = Problem(A, like @ [2.0, -1.0, 1.5] + 3, free=[3], weights=[1, 0.5, 2, 1])
    target, x, u = Target(problem, psi), np.zeros(4), np.zeros(4)
    trader = Trader(target, Neighbours(problem), x, u, Random(0))
    seen = np.empty((12_000, 3))
    for row in seen:
        trader.move()
        row[:] = np.log(target.variances(u)[:3])
    assert 0.05 < (seen - target.log_scale[:3] > target.raised_from).mean() < 0.5
    sizes = diagnose(seen[None]).bulk
    errors = (seen.mean(axis=0) - quadrature(problem, psi, 40, span)[2]) / seen.std(axis=0)
    assert sizes.min() > 150 and np.abs(errors * np.sqrt(sizes)).max() < 3.5


def test_a_trade_keeps_the_noise_of_x_and_moves_the_free_columns_with_it():
    random = np.random.default_rng(2)
    A = np.column_stack([5 + random.standard_normal((9, 3)), np.ones(9)])
    problem = Problem(A, A @ [2.0, 0, 0, 1], free=[3])
    target, x, u = Target(problem, (0.5, 0.01, 0.01)), random.standard_normal(4), np.ones(4)

    def distance():
        H = A.T @ A + np.diag(1 / target.variances(u))
        gap = x - np.linalg.solve(H, A.T @ problem.b)
        return gap @ H @ gap

    before, trader = distance(), Trader(target, Neighbours(problem), x, u, Random(0))
    assert sum(trader.move() for _ in range(100)) > 10
    assert distance() == pytest.approx(before)


def test_the_neighbours_of_a_step_are_the_steps_beside_it():
    near = Neighbours(Problem(Steps(100), np.zeros(100), free=[0])).of(50)
    assert set(near.entries[:3]) == {49, 50, 51} and set(near.partners) == {*range(46, 55)} - {50}
    assert sum(near.partners.values()) == pytest.approx(1)


def test_a_column_that_moves_nothing_has_no_neighbours():
    A = np.column_stack([np.ones(4), 2 * np.ones(4), np.zeros(4), np.arange(4)])
    neighbours = Neighbours(Problem(A, np.arange(4), free=[0]))
    assert [neighbours.of(j) for j in range(3)] == [None] * 3
    assert neighbours.of(3).entries.tolist() == [3]


@pytest.mark.parametrize("psi", [(0.5, 1e-5, 1.0), (2, 3, 1.0), (-0.5, -2, 1.0)])
def test_the_prior_is_scipys_generalised_gamma(psi):
    target = Target(Problem([[1.0]], [0.0]), psi)
    prior, u = stats.gengamma((psi[1] + 1.5) / psi[0], psi[0]), np.array([target.prior_mode, 1.3])
    at_mode, away = prior.logpdf(np.exp(u)) + u
    assert target.log_prior(1.3) == pytest.approx(away - at_mode)
