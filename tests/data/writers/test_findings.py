import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.data.findings import Finding
from priorpath.data.writers.findings import describe, found_csv, with_interval


@pytest.mark.parametrize(
    ("finding", "words"),
    [
        (Finding(3, "s5", 43.03), "s5: 43.03"),
        (
            Finding(3, "a", 1.0, (0.2, 1.8), alternatives=("b",), weak=True),
            "a: 1.00 ± 0.80, or else b, weak",
        ),
        (Finding(3, "a", 10.0, (9.0, 15.0)), "a: 10.0 (9.0 to 15.0)"),
        (
            Finding(3, "a", 15812.0, (15601.0, 16023.0), 13.7234, (13.72, 13.7268)),
            "13.7234 ± 0.0034: 15810 ± 210",
        ),
        (Finding(3, "a", -2e-12, (-2.5e-12, -1.5e-12)), "a: −2.00e-12 ± 5.0e-13"),
        (
            Finding(3, "", 5.0, None, (1.5, 2.0), ((1.3, 1.7), (1.8, 2.2))),
            "row 1.50 ± 0.20, column 2.00 ± 0.20: 5",
        ),
    ],
)
def test_a_finding_is_written_to_the_digits_that_it_has(finding, words):
    assert describe(finding) == words


@given(st.floats(-1, 1), st.floats(-9, 2), st.integers(-30, 30))
def test_rounding_moves_a_number_by_a_twentieth_of_its_uncertainty_at_most(value, spread, scale):
    value, half = value * 10.0**scale, 10.0 ** (spread + scale)
    written = with_interval(value, (value - half, value + half)).replace("−", "-")
    assert list(map(float, written.split(" ± "))) == pytest.approx([value, half], abs=0.051 * half)


def test_a_name_in_the_table_is_never_a_formula():
    found = [Finding(0, "=1+1", 2.0, (1.0, 3.0), alternatives=("@a", "=b"))]
    (row,) = pd.read_csv(io.BytesIO(found_csv(found))).itertuples()
    assert (row.label, row.alternatives, row.value_low, row.value_high) == (
        "'=1+1",
        "'@a;' =b",
        1,
        3,
    )
