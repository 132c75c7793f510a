import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorpath.data.readers.guess import guess_model

RANDOM = np.random.default_rng(1)
NOISE = RANDOM.normal(size=(30, 3)).round(4)


def csv(index=False, **columns):
    return pd.DataFrame(columns).to_csv(index=index)


@pytest.mark.parametrize(
    ("text", "time", "y"),
    [
        (csv(flow=NOISE[:, 0], year=range(1900, 1930)), "year", "flow"),
        (csv(True, age=np.arange(30) ** 2, flow=NOISE[:, 0]), "age", "flow"),
        (csv(q=np.arange(30.0) / 7, level=NOISE[:, 0], error=NOISE[:, 1]), "q", "level"),
        (csv(Year=range(1930, 1900, -1), rising=np.arange(30) ** 2), "Year", "rising"),
        (csv(year=[1900, 1901] * 15, flow=NOISE[:, 0]), "row", "flow"),
        (csv(a=NOISE[:, 0], b=NOISE[:, 1]), "row", "b"),
        (csv(rising=np.arange(30) ** 2), "row", "rising"),
    ],
    ids=range(7),
)
def test_the_axis_and_the_values_are_found_without_being_named(built, text, time, y):
    assert built(text).used == {"y": y, "time": time}


@pytest.mark.parametrize("typed", ["Flow (m3/s)", "FLOW (M3/S)", "flow", "2"])
def test_a_column_is_found_in_any_case_without_its_unit_or_by_number(built, typed):
    text = csv(year=range(30), **{"Flow (m3/s)": NOISE[:, 0]}, other=NOISE[:, 1])
    assert_array_equal(built(text, y=typed).case.data, NOISE[:, 0])


def test_an_unknown_or_doubtful_name_lists_the_candidates(built):
    text = csv(ab=NOISE[:, 0], AB=NOISE[:, 1])
    with pytest.raises(ValueError, match=r"no column 'c'.*'ab', 'AB'"):
        built(text, y="c")
    with pytest.raises(ValueError, match="more than one column"):
        built(text, y="Ab")


def test_times_that_repeat_label_the_rows_without_merging_them(built):
    case = built("year,v\n2000,1\n2000,4\n2001,3\n2001,5\n").case
    assert case.labels == ("2000", "2000", "2001", "2001")


def test_descending_times_keep_their_data_rows(built):
    case = built("year,v\n2003,1\n2002,\n2001,3\n2000,5\n").case
    assert (case.data.tolist(), case.rows.tolist()) == ([5, 3, 1], [3, 2, 0])
    assert case.labels == ("2000", "2001", "2003")


def test_a_regression_encodes_text_and_says_what_it_left_out(built):
    text = csv(
        True,
        patient_id=RANDOM.permutation(30),
        name=[f"p{k}" for k in range(30)],
        seen=pd.date_range("2024-01-01", periods=30),
        sex=["F", "m", "M"] * 10,
        site=["north", "south", "north", "east", "north"] * 6,
        refractive_index=NOISE[:, 0],
        y=NOISE[:, 1],
    )
    case = built(text, model="regression").case
    assert case.labels[:-1] == ("sex", "site = east", "site = south", "refractive_index")
    assert_allclose(case.problem.A[:3, 0], [-2 / 3, 1 / 3, 1 / 3])
    assert_array_equal(case.data, NOISE[:, 1])
    left_out = next(note for note in case.notes if note.startswith("Left out"))
    assert all(name in left_out for name in ("column 1", "patient_id", "name", "seen"))


def test_predictors_can_be_named_or_excluded(built):
    text = csv(p=NOISE[:, 0], q=NOISE[:, 1], y=NOISE[:, 2])
    assert built(text, model="regression", columns=["Q"]).case.labels[:-1] == ("q",)
    assert built(text, model="regression", exclude=["Q"]).case.labels[:-1] == ("p",)
    with pytest.raises(ValueError, match="'y' is in use"):
        built(text, model="regression", columns=["y"])


