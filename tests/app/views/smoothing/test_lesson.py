from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.pages.smoothing.validation import DesignGrid
from priorpath.app.state.workspace import Workspace
from priorpath.app.views.smoothing.state import SmoothingState
from priorpath.solver.plq.families import NamedPenalty
from priorpath.solver.studies.errors import box_numbers

LESSON = bundled("robust-smoothing")
TEXT = " ".join(LESSON.source.split())


@pytest.fixture
def state():
    return SmoothingState(SimpleNamespace(slot="", workspace=Workspace(LESSON.preset)))


def smoothed(state, name, values=None, loss=None):
    series, design = state.series, state.designs[name]
    smoother = replace(design, loss=loss or design.loss).smoother(series)
    curve = smoother(series.times, series.values if values is None else values)
    assert curve.converged
    return curve


def error(state, curve):
    return np.sqrt(np.mean((curve.estimate - state.series.truth) ** 2))


def test_the_lessons_errors_are_those_of_smoothers_that_differ_only_in_the_loss(state):
    assert replace(state.designs["A"], loss=state.designs["B"].loss) == state.designs["B"]
    gaussian = error(state, smoothed(state, "A"))
    assert f"misses the truth by {gaussian:.3f}" in TEXT
    assert f"misses it by {error(state, smoothed(state, 'B')):.3f}" in TEXT
    for family in ("l1", "huber"):
        assert error(state, smoothed(state, "B", loss=NamedPenalty.of(family, {}))) < gaussian / 2


def test_a_wider_zone_leaves_the_lessons_number_of_support_vectors(state):
    counts = [
        smoothed(state, "B", loss=NamedPenalty("vapnik", (e,))).support.sum() for e in (0.45, 2)
    ]
    assert "fall from {:,} to {:,}".format(*counts) in TEXT


def test_moving_the_wildest_sample_drags_only_the_gaussian_curve(state):
    before = {name: smoothed(state, name).estimate for name in "AB"}
    away, values = state.series.values - before["B"], state.series.values.copy()
    values[abs(away).argmax()] += 999 * away[abs(away).argmax()]
    moved = {
        name: abs(smoothed(state, name, values).estimate - before[name]).max() for name in "AB"
    }
    assert moved["B"] < 1e-6
    assert moved["A"] > 100


def test_a_typed_variance_is_the_one_that_is_used(state):
    state.edit(variance=2150.0)
    state.refresh()
    assert state.designs["B"].process_variance == 2150


def test_moving_the_point_keeps_the_map_and_finds_its_place_again(state):
    grid = DesignGrid.around(state.designs["B"], state.variance_range())
    moved = grid.at(0.3, 0.8)
    assert DesignGrid.around(moved, state.variance_range()) == grid
    assert grid.place(moved) == pytest.approx((0.3, 0.8), abs=1e-3)


def test_boxes_are_those_of_matplotlib():
    from matplotlib.cbook import boxplot_stats

    values = np.random.default_rng(0).standard_t(2, 200)
    expected = [boxplot_stats(values)[0][key] for key in ("whislo", "q1", "med", "q3", "whishi")]
    assert box_numbers(values) == pytest.approx(expected)
