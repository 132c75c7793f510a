from itertools import combinations

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import Problem
from priorpath.solver.operators import Steps
from priorpath.solver.refinement import refine, refining, search


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_subsets(seed):
    A = normal(seed, 30, 8) + normal(seed + 10, 30, 1)
    b = A[:, :3] @ [1, -1, 0.7] + normal(seed + 20, 30)

    def score(columns):
        X = A[:, list(columns)]
        return np.sum((b - X @ np.linalg.lstsq(X, b)[0]) ** 2) + 2 * np.log(8) * len(columns)

    best = min((c for k in range(9) for c in combinations(range(8), k)), key=score)
    assert tuple(refine(Problem(A, b), np.eye(8)[7]).support) == best


def test_the_interval_of_a_slope_is_students():
    t = normal(0, 12)
    b = 3 + 2 * t + normal(1, 12)
    problem = Problem(np.column_stack([t, np.ones(12)]), b, 0.7, [1])
    refined = refine(problem, [1, 0], search=False, noise_known=False)
    line = stats.linregress(t, b)
    assert refined.x == pytest.approx([line.slope, line.intercept])
    assert refined.intervals[0] == pytest.approx(stats.t.interval(0.95, 10, *line[::4]))


@pytest.mark.parametrize("store", [np.array, sparse.csc_array, aslinearoperator])
@pytest.mark.parametrize("whole", [0, 5000])
def test_the_storage_of_A_and_the_working_set_change_nothing(monkeypatch, store, whole):
    monkeypatch.setattr(search, "_WHOLE", whole)
    monkeypatch.setattr(search, "_PROMISING", 5)
    A = normal(0, 40, 100)
    b = A[:, [3, 50, 70]] @ [2, -2, 1] + 0.1 * normal(1, 40)
    assert refine(Problem(store(A), b, 0.1), np.eye(100)[9]).support.tolist() == [3, 50, 70]


def test_sharp_steps_get_what_their_dense_matrix_gets():
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(40), 2))
    A = Steps(40, rows=rows, trend=np.arange(40.0)[:, None])
    truth = np.bincount([0, 12, 30, 40], [5, 3, -2, 0.1])
    sigma = np.linspace(0.5, 1, 80)
    problem = Problem(A, A @ truth + sigma * normal(1, 80), sigma, [0, 40])
    quick, dense = (refine(p, np.zeros(41)) for p in (problem, problem.replace(A=A.toarray())))
    assert quick.x == pytest.approx(dense.x) and quick.support.size == 2
    assert quick.intervals == pytest.approx(dense.intervals)
    assert [p.tolist() for p in quick.places] == [p.tolist() for p in dense.places]


def test_a_long_blurred_series_is_searched_without_its_matrix():
    A = Steps(20_000, np.ones(5) / 5)
    truth = np.bincount([0, 700, 9001, 9040], [1, 3, -3, 3], 20_000)
    refined = refine(Problem(A, A @ truth + 0.1 * normal(0, 20_000), 0.1, [0]), 0 * truth)
    assert refined.support.tolist() == [700, 9001, 9040]


def test_a_twin_is_an_alternative_and_never_a_second_entry():
    A = normal(0, 50, 4)
    A[:, 3] = A[:, 0]
    for searching in (True, False):
        refined = refine(
            Problem(A, 3 * A[:, 0] + normal(1, 50) / 2), [1, 0, 0, 1], search=searching
        )
        assert [sorted(places) for places in refined.places] == [[0, 3]]


def test_an_entry_that_only_just_pays_is_weak():
    refined = refine(Problem(np.eye(100), np.bincount([1, 2], [3.6, 8], 100)), np.zeros(100))
    assert refined.weak.tolist() == [True, False]


def test_too_large_a_support_is_refitted_and_says_what_it_lacks(monkeypatch):
    monkeypatch.setattr(refining, "MOST_SEARCHED", 2)
    monkeypatch.setattr(refining, "_MOST_INVERTED", 2)
    refined = refine(Problem(np.eye(4), [9, 8, 7, 0]), [5, 5, 5, 0])
    assert refined.x == pytest.approx([9, 8, 7, 0])
    assert not refined.complete and np.isnan(refined.errors).all()


def test_a_search_can_be_cancelled():
    def stop():
        raise InterruptedError

    for A in (np.eye(5), Steps(5)):
        with pytest.raises(InterruptedError):
            refine(Problem(A, np.arange(5.0), free=[0]), np.zeros(5), on_step=stop)


def test_a_marginal_entry_counts_among_its_like_but_not_among_overwhelming_ones():
    def support(others):
        b = np.bincount([0, 1, 2, 3], [2.6, others, others, others], 15)
        return refine(Problem(np.eye(15), b), np.zeros(15)).support.tolist()

    assert support(3.0) == [0, 1, 2, 3] and support(100.0) == [1, 2, 3]


def correlated_pair(gain):
    """Return a problem whose second column gains so much beside the first, and is 0.8 like it."""
    A = np.zeros((20, 2))
    A[:2] = [[1, 0.8], [0, 0.6]]
    return Problem(A, np.bincount([0, 1], [8, np.sqrt(gain)], 20))


def test_a_paths_two_correlated_entries_give_way_to_one_only_on_clear_evidence():
    assert refine(correlated_pair(3.5), [5, 3]).support.tolist() == [0, 1]
    assert refine(correlated_pair(3.5), [5, 0]).support.tolist() == [0]
    assert refine(correlated_pair(0.1), [5, 3]).support.tolist() == [0]


def test_a_column_that_nearly_got_in_widens_the_interval_that_it_would_move():
    shift = 0.8 / 0.6 * np.sqrt(3.5)
    assert refine(correlated_pair(3.5), [5, 0]).errors == pytest.approx([np.hypot(1, shift)])
    assert refine(correlated_pair(0.1), [5, 0]).errors == pytest.approx([1])
