import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.linalg import aslinearoperator

from priorpath.data import load_example
from priorpath.solver import Problem, follow, solve
from priorpath.solver.hierarchical.linear import linear_system
from priorpath.solver.operators import Convolution, Steps
from priorpath.solver.posterior import sample, stream_draws
from priorpath.solver.posterior.gibbs import draw_x
from priorpath.solver.posterior.target import Target

SCALAR = Problem([[1.0]], [4.0])
PAIR = Problem([[1.0, 0.9], [0.8, 1.0], [1.0, 1.1]], [4.0, 3.6, 4.3])


def draws_at(problem, psi, *arguments, **options):
    return sample(problem, solve(problem, psi, diagnostics=False), *arguments, **options)


@pytest.mark.parametrize(
    ("psi", "mean", "deviation"),
    [
        ((0.5, 0.05, 0.08), 2.672891, 1.033853),
        ((1, 0.001, 0.5), 2.241103, 0.935741),
        ((-1, -2.5, 0.1), 2.766819, 1.289707),
    ],
)
def test_one_unknown_has_the_moments_of_quadrature(psi, mean, deviation, quadrature, worst_error):
    exact = quadrature(SCALAR, psi, 400, (-16, 18))
    assert [exact[0][0], np.sqrt(exact[1] - exact[0] ** 2)[0]] == pytest.approx([mean, deviation])
    assert worst_error(draws_at(SCALAR, psi, 600, 2, warmup=60), exact) < 3.5


@pytest.mark.parametrize(
    ("psi", "span"),
    [
        ((1, 1e-200, 0.5), (-12, 6)),
        ((1, 1e8, 1e-8), (18.4195, 18.4219)),
        ((0.5, 1e-5, 1e-40), (-14, 10)),
        ((0.5, 1e-5, 1e40), (-14, 10)),
        ((0.02, 0.02, 1e-95), (185, 245)),
        ((60, 1e-3, 2.0), (-12, 0.2)),
        ((-30, -1.500001, 0.1), (-0.3, 30)),
        ((-0.05, -9.0, 1e44), (-112, -88)),
    ],
)
def test_extreme_priors_are_sampled_exactly(psi, span, quadrature, worst_error):
    draws = draws_at(SCALAR, psi, 500, 2, warmup=40)
    assert worst_error(draws, quadrature(SCALAR, psi, 4000, span)) < 3.5


@pytest.mark.parametrize("psi", [(0.5, 1e-3, 0.002), (1, 1e-3, 0.1), (-1, -3.0, 0.02)])
def test_two_like_columns_have_the_moments_of_quadrature(psi, quadrature, worst_error):
    problem = Problem(
        np.column_stack([PAIR.A, [1, -1, 0]]), PAIR.b, [0.5, 0.6, 0.4], [2], [1.5, 1, 7]
    )
    draws = draws_at(problem, psi, 600, 2, warmup=100)
    assert worst_error(draws, quadrature(problem, psi, 150)) < 3.5
    assert np.isinf(draws.theta[:, :, 2]).all() and draws.inclusion[2] == 0


def test_two_modes_with_a_high_barrier_get_their_true_weights(quadrature, worst_error):
    problem, psi = Problem([[1.0]], [12.0]), (0.5, 1e-3, 5e-4)
    exact = quadrature(problem, psi, 2000)
    assert 1 < exact[0][0] < 6
    assert worst_error(draws_at(problem, psi, 800, 3, warmup=40), exact) < 3.5
    stuck = draws_at(problem, psi, 200, 3, warmup=0, plain=True)
    assert not stuck.mixed and "different modes" in stuck.warnings[0]


def test_intervals_hold_a_truth_from_the_prior_95_times_in_100():
    random, n, ranks = np.random.default_rng(0), 40, []
    A = 6 * np.exp(-(np.subtract.outer(np.linspace(0, n, 30), np.arange(n)) ** 2) / 3)
    for seed, psi in enumerate([(0.5, 1e-3, 0.03), (1, 1e-3, 0.3), (-1, -2.7, 0.1)] * 8):
        theta = psi[2] * random.gamma((psi[1] + 1.5) / psi[0], size=n) ** (1 / psi[0])
        truth = np.sqrt(theta) * random.standard_normal(n)
        problem = Problem(A, A @ truth + random.standard_normal(30))
        ranks.append((draws_at(problem, psi, 200, 1, seed, warmup=40).x[0] < truth).mean(axis=0))
    tails = np.abs(np.ravel(ranks) - 0.5)
    assert np.mean(tails < 0.475) == pytest.approx(0.95, abs=0.025)
    assert np.mean(tails < 0.25) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("A", "free"),
    [
        (Steps(60), [0]),
        (Convolution(60, [0.3, 1.0, 0.3]), []),
        (aslinearoperator(np.tril(np.ones((60, 60)))), [0]),
        (np.random.default_rng(0).standard_normal((40, 120)), [5]),
    ],
    ids=["steps", "spikes", "matrix-free", "wide"],
)
def test_every_back_end_draws_x_from_its_gaussian(A, free):
    """The data are 1e7 times the noise, so a tolerance relative to them would lose the noise."""
    (m, n), random = A.shape, np.random.default_rng(0)
    x = np.where(np.arange(n) % 20 == 0, 1e7, 0.0)
    problem = Problem(A, A @ x + random.standard_normal(m), free=free)
    target, u = Target(problem, (1, 1, 1)), np.where(x, 32.0, random.normal(-2, 2, n))
    system, columns = linear_system(problem), problem.columns(range(n))
    H = columns.T @ columns + np.diag(1 / target.variances(u))
    mean, root, standard = np.linalg.solve(H, columns.T @ problem.b), np.linalg.cholesky(H), []
    for relaxation in [0.0, 0.5] * 20:
        x, accurate = draw_x(target, system, x, u, relaxation, random)
        assert accurate
        standard.append((x - mean) @ root)
    assert stats.kstest(np.ravel(standard[::2]), "norm").pvalue > 0.01
    assert stats.kstest(np.ravel(standard[1::2]), "norm").pvalue > 0.01
    assert np.mean(np.multiply(standard[::2], standard[1::2])) == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize(("psi", "draws"), [((0.5, 1e-5, 1e-5), 250), ((1, 1e-3, 1e-5), 500)])
