import io
import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorpath.data.examples.smoothing import COMPARISONS, comparison, nile_series
from priorpath.data.models import steps_case
from priorpath.data.models.smoothing import series_of
from priorpath.data.writers import smoothing as files
from priorpath.solver import plq
from priorpath.solver.plq.design import Design, level_changes, variance_for_window
from priorpath.solver.plq.families import FAMILIES, NamedPenalty


@pytest.fixture(scope="module")
def nile():
    series = nile_series()
    design = Design(NamedPenalty("vapnik", (0.5,)), NamedPenalty("l1"), 1, 900.0)
    return series, {"A": (design, design.smoother(series)(series.times, series.values))}


def test_version_1_of_the_table_has_these_columns_and_keeps_labels_as_text(nile):
    series, curves = nile
    table = pd.read_csv(
        io.BytesIO(files.smoothing_csv(replace(series, labels=("=1+1",) * 100), curves))
    )
    names = "time value estimate_A outlier_A support_A converged_A format_version"
    assert list(table) == names.split()
    assert (table.time[0], table.value[0], table.format_version[0]) == ("'=1+1", 1120, 1)
    assert_allclose(table.estimate_A, curves["A"][1].estimate, rtol=1e-14)


def test_version_1_of_the_arrays_loads_without_pickles(nile):
    arrays = np.load(io.BytesIO(files.smoothing_npz(*nile)), allow_pickle=False)
    assert (arrays["format"], arrays["format_version"]) == ("priorpath-smoothing", 1)
    assert_array_equal(arrays["support"], [nile[1]["A"][1].support])
    assert json.loads(str(arrays["settings"])) == [
        {
            "loss": {"family": "vapnik", "shapes": [0.5]},
            "process": {"family": "l1", "shapes": []},
            "order": 1,
            "process_variance": 900.0,
        }
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_script_gives_the_same_curve_of_a_dated_series(family, tmp_path):
    days = np.datetime64("2020-01-01") + np.arange(30)
    series = series_of(steps_case(np.random.default_rng(0).standard_normal(30), days))
    design = Design(NamedPenalty.of(family, {}), NamedPenalty("l2"), 2, 0.1)
    curve = design.smoother(series)(np.arange(30), series.values)
    (tmp_path / "again.py").write_bytes(files.smoothing_script(series, {"A": (design, curve)}))
    again = runpy.run_path(str(tmp_path / "again.py"))["compute"]()["A"]
    assert_allclose(again.estimate, curve.estimate, atol=1e-9)


@pytest.mark.parametrize(("length", "height"), [(5, 0), (6, 10)])
def test_l1_penalties_keep_an_excursion_only_if_it_is_longer_than_two_windows(length, height):
    values = 10.0 * ((np.arange(40) >= 20) & (np.arange(40) < 20 + length))
    series = series_of(steps_case(values, noise_std=1.0))
    variance = variance_for_window(series, 1, 2.75)
    found = plq.smooth(series.times, values, plq.l1(), plq.l1(), 1, variance)
    assert found.estimate[22] == pytest.approx(height, abs=1e-6)


def test_a_step_that_is_spread_over_neighbours_counts_once():
    places, sizes = level_changes(np.array([0, 0, 1, 3.5, 4, 4, 5, 5, -1]), noise_std=1.0)
    assert (places.tolist(), sizes.tolist()) == ([3, 8], [4, -6])


@pytest.mark.parametrize("name", COMPARISONS)
def test_comparisons_have_the_condition_number_that_was_asked_for(name):
    problem = comparison(name, 1e4, size=20)
    assert np.linalg.cond(np.delete(problem.A, problem.free, axis=1)) == pytest.approx(1e4)
