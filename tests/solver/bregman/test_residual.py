import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from priorpath.solver import bregman


def test_adding_back_the_new_residual_removes_the_bias_at_once():
    path = bregman.add_back(bregman.lasso_solver([[2.0]], 0.5), [[2.0]], [3.0], iterations=3)
    assert_allclose(path.x[:, 0], [0, 1, 1.5, 1.5])
    assert path.clock == "steps" and path.p is None


def test_around_another_librarys_lasso_it_recovers_the_truth_with_a_valid_dual(sensing):
    A, b, truth = sensing()
    model = Lasso(alpha=1 / 0.5, fit_intercept=False, tol=1e-14, warm_start=True)
    path = bregman.add_back(lambda data: model.fit(A, data).coef_, A, b, iterations=15, delta=0.5)
    assert_allclose(path.t, 0.5 * np.arange(16))
    assert_allclose(path.x[-1], truth, atol=1e-9)
    assert_allclose(path.p[path.x != 0], np.sign(path.x[path.x != 0]), atol=1e-9)


def test_around_ridge_regression_it_is_iterated_tikhonov():
    path = bregman.add_back(lambda data: data / 2, np.eye(2), [4, 8], iterations=3)
    assert_allclose(path.x, np.outer(1 - 0.5 ** np.arange(4), [4, 8]))


@pytest.mark.parametrize("solve", [lambda data: [1, 2, 3], lambda data: data * np.nan, None])
def test_a_broken_solver_is_blamed(solve):
    with pytest.raises(ValueError, match="solve"):
        bregman.add_back(solve, np.eye(2), [1, 2])
