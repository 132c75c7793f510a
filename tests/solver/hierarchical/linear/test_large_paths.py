"""Whole paths through the banded and Krylov back ends."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from priorpath.data import load_example
from priorpath.data.findings import match_stars
from priorpath.data.models import spikes_case, steps_case
from priorpath.solver import Problem, follow
from priorpath.solver.hierarchical.linear import krylov
from priorpath.solver.operators import Convolution, ImageBlur, Steps

either_preconditioner = pytest.mark.parametrize("preconditioner", krylov.PRECONDITIONERS)
TO_SPARSE = [(1.2, 1e-2, 0.5), (1.0, 1e-5, 0.5), (0.5, 1e-5, 0.5)]
ROUTES = [
    TO_SPARSE,
    [(1.5, 1.5, 0.1), (0.5, 1e-5, 0.01)],
    [(1.0, 1e-3, 0.1), (-1.0, -2.0, 1e-4), (-1.0, -3.0, 1e-5)],
    [(1.2, 0.1, 0.01), (0.4, 1e-3, 0.01), (0.4, 1e-3, 1.0)],
]


def assert_same_path(path, expected):
    assert path.converged.all()
    assert_allclose(path.objective, expected.objective, rtol=1e-8)
    assert_allclose(path.x, expected.x, atol=1e-5 * np.abs(expected.x).max())
    assert_allclose(path.margin, expected.margin, atol=1e-3)
    assert [event.kind for event in path.events] == [event.kind for event in expected.events]
    assert_allclose(
        *([e.t for e in p.events if e.kind == "fold"] for p in (path, expected)), atol=1e-6
    )


@either_preconditioner
def test_the_reference_path_is_well_preconditioned_at_every_point(preconditioner, monkeypatch):
    case, exact = load_example("deconvolution"), []
    estimate = krylov._KrylovFactor.preconditioned_condition

    def estimate_and_compute(factor):
        estimated = estimate(factor)
        H, inverse = (
            np.array([apply(unit) for unit in np.eye(128)])
            for apply in (factor._multiply, factor._precondition)
        )
        root = np.linalg.cholesky((inverse + inverse.T) / 2)
        values = eigvalsh(root.T @ H @ root)
        exact.append(values[-1] / values[0])
        return estimated

    monkeypatch.setattr(krylov._KrylovFactor, "preconditioned_condition", estimate_and_compute)
    path = follow(
        case.problem, case.waypoints, linear_solver="krylov", preconditioner=preconditioner
    )
    assert_same_path(path, follow(case.problem, case.waypoints, linear_solver="direct"))
    assert path.objective[-1] == pytest.approx(990.106111, abs=1e-5)
    assert max(exact) < 4
    assert_allclose(path.preconditioned_condition, exact, rtol=0.02)
    assert (path.rank <= path.columns_kept).all()
    assert path.columns_kept[0] > 100
    assert path.rank[-1] == 5


@settings(max_examples=6)
@given(seed=st.integers(0, 2**32))
@pytest.mark.parametrize(
    ("preconditioner", "store"), [("block", sparse.csr_array), ("woodbury", aslinearoperator)]
)
def test_krylov_follows_the_direct_path_with_free_columns_and_weights(preconditioner, store, seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(5, 25, 2)
    A = rng.normal(size=(m, n)).cumsum(axis=1) * 10 ** rng.uniform(-2, 2, n)
    sigma = rng.uniform(0.5, 2, m)
    b = 30 * A[:, 3] / np.linalg.norm(A[:, 3]) + sigma * rng.normal(size=m)
    problem, route = Problem(A, b, sigma, [0], "sensitivity"), ROUTES[seed % len(ROUTES)]
    path = follow(problem.replace(A=store(A)), route, 6, preconditioner=preconditioner)
    assert path.krylov_iterations.all()
    assert_same_path(path, follow(problem, route, 6))


@pytest.mark.parametrize("seed", range(4))
def test_krylov_descends_to_the_same_minima_where_folds_are_not_located(seed):
    rng, A = np.random.default_rng(seed), Convolution(300, np.hanning(21))
    b = A @ (rng.normal(size=300) * (rng.random(300) < 0.05)) + 1e-3 * rng.normal(size=300)
    problem = Problem(A, b, 1e-3, weights="sensitivity")
    direct, iterative = (
        follow(problem, TO_SPARSE, 5, linear_solver=solver, diagnostics=False, locate_folds=False)
        for solver in ("direct", "krylov")
    )
    assert_allclose(iterative.objective, direct.objective, rtol=1e-8)


@either_preconditioner
def test_krylov_locates_both_folds_of_the_scalar_problem(preconditioner):
    route = [(0.5, 0.05, 0.01), (0.5, 0.05, 0.5), (0.5, 0.05, 0.01)]
    path = follow(
        Problem([[1]], [4]), route, 5, linear_solver="krylov", preconditioner=preconditioner
    )
    folds = [event.psi[2] for event in path.events if event.kind == "fold"]
    assert_allclose(folds, [0.15826056, 0.03466046], atol=1e-6)


@pytest.mark.parametrize(
    ("A", "free"),
    [
        (Steps(90, rows=np.arange(90) % 7 > 0), [0]),
        (Steps(90, [0.2, 0.5, 0.3]), [0]),
        (Convolution(90, [0.3, 1, 0.6, 0.2], 1, np.vander(np.linspace(0, 1, 90), 2)), [90, 91]),
        (ImageBlur((9, 10), [[0, 0.2, 0], [0.3, 1, 0.3], [0.1, 0.2, 0]], background=True), [90]),
    ],
    ids=["steps", "blurred steps", "spikes", "image"],
)
def test_an_operator_follows_the_path_of_its_dense_matrix(A, free):
    rng = np.random.default_rng(0)
    sigma = rng.uniform(0.5, 1.5, A.shape[0])
    b = A.columns([20, 55, *free]).sum(axis=1) * 12 + sigma * rng.normal(size=sigma.size)
    problem = Problem(A, b, sigma, free, "sensitivity")
    dense = problem.replace(A=A.toarray())
    assert_same_path(follow(problem, TO_SPARSE, 7), follow(dense, TO_SPARSE, 7))


@pytest.mark.parametrize("black_box", [False, True])
def test_the_star_field_converges_and_finds_its_stars_without_forming_a_matrix(black_box):
    case = load_example("stars")
    problem, A = case.problem, case.problem.A
    if black_box:
        problem = problem.replace(A=LinearOperator(A.shape, A.matvec, A.rmatvec))
    tracemalloc.start()
    try:
        path = follow(problem, case.waypoints, 8)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert path.converged.all()
    assert match_stars(case, path.x[-1]).found.size >= 48
    # A alone would take 537 MB.
    assert peak < 100e6


def test_four_times_the_stars_take_less_than_twice_the_iterations():
    small, large = (
        follow(case.problem, case.waypoints, 8, diagnostics=False)
        for case in (load_example("stars", size=size) for size in (128, 256))
    )
    assert large.converged.all()
    assert large.krylov_iterations.sum() < 2 * small.krylov_iterations.sum()


def test_twenty_thousand_samples_end_on_their_true_jumps():
    jumps, places = np.zeros(20_000), np.arange(500, 20_000, 1000)
    jumps[places] = 20 * (-1.0) ** np.arange(places.size)
    values = jumps.cumsum() + np.random.default_rng(0).normal(size=jumps.size)
    path = follow(steps_case(values, noise_std=1.0).problem, TO_SPARSE, 5, diagnostics=False)
    assert path.converged.all()
    assert_array_equal(path.support(), places)


def test_the_gamma_spectrum_has_its_strongest_line_at_potassium_40(real_data):
    energy, counts = np.loadtxt(real_data("gamma_kelp.csv"), delimiter=",", skiprows=1).T
    case = spikes_case(counts, energy, noise_std="counts")
    path = follow(case.problem, case.waypoints, 5, diagnostics=False)
    assert path.converged.all()
    assert case.axis[case.signal(path.x[-1]).argmax()] == pytest.approx(1460.8, abs=1)
