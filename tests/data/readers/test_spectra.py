"""Files that have several values of one series on each line."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

RANDOM = np.random.default_rng(2)
ANGLES = 10 + 0.05 * np.arange(403)
COUNTS = RANDOM.poisson(100 + 3000 * np.exp(-(((ANGLES - 21) / 0.3) ** 2)))
FLAT = RANDOM.poisson(100, 400)


def wrap(values, width, between=" ", starts=None):
    rows = [list(values[k : k + width]) for k in range(0, len(values), width)]
    if starts is not None:
        rows = [[f"{x:.2f}", *row] for x, row in zip(starts[::width], rows, strict=True)]
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


WITH_AXIS = {
    "start, step and stop": "10.000 0.050 30.100 Made up\n" + wrap(COUNTS, 8),
    "followed by the errors": "Made up\n10.0 0.05 30.1\n"
    + wrap(COUNTS, 10)
    + wrap(np.sqrt(COUNTS).round(2), 10),
    "GSAS": "Made up\nBANK 1 403 41 CONST 1000.0 5.0 0 0 STD\n" + wrap([*COUNTS, *[0] * 7], 10),
    "UXD": "; Made up\n_STEPSIZE=0.05\n_START=10.0\n_COUNTS\n" + wrap(COUNTS, 8),
    "UDF": "SampleIdent,Made up,/\nDataAngleRange, 10.0, 30.1,/\nScanStepSize, 0.05,/\nRawScan\n"
    + wrap(COUNTS, 8, ", ").rstrip()
    + "/\n",
    "a position starts each line": wrap(COUNTS, 5, starts=ANGLES),
    "pairs": wrap(np.c_[ANGLES.round(2), COUNTS].ravel(), 8),
}


@pytest.mark.parametrize("layout", WITH_AXIS)
def test_a_diffractometers_lines_are_one_series_on_the_stated_axis(contents, layout):
    found = contents(WITH_AXIS[layout])
    assert_array_equal(found.columns[1].values, COUNTS)
    assert_allclose(found.columns[0].values, ANGLES)
    assert "--wrapped no" in found.reading.warnings[0]


def test_lines_that_run_on_are_one_series_without_any_header(built):
    assert_array_equal(built(wrap(COUNTS[:400], 10), noise=1).case.data, COUNTS[:400])


def test_a_stated_stop_shows_that_lines_with_no_peak_are_one_series(contents):
    text = "*START\t= 10\n*STOP = 29.95\n*STEP = 0.05\n" + wrap(FLAT, 4, ", ") + "*END\n"
    assert_array_equal(contents(text).columns[1].values, FLAT)


def test_counts_between_settings_are_refused_with_the_lines_that_hold_them(built):
    text = "$DATE_MEA:\n01/02/2020 10:00:00\n$DATA:\n0 399\n" + wrap(FLAT, 1) + "$ROI:\n0\n$END\n"
    with pytest.raises(ValueError, match="lines 5 to 404 alone, set --skip 4 and --footer 3"):
        built(text)
    assert_array_equal(built(text, skip=4, footer=3, noise=1).case.data, FLAT)


@pytest.mark.parametrize("width", [2, 10])
def test_lines_that_may_be_a_table_or_a_series_get_a_warning_that_settles_it(built, width):
    text = wrap(FLAT, width)
    assert "--wrapped yes" in built(text, noise=1).case.warnings[0]
    whole, column = (built(text, noise=1, wrapped=word).case for word in ("yes", "no"))
    assert_array_equal(whole.data, FLAT)
    assert (column.data.size, whole.warnings, column.warnings) == (400 // width, (), ())


def test_spectra_side_by_side_stay_a_table(contents):
    table = np.c_[ANGLES.round(2), COUNTS, 2 * COUNTS, 3 * COUNTS, 4 * COUNTS]
    assert len(contents(wrap(table.ravel(), 5)).columns) == 5


def jcamp(body, count, form="XYDATA=(X++(Y..Y))"):
    return (
        f"##TITLE=made up\n##JCAMP-DX=4.24\n##XUNITS=1/CM\n##YFACTOR=0.5\n##FIRSTX=1\n"
        f"##LASTX={count}\n##NPOINTS={count} $$ a remark\n##{form}\n{body}\n##END=\n"
    )


TEN = [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]


@pytest.mark.parametrize(
    "body",
    [
        "1 1 2 3 3 2\n6 1 0 -1 -2 -3",
        "1+1+2+3+3+2+1+0-1-2-3",
        "1ABCCB\n6A@abc",
        "1AJJ%jjjjjj\n10c",
        "1AJT%jX",
        "1AJT%j\n5BjW\n10c",
        "1ABCTBA@abc",
    ],
    ids=["FIX", "PAC", "SQZ", "DIF", "DIFDUP", "DIFDUP with checks", "SQZDUP"],
)
def test_every_form_of_jcamp_gives_the_same_spectrum(contents, body):
    x, y = contents(jcamp(body, 10)).columns
    assert (x.name, x.values.tolist()) == ("wavenumber (1/cm)", list(range(1, 11)))
    assert_array_equal(2 * y.values, TEN)


def letters(number, zero, positive, negative):
    first, *rest = str(abs(number))
    return (zero + (positive if number > 0 else negative))[int(first)] + "".join(rest)


@given(st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=30), st.integers(1, 9))
def test_any_values_survive_the_difference_form(contents, values, width):
    body = "\n".join(
        f"{k + 1} "
        + letters(values[k], "@", "ABCDEFGHI", "abcdefghi")
        + "".join(
            letters(step, "%", "JKLMNOPQR", "jklmnopqr")
            for step in np.diff(values[k : k + width + 1])
        )
        for k in range(0, len(values), width)
    )
    assert_array_equal(2 * contents(jcamp(body, len(values))).columns[1].values, values)


def test_jcamp_pages_are_chosen_like_sheets(contents):
    text = (
        "##TITLE=t\n##JCAMP-DX=5.01\n##NTUPLES=NMR SPECTRUM\n##SYMBOL=X,R,I\n##VAR_DIM=3,3,3\n"
        "##FIRST=30,0,0\n##LAST=10,0,0\n##FACTOR=1,2,10\n"
        "##PAGE=N=1\n##DATA TABLE=(X++(R..R)), XYDATA\n30 1 2 3\n"
        "##PAGE=N=2\n##DATA TABLE=(X++(I..I)), XYDATA\n30 4 5 6\n##END NTUPLES=\n##END=\n"
    )
    assert [c.values.tolist() for c in contents(text).columns] == [[30, 20, 10], [2, 4, 6]]
    assert contents(text, sheet="N=2").columns[1].values.tolist() == [40, 50, 60]


def test_a_jcamp_peak_table_is_called_one(contents):
    found = contents(jcamp("1,10; 5,20\n9,6", 3, "PEAK TABLE=(XY..XY)"))
    assert [column.values.tolist() for column in found.columns] == [[1, 5, 9], [5, 10, 3]]
    assert "peak table" in found.reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (jcamp("1AJT%j\n5CjW", 10), "fail their own check"),
        (jcamp("1 1 2 3", 10), "has 3 values, but its header says 10"),
        (jcamp("1A%s99999999999", 10), "the limit is"),
        (jcamp("1 1 2 ~", 3), "'~' where a value belongs"),
        (jcamp("1 2", 2, "XYDATA=(R**(Y..Y))"), r"JCAMP-DX.*'\(R\*\*\(Y..Y\)\)'"),
        ("##TITLE=t\n##JCAMP-CS=3.7\n##ATOMLIST=\n1 C 3\n2 O 1\n##END=\n", "JCAMP-DX file has no"),
    ],
    ids=range(6),
)
def test_jcamp_that_cannot_be_trusted_is_refused_by_name(contents, text, message):
    with pytest.raises(ValueError, match=message):
        contents(text)


def test_a_published_jcamp_file_agrees_with_its_own_header(contents, real_data):
    x, y = (column.values for column in contents(real_data("o01.jdx").read_bytes()).columns)
    assert (y.size, x[-1]) == (8192, -402.202637)
    assert_allclose([y[0], y.max()], [46.89402, 40556.992188], rtol=1e-6)
