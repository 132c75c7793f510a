import io
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from priorpath.data.models.features import positive_signal
from priorpath.data.writers.maxent import signals_csv, signals_npz

FEATURES = positive_signal(np.array([0.0, 86_400_000.0]), np.array([1.0, 3.0]), 1)
SIGNALS = {"maximum_entropy": np.array([2.0, 2.0])}


def test_the_table_keeps_its_first_format_with_dates_and_no_formula():
    table = signals_csv(replace(FEATURES, dated=True, axis_label="=day"), SIGNALS)
    assert table.decode().splitlines() == [
        "'=day,maximum_entropy,format_version",
        "1970-01-01T00:00:00.000,2.0,1",
        "1970-01-02T00:00:00.000,2.0,1",
    ]


def test_the_arrays_hold_the_features_that_the_signal_has():
    arrays = dict(np.load(io.BytesIO(signals_npz(FEATURES, SIGNALS))))
    assert arrays["format_version"] == 1
    assert_allclose(arrays["maximum_entropy"] @ arrays["A"], arrays["z"])
