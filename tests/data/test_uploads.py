import pytest

from priorpath.data.recipe import Recipe
from priorpath.data.uploads import Upload, load_case


def test_the_digest_is_sha256():
    assert Upload("a", b"abc").digest.startswith("ba7816bf8f01cfea414140de5dae2223")


@pytest.mark.parametrize("name", ["../../flow.csv", "C:\\data\\flow.csv", "flow\n.csv "])
def test_a_name_loses_its_folders_and_control_characters(name):
    assert Upload(name, b"").name == "flow.csv"


def test_a_case_is_named_after_its_file():
    case = load_case({"data": Upload("flow.csv", b"1\n3\n2\n")}, Recipe())
    assert (case.title, case.data.tolist()) == ("flow.csv", [1, 3, 2])


def test_a_case_needs_data():
    with pytest.raises(ValueError, match="role 'data'"):
        load_case({"b": Upload("b", b"1")}, Recipe())
