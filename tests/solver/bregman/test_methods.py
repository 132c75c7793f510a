import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import Problem, bregman


@pytest.mark.parametrize("method", bregman.METHODS)
def test_every_method_fits_a_free_intercept_at_every_knot(sensing, method):
    A, b, truth = sensing(25, 6, 2, noise=0.1)
    problem = Problem(np.column_stack([A + 3, np.ones(25)]), b + 7, free=[6])
    settings = bregman.Settings(truth=np.append(truth, 0), rounds=5, max_iterations=500)
    path = bregman.trace(problem, method, settings)
    assert_allclose((problem.b - path.x @ problem.A.T).mean(axis=1), 0, atol=1e-10)
    assert np.abs(path.x[:, :6] - truth).max(axis=1).min() < 0.4


def test_one_sigma_for_all_rows_leaves_the_clock_alone(sensing):
    A, b, _ = sensing(noise=0.1)
    assert_allclose(bregman.trace(Problem(A, b, noise_std=0.03)).t, bregman.iss(A, b).t)


def test_rows_are_weighted_by_their_noise():
    path = bregman.trace(Problem([[1.0], [1.0]], [0.0, 5.0], noise_std=[1.0, 2.0]))
    assert_allclose(path.x[-1], [1.0])


def test_sensitivity_weights_make_the_path_blind_to_a_columns_units(sensing):
    A, b, _ = sensing(noise=0.1)
    units = np.geomspace(1e-4, 1e4, 60)
    plain, scaled = (bregman.trace(Problem(M, b, weights="sensitivity")) for M in (A, A * units))
    assert_allclose(scaled.x * units, plain.x, atol=1e-8)


@pytest.mark.parametrize("store", [np.asarray, aslinearoperator])
def test_a_column_that_the_intercept_explains_never_enters(sensing, store):
    A, b, _ = sensing(400, 300, noise=0.1)
    A[:, 0], A[:, 1] = 1.0, 1e9 / 3
    path = bregman.trace(Problem(store(A), b, free=[0]))
    assert not path.x[:, 1].any()
    assert_allclose(np.delete(path.x[-1], 1), np.linalg.lstsq(np.delete(A, 1, 1), b)[0], atol=1e-9)


def test_unknown_methods_and_an_oracle_without_truth_are_refused():
    problem = Problem(np.eye(2), [1, 2])
    with pytest.raises(ValueError, match="'iss'"):
        bregman.trace(problem, "lars")
    with pytest.raises(ValueError, match="true x"):
        bregman.trace(problem, "oracle")
