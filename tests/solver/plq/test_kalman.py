from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from priorpath.data.examples.smoothing import simulated_series
from priorpath.solver import plq

STEPS = 25


@pytest.fixture
def tracked():
    """Make a time-varying model of three states and two correlated measurements, with gaps."""
    rng = np.random.default_rng(0)
    roots = rng.standard_normal((STEPS, 3, 3))
    model = plq.StateSpace(
        transition=0.8 * np.eye(3) + 0.2 * rng.standard_normal((STEPS, 3, 3)),
        observation=rng.standard_normal((2, 3)),
        process_covariance=0.1 * roots @ roots.transpose(0, 2, 1) + 0.01 * np.eye(3),
        noise_covariance=np.array([[1.0, 0.4], [0.4, 0.5]]),
        initial_state=np.array([1.0, -2.0, 0.5]),
        drift=rng.standard_normal((STEPS, 3)),
    )
    z = 2 * rng.standard_t(3, (STEPS, 2))
    z[3], z[7, 0], z[9, 1] = np.nan, np.nan, np.nan
    return model, z


def rauch_tung_striebel(model, z):
    mean, covariance, predicted, filtered = model.initial_state, np.zeros((3, 3)), [], []
    for k, row in enumerate(z):
        G = model.transition[k] if k else np.eye(3)
        mean, covariance = G @ mean + model.drift[k], G @ covariance @ G.T
        covariance = covariance + model.process_covariance[k]
        predicted.append((mean, covariance))
        seen = ~np.isnan(row)
        H, R = model.observation[seen], model.noise_covariance[np.ix_(seen, seen)]
        gain = covariance @ H.T @ np.linalg.inv(H @ covariance @ H.T + R)
        mean, covariance = mean + gain @ (row[seen] - H @ mean), covariance - gain @ H @ covariance
        filtered.append((mean, covariance))
    states = [mean]
    for k in range(len(z) - 2, -1, -1):
        gain = filtered[k][1] @ model.transition[k + 1].T @ np.linalg.pinv(predicted[k + 1][1])
        states.insert(0, filtered[k][0] + gain @ (states[0] - predicted[k + 1][0]))
    return np.array(states)


def whitened_terms(model, z):
    """Return (L, d) for the measurements and for the process, as dense matrices."""
    seen = ~np.isnan(z.ravel())
    R = np.kron(np.eye(STEPS), model.noise_covariance)[np.ix_(seen, seen)]
    H = np.kron(np.eye(STEPS), model.observation)[seen]
    G = np.eye(3 * STEPS)
    G[3:, :-3] -= block_diag(*model.transition[1:])
    mean = model.drift.ravel() + np.r_[model.initial_state, np.zeros(3 * STEPS - 3)]
    noise, process = (
        np.linalg.inv(np.linalg.cholesky(each))
        for each in (R, block_diag(*model.process_covariance))
    )
    return (noise @ H, noise @ z.ravel()[seen]), (process @ G, process @ mean)


@pytest.mark.parametrize("singular", [False, True])
def test_gaussian_penalties_give_the_classical_smoother(tracked, singular):
    model, z = tracked
    if singular:
        covariance = model.process_covariance.copy()
        covariance[1:] = np.outer([0.3, -0.7, 0.2], [0.3, -0.7, 0.2])
        model = replace(model, process_covariance=covariance)
    found = plq.kalman_smooth(model, z)
    assert found.converged
    assert_allclose(found.states, rauch_tung_striebel(model, z), atol=1e-7)
    assert (np.isnan(found.residuals) == np.isnan(z)).all()


@pytest.mark.parametrize("diffuse", [False, True])
def test_objectives_agree_with_clarabel_for_every_penalty(tracked, named, conic, diffuse):
    (model, z), huber = tracked, (plq.huber(1), conic.PRIMALS["huber"](1))
    measured, (L, d) = whitened_terms(model, z)
    if diffuse:
        model, L, d = replace(model, initial_state=None), L[3:], d[3:]
    for loss, process in [(named, huber), (huber, named)]:
        found = plq.kalman_smooth(model, z, loss[0], process[0])
        expected = conic.programme([(loss[1], *measured), (process[1], L, d)])()[1]
        assert found.converged
        assert found.objective == pytest.approx(expected, rel=1e-7, abs=1e-8)


def test_each_instrument_and_each_state_can_have_its_own_penalty(tracked, conic):
    model, z = tracked[0], np.nan_to_num(tracked[1])
    (H, measured), (G, mean) = whitened_terms(model, z)
    loss = plq.l2().compose([[1, 0]]) + plq.l1().compose([[0, 1]])
    process = plq.l1().compose([[1, 1, 0]]) + plq.l2()
    l1, l2 = conic.PRIMALS["l1"](), conic.PRIMALS["l2"]()
    terms = [
        (l2, H[::2], measured[::2]),
        (l1, H[1::2], measured[1::2]),
        (l2, G, mean),
        (l1, G[::3] + G[1::3], mean[::3] + mean[1::3]),
    ]
    found = plq.kalman_smooth(model, z, loss, process)
    assert found.converged
    assert found.objective == pytest.approx(conic.programme(terms)()[1], rel=1e-7)


def test_a_polyhedral_loss_equals_its_separable_form(tracked, maximum_norm):
    rotated = plq.l1().compose([[0.5, 0.5], [0.5, -0.5]])
    found, expected = (plq.kalman_smooth(*tracked, loss) for loss in (maximum_norm, rotated))
    assert found.converged
    assert_allclose(found.states, expected.states, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_model_is_more_accurate_with_vapnik_than_with_l2(seed):
    series, dt = simulated_series(seed=seed), 1 / 2000
    covariance = 2150 * np.array([[dt, dt**2 / 2], [dt**2 / 2, dt**3 / 3]])
    model = plq.StateSpace([[1, 0], [dt, 1]], [0, 1], covariance, 1.0, initial_state=[0, 0])
    robust, classical = (
        plq.kalman_smooth(model, series.values - 1, loss).states[:, 1] + 1 - series.truth
        for loss in (plq.vapnik(0.45), plq.l2())
    )
    assert np.sqrt(np.mean(robust**2)) < 0.09 < np.sqrt(np.mean(classical**2)) < 0.2


def test_a_state_that_nothing_determines_is_not_converged():
    found = plq.kalman_smooth(plq.StateSpace(np.eye(2), [1, 0], np.eye(2), 1), [1.0, 3.0, 2.0])
    assert not found.converged
    assert "determine" in found.message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"observation": np.ones((3, 2))}, "observation has shape"),
        ({"process_covariance": -np.eye(3)}, "semidefinite"),
        ({"process_covariance": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"noise_covariance": np.ones((2, 2))}, "singular"),
        ({"initial_state": [1, 2]}, "3 entries"),
    ],
)
def test_bad_models_are_refused_with_the_cause(tracked, change, cause):
    with pytest.raises(ValueError, match=cause):
        plq.kalman_smooth(replace(tracked[0], **change), tracked[1])
