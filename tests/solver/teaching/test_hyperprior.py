import numpy as np
import pytest
from scipy import stats

from priorpath.solver.hierarchical import best_variance
from priorpath.solver.teaching.hyperprior import Sampler, bulk, decade_density

PRIORS = [(1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6), (1, 0.2, 3), (-1, -2.5, 0.1), (-0.5, -4, 20)]


def distribution(psi):
    r, eta, vartheta = psi
    return stats.gengamma(a=(eta + 1.5) / r, c=r, scale=vartheta)


@pytest.mark.parametrize("psi", PRIORS)
def test_density_is_scipys_generalised_gamma(psi):
    theta = 10 ** bulk(psi, 41)
    expected = distribution(psi).pdf(theta) * theta * np.log(10)
    np.testing.assert_allclose(decade_density(np.log10(theta), psi), expected, rtol=1e-9)


@pytest.mark.parametrize("psi", PRIORS)
def test_solvers_best_variance_is_the_mode_of_this_density_times_the_normal(psi):
    x = 2 * np.sqrt(psi[2])
    theta = best_variance(x, psi) * np.geomspace(0.5, 2, 2001)
    joint = decade_density(np.log10(theta), psi) / theta * stats.norm.pdf(x, scale=np.sqrt(theta))
    assert joint.argmax() == 1000


@pytest.mark.parametrize("psi", PRIORS)
def test_drawn_range_holds_nearly_all_the_probability(psi):
    grid = bulk(psi, 81)
    assert (np.diff(grid) > 0).all()
    assert np.trapezoid(decade_density(grid, psi), grid) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("psi", PRIORS)
def test_drawn_variances_follow_the_distribution(psi):
    theta = np.exp(Sampler((1, 4000)).log_variances(psi)[0])
    assert stats.kstest(theta, distribution(psi).cdf).pvalue > 0.01


def test_draws_for_r_minus_one_are_students_t():
    x = Sampler((1, 20000)).signals((-1, -3.5, 1))[0]
    standard = x / np.median(np.abs(x)) * stats.t(4).ppf(0.75)
    assert stats.kstest(standard, stats.t(4).cdf).pvalue > 0.01


def test_a_tail_beyond_double_precision_still_gives_signals():
    signals = Sampler((3, 96)).signals((-1, -1.500001, 1), steps=True)
    np.testing.assert_allclose(np.abs(signals).max(axis=1), 1)


def test_a_draw_moves_smoothly_with_the_prior_and_changes_with_the_seed():
    first = Sampler((2, 50)).signals((1, 0.1, 1))
    assert np.abs(Sampler((2, 50)).signals((1.01, 0.1, 1)) - first).max() < 0.01
    assert np.abs(Sampler((2, 50), seed=1).signals((1, 0.1, 1)) - first).max() > 0.5
