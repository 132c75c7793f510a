import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from priorpath.solver import plq


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((60, 8))
    return A, A @ (rng.standard_normal(8) * (np.arange(8) < 4)) + rng.standard_t(2, 60)


def test_objectives_agree_with_clarabel_for_every_loss_and_penalty(named, conic, table):
    (A, b), (penalty, primal) = table, named
    l1, huber, zeros = conic.PRIMALS["l1"](), conic.PRIMALS["huber"](1), np.zeros(8)
    for found, terms in [
        (plq.fit(A, b, penalty), [(primal, A, b)]),
        (plq.fit(A, b, penalty, 3 * plq.l1()), [(primal, A, b), (l1, 3 * np.eye(8), zeros)]),
        (plq.fit(A, b, plq.huber(1), penalty), [(huber, A, b), (primal, np.eye(8), zeros)]),
    ]:
        assert found.converged
        assert found.objective == pytest.approx(conic.programme(terms)()[1], rel=1e-7, abs=1e-9)


def test_the_objective_and_history_describe_x(table):
    A, b = table
    found = plq.fit(sparse.csr_array(A), b, plq.l1(), plq.elastic_net(2))
    assert found.objective == pytest.approx(plq.l1()(A @ found.x - b) + plq.elastic_net(2)(found.x))
    assert len(found.history) == found.iterations + 1 <= 22
    assert found.history.error[-1] <= 1e-10 * found.objective


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.9])
def test_the_quantile_loss_fits_that_quantile_of_b(tau):
    b = np.random.default_rng(1).exponential(size=101)
    found = plq.fit(np.ones((101, 1)), b, plq.quantile(tau))
    assert found.x[0] == pytest.approx(np.quantile(b, tau, method="inverted_cdf"), abs=1e-7)


def test_the_wide_lasso_agrees_with_scikit_learn(table):
    from sklearn.linear_model import Lasso

    A, b = table[0].T, table[1][:8]
    expected = Lasso(0.5 / 8, fit_intercept=False, tol=1e-14, max_iter=100_000).fit(A, b).coef_
    assert_allclose(plq.fit(A, b, penalty=0.5 * plq.l1()).x, expected, atol=1e-7)


def test_the_linear_svm_agrees_with_scikit_learn(table):
    from sklearn.svm import SVC

    features, labels = table[0], np.sign(table[1])
    A = -labels[:, None] * np.column_stack([features, np.ones(60)])
    found = plq.fit(A, -np.ones(60), 2 * plq.hinge(0), plq.l2(), free=[-1])
    expected = SVC(C=2, kernel="linear", tol=1e-10).fit(features, labels)
    assert_allclose(found.x, np.r_[expected.coef_[0], expected.intercept_], atol=1e-4)


def test_total_variation_and_the_maximum_norm_agree_with_clarabel(conic, table, maximum_norm):
    b, differences = table[1][:30], np.diff(np.eye(30), axis=0)
    found = plq.fit(np.eye(30), b, penalty=plq.l1().compose(differences))
    l1, l2 = conic.PRIMALS["l1"](), conic.PRIMALS["l2"]()
    terms = [(l2, np.eye(30), b), (l1, differences, np.zeros(29))]
    assert found.objective == pytest.approx(conic.programme(terms)()[1], rel=1e-7)
    A, b = table[0][:, :2], table[1]
    found = plq.fit(A, b, penalty=30 * maximum_norm)
    # max(|x|, |y|) is half of |x + y| + |x − y|.
    terms = [(l2, A, b), (l1, 15 * np.array([[1, 1], [1, -1]]), np.zeros(2))]
    assert found.converged
    assert found.objective == pytest.approx(conic.programme(terms)()[1], rel=1e-7)


def test_a_half_line_for_u_makes_a_constraint(table):
    found = plq.fit(*table, penalty=plq.Penalty((-np.inf, 0)))
    assert found.converged
    assert_allclose(found.x, optimize.nnls(*table)[0], atol=1e-7)


