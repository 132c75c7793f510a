import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.solver import bregman


def test_the_irrepresentable_value_sums_how_a_column_leans_on_the_support():
    A = [[2, 0, 1.2], [0, 1, -0.7], [0, 0, 5]]
    assert bregman.irrepresentable(A, [1, -1, 0]) == pytest.approx(0.6 + 0.7)
    assert bregman.irrepresentable(np.ones((2, 3)), [1, 1, 0]) == np.inf
    assert bregman.irrepresentable(np.eye(2), [1, 1]) == 0


@pytest.mark.parametrize("method", [bregman.iss, bregman.lasso])
def test_the_signs_are_right_from_the_last_true_entry_to_the_first_false_one(method):
    path = method(np.eye(3), [3, -1, 0.1])
    assert_allclose(bregman.sign_consistent(path, [1, -1, 0]), [(3, 30)])
    assert_allclose(bregman.sign_consistent(path, [1, -1, 1]), [(30, np.inf)])
    assert bregman.sign_consistent(path, [1, 1, 0]) == []


def test_with_the_right_signs_the_exact_path_is_the_oracle_and_the_lasso_is_smaller(sensing):
    A, b, truth = sensing(80, 40, noise=0.1)
    path = bregman.iss(A, b)
    ((start, end),) = bregman.sign_consistent(path, truth)
    t = np.sqrt(start * end)
    assert_allclose(path.at(t), bregman.oracle(A, b, truth), atol=1e-12)
    assert np.abs(bregman.lasso(A, b).at(t)).sum() < np.abs(path.at(t)).sum() - 0.1
