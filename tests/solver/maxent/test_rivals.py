import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.solver import maxent


def test_least_norm_is_the_truncated_cosine_series_and_goes_negative():
    A, z = maxent.cosine_features(100, 3), np.array([1, 0.8, 0.5])
    angles = np.pi * (np.arange(100) + 0.5) / 100
    mean = maxent.least_norm(A, z)
    assert_allclose(mean, 1 + 1.6 * np.cos(angles) + np.cos(2 * angles), atol=1e-12)
    assert mean.min() < -0.3


def test_the_sparse_answer_has_the_features_with_no_more_entries_than_there_are_features():
    A = maxent.cosine_features(100, 6)
    z = np.random.default_rng(0).random(100) @ A
    mean = maxent.sparse_nonnegative(A, z)
    assert_allclose(mean @ A, z, atol=1e-12)
    assert mean.min() == 0 and np.count_nonzero(mean) <= 6


def test_neither_returns_a_signal_without_the_features():
    with pytest.raises(ValueError, match="No non-negative signal"):
        maxent.sparse_nonnegative(np.eye(2), [1, -1])
    with pytest.raises(ValueError, match="No signal"):
        maxent.least_norm(np.ones((3, 2)), [1, 2])
