import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import Problem
from priorpath.solver.hierarchical.linear import Indefinite, krylov, precondition_block
from priorpath.solver.hierarchical.linear.krylov import PRECONDITIONERS, KrylovSystem
from priorpath.solver.hierarchical.linear.krylov_iteration import ConjugateGradients
from priorpath.solver.operators import ImageBlur, Steps

either_preconditioner = pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
STORAGES = ["dense", "sparse", "black box", "steps", "image"]
PSF = np.outer(np.hanning(7), np.hanning(7))


def build(storage, rng):
    if storage == "steps":
        A = Steps(60, [0.2, 0.5, 0.3])
    elif storage == "image":
        A = ImageBlur((24, 24), PSF, background=True)
    else:
        A = rng.normal(size=(70, 90)) * (rng.random((70, 90)) < 0.3) * 10 ** rng.uniform(-1, 1, 90)
        A = {"dense": np.array, "sparse": sparse.csr_array, "black box": aslinearoperator}[storage](
            A
        )
    m, n = A.shape
    free = [n - 1] if storage == "image" else [0, 17][: rng.integers(3)]
    problem = Problem(A, np.zeros(m), rng.uniform(0.5, 2, m), free)
    theta = np.where(
        rng.random(n) < 0.1, 10 ** rng.uniform(-2, 3, n), 10 ** rng.uniform(-18, -2, n)
    )
    whitened = problem.columns(np.arange(n))
    return problem, np.where(problem.penalised, theta, 1.0), whitened.T @ whitened


def scaled_inverse(H):
    scale = np.diagonal(H) ** -0.5
    return scale[:, None] * np.linalg.inv(scale[:, None] * H * scale) * scale


@either_preconditioner
@given(seed=st.integers(0, 2**32), storage=st.sampled_from(STORAGES))
def test_a_krylov_solve_equals_the_dense_one(preconditioner, seed, storage):
    rng = np.random.default_rng(seed)
    problem, theta, gram = build(storage, rng)
    diagonal = problem.penalised / theta
    rhs = problem.adjoint(rng.normal(size=problem.shape[0]))
    factor = KrylovSystem(problem, preconditioner).factor(diagonal, theta)
    x, expected = factor.solve(rhs, tolerance=1e-12), scaled_inverse(gram + np.diag(diagonal)) @ rhs
    assert factor.accurate
    assert_allclose(x / np.sqrt(theta), expected / np.sqrt(theta), rtol=1e-7, atol=1e-8)


@either_preconditioner
@given(seed=st.integers(0, 2**32), storage=st.sampled_from(STORAGES), stale=st.booleans())
def test_one_slightly_negative_eigenvalue_is_found_and_a_slightly_positive_one_is_not(
    preconditioner, seed, storage, stale
):
    rng = np.random.default_rng(seed)
    problem, theta, gram = build(storage, rng)
    soft = rng.choice(np.flatnonzero(problem.penalised), 3, replace=False)
    before, theta[soft] = theta.copy(), 1.0
    diagonal = problem.penalised / theta
    covariance = scaled_inverse(gram + np.diag(diagonal))
    critical = 1 / np.linalg.eigvalsh(covariance[np.ix_(soft, soft)])[-1]

    def certify(share):
        system = KrylovSystem(problem, preconditioner)
        if stale:
            system.factor(problem.penalised / before, before)
        diagonal[soft] = 1 - critical * share
        system.factor(diagonal, theta).certify()

    certify(1 - 1e-5)
    with pytest.raises(Indefinite) as failure:
        certify(1 + 1e-5)
    p = failure.value.direction
    assert p @ gram @ p + p @ (diagonal * p) < 0


@either_preconditioner
def test_a_singular_or_negative_penalty_term_is_still_preconditioned_well(preconditioner):
    A = np.random.default_rng(0).normal(size=(80, 20))
    diagonal = np.append([0.0, 1e-300, -1e-12, -5.0], np.full(16, 1e4))
    factor = KrylovSystem(Problem(A, np.zeros(80)), preconditioner).factor(
        diagonal, np.full(20, 1e-4)
    )
    assert_allclose(
        factor.solve(np.ones(20)), np.linalg.solve(A.T @ A + np.diag(diagonal), np.ones(20))
    )
    assert 1 <= factor.preconditioned_condition() < 3


