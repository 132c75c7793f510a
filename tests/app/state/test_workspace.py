import base64
import json
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.app import limits
from priorpath.app.state import sharing
from priorpath.app.state.files import Files, reference
from priorpath.app.state.traces import frames, load
from priorpath.app.state.workspace import PathSpec, Workspace, parse
from priorpath.app.ui import Number, Settings
from priorpath.app.ui.fields import read_number
from priorpath.data.uploads import Upload

SAMPLES = Path(__file__).parent.parent / "samples"
S, E = (1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6)

psis = st.tuples(st.floats(0.2, 3), st.floats(1e-8, 10), st.floats(1e-9, 0.1))
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=8,
)


def with_path(**changes):
    return {"version": 1, "paths": [{"name": "A", "waypoints": [S, E], **changes}]}


@given(st.lists(st.lists(psis, min_size=2, max_size=12), min_size=1, max_size=3), st.floats(0, 1))
def test_link_restores_every_digit(routes, cursor):
    workspace = Workspace()
    workspace.set_problem(
        {"example": "sensing", "options": {"seed": 7}},
        [PathSpec(name, route) for name, route in zip("ABC", routes, strict=False)],
    )
    workspace.cursor = cursor
    restored = Workspace(sharing.from_link(sharing.to_link(workspace.to_json())))
    assert restored.paths == workspace.paths and restored.to_json() == workspace.to_json()


def test_version_1_link_opens_whole():
    workspace = Workspace(sharing.from_link((SAMPLES / "link-1.txt").read_text().strip()))
    assert workspace.problem == {"example": "deconvolution", "options": {"seed": 3}}
    assert workspace.paths == (
        PathSpec("A", (S, E)),
        PathSpec("C", (S, (-1.0, -2.0, 1e-7)), 30, "log", "predictor-newton"),
    )
    assert (workspace.active, workspace.cursor) == ("C", 0.25)
    assert workspace.section("look") == {"dark": True}


def test_version_1_file_opens_with_its_data_and_finds_its_step():
    state, uploads = sharing.from_file((SAMPLES / "workspace-1.priorpath").read_bytes())
    workspace = Workspace(state)
    case = load(workspace.problem, {upload.digest: upload for upload in uploads})
    *_, end = frames(case, workspace.paths[0], preview=False)
    assert [case.label(entry) for entry in end.support] == ["2015"]


def test_file_whose_data_was_changed_is_refused():
    saved = json.loads((SAMPLES / "workspace-1.priorpath").read_bytes())
    saved["files"] = dict.fromkeys(saved["files"], base64.b64encode(b"1,2").decode())
    with pytest.raises(ValueError, match=r"levels\.csv.*damaged"):
        sharing.from_file(json.dumps(saved).encode())


def test_link_cut_anywhere_is_called_damaged():
    link = sharing.to_link(with_path())
    for length in range(len(link) - 1):
        with pytest.raises(ValueError, match="damaged"):
            sharing.from_link(link[:length])


def test_oversized_links_are_refused_packed_or_not():
    with pytest.raises(ValueError, match="limit of 16,000"):
        sharing.from_link("w1." + "A" * limits.LINK_CHARACTERS)
    packed = zlib.compress(b'{"version": 1' + b" " * 5_000_000 + b"}")
    with pytest.raises(ValueError, match="limit of 200,000 bytes"):
        sharing.from_link("w1." + base64.urlsafe_b64encode(packed).decode())


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"version": 2}, "Update priorpath"),
        (with_path(points=10**6), "601"),
        (with_path(waypoints=[S, (0.5, -1, 1e-6)]), "Waypoint 2"),
        (with_path(waypoints=[S, (1e-9, 1, 1)]), "r = 1e-09"),
        (with_path(scheme="magic"), "scheme"),
        (with_path(colour="red"), "name and waypoints"),
        ({"version": 1, "problem": {"example": "nothing"}}, "example"),
        ({"version": 1, "cursor": float("nan")}, "finite"),
    ],
)
def test_invalid_workspace_is_refused_and_changes_nothing(state, words):
    workspace = Workspace(with_path())
    before = workspace.to_json()
    with pytest.raises(ValueError, match=words):
        workspace.load(state)
    assert workspace.to_json() == before


@given(st.sampled_from(["problem", "paths", "active", "cursor", "sections"]), anything, st.data())
def test_any_json_either_opens_or_raises_a_value_error(key, value, data):
    field = data.draw(st.sampled_from(["name", "waypoints", "points", "spacing", "scheme"]))
    for state in ({"version": 1, key: value}, with_path(**{field: value})):
        try:
            parsed = parse(state)
        except ValueError as error:
            assert str(error)
        else:
            assert 0 <= parsed["cursor"] <= 1


def test_whole_drag_is_one_step_to_undo():
    workspace = Workspace(with_path())
    (first,) = workspace.paths
    for r in (0.6, 0.7, 0.8):
        workspace.set_path(first.with_waypoints([S, (r, 1e-5, 1e-6)]), live=True)
    workspace.set_path(workspace.paths[0])
    workspace.undo()
    assert workspace.paths == (first,) and not workspace.can_undo
    workspace.redo()
    assert workspace.paths[0].waypoints[1][0] == 0.8


def test_stored_setting_that_is_not_valid_reads_as_its_default():
    workspace = Workspace({"version": 1, "sections": {"page": {"size": 1e9, "later": 1}}})
    settings = Settings(workspace, "page", [Number("size", "Size", 5, 1, 10)])
    assert settings["size"] == 5
    settings.update(size="7")
    assert workspace.section("page") == {"size": 7, "later": 1}


@pytest.mark.parametrize(("text", "value"), [(" 1e-5", 1e-5), ("0,125", 0.125), ("−1,5", -1.5)])
def test_numbers_are_read_as_people_type_them(text, value):
    assert read_number("r", text) == value


@pytest.mark.parametrize("text", ["", "nan", "1,000", "1e999", True, None])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match="r must be a number"):
        read_number("r", text)


def test_files_in_use_stay_when_others_make_room():
    workspace = Workspace()
    files = Files(workspace, most_bytes=25)
    used, spare, new = (Upload("f", bytes([byte]) * 10) for byte in range(3))
    files.add(used, spare)
    workspace.set_section("data", {"file": reference(used)})
    files.add(new)
    assert set(files) == {used.digest, new.digest}
    with pytest.raises(ValueError, match="limit of"):
        files.add(Upload("f", bytes(20)))
    assert set(files) == {used.digest, new.digest}
