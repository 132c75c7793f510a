import json
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import priorpath
from priorpath import fitting
from priorpath.app.cli import main
from priorpath.data import load_example
from priorpath.data.examples.bundled import FOLDER
from priorpath.solver import Problem

NILE = pd.read_csv(FOLDER / "nile.csv")
DIABETES = pd.read_csv(FOLDER / "diabetes.csv")
# The means of the Nile's flow before 1899 and from then on differ by this.
DROP = NILE.volume[28:].mean() - NILE.volume[:28].mean()


def places(fit):
    return [(finding.index, finding.label) for finding in fit.found]


@pytest.mark.parametrize(
    ("file", "model", "options"),
    [
        ("nile.csv", "steps", {}),
        ("nile.csv", "steps", {"plain": True}),
        ("nile.csv", "steps", {"method": "smooth", "process": "l1", "order": 1, "window": 5}),
        ("nile.csv", "steps", {"method": "iss", "noise_std": 130}),
        ("diabetes.csv", "regression", {"y": "progression", "exclude": "age,s6"}),
        ("prostate.csv", "regression", {"y": "lpsa", "method": "robust", "penalty": "l1"}),
        ("sunspots.csv", "spikes", {"method": "maxent", "features": 4}),
    ],
)
def test_the_call_gives_exactly_the_commands_answer(file, model, options, capsys):
    words = [f"--{k.replace('_', '-')}" + f"={v}" * (v is not True) for k, v in options.items()]
    assert main(["fit", str(FOLDER / file), "--model", model, "--json", *words]) == 0
    record = priorpath.fit(FOLDER / file, model, **options).to_dict()
    assert record == json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("data", "options", "label"),
    [
        (NILE.volume.tolist(), {}, "28"),
        (NILE.volume.to_numpy()[:, None], {}, "28"),
        (NILE.volume.to_numpy(), {"time": NILE.year.to_numpy()}, "1899"),
        (NILE.year, {"y": NILE.volume}, "1899"),
        (NILE.to_numpy(), {}, "1899"),
        (NILE, {}, "1899"),
        (NILE.set_index("year"), {}, "1899"),
        (NILE.set_axis(range(5, 105)), {"y": "volume"}, "1899"),
        (pd.Series(NILE.volume.to_numpy(), NILE.year.to_numpy()), {}, "1899"),
        (NILE.volume.set_axis(pd.date_range("1871", periods=100, freq="YS")), {}, "1899-01-01"),
        (NILE.volume.set_axis([f"y{year}" for year in NILE.year]), {}, "y1899"),
        (NILE.volume, {"noise": np.full(100, 125.0)}, "28"),
        (load_example("nile"), {}, "1899"),
    ],
)
def test_a_series_in_any_form_has_the_niles_one_drop(data, options, label):
    fit = priorpath.fit(data, "steps", **options)
    assert places(fit) == [(28, label)]
    assert fit.found[0].value == pytest.approx(DROP)


def test_a_regression_in_any_form_is_least_squares_on_five_columns():
    X, y = DIABETES.drop(columns="progression"), DIABETES.progression
    names = ["sex", "bmi", "bp", "s3", "s5"]
    exact = np.linalg.lstsq(np.c_[X[names], np.ones(len(y))], y)[0][:5]
    for data, response in ((DIABETES, "progression"), (X, y), (X.to_numpy(), y.tolist())):
        fit = priorpath.fit(data, y=response)
        assert (fit.case.kind, [f.index for f in fit.found]) == ("regression", [1, 2, 3, 6, 8])
        assert fit.table().value.tolist() == pytest.approx(exact)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix, aslinearoperator, Problem])
def test_a_matrix_in_any_form_gives_the_true_entries(form):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 60))
    b = A[:, [7, 30]] @ [2.0, -1.0] + 0.1 * rng.standard_normal(40)
    fit = (
        priorpath.fit(form(A, b, 0.1))
        if form is Problem
        else priorpath.fit(form(A), b=b, noise=0.1)
    )
    assert {f.index: f.value for f in fit.found} == pytest.approx({7: 2, 30: -1}, abs=0.06)
    assert json.loads(fit.to_bytes("json"))["model"] == "matrix"


def test_plain_gives_the_released_answer():
    fit = priorpath.fit(FOLDER / "nile.csv", plain=True).to_dict()
    assert fit["found"] == [{"index": 28, "label": "1899", "value": pytest.approx(-228.2188274)}]
    assert (fit["psi"][2], fit["objective"]) == (0.316, pytest.approx(70.52458148))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (NILE, {"varthetta": 1}, "Did you mean 'vartheta'"),
        (NILE, {"nosie": None}, "Did you mean 'noise'"),
        (NILE, {"methd": "iss"}, "Did you mean 'method'"),
        (NILE, {"method": "laso"}, "lasso"),
        (NILE, {"model": "step"}, "steps"),
        (NILE, {"vartheta": "1"}, "must be positive"),
        (NILE, {"points": 2.5}, "whole number from 3 to 2,000"),
        (NILE, {"plain": True, "trend": True}, "--trend"),
        (NILE, {"noise": 1, "noise_std": 2}, "twice"),
        (NILE.volume, {"time": [1, 2]}, "one for each"),
        (load_example("nile"), {"noise": 3}, "as it is"),
        (None, {}, "NoneType"),
        ([], {}, "empty"),
        ([[1, 2], [3]], {}, "one length"),
        (aslinearoperator(np.eye(3)), {}, "b="),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        priorpath.fit(data, **options)


def test_long_work_shows_a_bar_unless_it_is_quiet(monkeypatch, capsys):
    monkeypatch.setattr(fitting, "_QUIET_SECONDS", 0)
    priorpath.fit(NILE, quiet=True)
    assert capsys.readouterr().err == ""
    priorpath.fit(NILE)
    assert "Following the path" in capsys.readouterr().err


def test_the_version_is_that_of_the_package():
    assert priorpath.__version__ == metadata.version("priorpath")