def test_the_condition_number_seen_by_the_iteration_is_the_true_one():
    values, jacobi = np.linspace(1, 30, 200), np.linspace(1, 0.2, 200)
    run = ConjugateGradients(lambda x: values * x, lambda r: jacobi * r, np.ones(200), None)
    assert run.run(1e-6, 200)
    assert run.condition() == pytest.approx(
        (values * jacobi).max() / (values * jacobi).min(), rel=0.02
    )


def test_a_warm_start_at_the_solution_takes_no_iteration_and_is_not_modified():
    problem, theta, _ = build("image", np.random.default_rng(0))
    system, rhs = KrylovSystem(problem), np.ones(theta.size)
    factor = system.factor(problem.penalised / theta, theta)
    x = factor.solve(rhs, tolerance=1e-12)
    x.flags.writeable = rhs.flags.writeable = False
    spent = system.statistics.krylov_iterations
    assert_allclose(factor.solve(rhs, guess=x, tolerance=1e-8), x)
    assert system.statistics.krylov_iterations == spent > 0
    assert not factor.solve(0 * rhs, guess=x).any()


@either_preconditioner
def test_the_preconditioner_is_rebuilt_when_the_iterations_rise_and_not_before(preconditioner):
    rng = np.random.default_rng(0)
    problem = Problem(ImageBlur((30, 30), PSF), np.zeros(900))
    system, rhs = KrylovSystem(problem, preconditioner), rng.normal(size=900)
    theta = np.full(900, 1e-6)
    theta[:20] = 1.0
    for drift in 1.0, 1.2, 1.5:
        system.factor(1 / (drift * theta), drift * theta).solve(rhs)
    assert (system.statistics.preconditioner_builds, system.statistics.columns_kept) == (1, 20)
    theta[400:520] = 100.0
    factor = system.factor(1 / theta, theta)
    x = factor.solve(rhs)
    assert system.statistics.preconditioner_builds == 2
    assert system.statistics.columns_kept >= 140
    assert_allclose(problem.adjoint(problem.forward(x)) + x / theta, rhs, atol=1e-5)


def test_the_papers_preconditioner_finds_the_rank_of_the_kept_columns():
    rng = np.random.default_rng(0)
    problem = Problem(rng.normal(size=(40, 3)) @ rng.normal(size=(3, 30)), np.zeros(40))
    system, theta = KrylovSystem(problem, "woodbury"), np.repeat([1.0, 1e-16], [12, 18])
    system.factor(1 / theta, theta)
    assert (system.statistics.columns_kept, system.statistics.rank) == (12, 3)


def test_a_block_too_large_to_factor_keeps_only_its_strongest_columns():
    n, rng = 128 * 128, np.random.default_rng(0)
    problem = Problem(ImageBlur((128, 128), PSF), np.zeros(n))
    system, theta, rhs = KrylovSystem(problem), rng.uniform(0.1, 0.2, n), rng.normal(size=n)
    x = system.factor(1 / theta, theta).solve(rhs, tolerance=1e-8)
    assert 0 < system.statistics.columns_kept < n / 2
    assert_allclose(problem.adjoint(problem.forward(x)) + x / theta, rhs, atol=1e-6)


def test_a_solve_that_runs_out_of_iterations_says_so_and_certifies_nothing(monkeypatch):
    monkeypatch.setattr(krylov, "_ITERATION_LIMIT", 1)
    problem, theta, _ = build("image", np.random.default_rng(0))
    diagonal = problem.penalised / theta
    diagonal[100] = -1e-6
    factor = KrylovSystem(problem).factor(diagonal, theta)
    factor.solve(np.ones(theta.size))
    assert not factor.accurate
    with pytest.raises(Indefinite):
        factor.certify()


def test_a_gram_matrix_beyond_its_budget_is_never_formed(monkeypatch):
    monkeypatch.setattr(precondition_block, "_MOST_PRODUCTS", (50_000, 0))
    formed = []
    order = precondition_block.reverse_cuthill_mckee
    monkeypatch.setattr(
        precondition_block,
        "reverse_cuthill_mckee",
        lambda gram, **options: formed.append(gram.nnz) or order(gram, **options),
    )
    problem = Problem(ImageBlur((60, 60), PSF), np.zeros(3600), 1.0)
    KrylovSystem(problem).rebuild(np.linspace(10, 20, 3600))
    # All the columns would make 81 entries each.
    assert 20_000 < max(formed) < 60_000
