import json
import runpy

import numpy as np
import pandas as pd
import pytest

import priorpath
from priorpath.app.cli import main
from priorpath.data.examples import bundled_table


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    level = 5.0 * (np.arange(200) >= 120) + 0.2 * rng.standard_normal(200)
    level[[30, 70]], level[3] = 40.0, np.nan
    pd.DataFrame({"t": np.arange(200) + 1000, "level": level}).to_csv("steps.csv", index=False)
    table = pd.DataFrame(rng.standard_normal((200, 4)) * [1, 1e3, 1, 1], columns=list("abcd"))
    table["y"] = 2 * table.a - 3e-3 * table.b + 0.1 * rng.standard_normal(200)
    table.loc[:9, "y"] += 100
    table.to_csv("table.csv", index=False)


@pytest.fixture
def found(capsys):
    def run(words):
        assert main(["fit", *words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_l1_penalties_list_the_step_and_name_the_spikes_by_their_data_rows(found):
    record = found("steps.csv --method smooth --loss l1 --process l1 --order 1")
    assert [(step["index"], step["label"]) for step in record["found"]] == [(120, "1120")]
    assert record["found"][0]["value"] == pytest.approx(5, abs=0.3)
    assert {30, 70} <= {outlier["index"] for outlier in record["outliers"]}


def test_the_gaussian_smoother_of_the_nile_is_the_spline_in_every_file(found, tmp_path):
    from scipy.interpolate import make_smoothing_spline

    nile = bundled_table("nile")
    pd.DataFrame(nile).to_csv("nile.csv", index=False)
    outputs = "--out a.csv --out a.npz --out a.svg"
    record = found(f"nile.csv --method smooth --loss l2 --noise 100 --window 4 {outputs}")
    spline = make_smoothing_spline(nile["year"], nile["volume"], lam=4.0**4)(nile["year"])
    for curve in (
        record["estimate"],
        pd.read_csv("a.csv").estimate_A,
        np.load("a.npz")["estimate"][0],
    ):
        assert list(curve) == pytest.approx(spline, rel=1e-9)
    assert "ℓ2 loss" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_robust_regression_finds_the_columns_the_noise_and_the_wild_rows(found):
    record = found("table.csv --method robust --y y --penalty l1")
    assert {f["label"]: f["value"] for f in record["found"] if f["label"] in "ab"} == pytest.approx(
        {"a": 2, "b": -3e-3}, rel=0.03
    )
    assert len(record["found"]) < 4
    assert record["noise_std"] == pytest.approx(0.1, rel=0.2)
    assert set(range(10)) <= set(record["outlier_rows"])


def test_quantile_regression_leaves_that_share_of_the_rows_below(found):
    found("table.csv --method robust --y y --loss quantile --tau 0.8 --out x.csv")
    table, x = pd.read_csv("table.csv"), pd.read_csv("x.csv").value.to_numpy()
    fitted = (table - table.mean())[list("abcd")] @ x[:4] + x[4]
    assert np.mean(table.y < fitted) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("steps.csv --method smooth --tau 0.9", "no such penalty"),
        ("steps.csv --method smooth --penalty l1", "no use for --penalty"),
        ("steps.csv --method smooth --window 3 --process-variance 1", "one of"),
        ("steps.csv --method smooth --window nan", "--window must be"),
        ("steps.csv --method smooth --process-variance -1", "must be positive"),
        ("table.csv --method robust --y y --penalty-weight 2", "needs a --penalty"),
    ],
)
def test_options_that_make_no_sense_are_refused(words, cause, capsys):
    assert main(["fit", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_smoothers_step_is_the_difference_of_its_levels_without_the_spikes(found):
    words = "steps.csv --method smooth --loss l1 --process l1 --order 1 --window 10"
    level = pd.read_csv("steps.csv").level.drop([30, 70])
    (step,), (plain,) = found(words)["found"], found(f"{words} --plain")["found"]
    assert step["value"] == pytest.approx(level.loc[120:].mean() - level.loc[:119].mean(), abs=0.01)
    assert np.ptp(step["value_interval"]) / 2 == pytest.approx(0.057, rel=0.2)
    assert step["index"] == plain["index"] and "value_interval" not in plain
    assert plain["value"] < step["value"]


def test_a_robust_lasso_is_refitted_in_its_listing_and_its_script(found):
    words = "table.csv --method robust --y y --penalty l1 --penalty-weight 8"
    record = found(f"{words} --out again.py")
    refitted, shrunk = record["found"][0], found(f"{words} --plain")["found"][0]
    low, high = refitted["value_interval"]
    assert shrunk["value"] < low < 2 < high < low + 0.04 and not record["doubtful"]
    assert runpy.run_path("again.py")["compute"]().x[0] == pytest.approx(refitted["value"])


@pytest.mark.parametrize(
    "words",
    [
        "steps.csv --method smooth --window 1",
        "steps.csv --method smooth --order 1 --process l1 --loss quantile --window 5",
        "steps.csv --method maxent",
        "table.csv --method robust --y y --penalty l2",
    ],
)
def test_an_answer_without_intervals_says_why(found, words):
    record = found(words)
    assert "no intervals, since" in " ".join(record["notes"])
    assert not any("value_interval" in finding for finding in record["found"])


def test_a_step_too_small_to_be_listed_does_not_bias_the_one_beside_it():
    level = np.repeat([0.0, 2.0, 10.0], 150) + np.random.default_rng(0).standard_normal(450)
    fit = priorpath.fit(level, method="smooth", order=1, process="l1", window=4)
    (step,) = fit.found
    assert step.value == pytest.approx(level[300:].mean() - level[150:300].mean(), abs=0.1)
    assert "not listed" in fit.warnings[0] and not fit.doubts


def test_a_smoother_is_doubted_where_it_misses_a_cycle_or_a_step():
    sunspots, nile = bundled_table("sunspots")["number"], bundled_table("nile")["volume"]
    assert "smaller --window" in priorpath.fit(sunspots, method="smooth", window=30).doubts[0]
    assert not priorpath.fit(sunspots, method="smooth", window=1).doubts
    assert "not listed" in priorpath.fit(nile, method="smooth", order=1, process="l1").doubts[0]


def test_a_robust_fit_is_doubted_for_a_curve_a_crushing_penalty_or_twin_columns():
    *columns, noise = np.random.default_rng(0).standard_normal((4, 200))

    def doubts(y, table=columns, **options):
        X = np.column_stack(table)
        fit = priorpath.fit(X, "regression", y=y + 0.3 * noise, method="robust", **options)
        return " ".join(fit.doubts)

    assert doubts(columns[0] + 50 * (np.arange(200) < 20)) == ""
    assert "not linear" in doubts(3 * np.exp(columns[0]))
    assert "too many to be outliers" in doubts(9 * columns[0], penalty="l1", penalty_weight=50)
    assert "not determined" in doubts(columns[0], [*columns, columns[0] + columns[1]])
