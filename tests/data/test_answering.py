import json
import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from priorpath.data import load_example
from priorpath.data.answering import answer
from priorpath.data.models import regression_case, spikes_case, steps_case

AUTO = {"outliers": "auto", "correlation": "auto", "trend": "auto"}
ROWS = np.arange(240)
LEVELS = np.repeat([0.0, 6, 1], 80)
NOISE = np.random.default_rng(0).standard_normal(240)
CORRELATED = lfilter([0.6], [1, -0.8], NOISE)
X = np.random.default_rng(1).standard_normal((240, 4))


def searched(case):
    return answer(case, np.zeros(case.problem.shape[1]))


def test_a_series_with_all_three_flaws_gets_its_steps_and_says_what_it_allowed_for():
    values = LEVELS + CORRELATED + ROWS / 15 + 12 * (ROWS == 30)
    values[5] = np.nan
    case = pickle.loads(pickle.dumps(steps_case(values, 1700 + ROWS, **AUTO)))
    result = searched(case)
    assert [found.label for found in result.found] == ["1780", "1860"] and not result.doubts
    for found, jump in zip(result.found, (6, -5), strict=True):
        assert found.value_interval[0] < jump < found.value_interval[1]
    [outlier] = result.outliers
    assert (outlier.index, outlier.label) == (30, "1730") and 10 < outlier.value < 14
    assert result.details["trend"] == pytest.approx(16, abs=3)
    assert np.median(result.noise_std) == pytest.approx(1, abs=0.25)
    assert case.settled == dict.fromkeys(AUTO, "on")
    assert all(f"--{name} off" in " ".join(case.notes) for name in AUTO)


@pytest.mark.parametrize(
    "rest", [NOISE, CORRELATED, NOISE + ROWS / 20, NOISE + 9 * (ROWS == 7), NOISE * (1 + ROWS / 50)]
)
def test_the_settled_allowances_build_the_same_problem(rest):
    first = steps_case(LEVELS + rest, **AUTO)
    a, b = first.problem, steps_case(LEVELS + rest, **first.settled).problem
    assert np.array_equal(a.A.toarray(), b.A.toarray()) and np.array_equal(a.b, b.b)
    assert np.array_equal(a.noise_std, b.noise_std) and np.array_equal(a.weights, b.weights)


def test_an_allowance_can_be_forced_on_but_not_misspelt():
    result = searched(steps_case(LEVELS + NOISE, correlation="on", trend="on"))
    assert result.details["correlation"] < 0.2 and abs(result.details["trend"]) < 1.5
    with pytest.raises(ValueError, match=r"trend.*auto"):
        steps_case(LEVELS, trend="yes")


def test_a_refit_keeps_the_support_that_it_is_given():
    case = steps_case(LEVELS + CORRELATED, **AUTO)
    result = answer(case, np.bincount([20, 80], [9, 9], 240), "refit")
    assert [(found.index, found.weak) for found in result.found] == [(20, True), (80, False)]


def test_one_wild_value_hides_no_step():
    result = searched(steps_case(LEVELS + NOISE + 1e12 * (ROWS == 79), **AUTO))
    clear = [found for found in result.found if not found.weak]
    assert [found.index for found in clear] == [80, 160] and clear[0].position_interval == (79, 80)


@pytest.mark.parametrize("seed", range(12))
def test_an_overwhelming_step_has_no_marginal_one_beside_it(seed):
    values = 3 * (ROWS[:60] >= 25) + 0.1 * np.random.default_rng(seed).standard_normal(60)
    assert [found.index for found in searched(steps_case(values, **AUTO)).found] == [25]


def test_blurred_steps_allow_for_outliers_and_a_trend():
    values = gaussian_filter1d(LEVELS, 2) + 0.1 * NOISE + ROWS / 100 + 5 * (ROWS == 20)
    result = searched(steps_case(values, width=4.71, **AUTO))
    assert [found.index for found in (*result.found, *result.outliers)] == [80, 160, 20]


def test_a_regression_is_least_squares_on_the_rows_that_are_no_outliers():
    y = 2 * X[:, 1] + NOISE + 50 * (ROWS == 9)
    result = searched(regression_case(X, y, outliers="auto"))
    slope, intercept = np.polyfit(np.delete(X[:, 1], 9), np.delete(y, 9), 1)
    assert [found.value for found in result.found] == pytest.approx([slope])
    [outlier] = result.outliers
    assert (outlier.index, outlier.value) == (9, pytest.approx(y[9] - slope * X[9, 1] - intercept))


def test_diabetes_has_its_five_columns_and_two_that_could_replace_one():
    found = {each.label: each.alternatives for each in searched(load_example("diabetes")).found}
    assert list(found) == ["sex", "bmi", "bp", "s3", "s5"] and found["s3"] == ("s1", "s2")


def test_the_two_estimates_of_the_niles_noise_are_told_apart():
    case = load_example("nile")
    result = searched(case)
    [found] = result.found
    assert (found.label, round(found.value), np.ptp(found.value_interval) // 2) == (
        "1899",
        -248,
        56,
    )
    assert (
        "115.3" in case.notes[-1] and "first σ" in result.notes[-1] and "127.7" in result.notes[-1]
    )


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: steps_case(LEVELS + NOISE + 15 * (ROWS == 30)), "--outliers on"),
        (lambda: steps_case(gaussian_filter1d(LEVELS, 3) + 0.05 * NOISE), "--width"),
        (lambda: steps_case(LEVELS + 2 * CORRELATED, noise_std=2.5), "--correlation on"),
        (lambda: steps_case(np.cumsum(NOISE), **AUTO), "gradual wander"),
        (lambda: steps_case(NOISE + np.resize([4, -4, 0, 0, 0, 0], 240)), "every 6 samples"),
        (lambda: regression_case(X, np.abs(X[:, 0] + 0.5) + 0.2 * NOISE), "not linear"),
        (lambda: regression_case(X, X[:, 0] + NOISE + 99 * (ROWS == 3)), "--outliers on"),
        (lambda: regression_case(X, X[:, 0] + NOISE, noise_std=0.2), "σ may be too small"),
        (lambda: regression_case(X[:, :2] @ [[1, 1], [0, 0.03]], X[:, 1] + NOISE / 9), "cancel"),
    ],
)
def test_a_poor_answer_is_doubtful_and_names_its_cause(build, words):
    assert words in searched(build()).doubts[0]


@pytest.mark.parametrize(
    ("entries", "sizes", "words"), [([99, 100], [30, -29], "cancel each"), ([99], [40], "range")]
)
def test_peaks_that_cancel_or_exceed_the_range_are_doubtful(entries, sizes, words):
    values = 9 * np.exp(-(((ROWS - 100) / 6) ** 2)) + 0.1 * NOISE
    case = spikes_case(values, width=10, baseline="none")
    x = np.bincount(entries, sizes, case.problem.shape[1])
    assert words in answer(case, x, "none").doubts[0]


def test_the_well_log_has_the_steps_that_most_people_marked(real_data):
    series = json.loads(real_data("change_points.json").read_text())["well_log"]
    found = np.array([each.index for each in searched(steps_case(series["values"], **AUTO)).found])
    marks, votes = np.unique(np.concatenate(series["marks"]), return_counts=True)
    assert found.size < 20 and all(np.abs(found - mark).min() <= 5 for mark in marks[votes >= 3])
