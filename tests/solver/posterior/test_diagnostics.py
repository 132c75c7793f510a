import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from priorpath.solver.posterior import Draws, diagnose


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("arviz")


def as_draws(x, **more):
    return Draws((1.0, 1.0, 1.0), x, x**2, *np.zeros((3, x.shape[2])), **more)


@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (3, 9), (2, 4)])
def test_figures_are_those_of_arviz(arviz, shape):
    noise = np.random.default_rng(shape[1]).standard_normal((8, *shape))
    apart = np.arange(shape[0])[:, None]
    kinds = [
        noise[0],
        lfilter([1], [1, -0.95], noise[1]),
        lfilter([1], [1, 0.7], noise[2]),
        noise[3] + apart,
        noise[4] * (1 + apart),
        noise[5] / noise[0],
        np.round(4 * noise[6]) + 1e-3 * (noise[6] > 0.8) * noise[7],
        noise[7].cumsum(axis=1),
    ]
    found = diagnose(np.stack(kinds, axis=-1))
    np.testing.assert_allclose(found.rhat, [arviz.rhat(x) for x in kinds], rtol=1e-9)
    np.testing.assert_allclose(found.bulk, [arviz.ess(x) for x in kinds], rtol=1e-9)
    tails = [arviz.ess(x, method="tail") for x in kinds]
    np.testing.assert_allclose(found.tail, tails, rtol=1e-9)


def test_draws_convert_to_arviz(arviz):
    draws = as_draws(np.random.default_rng(0).standard_normal((3, 50, 2)))
    converted = draws.to_arviz()
    assert converted.posterior["theta"].dims == ("chain", "draw", "entry")
    np.testing.assert_allclose(arviz.ess(converted)["x"], draws.ess)


@pytest.mark.parametrize(
    ("spoil", "more", "words"),
    [
        (lambda x: x + [0, 0.5] * np.arange(4)[:, None, None], {}, "disagree on entry 1"),
        (lambda x: x * (1 + np.arange(4))[:, None, None], {}, "disagree"),
        (lambda x: x + np.linspace(0, 2, 1000)[:, None], {}, "disagree"),
        (lambda x: x[:, :60], {}, "should be at least 400"),
        (lambda x: x[:1], {}, "One chain"),
        (lambda x: x[:, :3], {}, "too few"),
        (lambda x: x * [1, 0], {}, "too few distinct"),
        (lambda x: x, {"inexact": 3}, "missed their tolerance"),
        (lambda x: x, {"warming": True}, "warming up"),
    ],
)
def test_only_long_chains_that_agree_have_mixed(spoil, more, words):
    x = np.random.default_rng(0).standard_normal((4, 1000, 2))
    assert as_draws(x).mixed
    spoilt = as_draws(spoil(x), **more)
    assert not spoilt.mixed and words in " ".join(spoilt.warnings) and "NOT mixed" in repr(spoilt)


def test_intervals_are_quantiles_of_the_signal():
    draws = as_draws(np.random.default_rng(0).standard_normal((4, 5000, 2)))
    np.testing.assert_allclose(draws.interval(), [[-1.96] * 2, [1.96] * 2], atol=0.06)
    np.testing.assert_allclose(draws.interval(0.6827, [[3, 4]]), [[-5], [5]], atol=0.15)
    with pytest.raises(ValueError, match="between 0 and 1"):
        draws.interval(95)
    with pytest.raises(ValueError, match="needs 2 columns"):
        draws.interval(signal_map=np.eye(3))
