import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from priorpath.data.readers.cases import build_case
from priorpath.data.readers.contents import Contents, Reading
from priorpath.data.readers.memory import table_of
from priorpath.data.recipe import Recipe

RANDOM = np.random.default_rng(4)
SIGMA = np.linspace(1, 2, 20)
TABLE = {
    "site": ["p", "q"] * 10,
    "year": np.repeat(np.arange(1990, 2000), 2),
    "y": RANDOM.normal(size=20),
}


@pytest.mark.parametrize("model", ["steps", "spikes", "regression"])
def test_a_sigma_for_each_row_follows_its_row(model):
    recipe = Recipe(model, where=("site=q",))
    case = build_case({"data": table_of(TABLE)}, recipe, noise_std=SIGMA).case
    assert_array_equal(case.data, TABLE["y"][1::2])
    assert_array_equal(case.problem.noise_std, SIGMA[1::2])


def test_an_image_takes_a_sigma_for_each_pixel():
    image = Contents(Reading("array"), variables={"image": RANDOM.normal(size=(4, 5))})
    case = build_case({"data": image}, Recipe("image", width=1), noise_std=SIGMA.reshape(4, 5)).case
    assert_array_equal(case.problem.noise_std, SIGMA)


@pytest.mark.parametrize(
    ("settings", "sigma", "message"), [({}, SIGMA[1:], "19"), ({"noise": 1}, SIGMA, "one way only")]
)
def test_a_sigma_that_does_not_fit_is_refused(settings, sigma, message):
    with pytest.raises(ValueError, match=message):
        build_case({"data": table_of(TABLE)}, Recipe(**settings), noise_std=sigma)


def test_pandas_own_types_become_numbers_and_dates():
    count, month = table_of(
        {
            "n": pd.array([1, None], "Int64"),
            "month": pd.period_range("2024-01", periods=2, freq="M"),
        }
    ).columns
    assert_array_equal(count.values, [1, np.nan])
    assert month.label(1) == "2024-02-01"
