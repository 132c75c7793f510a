import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import priorpath
from priorpath.app.cli import main
from priorpath.data.examples.bundled import FOLDER
from priorpath.methods.bregman import SparsePaths
from priorpath.solver import bregman


@pytest.fixture
def run(capsys):
    def command(*words):
        status = main(["fit", *map(str, words), "--json", "--quiet"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if status < 2 else printed.err

    return command


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((60, 5)), columns=["a", "=b", "c", "d", "e"])
    frame["y"] = 7 + 3 * frame["=b"] - 2 * frame["e"] + 0.1 * rng.standard_normal(60)
    frame.to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv", "--model", "regression", "--y", "y"


def test_every_method_that_needs_no_truth_is_offered():
    assert set(SparsePaths.titles) >= set(bregman.METHODS) - {"oracle"}


@pytest.mark.parametrize("method", SparsePaths.titles)
def test_each_method_finds_the_two_columns_that_matter(run, table, method):
    status, record = run(*table, "--method", method, "--noise", 0.12)
    assert status == 0 and record["converged"]
    assert_allclose(record["x"][:5], [0, 3, 0, 0, -2], atol=0.1)
    intervals = {found["label"]: found["value_interval"] for found in record["found"]}
    assert_allclose([intervals["=b"], intervals["e"]], [[2.97, 3.03], [-2.03, -1.97]], atol=0.04)


def test_without_a_known_noise_cross_validation_finds_the_niles_step(run):
    _, record = run(FOLDER / "nile.csv", "--model", "steps", "--method", "iss")
    assert record["rule"] == "cv"
    assert [found["label"] for found in record["found"]] == ["1899"]


def test_a_given_time_is_kept_and_the_path_is_written(run, table, tmp_path):
    out = tmp_path / "path.npz"
    _, record = run(*table, "--method", "lasso", "--stop-at", 0.5, "--out", out)
    assert record["t"] == 0.5 and record["rule"] is None
    assert_allclose(np.load(out)["lasso_x"][-1], record["x"])


def test_a_path_that_ends_before_its_rule_is_met_is_not_converged(run, table):
    status, record = run(*table, "--method", "iss", "--noise", 0.12, "--max-knots", 2)
    assert status == 1 and "2 knots" in " ".join(record["warnings"])


@pytest.mark.parametrize(
    "words, message",
    [
        (["iss", "--rule", "ebic"], "--rule cv"),
        (["iss", "--rule", "cv", "--stop-at", 1], "only one"),
        (["iss", "--stop-at", -1], "positive"),
        (["iss", "--bregman-kappa", 3], "linearized"),
        (["maxent"], "takes --model"),
    ],
)
def test_options_that_do_not_fit_are_refused(run, table, words, message):
    status, error = run(*table, "--method", *words)
    assert status == 2 and message in error


def test_maximum_entropy_finds_the_sunspot_cycle(run, tmp_path):
    out = tmp_path / "spectrum.csv"
    status, record = run(
        FOLDER / "sunspots.csv", "--method", "maxent", "--features", 3, "--out", out
    )
    assert status == 0 and record["found"][0]["label"].endswith("period 11.41")
    variance = pd.read_csv(FOLDER / "sunspots.csv")["number"].var(ddof=0)
    assert pd.read_csv(out)["maximum_entropy"].mean() == pytest.approx(variance)


def test_maximum_entropy_solves_a_matrix_problem_or_says_that_nothing_does(run, tmp_path):
    words = tmp_path / "problem.npz", "--method", "maxent", "--model", "matrix", "--noise", 1
    np.savez(words[0], A=[[1, 1, 1], [0, 1, 2]], b=[3, 2])
    assert_allclose(run(*words)[1]["mean"], [1.57735027, 0.84529946, 0.57735027], atol=1e-8)
    np.savez(words[0], A=[[1, 1, 1], [0, 1, 2]], b=[3, 7])
    status, error = run(*words)
    assert status == 2 and "No positive signal" in error


def test_only_a_real_cycle_stands_out_of_a_noisy_spectrum():
    noise = np.random.default_rng(0).standard_normal(400)
    nothing = priorpath.fit(noise, method="maxent")
    assert all(peak.weak for peak in nothing.found) and "No peak stands out" in nothing.warnings[0]
    cycle = priorpath.fit(noise + np.sin(np.arange(400) * np.pi / 4), method="maxent")
    (clear,) = (peak for peak in cycle.found if not peak.weak)
    assert cycle.details["axis"][clear.index] == pytest.approx(1 / 8, abs=0.005)


def test_least_squares_keeps_even_the_columns_that_barely_matter(run):
    words = "--model", "regression", "--y", "lpsa", "--method", "least-squares"
    _, record = run(FOLDER / "prostate.csv", *words)
    frame = pd.read_csv(FOLDER / "prostate.csv")
    expected = np.linalg.lstsq(frame.drop(columns="lpsa").assign(one=1), frame["lpsa"])[0][:8]
    assert_allclose([found["value"] for found in record["found"]], expected)
