"""One table of two series, saved with each version of the recipe and of the Data page's section."""

from pathlib import Path

import pytest

from priorpath.app.pages.data.draft import Draft
from priorpath.app.state import sharing
from priorpath.app.state.traces import load
from priorpath.app.state.workspace import Workspace
from priorpath.data.readers.cases import CORRECTED
from priorpath.data.uploads import load_case

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize(
    ("name", "first", "notices"),
    [("workspace-1-misread", 99.2, [True]), ("workspace-1-recipe-2", 20.4, [])],
)
def test_a_saved_long_table_opens_as_one_series_on_both_pages(name, first, notices):
    state, (upload,) = sharing.from_file((SAMPLES / f"{name}.priorpath").read_bytes())
    workspace = Workspace(state)
    draft = Draft.from_json(workspace.section("data"))
    for case in (
        load(workspace.problem, {upload.digest: upload}),
        load_case({"data": upload}, draft.full_recipe()),
    ):
        assert (case.data.size, case.data[0]) == (24, first)
        assert [warning.startswith(CORRECTED) for warning in case.warnings] == notices
        assert all("“Series” menu" in warning for warning in case.warnings)
