import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from priorpath.data import load_example, models
from priorpath.data.writers import path_script
from priorpath.solver import Path, follow

RANDOM = np.random.default_rng(0)
SERIES = np.repeat([9, 30, 12.0], 15) + RANDOM.standard_normal(45)
GAPPED = np.where(np.arange(45) % 11 == 5, np.nan, SERIES)
TABLE = RANDOM.standard_normal((45, 4))
HOSTILE = '"""\nraise SystemExit(3)\n{x} \\'


def changed(case, **changes):
    return replace(case, problem=case.problem.replace(**changes))


def own_operator():
    case = load_example("stars", size=32)
    return changed(case, A=case.problem.A.scale_rows(2.0))


CASES = {
    "example": lambda: load_example("deconvolution", size=24, seed=5, noise=0.03),
    "weighted example": lambda: changed(load_example("sensing", size=32), weights="sensitivity"),
    "changed example": lambda: changed(load_example("nile"), noise_std=99.0),
    "own operator": own_operator,
    "steps": lambda: models.steps_case(GAPPED, np.arange(45) // 2),
    "blurred steps": lambda: models.steps_case(GAPPED, kernel=[1, 3, 2, 1]),
    "spikes": lambda: models.spikes_case(GAPPED, noise_std="counts", width=3),
    "regression": lambda: models.regression_case(TABLE, SERIES, [HOSTILE] * 4, title=HOSTILE),
    "image": lambda: models.image_case(GAPPED.reshape(5, 9), width=1.5),
    "sparse": lambda: models.matrix_case(sparse.coo_array(TABLE * (TABLE > 0)), SERIES),
}


def computed(script):
    names = {"__name__": "exported"}
    exec(script, names)
    return names["compute"]()


@pytest.mark.parametrize("name", CASES)
def test_the_script_gives_the_same_path_to_the_last_bit(name):
    case = CASES[name]()
    path = follow(case.problem, case.waypoints, 4, "log", locate_folds=False)
    script = path_script(case, path)
    again = computed(script)
    for field in ("psi", "x", "theta", "objective", "converged"):
        assert np.array_equal(getattr(again, field), getattr(path, field))
    assert len(script.splitlines()) < 50
    assert (b"load_example" in script) == (name in ("example", "weighted example"))


def test_the_script_keeps_the_scheme_and_the_samples_of_a_stopped_path():
    case = CASES["example"]()
    whole = follow(case.problem, case.waypoints, 6, scheme="predictor-ias")
    part = Path.from_snapshots(case.problem, whole[:3], case.waypoints, **whole.options)
    assert np.array_equal(computed(path_script(case, part)).x, whole.x)


def test_the_script_runs_by_itself_in_an_empty_folder(tmp_path):
    case = CASES["regression"]()
    path = follow(case.problem, case.waypoints, 5)
    (tmp_path / "again.py").write_bytes(path_script(case, path))
    command = [sys.executable, "-X", "utf8", "again.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    fresh, exported = re.search(r"sample 4: (\S+) \(exported: (\S+)\)", output).groups()
    assert float(fresh) == float(exported) == path[-1].objective
