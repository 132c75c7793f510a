from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorpath.data.examples.smoothing import simulated_series
from priorpath.solver import plq

SERIES = simulated_series(234)
DATA = SERIES.times, SERIES.values


def test_cross_validation_prefers_neither_a_line_nor_interpolation():
    smoothers = [plq.Smoother(plq.l1(), process_variance=v) for v in (1e-3, 1e4, 1e12)]
    errors = plq.cross_validate(*DATA, smoothers)
    assert errors.argmin() == 1
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(plq.cross_validate(*DATA, smoothers, executor=pool), errors)


def test_a_trial_is_a_fit_that_never_saw_its_test_samples():
    smoothers, grid = [plq.Smoother(), plq.Smoother(plq.l1())], [1e-3, 1e3, 1e12]
    trials = plq.repeated_splits(*DATA, smoothers, [grid, grid], runs=2)
    assert [(trial.run, trial.smoother) for trial in trials] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert_array_equal(trials[0].tested, trials[1].tested)
    assert set(trials[0].tested) != set(trials[2].tested)
    trial = trials[3]
    assert (len(trial.tested), trial.process_variance) == (58, 1e3)
    blind = SERIES.values.copy()
    blind[trial.tested] = np.nan
    curve = plq.smooth(SERIES.times, blind, plq.l1(), process_variance=1e3).estimate
    assert_allclose(trial.errors, abs(curve - SERIES.values)[trial.tested])
    assert_allclose(trial.percent_errors, 100 * abs(curve / SERIES.values - 1)[trial.tested])


def test_bad_splits_are_refused_with_the_cause():
    with pytest.raises(ValueError, match="8 values or more"):
        plq.cross_validate(range(5), range(5), [plq.Smoother()])
    with pytest.raises(ValueError, match="between 0 and 1"):
        plq.cross_validate(*DATA, [plq.Smoother()], held_out=1)
    with pytest.raises(ValueError, match="for each smoother"):
        plq.repeated_splits(*DATA, [plq.Smoother()], [1.0, 2.0])
