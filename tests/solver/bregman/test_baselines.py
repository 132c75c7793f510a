from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.solver import bregman


def test_best_subset_matches_trying_each_subset_even_with_dependent_columns(sensing):
    A, b, _ = sensing(12, 7, noise=1.0)
    A[:, 2], A[:, 5] = 3 * A[:, 0], 0
    path = bregman.best_subset(A, b)
    for size in range(1, 8):
        parts = [A[:, chosen] for chosen in combinations(range(7), size)]
        best = min(np.linalg.norm(b - part @ np.linalg.lstsq(part, b)[0]) for part in parts)
        assert np.linalg.norm(b - A @ path.at(size)) == pytest.approx(best)
        assert path.sizes[size] <= size


def test_best_subset_takes_twenty_columns_and_no_more(sensing):
    A, b, truth = sensing(30, 20)
    assert_allclose(bregman.best_subset(A, b).at(4), truth, atol=1e-10)
    with pytest.raises(ValueError, match="at most 20"):
        bregman.best_subset(*sensing(30, 21)[:2])


@pytest.mark.parametrize("scale", [1.0, 1e-20])
def test_matching_pursuit_finds_four_entries_in_four_steps(sensing, scale):
    A, b, truth = sensing(60, 80)
    path = bregman.omp(A * scale, b * scale)
    assert path.sizes.tolist() == [0, 1, 2, 3, 4] and not path.note
    assert_allclose(path.x[-1], truth, atol=1e-10)


def test_matching_pursuit_takes_a_single_column_and_data_it_cannot_fit():
    assert_allclose(bregman.omp([[2.0]], [3.0]).x, [[0], [1.5]])
    assert len(bregman.omp([[1.0], [0.0]], [0.0, 1.0])) == 1


def test_least_squares_has_least_norm_and_survives_unequal_columns(sensing):
    A, b, _ = sensing()
    assert_allclose(bregman.least_squares(A, b), np.linalg.pinv(A) @ b, atol=1e-12)
    assert_allclose(bregman.least_squares(np.diag([1e-20, 1.0]), [1, 1]), [1e20, 1])


def test_the_oracle_fits_the_true_support_alone():
    assert_allclose(bregman.oracle(np.eye(3), [1.1, 0.2, -2.3], [1, 0, -2]), [1.1, 0, -2.3])
