import pickle
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import Path, Problem, follow, solve, stream
from priorpath.solver.hierarchical import STAGES, same_minimum

TRUE_SUPPORT = [22, 50, 61, 93, 106]
SHORT = [(1.5, 0.5, 1e-2), (0.5, 1e-4, 1e-3)]


def test_reference_problem_has_the_published_checksums(paper_problem):
    assert paper_problem.whitened_b[0] == pytest.approx(0.78043155, abs=1e-8)
    assert paper_problem.whitened_b.sum() == pytest.approx(3859.25286518, abs=1e-7)
    assert paper_problem.columns(range(128)).sum() == pytest.approx(421907.8496165, abs=1e-6)


@pytest.mark.parametrize(
    ("index", "energy", "condition", "margin"),
    [
        (0, 7234.586721, 7421.86, "0.20203"),
        (15, 6014.286384, None, "0.11119"),
        (30, 4415.507446, 4.0104e5, "0.00684"),
        (45, 2337.464406, 3.3555e4, "0.6024"),
        (59, 990.106111, 4.2354e9, "0.97908"),
    ],
)
def test_reference_path_reproduces_the_table(paper_path, index, energy, condition, margin):
    snapshot = paper_path[index]
    assert snapshot.objective == pytest.approx(energy, abs=1e-6)
    assert f"{snapshot.margin:.{len(margin) - 2}f}" == margin
    assert condition is None or snapshot.condition == pytest.approx(condition, rel=0.01)


def test_reference_path_ends_on_the_true_support(paper_path):
    assert list(paper_path.support()) == TRUE_SUPPORT
    known = [0.99406169, -2.37758887, 2.78466482, -0.59779754, -0.79984624]
    assert paper_path.x[-1, TRUE_SUPPORT] == pytest.approx(known, abs=1e-8)


def test_every_point_of_the_reference_path_is_a_minimum(paper_path, assert_all_minima):
    assert_all_minima(paper_path)
    assert not paper_path.condition_estimated.any()


def test_reference_path_takes_few_factorisations(paper_path):
    assert paper_path.factorisations.sum() < 4 * 60


@pytest.mark.parametrize("seed", range(1, 8))
def test_support_is_exact_for_other_noise(deconvolution, ends, seed):
    path = follow(deconvolution(seed=seed), ends, 12, diagnostics=False)
    assert list(path.support()) == TRUE_SUPPORT