def test_chains_mix_where_plain_gibbs_does_not(psi, draws):
    case = load_example("deconvolution")
    start = follow(case.problem, [case.waypoints[0], psi], 12, diagnostics=False)[-1]
    mended, plain = (
        sample(case.problem, start, draws, 2, warmup=150, plain=p) for p in (False, True)
    )
    assert mended.ess.min() > 8 * plain.ess.min() and not plain.mixed


def test_a_seed_gives_the_same_draws_however_they_are_made():
    start, options = solve(PAIR, (0.5, 0.01, 0.01)), {"draws": 70, "chains": 2, "warmup": 9}
    first = sample(PAIR, start, **options)
    stages = list(stream_draws(PAIR, start, **options))
    assert [(d.warming, d.x.shape[1]) for d in stages][1:] == [(True, 4), (False, 64), (False, 70)]
    np.testing.assert_array_equal(stages[-2].x, first.x[:, :64])
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    for executor in (ThreadPoolExecutor(2), processes):
        with executor:
            again = sample(PAIR, start, executor=executor, **options)
        np.testing.assert_array_equal(again.theta, first.theta)
        np.testing.assert_array_equal(again.std, first.std)
    assert not np.isin(sample(PAIR, start, seed=1, **options).x, first.x).any()
    assert not np.isin(first.x[0], first.x[1]).any()


def test_thinned_draws_stay_within_the_memory_and_the_summaries_see_all():
    n, memory = 1000, 400_000
    problem = Problem(Steps(n), np.random.default_rng(0).standard_normal(n), free=[0])
    start, options = solve(problem, (1, 1, 1e-3)), {"chains": 2, "warmup": 4, "plain": True}
    whole = sample(problem, start, 120, **options)
    tracemalloc.start()
    thinned = sample(problem, start, 120, memory=memory, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert thinned.x.nbytes + thinned.theta.nbytes <= memory and peak < whole.x.nbytes
    np.testing.assert_array_equal(thinned.x, whole.x[:, thinned.thin - 1 :: thinned.thin])
    np.testing.assert_allclose(thinned.mean, whole.x.mean(axis=(0, 1)), atol=1e-12)
    np.testing.assert_allclose(thinned.std, whole.x.std(axis=(0, 1), ddof=1))
    sizes = [problem.support(x).size for x in whole.signals()]
    assert thinned.inclusion.sum() == pytest.approx(np.mean(sizes))


def test_raising_in_on_step_cancels():
    def stop():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        draws_at(PAIR, (1, 1, 1), 10**6, on_step=stop)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([-20, -1, -0.2, 0.1, 0.5, 1, 3, 20]),
    st.floats(-12, 6),
    st.floats(-30, 8),
    st.integers(0, 99),
)
def test_any_prior_gives_finite_draws_or_says_why_not(r, log_eta, log_vartheta, seed):
    random = np.random.default_rng(seed)
    A = random.standard_normal((random.integers(1, 7), 4)) * [1, 0, 1e3, 1e-3]
    problem = Problem(A, 30 * random.standard_normal(len(A)))
    psi = (r, 10**log_eta if r > 0 else -1.5 - 10**log_eta, 10**log_vartheta)
    start = replace(solve(problem, (1, 1, 1)), psi=psi)
    try:
        draws = sample(problem, start, 4, 4, seed, warmup=8)
    except ValueError as error:
        assert "double precision" in str(error)
    else:
        assert np.isfinite(draws.x).all() and (draws.theta > 0).all()


@pytest.mark.parametrize("vartheta", [1e30, 1e40, 1e100])
def test_variances_that_rounding_cannot_hold_are_not_called_mixed(vartheta):
    problem = Problem([[1.0, 0.7]], [4.0])
    start = replace(solve(problem, (1, 1, 1)), psi=(1, 1, vartheta))
    draws = sample(problem, start, 10, 2, warmup=10)
    assert draws.inexact and "missed their tolerance" in draws.warnings[0]
    assert not sample(PAIR, start, 10, 2, warmup=10).inexact, "Here the data bound every entry."


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"snapshot": (1, 1, 1)}, "must be a Snapshot"),
        ({"snapshot": solve(SCALAR, (1, 1, 1))}, "must have 2 entries"),
        ({"draws": 0}, "draws must be at least 1"),
        ({"chains": 2.5}, "chains must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"memory": 100}, "Allow at least 1024"),
        ({"linear_solver": "quick"}, "linear_solver must be one of"),
    ],
)
def test_bad_input_is_named_before_any_draw(options, words):
    with pytest.raises(ValueError, match=words):
        stream_draws(**{"problem": PAIR, "snapshot": solve(PAIR, (1, 1, 1)), **options})
