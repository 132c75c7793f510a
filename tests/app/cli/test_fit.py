import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from priorpath import fitting
from priorpath.app.cli import main
from priorpath.data.examples import bundled_table


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("nile", "diabetes"):
        pd.DataFrame(bundled_table(name)).to_csv(f"{name}.csv", index=False)
    return tmp_path


@pytest.fixture
def fit(capsys):
    def run(words):
        assert main(["fit", *words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def labels(record):
    return [finding["label"] for finding in record["found"]]


def test_the_nile_has_one_drop_in_1899_from_a_fresh_process_without_panel():
    code = (
        "import sys, priorpath.app.cli as c; s = c.main(); sys.exit(s + ('panel' in sys.modules))"
    )
    words = ["fit", "nile.csv", "--model", "steps", "--y", "volume", "--json"]
    record = json.loads(subprocess.check_output([sys.executable, "-c", code, *words]))
    (drop,) = record["found"]
    assert (drop["index"], drop["label"], record["converged"]) == (28, "1899", True)
    # The means before and after differ by 247.8.
    assert drop["value"] == pytest.approx(-247.8, abs=0.1)
    assert 100 < record["noise_std"] < 140
    assert record["psi"][:2] == [0.5, 1e-5]


def test_the_diabetes_table_needs_five_columns(fit):
    record = fit("diabetes.csv --model regression --y progression")
    assert labels(record) == ["sex", "bmi", "bp", "s3", "s5"]


def test_a_messy_file_in_other_units_gives_the_same_drop(fit, folder):
    nile = pd.read_csv("nile.csv")[::-1]
    nile["volume"] = nile["volume"] * 1e6 + 0.5
    text = "Nil, Aswân\n\n" + nile.to_csv(sep=";", decimal=",", index=False).upper() + "Ende\n"
    (folder / "messy.txt").write_text(text, "utf-16")
    (clean,) = fit("nile.csv --model steps")["found"]
    (messy,) = fit("messy.txt --model steps --y volume")["found"]
    assert (messy["index"], messy["label"]) == (71, "1899")
    assert messy["position_interval"] == clean["position_interval"]
    for key in ("value", "value_interval"):
        assert messy[key] == pytest.approx(1e6 * np.array(clean[key]))


def test_peaks_sources_and_entries_are_found_where_they_were_put(fit):
    random = np.random.default_rng(0)
    t = np.arange(120) / 2
    np.savetxt("peaks.txt", np.c_[t, 5 + 30 * 0.5 ** ((t - 20) ** 2) + random.normal(size=120)])
    assert labels(fit("peaks.txt --model spikes --width 2 --noise 1 --baseline constant")) == ["20"]
    row, column = np.mgrid[:12, :14]
    star = 60 * 0.5 ** ((row - 4) ** 2 + (column - 9) ** 2)
    np.save("sky.npy", 100 + star + random.normal(size=star.shape))
    assert labels(fit("sky.npy --model image --width 2")) == ["row 4, column 9"]
    A = random.normal(size=(40, 15))
    np.savez("system.npz", M=A, other=A[:, 0], d=3 * A[:, 7] + 0.1 * random.normal(size=40))
    found = fit("system.npz --model matrix --a M --b d --noise 0.1")["found"]
    (entry,) = (finding for finding in found if not finding["weak"])
    assert (entry["index"], entry["value"]) == (7, pytest.approx(3, abs=0.1))


def test_the_noise_and_the_prior_can_be_overruled(fit):
    record = fit("nile.csv --model steps --noise 150 --vartheta 1e-4")
    assert (record["noise_std"], record["psi"][2], record["found"]) == (150, 1e-4, [])
    assert fit("nile.csv --model steps --rule discrepancy")["choice"]["rule"] == "discrepancy"


def test_the_data_can_come_from_standard_input(fit, monkeypatch, folder):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO((folder / "nile.csv").read_bytes()))
    )
    assert labels(fit("- --model steps --vartheta 0.1")) == ["1899"]


def test_each_output_has_the_format_of_its_suffix(fit, folder):
    starts = {"npz": b"PK", "png": b"\x89PNG", "html": b"<!doctype html", "json": b"{"}
    outputs = " ".join(f"--out out.{suffix}" for suffix in [*starts, "csv", "py"])
    record = fit(f"nile.csv --model steps --vartheta 0.1 --points 5 {outputs}")
    for suffix, start in starts.items():
        assert (folder / f"out.{suffix}").read_bytes().lower().startswith(start.lower())
    assert json.loads((folder / "out.json").read_text()) == record
    arrays, drop = np.load("out.npz"), record["found"][0]["value"]
    assert arrays["found_value"].tolist() == [drop]
    assert drop < arrays["x"][-1, 28] < 0  # The path's end is shrunk, and the finding is not.
    assert "follow(" in (folder / "out.py").read_text("utf-8")


def test_the_trials_run_on_the_scheduler(fit, monkeypatch):
    tasks, addresses = [], []

    class Cluster(ThreadPoolExecutor):
        def submit(self, *arguments):
            tasks.append(arguments)
            return super().submit(*arguments)

    monkeypatch.setattr(
        "priorpath.solver.parallel.connect", lambda a: addresses.append(a) or Cluster(1)
    )
    record = fit("nile.csv --model steps --scheduler mock")
    assert (labels(record), addresses) == (["1899"], ["mock"])
    assert len(tasks) == len(record["choice"]["varthetas"])


def test_long_work_shows_a_bar_on_standard_error_only(capsys, monkeypatch):
    monkeypatch.setattr(fitting, "_QUIET_SECONDS", 0)
    words = ["fit", "nile.csv", "--model", "steps", "--vartheta", "0.1"]
    main(words)
    out, err = capsys.readouterr()
    assert "Following the path" in err
    assert "Following" not in out
    assert "28  1899" in out
    main([*words, "--quiet"])
    assert capsys.readouterr().err == ""


def test_a_fit_that_did_not_converge_says_so_with_status_1(capsys, monkeypatch):
    real = fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *a, **k: replace(real(*a, **k), converged=False))
    assert main(["fit", "nile.csv", "--model", "steps", "--vartheta", "0.1"]) == 1
    assert "NOT CONVERGED" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv --model steps", "Cannot read absent.csv"),
        (". --model steps", "Cannot read"),
        ("nile.csv", "--model"),
        ("nile.csv --model stairs", "invalid choice"),
        ("nile.csv --model steps --y flow", "'year', 'volume'"),
        ("nile.csv --model steps --noise -1", "positive"),
        ("nile.csv --model steps --vartheta nan", "ϑ"),
        ("nile.csv --model steps --points 1", "--points"),
        ("nile.csv --model steps --rule cv", "regression"),
        ("nile.csv --model steps --encoding rot13", "no encoding"),
        ("nile.csv --model regression --width 2", "--width is for"),
        ("nile.csv --model steps --loss l1", "--method smooth"),
        ("nile.csv --model steps --b-file nile.csv", "no use"),
        ("nile.csv --model steps --out fit.doc", ".csv"),
        ("nile.csv --model steps --out nowhere/fit.csv", "folder"),
        ("nile.csv --model steps --out ./nile.csv", "overwrite"),
    ],
)
def test_bad_input_gives_status_2_and_one_line(capsys, words, message):
    assert main(["fit", *words.split(), "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
