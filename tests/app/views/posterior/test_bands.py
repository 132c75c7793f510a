"""The bands of a real Explore page, whose jobs run when the test says so."""

from collections import deque
from itertools import islice

import pytest

from priorpath.app.jobs import Update, Urgency
from priorpath.app.pages.explore import Explore
from priorpath.app.state.tab import Tab
from priorpath.app.state.workspace import PathSpec
from priorpath.app.views.posterior import job as sampling

WAYPOINTS = ((1, 0.001, 0.5), (0.5, 0.05, 0.08))


def opened(bands):
    tab = Tab(None, pytest.fail, print, lambda: None, {})
    paths = [{"name": "A", "waypoints": WAYPOINTS, "points": 3}]
    state = {"problem": {"example": "scalar"}, "sections": {"explore": {"bands": bands}}}
    tab.workspace.load({"version": 1, "paths": paths, **state})
    page = Explore(tab)
    page.set_visible(True)
    finish(page)
    return page


def finish(page):
    """Run all jobs but the sampler's."""
    waiting = page.tab._waiting
    while slots := [slot for slot, job in waiting.items() if job.urgency < Urgency.BACKGROUND]:
        job = waiting.pop(slots[0])
        job.deliver(Update(tuple(job.work()), done=True))


def sampler(page):
    return next((job for slot, job in page.tab._waiting.items() if "posterior" in slot), None)


def run_sampler(page, items=None):
    job = sampler(page)
    last = deque(islice(job.work(), items), maxlen=1)
    job.deliver(Update(tuple(last), done=items is None))
    finish(page)
    return last[0]


def words(page):
    return "".join(getattr(part, "state", "") for part in page.layout.layout.select())


def labels(page):
    return [each.label for each in page.exports() if each.label.startswith(("Band", "Draws"))]


def band(page):
    renderers = page._columns.estimate("A").view.plot.select(name="posterior band")
    return next(renderer for renderer in renderers if renderer.visible)


def test_the_band_is_provisional_until_the_chains_have_mixed():
    page = opened("posterior")
    assert sampler(page).urgency is Urgency.BACKGROUND
    run_sampler(page, 1)
    assert "provisional, warming up" in words(page) and band(page).glyph.hatch_pattern
    assert labels(page) == []

    summary = run_sampler(page)
    assert summary.draws.mixed and summary.draws.psi == WAYPOINTS[1]
    assert "provisional" not in words(page) and band(page).glyph.hatch_pattern is None
    assert band(page).data_source.data["mean"] == pytest.approx([2.672891], abs=0.15)
    assert labels(page) == ["Band A as CSV", "Draws A as NPZ"]


def test_chains_that_give_up_stay_provisional_in_the_exports_too(monkeypatch):
    monkeypatch.setattr(sampling, "DRAWS", (10, 10))
    page = opened("posterior")
    run_sampler(page)
    assert "provisional, did not mix" in words(page) and band(page).glyph.hatch_pattern
    assert labels(page) == ["Band A as CSV (not mixed)", "Draws A as NPZ (not mixed)"]


def test_a_move_cancels_the_sampler_and_takes_its_band_away():
    page = opened("posterior")
    run_sampler(page, 1)
    page.workspace.cursor = 0.0
    assert len(band(page).data_source.data["low"]) == 0
    assert run_sampler(page, 1).draws.psi == WAYPOINTS[0]

    moved = PathSpec("A", ((2, 1, 1), WAYPOINTS[1]), points=3)
    page.workspace.set_path(moved, live=True)
    finish(page)
    assert sampler(page) is None and len(band(page).data_source.data["low"]) == 0
    page.workspace.set_path(moved)
    finish(page)
    assert run_sampler(page, 1).draws.psi == (2, 1, 1)

    page.set_visible(False)
    assert sampler(page) is None
    page.set_visible(True)
    assert sampler(page) is not None


@pytest.mark.parametrize(("stored", "offered"), [(True, ["Band A as CSV"]), (False, [])])
def test_the_switch_of_older_links_means_the_laplace_band(stored, offered):
    page = opened(stored)
    assert labels(page) == offered and sampler(page) is None
