import json

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from priorpath.data.models import limits, steps_case

LEVELS = np.repeat([0.0, 5.0, 2.0], [40, 30, 30])


@pytest.fixture
def values(noise):
    return LEVELS + 0.2 * noise(100)


def places(found):
    return [(finding.index, finding.label) for finding in found]


def test_a_jump_is_named_by_the_first_row_of_the_new_level(fit, values):
    found = fit(steps_case(values, 1900 + np.arange(100)))
    assert places(found) == [(40, "1940"), (70, "1970")]
    assert [finding.value for finding in found] == pytest.approx([5, -3], abs=0.15)


def test_missing_rows_are_left_out_but_still_counted(fit, values):
    times = np.arange(100.0)
    values[[0, 5, 40]], values[9], times[12] = np.nan, np.inf, np.nan
    before = values.copy()
    case = steps_case(values, times)
    assert "5 of 100 rows were left out" in case.notes[0]
    assert places(fit(case)) == [(41, "41"), (70, "70")]
    assert np.array_equal(values, before, equal_nan=True)


def test_masked_values_and_none_are_missing():
    assert steps_case(np.ma.masked_equal([1, 2, -999, 4, 3], -999)).data.tolist() == [1, 2, 4, 3]
    assert steps_case([1, 2, None, 4, 3]).rows.tolist() == [0, 1, 3, 4]


def test_descending_times_run_forwards(fit, values):
    case = steps_case(values[::-1], np.arange(1999, 1899, -1))
    found = fit(case)
    assert places(found) == [(59, "1940"), (29, "1970")]
    assert found[0].value > 0
    assert "descend" in case.notes[0]


def test_shuffled_uneven_times_keep_their_labels(fit, values):
    order = np.random.default_rng(1).permutation(100)
    case = steps_case(values[order], order**2, labels=[f"day {k}" for k in order])
    assert [finding.label for finding in fit(case)] == ["day 40", "day 70"]
    assert [order[finding.index] for finding in fit(case)] == [40, 70]
    assert "out of order" in case.notes[0]


def test_rows_with_one_time_measure_one_level(fit, values):
    case = steps_case(values, np.arange(100) // 5)
    assert case.problem.shape == (100, 20)
    assert places(fit(case)) == [(40, "8"), (70, "14")]


def test_dates_are_labelled_as_dates(fit, values):
    case = steps_case(values, pd.date_range("1965-01-01", periods=100, freq="MS"))
    assert case.dated
    assert [finding.label for finding in fit(case)] == ["1968-05-01", "1970-11-01"]


@pytest.mark.parametrize(
    "blur", [{"width": 2.3548}, {"kernel": 7 * np.exp(-(np.arange(-8, 12) ** 2) / 8)}]
)
def test_a_blur_is_undone_across_a_gap(fit, noise, blur):
    values = gaussian_filter1d(LEVELS, 2) + 0.03 * noise(100)
    values[10:20] = np.nan
    found = fit(steps_case(values, np.arange(100) / 2, **blur))
    assert places(found) == [(40, "20"), (70, "35")]
    assert [finding.value for finding in found] == pytest.approx([5, -3], abs=0.05)


def test_exact_steps_are_found_exactly(fit):
    found = fit(steps_case(LEVELS), "ebic")
    assert [(f.index, round(f.value, 2)) for f in found] == [(40, 5), (70, -3)]


@pytest.mark.parametrize("level", [0, 3.3, -1e12])
def test_constant_data_have_no_jump(fit, level):
    assert fit(steps_case(np.full(30, level)), "ebic") == []


def test_a_change_of_rate_in_zeros_and_ones_is_one_jump(fit):
    events = np.random.default_rng(0).random(400) < np.repeat([0.05, 0.9], 200)
    assert places(fit(steps_case(events), "ebic")) == [(200, "200")]


def test_a_square_wave_has_no_false_jumps_near_its_ends(fit, noise):
    found = fit(steps_case(np.repeat([0, 4.0] * 50, 20) + noise(2000)), "ebic")
    assert [finding.index for finding in found] == pytest.approx(range(20, 2000, 20), abs=3)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, np.nan, 2], {}, "At least 3 rows"),
        (np.ones((4, 2)), {}, "one column"),
        ([], {}, "one column"),
        (["a", "b", "c"], {}, "real numbers"),
        ([1j, 2, 3], {}, "complex"),
        ([[1, 2], [3]], {}, "rows of one length"),
        (LEVELS, {"times": [1, 2]}, "needs 100"),
        (LEVELS, {"times": np.ones(100)}, "same time"),
        (LEVELS, {"labels": "ab"}, "100 are needed"),
        (LEVELS, {"width": 1000}, "units of the time"),
        (LEVELS, {"width": 2, "kernel": [1]}, "Keep one"),
        (LEVELS, {"kernel": [1, -1]}, "sums to zero"),
        (LEVELS, {"kernel": [0, 0]}, "zero everywhere"),
        (LEVELS, {"kernel": np.broadcast_to(1.0, 10**9)}, "limit"),
        (LEVELS, {"times": np.append(np.arange(99), 1e12), "width": 2}, "long gap"),
        (np.broadcast_to(0.0, 10**11), {}, f"limit is {limits.MAX_SAMPLES:,}"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, options, message):
    with pytest.raises(ValueError, match=message):
        steps_case(values, **options)


def test_the_well_log_has_the_changes_that_most_of_its_annotators_marked(fit, real_data):
    values = np.loadtxt(real_data("well_log.txt"))[::6]
    marks = json.loads(real_data("tcpd_annotations.json").read_text())["well_log"].values()
    agreed = [
        mark
        for mark in set().union(*marks)
        if sum(np.abs(np.subtract(other, mark)).min() <= 2 for other in marks) >= 4
    ]
    found = np.array([finding.index for finding in fit(steps_case(values), "ebic")])
    assert agreed and found.size < 50
    assert all(np.abs(found - mark).min() <= 3 for mark in agreed)


def test_the_copy_numbers_change_on_chromosomes_10_11_and_x(fit, real_data):
    table = pd.read_csv(real_data("coriell.csv"))
    found = fit(steps_case(table.iloc[:, 3]), "ebic")
    assert {table.iloc[f.index, 1] for f in found if abs(f.value) > 0.2} == {10, 11, 23}
