import numpy as np
import pytest
from scipy import sparse

from priorpath.solver import Problem
from priorpath.solver.teaching.truncation import truncate


@pytest.mark.parametrize("shape", [(12, 7), (7, 12)])
def test_all_components_give_the_least_squares_solution_of_least_norm(shape):
    random = np.random.default_rng(0)
    A, b = random.standard_normal(shape), random.standard_normal(shape[0])
    result = truncate(Problem(A, b, 0.5))
    np.testing.assert_allclose(result.x[-1], np.linalg.lstsq(A, b)[0])
    np.testing.assert_allclose(result.misfit, 4 * ((b - result.x @ A.T) ** 2).sum(1), atol=1e-12)


def test_components_come_largest_first_and_stop_at_the_rank():
    result = truncate(Problem(np.diag([1.0, 4.0, 0.0]), [3.0, -8.0, 1.0]))
    np.testing.assert_allclose(result.x, [[0, -2, 0], [3, -2, 0]])
    np.testing.assert_allclose(result.coefficients, [8, 3])


def test_a_large_matrix_is_refused():
    with pytest.raises(ValueError, match="smaller problem"):
        truncate(Problem(sparse.eye_array(1000), np.ones(1000)))
