"""The page on a real tab, whose jobs run when the test says so."""

import gc
import json
import weakref
from itertools import islice

import numpy as np
import pytest

from priorpath.app.jobs import Update
from priorpath.app.pages.lessons import Lessons
from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.pages.lessons.parts import PARTS
from priorpath.app.process import LESSONS_VARIABLE
from priorpath.app.state.tab import Tab
from priorpath.app.state.workspace import PathSpec
from priorpath.app.views.prior_frames import PriorFrames


def finish(tab):
    """Run the jobs that wait for a connection which never comes."""
    while tab._waiting:
        job = tab._waiting.pop(next(iter(tab._waiting)))
        items = islice(job.work(), 1 if "posterior" in job.slot else None)  # It takes seconds.
        job.deliver(Update(tuple(items), done=True))


def opened(state=None, **arguments):
    notices, pages = [], []
    tab = Tab(None, notices.append, pages.append, lambda: None, arguments)
    tab.notices, tab.pages = notices, pages
    page = Lessons(tab)
    page.set_visible(True)
    if state is not None:
        tab.workspace.load(state)
    finish(tab)
    return page


def press(page, name, value=True):
    page._menu._receive_entry({"name": name, "value": value})


def end_at(vartheta):
    return PathSpec("A", ((1.5, 1, 1e-3), (1, 1, vartheta)), 8)


def test_a_change_is_saved_and_restored_and_leaves_explore_alone():
    page = opened(lesson="smoothing-and-scale")
    before = page.workspace.to_json()
    assert before["sections"] == {"lessons": {"current": "smoothing-and-scale", "changes": {}}}
    page._opened.workspace.set_path(end_at(1e-4), live=True)
    assert page.workspace.to_json() == before
    page._opened.workspace.set_path(end_at(1e-5))
    press(page, "next")
    state = json.loads(json.dumps(page.workspace.to_json()))
    assert {**page.workspace.to_json(), "sections": {}} == {**before, "sections": {}}
    assert not page.workspace.can_undo

    again = opened(state)
    assert again._opened.lesson.name == "lasso"
    press(again, "previous")
    assert again._opened.workspace.paths == (end_at(1e-5),)
    press(again, "reset")
    assert again._opened.workspace.paths == (end_at(1e-3),)
    assert again.workspace.section("lessons")["changes"] == {}


def test_a_workspace_that_is_opened_later_changes_the_lesson():
    page = opened()
    assert page.workspace.section("lessons") == {"current": "least-squares", "changes": {}}
    saved = {"current": "hysteresis", "changes": {"hysteresis": {"cursor": 0.75}}}
    page.workspace.load({"version": 1, "sections": {"lessons": saved}})
    finish(page.tab)
    assert (page._opened.lesson.name, page._opened.workspace.cursor) == ("hysteresis", 0.75)


@pytest.mark.parametrize(
    ("saved", "notice"),
    [
        ({"current": "gone"}, "no lesson called “gone”"),
        ({"current": ["a"], "changes": 3}, "no lesson called"),
        ({"changes": {"least-squares": []}}, "were not loaded"),
        ({"changes": {"least-squares": {"paths": [{"name": "Z"}]}}}, "were not loaded"),
    ],
)
def test_damaged_settings_give_a_notice_and_the_first_lesson(saved, notice):
    page = opened({"version": 1, "sections": {"lessons": saved}})
    assert notice in page.tab.notices[0]
    assert page._opened.lesson.name == "least-squares" and page._opened.changes() == {}


def test_open_in_explore_hands_over_the_settings_and_can_be_undone():
    page = opened(lesson="smoothing-and-scale")
    page._opened.workspace.set_path(end_at(1e-5))
    press(page, "open")
    workspace = page.workspace
    assert page.tab.pages == ["explore"] and workspace.paths == (end_at(1e-5),)
    assert workspace.problem == bundled("smoothing-and-scale").preset["problem"]
    assert workspace.section("explore") == {"drawer": "prior"}
    workspace.undo()
    assert workspace.problem["example"] == "deconvolution"


def test_leaving_a_lesson_ends_its_jobs_and_frees_its_views():
    page = opened()
    left = []

    def watchers():
        watched = (page.workspace, page.study)
        return [len(each["value"]) for one in watched for each in one.param.watchers.values()]

    before = watchers()
    for _ in page._lessons:
        left.append(weakref.ref(page._opened.study))
        press(page, "next")
        assert len(page.tab._waiting) <= 3
    assert page._opened.lesson.name == list(page._lessons)[-1]
    page.set_visible(False)
    gc.collect()
    assert page.tab._waiting == {} and watchers() == before
    assert [study() for study in left] == [None] * len(left)


def test_every_view_works_in_a_lecturers_lesson_or_says_why_not(tmp_path, monkeypatch, sample):
    names = [name for name, part in PARTS.items() if part.page == "explore"]
    views = '["sliders", ["estimate", "penalty"], "cursor"]'
    (tmp_path / "all.md").write_text(sample.replace(views, json.dumps(names)), encoding="utf-8")
    (tmp_path / "<b>.md").write_text("")
    monkeypatch.setenv(LESSONS_VARIABLE, str(tmp_path))
    page = opened(lesson="all")
    shown = "".join(getattr(part, "state", "") for part in page.layout.layout.select())
    assert page.tab.notices == [] and page._opened.study.traces["A"].final
    assert "Left out: &lt;b&gt;.md: It must begin" in shown
    assert "one unweighted unknown" in shown and "whose truth is known" in shown


def test_the_prior_lets_a_preview_finish_and_keeps_its_axes_during_a_drag():
    page = opened(lesson="smoothing-and-scale")
    lesson, results = page._opened, []
    frames = PriorFrames(lesson.study, lesson.cursor)
    frames.join("shrinkage", results.append, ("best_b", "best_x"))
    assert page.tab._waiting == {}
    frames.set_active(True)
    finish(page.tab)
    lesson.prior.set_active(False)
    for vartheta in (1e-4, 1e-5, 1e-6):
        lesson.workspace.set_path(end_at(vartheta), live=True)
    finish(page.tab)
    lesson.workspace.set_path(end_at(1e-6))
    finish(page.tab)
    seen = [(result.request.spec.waypoints[-1][2], result.reach) for result in results]
    assert seen == [(1e-3, 5), (1e-4, 5), (1e-6, 5), (1e-6, 50)]
    np.testing.assert_array_equal(results[-1].columns["t"], lesson.study.traces["A"].t)