@given(st.integers(-12, 12), st.integers(-6, 6))
def test_an_l1_fit_follows_the_units_of_b_and_of_a_column(power, column_power):
    rng = np.random.default_rng(2)
    A, b = rng.standard_normal((21, 3)), rng.standard_normal(21)
    units = np.array([10.0**column_power, 1, 1])
    found = plq.fit(A * units, b * 10.0**power, plq.l1())
    assert found.converged
    assert_allclose(found.x * units / 10.0**power, plq.fit(A, b, plq.l1()).x, atol=1e-7)


def test_one_wild_datum_does_not_end_the_fit_early(table):
    A, b = table
    near, far = (plq.fit(A, np.r_[size, b[1:]], plq.l1()) for size in (1e3, 1e13))
    assert far.converged
    assert_allclose(far.x, near.x, atol=1e-6)


def test_dependent_columns_give_the_least_norm_answer(table):
    A, b = np.column_stack([table[0], 3 * table[0][:, 0], np.zeros(60)]), table[1]
    assert_allclose(plq.fit(A, b).x, np.linalg.lstsq(A, b)[0], atol=1e-10)
    assert plq.fit(A, b, plq.l1(), plq.l1(), free=[0, 8, 9]).converged


def test_an_ill_conditioned_basis_reaches_the_objective_of_a_good_one():
    t = np.linspace(0, 1, 80)
    b = np.sin(9 * t) + 0.1 * np.random.default_rng(0).standard_t(2, 80)
    bad = plq.fit(np.vander(t, 12), b, plq.l1(), 1e-18 * plq.l1())
    good = plq.fit(np.polynomial.chebyshev.chebvander(2 * t - 1, 11), b, plq.l1())
    assert bad.converged
    assert bad.objective == pytest.approx(good.objective, rel=1e-7)


def test_perfect_fits_converge(named, table):
    for A, b in [(table[0], table[0] @ np.arange(8)), (table[0].T, np.ones(8)), ([[0.0]], [0.0])]:
        found = plq.fit(A, b, named[0])
        assert found.converged
        assert found.objective == pytest.approx(0, abs=1e-9)


def test_a_run_that_is_cut_short_or_unbounded_is_not_converged(table):
    short = plq.fit(*table, plq.l1(), max_iterations=3)
    assert not short.converged
    assert "max_iterations" in short.message
    assert not plq.fit([[1.0]], [0.0], plq.Penalty((1, 2))).converged


@pytest.mark.parametrize(
    ("loss", "penalty", "variant"),
    [
        (plq.l2(), 3 * plq.l1(), "direct"),
        (plq.hinge(-1), plq.l2(), "direct"),
        (plq.l1(), None, "auto"),
        (plq.l1(), 3 * plq.l1(), "nested"),
        (plq.huber(1), 3 * plq.l1(), "nested"),
        (plq.huber(1), 3 * plq.l1(), "lbfgs"),
    ],
    ids=str,
)
def test_admm_approaches_the_interior_point_objective_from_above(table, loss, penalty, variant):
    best = plq.fit(*table, loss, penalty, free=[7])
    found = plq.admm(*table, loss, penalty, free=[7], variant=variant, max_iterations=5000)
    assert found.converged
    assert -1e-9 <= found.objective / best.objective - 1 <= 1e-3
    assert not plq.admm(*table, loss, penalty, variant=variant, max_iterations=2).converged


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda A, b: plq.fit(A, b[1:]), "must have 60 entries"),
        (lambda A, b: plq.fit(A * np.nan, b), "NaN"),
        (lambda A, b: plq.fit(A, b, plq.l1), "must be a penalty"),
        (lambda A, b: plq.fit(A, b, penalty=plq.l1().compose(np.eye(3))), "takes 3 arguments"),
        (lambda A, b: plq.admm(A, b, plq.l1(), variant="lbfgs"), "smooth loss"),
        (lambda A, b: plq.admm(A, b, plq.l1(), plq.l1(), variant="direct"), "quadratic"),
        (lambda A, b: plq.admm(A, b, penalty=plq.Penalty((-np.inf, 0))), "finite scalar"),
    ],
)
def test_bad_problems_are_refused_with_the_cause(table, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(*table)
