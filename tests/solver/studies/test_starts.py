import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from priorpath.solver import Problem, solve
from priorpath.solver.hierarchical import same_minimum
from priorpath.solver.operators import Steps
from priorpath.solver.studies import random_starts, stream_starts
from priorpath.solver.studies.starts import random_variances

BISTABLE = (0.5, 0.05, 0.06)


def test_the_tally_is_that_of_the_starts_solved_one_by_one(reference, end):
    problem = reference.problem
    starts = random_starts(problem, end.psi, 12, 3, reference=end, signal_map=reference.signal_map)
    ends = [solve(problem, end.psi, theta0=random_variances(problem, 3, i)) for i in range(12)]
    signals = np.cumsum([found.x for found in ends], axis=1)
    assert starts.objective == pytest.approx([found.objective for found in ends])
    assert starts.lower == pytest.approx(signals.min(axis=0))
    assert starts.upper == pytest.approx(signals.max(axis=0))
    assert starts.best == pytest.approx(signals[starts.objective.argmin()])
    alike = [[same_minimum(problem, one, other) for other in ends] for one in ends]
    assert (np.equal.outer(starts.minimum, starts.minimum) == alike).all()
    assert starts.distinct > 6 and starts.below == 0


def test_a_convex_problem_has_one_minimum(reference):
    psi = reference.waypoints[0]
    starts = random_starts(reference.problem, psi, 5, reference=solve(reference.problem, psi))
    assert (starts.distinct, starts.same, starts.below) == (1, 5, 0)
    assert starts.upper - starts.lower == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("method", ["newton", "ias"])
def test_starts_find_both_minima_between_the_folds_and_rank_them(scalar, method):
    both = [solve(scalar, BISTABLE, theta0=theta) for theta in (1e-4, 10.0)]
    low, high = sorted(both, key=lambda found: found.objective)
    starts = random_starts(scalar, BISTABLE, 40, reference=high, method=method)
    assert starts.distinct == 2
    assert starts.below + starts.same == 40
    assert starts.share_below == np.isclose(starts.objective, low.objective).mean() > 0
    assert [*starts.lower, *starts.upper] == pytest.approx([both[0].x[0], both[1].x[0]], rel=1e-3)


def test_results_depend_on_the_seed_but_not_on_the_count_or_the_executor(reference, end):
    def energies(count, seed, executor=None):
        return random_starts(reference.problem, end.psi, count, seed, executor=executor).objective

    with ThreadPoolExecutor(3) as pool:
        assert energies(8, 1, pool)[:5].tolist() == energies(5, 1).tolist()
    assert energies(2, 1).tolist() != energies(2, 2).tolist()


def test_a_start_follows_the_units_of_a_column():
    A = np.random.default_rng(0).standard_normal((5, 3))
    plain, scaled = Problem(A, np.ones(5)), Problem(A * [1, 1e3, 1], np.ones(5))
    assert random_variances(scaled, 0, 0) == pytest.approx(
        random_variances(plain, 0, 0) / [1, 1e6, 1]
    )


def test_a_start_that_does_not_converge_is_no_minimum(scalar, monkeypatch):
    def hasty(*arguments, **options):
        return solve(*arguments, **options, max_iterations=1)

    monkeypatch.setattr("priorpath.solver.studies.starts.solve", hasty)
    starts = random_starts(scalar, BISTABLE, 3, reference=solve(scalar, BISTABLE))
    assert (len(starts), starts.distinct, starts.below, starts.lower) == (3, 0, 0, None)


def test_memory_does_not_grow_with_the_starts():
    n = 4000
    problem = Problem(Steps(n), np.arange(n) // 2000 * 9.0, free=[0])
    held = []
    tracemalloc.start()
    try:
        for _ in stream_starts(problem, (2.0, 1.0, 1e-3), 16):
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    # Keeping one signal a start would add twelve of them.
    assert held[-1] - held[3] < 6 * 8 * n


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 1001}, "count"),
        ({"seed": -1}, "seed"),
        ({"method": "gradient"}, "method"),
        ({"signal_map": np.eye(2)}, "signal_map has 2 columns"),
    ],
)
def test_bad_arguments_are_refused_at_once(scalar, options, words):
    with pytest.raises(ValueError, match=words):
        stream_starts(scalar, BISTABLE, **options)


def test_a_reference_at_another_psi_is_refused(scalar):
    with pytest.raises(ValueError, match="same ψ"):
        stream_starts(scalar, BISTABLE, reference=solve(scalar, (1, 1, 1)))
