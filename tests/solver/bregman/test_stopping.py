from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LassoCV
from sklearn.model_selection import LeaveOneOut

from priorpath.solver import Problem, bregman


def test_the_discrepancy_principle_stops_the_exact_path_on_the_true_support(sensing):
    A, b, truth = sensing(60, 100, noise=0.1)
    problem = Problem(A, b, noise_std=0.11)
    stop = bregman.discrepancy(problem, bregman.trace(problem))
    assert_allclose(stop.x, bregman.oracle(A, b, truth), atol=1e-10)
    assert not stop.warning


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_on_the_lasso_it_meets_the_noise_level_exactly(sensing, noise):
    problem = Problem(*sensing(noise=noise)[:2], noise_std=0.2)
    stop = bregman.discrepancy(problem, bregman.trace(problem, "lasso"))
    assert np.mean(problem.residuals(stop.x) ** 2) == pytest.approx(1)


def test_a_noise_level_out_of_reach_gives_a_warning(sensing):
    problem = Problem(*sensing(30, 5, noise=1.0)[:2], noise_std=0.01)
    assert "short of the noise" in bregman.discrepancy(problem, bregman.trace(problem)).warning


def test_leave_one_out_errors_of_the_lasso_match_scikit_learn(sensing):
    A, b, _ = sensing(15, 5, 2, noise=0.5)
    problem = Problem(np.column_stack([A, np.ones(15)]), b, free=[5])
    stop = bregman.cross_validate(problem, "lasso", folds=100)
    reference = LassoCV(alphas=1 / stop.times, cv=LeaveOneOut(), tol=1e-12).fit(A, b)
    assert_allclose(stop.scores, reference.mse_path_.mean(axis=1), rtol=1e-6)
    assert stop.t == pytest.approx(1 / reference.alpha_)


@pytest.mark.parametrize("method", ["iss", "linearized", "omp"])
def test_cross_validation_stops_near_the_truth(sensing, method):
    A, b, truth = sensing(80, 40, noise=0.2)
    stop = bregman.cross_validate(Problem(A, b), method)
    assert np.abs(stop.x - truth).max() < 0.15 and np.count_nonzero(stop.x) < 10


def test_an_executor_gives_the_serial_choice(sensing):
    problem = Problem(*sensing(noise=0.2)[:2])
    with ThreadPoolExecutor(2) as pool:
        pooled = bregman.cross_validate(problem, executor=pool)
    assert_array_equal(pooled.scores, bregman.cross_validate(problem).scores)


def test_one_row_cannot_be_cross_validated():
    with pytest.raises(ValueError, match="at least 2 rows"):
        bregman.cross_validate(Problem([[2.0]], [3.0]))
