import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorpath.app.pages.data import controls, work
from priorpath.app.pages.data.draft import SAMPLES, Draft
from priorpath.app.state import traces
from priorpath.app.state.files import reference
from priorpath.data import load_example
from priorpath.data.recipe import MODELS, Recipe
from priorpath.data.uploads import Upload

FILE = Upload("flow.csv", b"year,flow\n1,5\n2,7\n3,6\n")
DRAFT = Draft(
    {"data": reference(FILE)}, Recipe("regression", y="flow", noise=2.0), options={"rule": "cv"}
)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_plain_sample_is_the_problem_of_its_example(name):
    *_, loaded = work.load(Draft.of_sample(name).with_option("plain", True), {}, None)
    made, example = loaded.built.case.problem, load_example(name).problem
    assert loaded.problem == {"example": name, "options": {}}
    assert_allclose(made.whitened_b, example.whitened_b)
    assert_allclose(made.column_norms, example.column_norms)


def test_a_changed_sample_carries_its_file():
    *_, loaded = work.load(Draft.of_sample("nile").with_setting("noise", 100), {}, None)
    assert loaded.problem["files"]["data"]["name"] == "nile.csv"


def test_the_workspace_gets_the_problem_that_was_really_fitted():
    rng = np.random.default_rng(0)
    values = 0.05 * np.arange(200) + 4 * (np.arange(200) >= 120) + rng.standard_normal(200)
    values[[30, 160]] += 25
    file = Upload("level.txt", "\n".join(map(str, values)).encode())
    held = {file.digest: file}
    *_, loaded = work.load(Draft({"data": reference(file)}, Recipe("steps")), held, None)
    recipe = loaded.problem["recipe"]
    assert (recipe["outliers"], recipe["trend"]) == ("on", "on")
    fitted, opened = loaded.built.case.problem, traces.load(loaded.problem, held).problem
    assert_array_equal(opened.whitened_b, fitted.whitened_b)
    assert_array_equal(opened.column_norms, fitted.column_norms)


@pytest.mark.parametrize(
    ("rule", "vartheta", "options"),
    [
        ("ebic", None, {}),
        ("discrepancy", None, {"rule": "discrepancy"}),
        ("ebic", 2, {"vartheta": 2}),
    ],
)
def test_a_section_of_version_1_keeps_what_the_user_chose(rule, vartheta, options):
    recipe = {"version": 1, "model": "steps"}
    saved = {"files": {}, "rule": rule, "vartheta": vartheta, "sample": "nile", "recipe": recipe}
    assert Draft.from_json(saved) == Draft({}, Recipe("steps"), options=options, sample="nile")


def test_the_latest_way_to_set_the_prior_replaces_the_other():
    assert DRAFT.with_option("vartheta", 0.5).options == {"vartheta": 0.5}
    assert DRAFT.with_option("rule", None).options == {}


def test_a_draft_survives_saving():
    assert Draft.from_json(json.loads(json.dumps(DRAFT.to_json()))) == DRAFT


@pytest.mark.parametrize("name", ["files", "recipe", "method", "options", "sample", "version"])
@pytest.mark.parametrize("value", [[], {"data": 1}, "x", -1])
def test_a_spoiled_section_is_ignored(name, value):
    assert Draft.from_json(DRAFT.to_json() | {name: value}) is None


def test_settings_that_no_longer_apply_are_dropped():
    steps = DRAFT.with_setting("exclude", ["year"]).with_setting("model", "steps")
    assert (steps.recipe, steps.options) == (Recipe("steps", y="flow", noise=2.0), {})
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
    for form in ("model", "allowances", "reading"):
        for field in controls.fields(draft.recipe, loaded, False, form):
            value = controls.setting_value(field.name, field.check(shown[field.name]))
            assert draft.recipe.replace(**{field.name: value}) == draft.recipe
