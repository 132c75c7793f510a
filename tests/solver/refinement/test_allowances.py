import numpy as np
import pytest
from scipy.signal import lfilter

from priorpath.solver import Problem
from priorpath.solver.refinement.allowances import choose_model
from priorpath.solver.refinement.rows import outlying_rows
from priorpath.solver.refinement.samples import Samples
from priorpath.solver.selection.noise import difference_noise

TIMES = np.arange(300.0)
LEVELS = np.repeat([0.0, 6, 1], 100)


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def correlated(seed, rho=0.8):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], normal(seed, 300))


def chosen(values):
    samples = Samples.of(values, TIMES[: values.size], difference_noise(values, 1), False)
    model = choose_model(samples, True, None, None)
    return model, model.best.samples.times[model.best.fit.cuts].tolist()


@pytest.mark.parametrize(
    ("rest", "rho", "degree"),
    [
        (normal(0, 300), None, 0),
        (correlated(0), 0.8, 0),
        (normal(0, 300) + TIMES / 40, None, 1),
        (normal(0, 300) + (TIMES / 50 - 3) ** 2, None, 2),
        (correlated(0) + TIMES / 20, 0.8, 1),
    ],
)
def test_a_series_chooses_the_model_that_made_it(rest, rho, degree):
    model, steps = chosen(LEVELS + rest + np.bincount([40, 41, 250], [12, 12, -9], 300))
    assert steps == [100, 200] and np.flatnonzero(model.aside).tolist() == [40, 41, 250]
    assert model.best.rho == pytest.approx(rho, abs=0.1) and model.best.trend.degree == degree


@pytest.mark.parametrize("levels", [np.arange(15.0), np.arange(15.0) % 2])
def test_a_staircase_is_no_trend_and_a_square_wave_no_correlation(levels):
    model, steps = chosen(np.repeat(levels, 10) + 0.3 * normal(1, 150))
    assert steps == pytest.approx(range(10, 150, 10), abs=3)
    assert model.best.rho is None and not model.best.trend.degree


def test_a_wiggle_in_a_short_series_is_no_sawtooth():
    assert chosen(3 * (TIMES[:60] >= 25) + 0.1 * normal(0, 60))[1] == [25]


def test_a_random_walk_has_only_its_sudden_jump():
    assert chosen(np.cumsum(normal(2, 300)) + 9 * (TIMES >= 120))[1] == [120]


def test_a_noisier_stretch_has_neither_steps_nor_outliers():
    model, steps = chosen(normal(3, 300) * np.repeat([1, 6, 1], 100))
    sigma = model.best.noise_std()
    assert steps == [] and model.uneven and not model.aside.any()
    assert sigma[[50, 150]] == pytest.approx([1, 6], rel=0.3)


@pytest.mark.parametrize("columns", [5, 200])
@pytest.mark.parametrize("sizes", [[0, 0, 0], [12, -15, 1e7]])
def test_the_outliers_of_a_regression_are_those_that_were_put_in(columns, sizes):
    A = np.column_stack([normal(0, 60, columns), np.ones(60)])
    b = 8 * A[:, 1] - 5 * A[:, 3] + normal(1, 60) + np.bincount([2, 30, 31], sizes, 60)
    marked = outlying_rows(Problem(A, b, 1.0, [columns], "sensitivity"), False)
    assert np.flatnonzero(marked).tolist() == ([2, 30, 31] if any(sizes) else [])
