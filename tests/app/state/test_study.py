"""The study against a tab whose jobs run when the test says so."""

import json
from dataclasses import replace

import numpy as np
import pytest

from priorpath.app.jobs import Update
from priorpath.app.state.study import Study
from priorpath.app.state.traces import load
from priorpath.app.state.workspace import PathSpec, Workspace
from priorpath.app.views.controls import ProblemPicker
from priorpath.app.views.editor import three_routes
from priorpath.app.views.summary import verdict
from priorpath.data.examples.deconvolution import ROUTES, E, S
from priorpath.solver import follow


class ManualTab:
    def __init__(self):
        self.files, self.jobs, self.seconds = {}, {}, 0.0

    def submit(self, slot, work, deliver, **_):
        self.jobs[slot] = work, deliver

    def cancel(self, slot):
        self.jobs.pop(slot, None)

    def finish_one(self):
        work, deliver = self.jobs.pop(next(iter(self.jobs)))
        try:
            update = Update(tuple(work()), done=True, seconds=self.seconds)
        except ValueError as error:
            update = Update(done=True, error=str(error))
        deliver(update)

    def finish(self):
        while self.jobs:
            self.finish_one()


@pytest.fixture
def study():
    study = Study(ManualTab(), Workspace())
    study.follow_paths()
    study.tab.finish()
    return study


def end_at(r):
    return PathSpec("A", (S, (r, 1e-5, 1e-6)))


def test_drag_finishes_its_preview_then_jumps_to_the_newest_position(study):
    for r in (0.6, 0.7, 0.8):
        study.workspace.set_path(end_at(r), live=True)
    shown = []
    while study.tab.jobs:
        study.tab.finish_one()
        shown.append(study.traces["A"].spec)
    assert shown == [end_at(0.6), end_at(0.8)] and not study.traces["A"].final

    study.workspace.set_path(end_at(0.8))
    assert study.current() == {}
    study.tab.finish()
    assert study.traces["A"].final and len(study.traces["A"].frames) == 60


def test_only_the_path_that_changed_is_computed_again(study):
    study.workspace.set_path(PathSpec("B", (S, E), 5))
    assert list(study.tab.jobs) == ["study path B"] and list(study.current()) == ["A"]


def test_problem_that_cannot_be_made_keeps_the_work(study):
    before, trace, reasons = study.workspace.to_json(), study.traces["A"], []
    study.open({"example": "stars", "options": {"size": 10**6}}, on_done=reasons.append)
    study.tab.finish()
    assert "Size must be" in reasons[0]
    assert study.workspace.to_json() == before and study.traces["A"] is trace


def test_another_problem_drops_the_old_results_and_undo_brings_them_back(study):
    study.open({"example": "nile"})
    study.tab.finish_one()
    assert study.traces == {} and study.case.problem.shape == (100, 100)
    study.workspace.undo()
    study.tab.finish()
    assert study.traces["A"].frames[-1].snapshot.objective == pytest.approx(990.106111)


def test_three_routes_of_the_reference_problem_are_the_papers(study):
    assert tuple(route.waypoints for route in three_routes(study.preset())) == ROUTES


def test_verdict_compares_only_minima_at_one_psi(study):
    drifting = PathSpec("C", (S, E), scheme="ias")
    study.workspace.set_paths([end_at(0.5), PathSpec("B", (S, (0.6, 1e-5, 1e-6))), drifting])
    study.tab.finish()
    words = verdict(study.traces)
    assert "C did not end at a minimum" in words and "do not compare" in words
    assert "same minimum" not in words


def test_sensitivity_weighting_evens_the_columns_and_keeps_the_scale():
    problem = load(
        {"example": "deconvolution", "options": {}, "weighting": "sensitivity"}, {}
    ).problem
    seen = problem.weights * np.linalg.norm(problem.A, axis=0) ** 2
    np.testing.assert_allclose(seen, seen[0])
    assert np.log(problem.weights).mean() == pytest.approx(0, abs=1e-12)


def test_a_resting_hand_gets_the_full_path_and_its_release_computes_nothing_more(study):
    study.workspace.set_path(end_at(0.6), live=True)
    study.rest()
    study.tab.finish_one()
    assert study.traces["A"].preview
    study.tab.finish()
    assert study.traces["A"].final
    study.workspace.set_path(end_at(0.6))
    assert not study.tab.jobs and list(study.current()) == ["A"]


@pytest.mark.parametrize(("moved", "kept"), [(0, 0), (1, 1), (2, 31)])
def test_a_preview_solves_only_from_the_last_waypoint_that_stayed(study, moved, kept):
    waypoints = list(ROUTES[0])
    study.workspace.set_path(PathSpec("A", tuple(waypoints), 61))
    study.tab.finish()
    whole = study.traces["A"]
    waypoints[moved] = (1.1 * waypoints[moved][0], *waypoints[moved][1:])
    study.workspace.set_path(PathSpec("A", tuple(waypoints), 61), live=True)
    study.tab.finish()
    preview = study.traces["A"]

    assert sum(frame in whole.frames for frame in preview.frames) == kept
    afresh = follow(study.case.problem, waypoints, points=12, locate_folds=False)
    same_t = np.abs(preview.t[:, None] - afresh.t).min(axis=0) < 1e-12
    assert len(preview.t) >= 12 and np.all(np.diff(preview.t) > 0) and same_t[6:].all()
    shown = [preview.at(t).snapshot.objective for t in afresh.t[same_t]]
    np.testing.assert_allclose(shown, afresh.objective[same_t], rtol=1e-7)


@pytest.mark.parametrize(("seconds", "points"), [(1e-4, [12, 24, 48, 60]), (1.0, [12] * 4)])
def test_previews_grow_finer_as_time_allows(study, seconds, points):
    counts, study.tab.seconds = [], seconds
    for r in (0.6, 0.61, 0.62, 0.63):
        study.workspace.set_path(end_at(r), live=True)
        study.tab.finish()
        counts.append(len(study.traces["A"].frames))
    assert counts == points


def test_the_picker_shows_a_problems_warnings_as_text(study):
    picker = ProblemPicker(study)
    study.case = replace(study.case, warnings=("Only <b>coal</b> was taken.",))
    shown = json.loads(picker.layout.layout[1].state)["html"]
    assert shown.startswith('<details class="warning" open>') and "&lt;b&gt;coal" in shown
