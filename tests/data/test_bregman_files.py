import io

import numpy as np
from numpy.testing import assert_allclose

from priorpath.data.models import matrix_case
from priorpath.data.writers.bregman import paths_csv, paths_npz
from priorpath.solver import bregman

CASE = matrix_case([[2.0]], [3.0], ["a,=1"], noise_std=1.0)
PATHS = {"iss": bregman.iss([[2.0]], [3.0]), "omp": bregman.omp([[2.0]], [3.0])}

VERSION_1_CSV = """\
method,clock,t,support_size,rms_residual,"x[0] a,'=1","p[0] a,'=1",format_version
iss,time,0.0,0,3.0,0.0,0.0,1
iss,time,0.16666666666666666,1,0.0,1.5,1.0,1
omp,steps,0.0,0,3.0,0.0,,1
omp,steps,1.0,1,0.0,1.5,,1
"""


def test_the_table_keeps_its_first_format_and_defuses_formulas():
    assert paths_csv(CASE, PATHS).decode().splitlines() == VERSION_1_CSV.splitlines()


def test_the_arrays_load_without_pickle_and_keep_their_first_names():
    arrays = dict(np.load(io.BytesIO(paths_npz(CASE, PATHS))))
    assert arrays["format_version"] == 1 and arrays["methods"].tolist() == ["iss", "omp"]
    assert_allclose(arrays["iss_t"], [0, 1 / 6])
    assert_allclose(arrays["iss_x"], [[0], [1.5]])
    assert_allclose(arrays["iss_p"], [[0], [1]])
    assert (arrays["iss_between"], arrays["omp_clock"], arrays["iss_note"]) == (
        "constant",
        "steps",
        "",
    )
    assert "omp_p" not in arrays