@pytest.mark.parametrize("points", [61, 601])
@pytest.mark.parametrize(
    ("turn", "at_turn", "at_end", "support"),
    [
        ((0.5, 1.5, 1e-5), 376.734714, 990.106111, TRUE_SUPPORT),
        ((1.5, 1e-5, 1e-5), 7380.013203, 990.106111, TRUE_SUPPORT),
        ((1.5, 1.5, 1e-6), 24056.546649, 1211.950997, [22, 49, 62, 73, 93, 106]),
        (None, None, 1244.936507, [22, 49, 61, 62, 93, 106]),
    ],
)
def test_routes_end_where_they_are_known_to(
    paper_problem, paper_path, ends, points, turn, at_turn, at_end, support
):
    waypoints, spacing = ([ends[0], turn, ends[1]], "linear") if turn else (ends, "log")
    path = follow(paper_problem, waypoints, points, spacing, diagnostics=False)
    assert path.converged.all()
    assert turn is None or path.objective[points // 2] == pytest.approx(at_turn, abs=1e-6)
    assert path.objective[-1] == pytest.approx(at_end, abs=1e-6)
    assert list(path.support()) == support
    assert same_minimum(paper_problem, path[-1], paper_path[-1]) == (support == TRUE_SUPPORT)


def test_random_waypoints_converge_and_converged_never_lies(paper_problem, exact):
    rng = np.random.default_rng(0)
    snapshots = []
    for spacing in ["linear", "log"] * 10:
        r, logs = rng.uniform(0.2, 3, (2, 1)), rng.uniform([-8, -9], [1, -1], (2, 2))
        snapshots += stream(paper_problem, np.hstack([r, 10**logs]), 10, spacing)
    converged = [snapshot for snapshot in snapshots if snapshot.converged]
    assert len(converged) >= 0.995 * len(snapshots)
    for snapshot in converged:
        truth = exact(paper_problem, snapshot)
        assert truth.is_minimum
        assert snapshot.condition == pytest.approx(truth.condition, rel=0.05)
        assert snapshot.margin == pytest.approx(truth.margin, abs=5e-6)


@pytest.mark.parametrize("n", [128, 200])
def test_the_corner_where_the_normal_equations_fail_converges(
    deconvolution, ends, assert_all_minima, n
):
    assert_all_minima(follow(deconvolution(n), [ends[0], (0.2, 10, 0.1)], 3, "log"))


def _awkward():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 6))
    b = 5 * A[:, 1] + rng.standard_normal(8)
    wide = rng.standard_normal((8, 120))
    return {
        "b = 0": (A, np.zeros(8)),
        "A = 0": (0 * A, b),
        "zero column": (A * [1, 1, 0, 1, 1, 1], b),
        "repeated column": (A[:, [0, 1, 1, 2]], b),
        "one column": (A[:, [1]], b),
        "one row": (A[:1], b[:1]),
        "one by one": ([[2]], [7]),
        "identity": (np.eye(8), b),
        "integers": (np.arange(12).reshape(4, 3) ** 2, [1, 20, 50, 90]),
        "float32": (A.astype(np.float32), b.astype(np.float32)),
        "lists": (A.tolist(), b.tolist()),
        "b as a column": (A, b[:, None]),
        "wide, with a zero and a repeated column": (np.c_[wide, 0 * b, b, b], b),
    }


@pytest.mark.parametrize("locate_folds", [True, False])
@pytest.mark.parametrize("name", _awkward())
def test_awkward_problems_just_work(assert_all_minima, name, locate_folds):
    problem = Problem(*_awkward()[name], noise_std=0.2)
    assert_all_minima(follow(problem, SHORT, 4, locate_folds=locate_folds))


@pytest.mark.parametrize(
    "waypoints", [SHORT[::-1], [SHORT[1]] * 2, [SHORT[0], SHORT[0], SHORT[1], SHORT[1]]]
)
def test_backward_and_stationary_paths_work(gaussian_problem, assert_all_minima, waypoints):
    assert_all_minima(follow(gaussian_problem(), waypoints, 8))


@pytest.mark.parametrize("shape", [(20, 30), (40, 8), (15, 120)])
def test_free_columns_and_weights_work(gaussian_problem, assert_all_minima, shape):
    weights = np.geomspace(0.1, 10, shape[1])
    path = follow(gaussian_problem(*shape, free=[1, 2], weights=weights), SHORT, 6)
    assert_all_minima(path)
    assert np.isinf(path.theta[:, [1, 2]]).all()
    assert path.x[:, [1, 2]].all() and not {1, 2} & set(path.support())


def test_sensitivity_weights_make_the_path_independent_of_column_units(gaussian_problem):
    problem, units = gaussian_problem(weights="sensitivity"), np.geomspace(1e-4, 1e4, 30)
    waypoints = [(1.2, 1e-2, 1), (0.5, 1e-5, 1)]
    plain = follow(problem, waypoints, 5)
    rescaled = follow(problem.replace(A=problem.A * units), waypoints, 5)
    assert rescaled.x * units == pytest.approx(plain.x, abs=1e-7)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("linear_solver", ["direct", "krylov"])
def test_storage_and_back_end_do_not_change_the_path(gaussian_problem, storage, linear_solver):
    problem = gaussian_problem(free=[0])
    expected = follow(problem, SHORT, 6)
    path = follow(problem.replace(A=storage(problem.A)), SHORT, 6, linear_solver=linear_solver)
    assert path.converged.all()
    assert path.x == pytest.approx(expected.x, abs=1e-6)
    assert path.condition == pytest.approx(expected.condition, rel=0.05)
    assert np.isfinite(path.preconditioned_condition).all() == (linear_solver == "krylov")
    assert path.krylov_iterations.any() == path.columns_kept.any() == (linear_solver == "krylov")


