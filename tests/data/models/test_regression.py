import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from priorpath.data.models import matrix_case, regression_case


@pytest.fixture
def table(noise):
    columns = noise(80, 6)
    X = columns[:, :5] * [1, 1e3, 1, 1e-3, 1] + 50
    return X, 3 + 0.002 * X[:, 1] - 4000 * X[:, 3] + 0.1 * columns[:, 5]


def test_coefficients_have_their_columns_names_and_units(fit, table):
    found = fit(regression_case(pd.DataFrame(table[0], columns=list("abcde")), table[1]))
    assert [(finding.index, finding.label) for finding in found] == [(1, "b"), (3, "d")]
    assert [finding.value for finding in found] == pytest.approx([0.002, -4000], rel=0.03)


def test_a_constant_column_keeps_its_place_and_stays_out(fit, table):
    case = regression_case(np.insert(table[0], 0, 0.1, axis=1), table[1])
    assert "stays at 0: x1." in case.notes[0]
    assert [finding.label for finding in fit(case, "cv")] == ["x3", "x5"]


def test_a_row_with_any_missing_value_is_left_out(table):
    X, y = table
    X[2, 4] = y[7] = np.nan
    case = regression_case(X, y)
    assert "2 of 80 rows" in case.notes[0]
    assert np.array_equal(case.data, np.delete(y, [2, 7]))


def test_one_column_may_be_a_vector(fit, noise):
    x = np.arange(30.0)
    assert fit(regression_case(x, 2 * x + noise(30)))[0].value == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("store", [np.asarray, sparse.coo_matrix])
def test_a_wide_matrix_gives_its_support_and_noise(fit, noise, store):
    random = noise(40, 121)
    A, b = random[:, :120], random[:, :4] @ [2, -2, 1.5, 3] + 0.2 * random[:, 120]
    case = matrix_case(store(A), b)
    assert case.problem.noise_std == pytest.approx(0.2, rel=0.3)
    assert [finding.index for finding in fit(case)] == [0, 1, 2, 3]


def test_a_missing_entry_of_a_sparse_matrix_drops_its_row():
    A = sparse.csr_array(np.array([[1, 0], [np.nan, 1], [0, 2]]))
    assert matrix_case(A, [1, 2, 3], noise_std=1).data.tolist() == [1, 3]


@pytest.mark.parametrize("build", [matrix_case, regression_case])
@pytest.mark.parametrize(
    ("A", "b", "message"),
    [
        (np.ones((4, 2)), [1, 2, 3], "needs 4"),
        (np.ones((4, 0)), [1, 2, 3, 4], "rows and columns"),
        (np.ones((4, 2)), [np.nan] * 4, "without missing values"),
        (np.broadcast_to(0.0, (10**5, 10**5)), [1], "entries, and the limit"),
        (sparse.coo_array((10**9, 2)), [1], "rows, and the limit"),
        (sparse.coo_array((2, 10**9)), [1, 2], "columns, and the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, A, b, message):
    with pytest.raises(ValueError, match=message):
        build(A, b)


def test_the_prostate_data_give_the_three_predictors_of_the_lasso_paper(fit, real_data):
    file = io.loadmat(real_data("prostate.mat"), simplify_cells=True)
    found = fit(regression_case(file["X"], file["y"], file["names"][:8]), "ebic")
    assert [finding.label for finding in found] == ["lcavol", "lweight", "svi"]


def test_entries_planted_in_the_survey_matrix_are_found(fit, noise, real_data):
    A = io.mmread(real_data("ash219.mtx"), spmatrix=False).tocsc()
    b = A[:, [3, 40, 70]] @ [1, -2, 1.5] + 0.05 * noise(219)
    assert [finding.index for finding in fit(matrix_case(A, b), "ebic")] == [3, 40, 70]
