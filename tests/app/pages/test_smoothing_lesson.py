from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.pages.smoothing.bench import Bench
from priorpath.app.pages.smoothing.splits import box_numbers
from priorpath.app.pages.smoothing.validation import Grid
from priorpath.app.state.workspace import Workspace
from priorpath.data.models.smoothing import NamedPenalty

LESSON = bundled("robust-smoothing")
TEXT = " ".join(LESSON.source.split())


@pytest.fixture
def bench():
    return Bench(SimpleNamespace(workspace=Workspace(LESSON.preset)))


def smoothed(bench, name, values=None, loss=None):
    series, design = bench.series, bench.designs[name]
    smoother = replace(design, loss=loss or design.loss).smoother(series)
    curve = smoother(series.times, series.values if values is None else values)
    assert curve.converged
    return curve


def error(bench, curve):
    return np.sqrt(np.mean((curve.estimate - bench.series.truth) ** 2))


def test_the_lessons_errors_are_those_of_smoothers_that_differ_only_in_the_loss(bench):
    assert replace(bench.designs["A"], loss=bench.designs["B"].loss) == bench.designs["B"]
    gaussian = error(bench, smoothed(bench, "A"))
    assert f"misses the truth by {gaussian:.3f}" in TEXT
    assert f"misses it by {error(bench, smoothed(bench, 'B')):.3f}" in TEXT
    for family in ("l1", "huber"):
        assert error(bench, smoothed(bench, "B", loss=NamedPenalty.of(family, {}))) < gaussian / 2


def test_a_wider_zone_leaves_the_lessons_number_of_support_vectors(bench):
    counts = [
        smoothed(bench, "B", loss=NamedPenalty("vapnik", (e,))).support.sum() for e in (0.45, 2)
    ]
    assert "fall from {:,} to {:,}".format(*counts) in TEXT


def test_moving_the_wildest_sample_drags_only_the_gaussian_curve(bench):
    before = {name: smoothed(bench, name).estimate for name in "AB"}
    away, values = bench.series.values - before["B"], bench.series.values.copy()
    values[abs(away).argmax()] += 999 * away[abs(away).argmax()]
    moved = {
        name: abs(smoothed(bench, name, values).estimate - before[name]).max() for name in "AB"
    }
    assert moved["B"] < 1e-6
    assert moved["A"] > 100


def test_a_typed_variance_is_the_one_that_is_used(bench):
    bench.edit(variance=2150.0)
    bench.refresh()
    assert bench.designs["B"].process_variance == 2150


def test_moving_the_point_keeps_the_map_and_finds_its_place_again(bench):
    grid = Grid.around(bench.designs["B"], bench.variance_range())
    moved = grid.at(0.3, 0.8)
    assert Grid.around(moved, bench.variance_range()) == grid
    assert grid.place(moved) == pytest.approx((0.3, 0.8), abs=1e-3)


def test_boxes_are_those_of_matplotlib():
    from matplotlib.cbook import boxplot_stats

    values = np.random.default_rng(0).standard_t(2, 200)
    expected = [boxplot_stats(values)[0][key] for key in ("whislo", "q1", "med", "q3", "whishi")]
    assert box_numbers(values) == pytest.approx(expected)
