import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.data.recipe import SETTINGS, Recipe, in_page_words

VERSION_1 = """{"version": 1, "model": "spikes", "encoding": "cp1252", "delimiter": "semicolon",
"decimal": "comma", "skip": 2, "footer": 1, "header": "yes", "dates": "day-first",
"missing": ["-999"], "sheet": "Data", "y": "counts", "time": "energy", "columns": ["p"],
"exclude": ["q"], "a": "X", "b": "y", "errors": "s", "frame": 0, "noise": 0.5, "counts": true,
"kernel": "lorentzian", "width": 2.5, "baseline": "linear"}"""


def test_a_recipe_of_version_1_opens_and_saves_unchanged():
    saved = json.loads(VERSION_1)
    recipe = Recipe.from_json(saved)
    assert (recipe.width, recipe.missing) == (2.5, ("-999",))
    assert recipe.to_json() == saved


VERSION_2 = """{"version": 2, "model": "steps", "y": "amount", "time": "year+month",
"outliers": "on", "correlation": "off", "trend": "auto", "sign": "dips", "clipping": "on",
"sky": "off", "wrapped": "no", "where": ["source=wind", "site=*"]}"""


def test_a_recipe_of_version_2_opens_and_saves_unchanged():
    recipe = Recipe.from_json(json.loads(VERSION_2))
    assert recipe.where == ("source=wind", "site=*")
    assert recipe.to_json() == json.loads(VERSION_2)


def test_a_recipe_stays_at_version_1_until_it_reads_the_file_in_another_way():
    recipe = Recipe.from_json({"version": 1, "model": "steps"})
    assert recipe.enriched().replace(noise=2, model="steps").version == 1
    assert recipe.replace(y="flow").version == recipe.replace(skip=1).version == 2


@pytest.mark.parametrize(
    "saved",
    [[], {"version": 3}, {"where": ["coal"]}, {"model": None}, {"model": "x"}, {"colour": 1},
     {"skip": True}, {"skip": -1}, {"noise": float("nan")}, {"noise": 10**400}, {"columns": "p"},
     {"y": "y" * 999}],
)  # fmt: skip
def test_a_bad_recipe_is_refused(saved):
    with pytest.raises(ValueError, match="setting"):
        Recipe.from_json(saved)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("ab "), st.lists
)


@given(st.sampled_from(list(SETTINGS)), JSON)
def test_any_json_is_refused_or_survives_saving(name, value):
    try:
        recipe = Recipe.from_json({name: value})
    except ValueError as error:
        assert name in str(error)
    else:
        assert {Recipe.from_json(json.loads(json.dumps(recipe.to_json())))} == {recipe}


def test_the_page_names_settings_by_their_labels():
    message = "'--skip' is odd: set --decimal comma, or --skip to 2, or --b-file."
    assert in_page_words(message) == (
        "'--skip' is odd: set “Decimal mark: comma”, or “Lines to skip” to 2, or “File with b”."
    )
