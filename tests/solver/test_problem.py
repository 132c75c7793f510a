import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorpath.solver import Problem

A = np.random.default_rng(0).standard_normal((5, 7))
B, SIGMA = np.arange(5.0), np.array([1, 2, 0.5, 4, 1])
STORAGES = [np.asarray, sparse.coo_matrix, sparse.csr_array, aslinearoperator]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("n", [3, 7])
def test_every_storage_gives_the_whitened_matrix(storage, n):
    whitened, x = A[:, :n] / SIGMA[:, None], np.linspace(-1, 1, n)
    problem = pickle.loads(pickle.dumps(Problem(storage(A[:, :n]), B, SIGMA)))
    assert problem.forward(x) == pytest.approx(whitened @ x)
    assert problem.adjoint(B) == pytest.approx(B @ whitened)
    assert problem.columns([2, 0]) == pytest.approx(whitened[:, [2, 0]])
    assert problem.column_norms == pytest.approx(np.linalg.norm(whitened, axis=0))
    assert problem.predict(x) == pytest.approx(A[:, :n] @ x)
    assert problem.residuals(x) == pytest.approx(B / SIGMA - whitened @ x)
    assert problem.rows([3, 1]).residuals(x) == pytest.approx(problem.residuals(x)[[3, 1]])


@pytest.mark.parametrize("storage", STORAGES)
def test_sensitivity_weights_leave_out_what_the_free_columns_explain(storage):
    matrix = np.c_[np.ones(5), A, np.zeros(5), np.full(5, 3.0)]
    problem = Problem(storage(matrix), B, 2, free=0, weights="sensitivity")
    assert problem.weights[1:8] == pytest.approx(4 / (5 * A.var(axis=0)))
    assert problem.weights[8:] == pytest.approx([1, 4 / 45])
    assert problem.replace(noise_std=4).weights[1:8] == pytest.approx(4 * problem.weights[1:8])
    assert np.array_equal(problem.rows([0, 1, 2]).weights, problem.weights)


def test_the_support_is_what_moves_the_data_by_more_than_the_noise():
    problem = Problem(np.eye(4), np.zeros(4), 0.5, free=[True, False, False, False])
    assert list(problem.support([9, 0.4, -0.6, 0.6])) == [2, 3]


def test_a_problem_is_independent_of_its_inputs():
    matrix, b = A.copy(), B.copy()
    problem = Problem(matrix, b)
    matrix[:] = b[:] = 0
    assert np.array_equal(problem.A, A) and np.array_equal(problem.b, B)
    with pytest.raises(ValueError, match="read-only"):
        problem.b[0] = 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"A": np.where(A > 1, np.nan, A)}, "A has NaN at index 0, 6"),
        ({"A": sparse.csr_array(A) * np.inf}, "infinity"),
        ({"A": A * 1j}, "complex"),
        ({"A": sparse.csr_array(A * 1j)}, "complex"),
        ({"A": aslinearoperator(A * 1j)}, "complex"),
        ({"A": LinearOperator(A.shape, A.dot)}, "no adjoint"),
        ({"A": B}, "must be a matrix"),
        ({"A": [[1, 2], [3]]}, "rows of one length"),
        ({"A": np.empty((5, 0))}, "empty"),
        ({"A": None}, "real numbers"),
        ({"b": B[:4]}, "one for each row"),
        ({"b": np.ones((5, 2))}, "must be a vector"),
        ({"b": [1, 2, 3, 4, np.inf]}, "b has infinity at index 4"),
        ({"b": np.ma.masked_less(B, 1)}, "masked"),
        ({"b": list("abcde")}, "real numbers"),
        ({"noise_std": 0}, "must be positive"),
        ({"noise_std": -SIGMA}, "must be positive"),
        ({"noise_std": [1, 2]}, "5 entries"),
        ({"noise_std": 1e-320}, "too large"),
        ({"free": [7]}, "outside the range"),
        ({"free": [0.5]}, "whole numbers"),
        ({"free": range(7)}, "Every column is free"),
        ({"free": range(6)}, "Free column 5"),
        ({"A": A[:, [0, 0, 1]], "free": [0, 1]}, "Free column 1"),
        ({"weights": np.zeros(7)}, "must be positive"),
        ({"weights": "equal"}, "'sensitivity'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(**{"A": A, "b": B} | changes)
