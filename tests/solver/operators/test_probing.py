import numpy as np
from numpy.testing import assert_allclose

from priorpath.solver.operators import Convolution
from priorpath.solver.operators.probing import probed_column_norms


def test_probing_is_exact_with_a_probe_for_each_row():
    A = np.random.default_rng(0).normal(size=(20, 50))
    assert_allclose(probed_column_norms(A.T.dot, 20, 61), np.linalg.norm(A, axis=0))


def test_probing_is_exact_for_a_kernel_shorter_than_the_probes():
    A = Convolution(2000, np.hanning(30))
    assert_allclose(probed_column_norms(A.rmatvec, 2000, 31), A.column_norms())


def test_probing_dense_columns_has_the_stated_error():
    A = np.random.default_rng(0).normal(size=(3000, 400))
    error = probed_column_norms(A.T.dot, 3000, 61) / np.linalg.norm(A, axis=0) - 1
    assert abs(error.mean()) < 0.02
    assert error.std() < 1.1 / np.sqrt(2 * 61)