def test_without_diagnostics_only_condition_and_margin_are_missing(paper_problem, paper_path, ends):
    path = follow(paper_problem, ends, diagnostics=False)
    assert np.isnan(path.condition).all() and np.isnan(path.margin).all()
    assert np.array_equal(path.x, paper_path.x) and path.converged.all()


def test_a_path_goes_on_from_a_snapshot_on_its_own_branch(paper_problem, ends):
    other = follow(paper_problem, [ends[0], (1.5, 1.5, 1e-6), ends[1]], 5)[-1]
    path = follow(paper_problem, [ends[1], (0.45, 1e-5, 1e-6)], 3, start=other)
    assert path.x[0] == pytest.approx(other.x, abs=1e-9)
    assert list(path.support()) == [22, 49, 62, 73, 93, 106]


def test_on_step_can_cancel_inside_a_snapshot(paper_problem, ends):
    def cancel():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        next(stream(paper_problem, ends, on_step=cancel))


def test_stream_computes_only_what_is_asked_for(paper_problem, paper_path, ends):
    calls = []
    first = list(islice(stream(paper_problem, ends, on_step=lambda: calls.append(0)), 3))
    assert len(calls) == paper_path.iterations[:3].sum()
    assert np.array_equal(Path.from_snapshots(paper_problem, first, ends).x, paper_path.x[:3])


def test_changing_a_snapshot_does_not_change_the_stream(paper_problem, paper_path, ends):
    for snapshot in islice(stream(paper_problem, ends), 3):
        assert np.array_equal(snapshot.x, paper_path.x[round(59 * snapshot.t)])
        snapshot.x[:] = snapshot.theta[:] = np.nan


def test_a_path_survives_pickling_and_describes_itself(paper_path):
    path = pickle.loads(pickle.dumps(paper_path))
    assert np.array_equal(path.theta, paper_path.theta)
    for text in repr(path), path._repr_html_():
        assert "60 of 60" in text and "22 50 61 93 106" in text and "990.106111" in text
    assert tuple(path.seconds) == STAGES and path.seconds["build"] > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": "euler"}, "scheme must be one of"),
        ({"linear_solver": "lu"}, "linear_solver must be one of"),
        ({"preconditioner": "ilu"}, "preconditioner must be one of"),
        ({"locate_folds": "yes"}, "locate_folds"),
        ({"stop_at_fold": True, "scheme": "ias"}, "stop_at_fold"),
        ({"stop_at_fold": True, "locate_folds": False}, "stop_at_fold"),
        ({"start": 3}, "start must be a Snapshot"),
        ({"start": solve(Problem([[1]], [1]), SHORT[1])}, "first waypoint"),
        ({"start": solve(Problem([[1, 2]], [1]), SHORT[0])}, "1 entries"),
    ],
)
def test_stream_refuses_bad_options_before_it_is_iterated(options, cause):
    with pytest.raises(ValueError, match=cause):
        stream(Problem([[1]], [1]), SHORT, **options)


def _powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@given(
    waypoints=st.lists(
        st.tuples(st.floats(0.1, 10), _powers(-12, 3), _powers(-30, 20))
        | st.tuples(st.floats(-5, -0.1), st.floats(-100, -1.501), _powers(-30, 20)),
        min_size=2,
        max_size=2,
    ),
    noise=_powers(-12, 12),
    scheme=st.sampled_from(["converged", "predictor", "predictor-newton", "inexact-ias"]),
)
@pytest.mark.filterwarnings("error")
def test_extreme_input_gives_finite_points_and_never_raises(
    gaussian_problem, waypoints, noise, scheme
):
    problem = gaussian_problem(5, 7).replace(noise_std=noise)
    path = follow(problem, waypoints, 3, "log", scheme)
    assert np.isfinite(path.x).all() and (path.theta > 0).all()
    assert (path.margin[path.converged] > 0).all()