def test_a_slip_in_a_predictor_does_not_drop_the_column_silently(built):
    text = csv(p=[*NOISE[:9, 0], "1.2.3", *NOISE[10:, 0]], q=NOISE[:, 1], y=NOISE[:, 2])
    with pytest.raises(ValueError, match=r"Line 11, column 'p'.*--exclude"):
        built(text, model="regression")


def test_the_noise_can_be_a_number_a_column_or_the_root_of_counts(built):
    text = "t,n,s\n1,4,0.5\n2,9,1\n3,16,2\n"
    assert_array_equal(built(text, noise=3).case.problem.noise_std, 3)
    assert_array_equal(built(text, errors="s").case.problem.noise_std, [0.5, 1, 2])
    assert_allclose(built(text, counts=True).case.problem.noise_std, [2, 3, 4])
    with pytest.raises(ValueError, match="one way only"):
        built(text, counts=True, noise=1)


def test_a_kernel_with_its_own_axis_is_put_on_the_datas_step(built):
    data = csv(energy=np.arange(30) * 2.0, counts=NOISE[:, 0])
    kernel = csv(energy=np.arange(-4, 4.5, 0.5), shape=4 - np.abs(np.arange(-4, 4.5, 0.5)))
    problem = built(data, {"kernel": kernel}, model="spikes", baseline="none").case.problem
    assert_allclose(problem.predict(np.eye(30)[10])[8:13], [0, 0.5, 1, 0.5, 0], atol=1e-12)


def test_an_uploaded_psf_blurs_the_image(built):
    image = "\n".join(" ".join(map(str, row)) for row in NOISE.reshape(9, 10))
    case = built(image, {"kernel": "0 1 0\n1 4 2\n0 0 0\n"}, model="image", baseline="none").case
    blurred = case.problem.predict(np.eye(90)[44]).reshape(9, 10)
    assert_allclose(8 * blurred[3:6, 3:6], [[0, 1, 0], [1, 4, 2], [0, 0, 0]], atol=1e-12)


def test_a_fault_in_a_second_file_names_that_file(built):
    with pytest.raises(ValueError, match="In 'kernel': The file is empty"):
        built(csv(v=NOISE[:, 0]), {"kernel": " "})


@pytest.mark.parametrize(
    ("name", "settings", "rows", "first"),
    [
        ("well_log.txt", {}, 4050, 133530.6),
        ("coriell.csv", {"y": "coriell.05296"}, 2271 - 159, 0.008824),
        ("gamma_kelp.csv", {"model": "spikes", "counts": True}, 8192, 0),
        ("OOusb4000.txt", {}, 3648, 0),
        ("prostate.tsv", {"model": "regression"}, 97, -0.4307829),
        ("prostate.mat", {"model": "regression"}, 97, -0.4307829),
    ],
)
def test_published_files_load_as_they_are(built, real_data, name, settings, rows, first):
    case = built(real_data(name).read_bytes(), **settings).case
    assert (case.data.size, case.data[0]) == (rows, pytest.approx(first, rel=1e-5))
    if case.kind == "regression":
        assert case.labels[:-1] == (
            "lcavol",
            "lweight",
            "age",
            "lbph",
            "svi",
            "lcp",
            "gleason",
            "pgg45",
        )


def test_a_published_pattern_matrix_loads_with_a_second_file(built, real_data):
    b = "\n".join(map(str, np.sin(np.arange(219))))
    A = built(real_data("ash219.mtx").read_bytes(), {"b": b}, model="matrix").case.problem.A
    assert (A.shape, A.sum()) == ((219, 85), 438)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        (csv(year=range(30), a=NOISE[:, 0], b=NOISE[:, 1], c=NOISE[:, 2]), "steps"),
        (csv(energy_keV=range(30), counts=NOISE[:, 0]), "spikes"),
        (csv(p=NOISE[:, 0], q=NOISE[:, 1], r=NOISE[:, 2], s=NOISE[::-1, 0]), "regression"),
        ("\n".join([" ".join(["1.5"] * 20)] * 20), "image"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n", "matrix"),
    ],
    ids=range(5),
)
def test_the_kind_of_problem_is_guessed_from_the_file(contents, text, model):
    assert guess_model(contents(text)) == model
