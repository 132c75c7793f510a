import json

import pytest
from numpy.testing import assert_allclose

from priorpath.app.pages.data import controls, work
from priorpath.app.pages.data.draft import SAMPLES, Draft
from priorpath.app.state.files import reference
from priorpath.data import load_example
from priorpath.data.recipe import MODELS, Recipe
from priorpath.data.uploads import Upload

FILE = Upload("flow.csv", b"year,flow\n1,5\n2,7\n3,6\n")
DRAFT = Draft({"data": reference(FILE)}, Recipe("regression", y="flow", noise=2.0), "cv", 0.5)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_is_the_problem_of_its_example(name):
    *_, loaded = work.load(Draft.of_sample(name), {}, None)
    made, example = loaded.built.case.problem, load_example(name).problem
    assert loaded.problem == {"example": name, "options": {}}
    assert_allclose(made.whitened_b, example.whitened_b)
    assert_allclose(made.column_norms, example.column_norms)


def test_a_changed_sample_carries_its_file():
    *_, loaded = work.load(Draft.of_sample("nile").with_setting("noise", 100), {}, None)
    assert loaded.problem["files"]["data"]["name"] == "nile.csv"


def test_a_draft_survives_saving():
    assert Draft.from_json(json.loads(json.dumps(DRAFT.to_json()))) == DRAFT


@pytest.mark.parametrize("name", ["files", "recipe", "rule", "vartheta", "sample"])
@pytest.mark.parametrize("value", [[], {"data": 1}, "x", -1])
def test_a_spoiled_section_is_ignored(name, value):
    assert Draft.from_json(DRAFT.to_json() | {name: value}) is None


def test_settings_that_no_longer_apply_are_dropped():
    steps = DRAFT.with_setting("exclude", ["year"]).with_setting("model", "steps")
    assert (steps.recipe, steps.rule) == (Recipe("steps", y="flow", noise=2.0), "ebic")
    assert steps.with_setting("counts", True).recipe.noise is None
    assert steps.with_setting("y", "year").recipe.noise is None


def test_a_file_is_read_again_only_when_its_reading_changes():
    held = {FILE.digest: FILE}
    first = next(work.load(DRAFT, held, None))
    assert next(work.load(DRAFT.with_setting("noise", 3), held, first)).contents is first.contents
    assert next(work.load(DRAFT.with_setting("footer", 1), held, first)).contents.rows == 2


@pytest.mark.parametrize("model", MODELS)
def test_every_field_takes_back_the_value_that_it_shows(model):
    draft = DRAFT.with_model(model).with_setting("missing", ["1,5", 'a"b'])
    loaded = next(work.load(draft, {FILE.digest: FILE}, None))
    shown = controls.values(draft.recipe)
    for reading in (False, True):
        for field in controls.fields(draft.recipe, loaded, False, reading):
            value = controls.setting_value(field.name, field.check(shown[field.name]))
            assert draft.recipe.replace(**{field.name: value}) == draft.recipe
