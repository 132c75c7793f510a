import csv
import io
import json
import pathlib
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.data import load_example
from priorpath.data.models import regression_case
from priorpath.data.writers import findings_csv, path_csv, path_npz, path_script, spreadsheet_text
from priorpath.solver import follow

SAMPLES = pathlib.Path(__file__).with_name("samples")


def test_csv_version_1_is_unchanged(sample):
    assert path_csv(*sample).splitlines() == (SAMPLES / "path-1.csv").read_bytes().splitlines()


def test_findings_version_1_is_unchanged(sample):
    case, path = sample
    assert findings_csv(case, path[-1].x) == b"index,label,value,format_version\r\n2,Mar,2.0,1\r\n"


def test_npz_version_1_is_unchanged(sample):
    written = np.load(io.BytesIO(path_npz(*sample)), allow_pickle=False)
    with np.load(SAMPLES / "path-1.npz", allow_pickle=False) as frozen:
        for name in set(frozen) - {"program", "weights"}:
            np.testing.assert_array_equal(written[name], frozen[name], err_msg=name, strict=True)
        assert written["weights"] == pytest.approx(frozen["weights"])


def test_other_libraries_read_back_every_digit():
    case = load_example("diabetes")
    path = follow(case.problem, case.waypoints, 5)
    table = pd.read_csv(io.BytesIO(path_csv(case, path)), dtype=object).drop(columns="events")
    table = table.map(float)
    arrays = np.load(io.BytesIO(path_npz(case, path)), allow_pickle=False)
    for name in ("t", "objective", "condition", "margin", "converged"):
        assert table[name].tolist() == arrays[name].tolist() == getattr(path, name).tolist()
    for name in ("x", "theta"):
        assert np.array_equal(table.filter(regex=rf"^{name}\["), getattr(path, name))
        assert np.array_equal(arrays[name], getattr(path, name))
    assert table["x[2] bmi"].iloc[-1] == path[-1].x[2]
    assert json.loads(arrays["options"].item())["points"] == 5


def test_awkward_names_stay_text_and_stay_apart():
    names = ["=1+1", 'µg,\n"x"', "a;@SUM(A1)", "=1+1"]
    X = np.random.default_rng(0).standard_normal((20, 4))
    case = regression_case(X, X.sum(axis=1), names)
    path = follow(case.problem, case.waypoints, 3)
    assert path_csv(case, path).startswith(b"\xef\xbb\xbf")
    header = next(csv.reader(io.StringIO(path_csv(case, path).decode("utf-8-sig"))))
    assert len(set(header)) == len(header)
    labels = pd.read_csv(io.BytesIO(findings_csv(case, path[-1].x)))["label"].tolist()
    assert labels == ["'=1+1", 'µg, "x"', "a;'@SUM(A1)", "'=1+1"]


@given(st.text('=+-@;,\t\r\n "a'))
def test_no_separator_can_expose_a_formula(text):
    for cell in re.split(r"[;,\t\r\n]", spreadsheet_text(text)):
        assert not cell.lstrip(' "').startswith(tuple("=+-@"))


def test_a_negative_number_stays_a_number():
    assert spreadsheet_text("-1.5e3") == "-1.5e3"


@pytest.mark.parametrize("write", [path_csv, path_npz, path_script])
def test_a_path_of_other_data_is_refused(sample, write):
    with pytest.raises(ValueError, match="other data"):
        write(load_example("nile"), sample[1])
