import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.data.examples.bregman import PROSTATE_TEST_ROWS, SEEDED, TITLES, load_split
from priorpath.solver import bregman, follow

# The bundled table is rounded, and the talk gives three decimals.
PRINTED = 5e-4


def talks_lasso(split):
    """The talk's lasso is glmnet's, which scales the predictors again on the training rows."""
    problem = split.case.problem
    weights = np.append(1 / problem.A[:, :8].var(axis=0), 1)
    return bregman.trace(problem.replace(weights=weights), "lasso").at(1 / 0.01938)


def test_the_mistyped_table_gives_the_talks_inverse_scale_space_column():
    split = load_split("prostate", mistyped=True)
    path = bregman.trace(split.case.problem)
    knots = [1.08177, 2.38843, 2.90100, 4.56141, 4.68896, 16.46202, 21.69010, 200.89462]
    assert_allclose(path.t[1:], knots, rtol=PRINTED)
    column = [0.5538, 0.2786, 0, 0.1979, 0.2381, 0, 0, 0.1215, 2.4761]
    assert_allclose([path.at(4.7), path.at(16.4)], [column] * 2, atol=1e-4)
    assert split.test_error(path.at(10)) == pytest.approx(0.5414, abs=1e-4)


def test_the_mistyped_table_gives_the_talks_lasso_column():
    split = load_split("prostate", mistyped=True)
    x = talks_lasso(split)
    assert_allclose(x, [0.622, 0.289, -0.096, 0.188, 0.262, -0.164, 0, 0.187, 2.481], atol=PRINTED)
    assert split.test_error(x) == pytest.approx(0.5429, abs=1e-4)


def test_the_mistyped_table_gives_the_talks_least_squares_column():
    split = load_split("prostate", mistyped=True)
    problem = split.case.problem
    x = bregman.trace(problem, "least-squares").x[0]
    column = [0.7164, 0.2926, -0.1425, 0.2120, 0.3096, -0.2890, -0.0209, 0.2773]
    assert_allclose(x[:8] * problem.A[:, :8].std(axis=0, ddof=1), column, atol=1e-4)
    assert problem.A.mean(axis=0) @ x == pytest.approx(2.4523, abs=1e-4)
    assert split.test_error(x) == pytest.approx(0.5863, abs=1e-4)


def test_with_row_32_corrected_the_lasso_beats_inverse_scale_space():
    split = load_split("prostate")
    problem = split.case.problem
    exact = split.test_error(bregman.trace(problem).at(10))
    assert exact == pytest.approx(0.4859, abs=1e-4)
    assert split.test_error(talks_lasso(split)) < exact
    assert min(map(split.test_error, bregman.trace(problem, "lasso").x)) < 0.4563 + PRINTED
    full = bregman.trace(problem, "least-squares").x[0]
    assert split.test_error(full) == pytest.approx(0.5213, abs=1e-4)


def test_the_split_and_the_correction_match_the_published_table(real_data):
    table = np.loadtxt(real_data("prostate.tsv"), dtype=str, skiprows=1)
    test = table[:, -1] == "F"
    assert tuple(np.flatnonzero(test) + 1) == PROSTATE_TEST_ROWS
    X = table[:, :8].astype(float)
    scaled = (X - X.mean(axis=0)) / X.std(axis=0)
    assert_allclose(load_split("prostate").test_A[:, :8], scaled[test], atol=PRINTED)


@pytest.mark.parametrize("name, jump", [("one-unknown", 1 / 6), ("one-measurement", 0.4)])
def test_the_toys_jump_to_the_truth(name, jump):
    case = load_split(name).case
    path = bregman.trace(case.problem)
    assert_allclose(path.t, [0, jump])
    assert_allclose(path.x[-1], case.truth)


def test_twenty_unknowns_are_irrepresentable_and_have_a_stretch_with_the_right_signs():
    case = load_split("twenty").case
    assert bregman.irrepresentable(case.problem.A, case.truth) < 1
    assert bregman.sign_consistent(bregman.trace(case.problem), case.truth)


def test_small_signals_cost_the_lasso_many_more_false_entries():
    case = load_split("small-signals").case
    exact, lasso = (
        bregman.discrepancy(case.problem, bregman.trace(case.problem, method)).x
        for method in ("iss", "lasso")
    )
    assert exact[case.truth != 0].all()
    assert np.count_nonzero(lasso[case.truth == 0]) > 10 + np.count_nonzero(exact[case.truth == 0])


@pytest.mark.parametrize("name", TITLES)
def test_each_example_has_a_hierarchical_path_that_ends_sparse(name):
    case = load_split(name).case
    path = follow(case.problem, case.waypoints, points=6, diagnostics=False)
    assert path.converged[-1] and len(path.support()) > 0
    if name in SEEDED:
        assert path.support().tolist() == np.flatnonzero(case.truth).tolist()
