from types import SimpleNamespace

import pytest

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.state.workspace import Workspace
from priorpath.app.ui import Settings
from priorpath.app.views.sources import WORKSPACE, SourcePicker, source_field


@pytest.fixture
def study():
    jobs = []
    tab = SimpleNamespace(
        files={},
        jobs=jobs,
        cancel=lambda slot: None,
        submit=lambda slot, work, deliver, key=None, **_: jobs.append((key, deliver)),
    )
    made = Study(tab, Workspace())
    jobs.clear()
    return made


def test_the_source_follows_the_latest_choice_but_not_against_a_saved_workspace(study):
    workspace = study.workspace
    settings = Settings(workspace, "page", [source_field({"toy": "Toy"}, "toy")])
    picker = SourcePicker(study, settings, "page")

    def source(suits=True):
        picker.refresh(suits)
        return settings["source"]

    assert source() == "toy"
    workspace.set_problem({"example": "nile"}, [])
    assert (source(suits=False), source()) == ("toy", WORKSPACE)
    settings.update(source="toy")
    assert source() == "toy"
    saved = workspace.to_json()
    workspace.set_problem({"example": "diabetes"}, [])
    assert source() == WORKSPACE
    workspace.load(saved)
    assert source() == "toy"


def test_a_drag_lets_the_running_job_finish_and_then_starts_only_the_newest(study):
    slot, jobs = Slot(study, "slot", lambda update: None), study.tab.jobs
    study.workspace.live = True
    for key in (1, 2, 3):
        slot.request(key, list)
    jobs[0][1](Update(done=True))
    study.workspace.live = False
    slot.request(4, list)
    assert not slot.request(4, list)
    assert [key for key, _ in jobs] == [1, 3, 4]
