"""Recipes of version 1, which were saved when some files were misread."""

import pytest

from priorpath.data.readers.cases import CORRECTED, build_case
from priorpath.data.recipe import Recipe
from priorpath.data.uploads import Upload, load_case

LEVELS = [5.5, 3.5, 6.5, 2.5, 9.5, 7.5, 8.5, 4.5]


def lines(form):
    return "".join(form.format(k, level, 400 + 2 * k) + "\n" for k, level in enumerate(LEVELS, 1))


def opened(text, **settings):
    recipe = Recipe.from_json({"version": 1, "noise": 1, **settings})
    return {"data": Upload("data", text.encode())}, recipe


JCAMP = (
    "##TITLE=t\n##JCAMP-DX=4.24\n##FIRSTX=1\n##LASTX=8\n##NPOINTS=8\n##XYDATA=(X++(Y..Y))\n"
    "1 5.5 3.5\n3 6.5 2.5\n5 9.5 7.5\n7 8.5 4.5\n##END=\n"
)
MISREAD = {
    "two series": ("k,year,v\n" + lines("p,200{0},{1}") + lines("q,200{0},1{1}"), {}),
    "a total by name": ("k,v\n" + lines("item {0},{1}").replace("item 8", "Total output"), {}),
    "the month as values": ("time,month,v\n" + lines("{2},{0},{1}").replace(",1,", ",12,"), {}),
    "the axis as values": (lines("{1} {2}"), {}),
    "JCAMP-DX": (JCAMP, {}),
    "a column that only the misreading had": (JCAMP, {"y": "column 3", "skip": 6}),
}


@pytest.mark.parametrize("fault", MISREAD)
def test_a_misread_file_opens_corrected_with_one_notice(fault):
    text, settings = MISREAD[fault]
    files, recipe = opened(text, **settings)
    case = load_case(files, recipe)
    assert case.data.tolist() == LEVELS
    assert [warning.startswith(CORRECTED) for warning in case.warnings] == [True]
    again = load_case(files, build_case(files, recipe).recipe)
    assert (again.data.tolist(), again.warnings) == (LEVELS, ())


def test_a_file_that_was_read_rightly_gets_no_notice():
    assert load_case(*opened("year,v\n" + lines("200{0},{1}"))).warnings == ()


def test_a_width_that_was_saved_in_rows_does_not_become_days():
    text = "year,month,v\n" + lines("2000,{0},{1}")
    files, recipe = opened(text, model="spikes", y="v", width=2)
    made = build_case(files, recipe)
    assert made.used["time"] == made.recipe.time == "month"


def test_damaged_jcamp_that_was_saved_is_not_refused():
    case = load_case(*opened(JCAMP.replace("NPOINTS=8", "NPOINTS=9")))
    assert "its header says 9" in case.warnings[0]


def test_a_fault_of_the_recipe_itself_is_still_refused():
    with pytest.raises(ValueError, match="no column 'flow'"):
        load_case(*opened("year,v\n" + lines("200{0},{1}"), y="flow"))


def test_a_table_of_words_with_only_row_numbers_still_opens():
    text = '"","class"\n' + lines('"{0}","first"').replace('8","first', '8","second')
    assert load_case(*opened(text)).data.tolist() == list(range(1, 9))
