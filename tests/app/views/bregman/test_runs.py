import runpy
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorpath.app.pages.bregman import report
from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.state.workspace import PathSpec
from priorpath.app.views.bregman import plots, runs, words
from priorpath.data import load_example
from priorpath.data.examples.bregman import Split, load_split
from priorpath.methods.bregman import SparsePaths
from priorpath.solver import bregman


@cache
def setup(name):
    return list(runs.prepare(partial(load_split, name), None))[-1]


def computed(name, method, rule="discrepancy", **options):
    if method == runs.HIERARCHICAL:
        return list(runs.run_hierarchical(setup(name), PathSpec.preset(setup(name).case)))[-1]
    chosen = SparsePaths(method) if method == "least-squares" else SparsePaths(method, rule=rule)
    return list(runs.run_method(setup(name), chosen, options))[-1]


@pytest.mark.parametrize("method", runs.TITLES)
def test_every_method_is_laid_on_the_cursors_axis_and_nears_the_truth(method):
    run = computed("twenty", method, rounds=20, max_iterations=1000)
    assert run.places[0] == 0 and run.places[-1] <= 1 and (np.diff(run.places) >= 0).all()
    assert run.errors.min() < 0.2
    places, values = plots.curves(run, dual=False)
    assert values.shape == (len(places), 20)
    assert_allclose(values[-1], run.estimate(1.0)[run.drawn], atol=1e-2)
    assert all(0 <= place <= 1 for place in words.ticks(run))


def test_the_toys_lines_are_the_closed_forms():
    lasso, exact = computed("one-unknown", "lasso"), computed("one-unknown", "iss")
    places, x = plots.curves(lasso, dual=False)
    assert_allclose(x[:, 0], np.maximum(1.5 - 1 / (4 * lasso.axis.time(places)), 0), atol=1e-12)
    places, p = plots.curves(exact, dual=True)
    assert_allclose(p[:, 0], np.minimum(6 * exact.axis.time(places), 1))
    assert words.signs_line(exact) == "Right signs for t from 0.167 on"


def test_the_axis_reaches_past_the_fit_of_an_ill_conditioned_problem():
    case = load_example("deconvolution")
    axis = list(runs.prepare(partial(Split, case), None))[-1].axis
    assert axis.end > 5 * bregman.discrepancy(case.problem, bregman.trace(case.problem)).t


def test_an_end_before_the_first_knot_is_refused():
    with pytest.raises(ValueError, match="later end time"):
        list(runs.prepare(partial(load_split, "one-unknown"), 0.1))


def test_a_rule_that_cannot_be_used_leaves_the_path_and_says_why():
    run = computed("one-unknown", "iss", "cv")
    assert len(run.path) == 2 and "at least 2 rows" in words.cautions(run)[0]


def test_nothing_is_read_out_or_shaded_past_a_path_that_was_cut_short():
    run = computed("one-unknown", "linearized", kappa=100.0, max_iterations=200)
    assert run.right_signs[-1][1] == run.path.t[-1] < run.axis.end
    assert words.readout({"A": run})[1][-1].endswith("entries – · error –")


def test_the_exports_hold_the_paths_and_the_script_computes_them_again(tmp_path):
    shown = {"A": computed("prostate", "iss"), "B": computed("prostate", "linearized", kappa=2.0)}
    fit = report.compared_fit(shown, 0.5, "discrepancy")
    (tmp_path / "paths.py").write_bytes(fit.to_bytes("py"))
    again = runpy.run_path(tmp_path / "paths.py")["compute"]()
    for run in shown.values():
        assert_allclose(again[run.method].x, run.path.x)
    assert "Linearized Bregman, κ = 2" in fit.to_bytes("svg").decode()
    assert words.stop_line(shown["B"]) in fit.to_bytes("html").decode()


@pytest.mark.parametrize(("name", "rule"), [("iss", "discrepancy"), ("lasso", "cv")])
def test_the_page_stops_where_the_command_does(name, rule):
    run = computed("prostate", name, rule)
    fit = list(SparsePaths(name, rule=rule, plain=True).stream(run.setup.case))[-1]
    assert_allclose(run.stop.x, fit.details["x"])


def test_the_lesson_on_bias_says_what_is_computed():
    lesson = bundled("inverse-scale-space")
    name = lesson.preset["sections"]["bregman"]["source"]
    exact, lasso, refit = (computed(name, method) for method in ("iss", "lasso", "refit"))
    case, error = exact.setup.case, exact.setup.error
    t = exact.axis.time(lesson.preset["cursor"])
    ((start, end),) = exact.right_signs
    assert start < t < end
    assert_allclose(lasso.right_signs, exact.right_signs)
    oracle = bregman.oracle(case.problem.A, case.data, case.truth)
    for time in (1.001 * start, t, 0.999 * end):
        assert_allclose([exact.path.at(time), refit.path.at(time)], [oracle] * 2, atol=1e-10)
    assert_allclose(oracle - lasso.path.at(2), 2 * (oracle - lasso.path.at(4)), atol=1e-10)
    assert np.count_nonzero(lasso.path.at(1.001 * end)[case.truth == 0]) == 1
    for claim in (
        f"{np.count_nonzero(case.truth)} of {len(case.truth)} entries",
        f"an error of {error(oracle):.1%}",
        f"$t = {t:.2g}$, the lasso's error is {error(lasso.path.at(t)):.0%}",
        f"$t = {end:.3g}$",
        f"still {error(lasso.path.at(end)):.0%}",
        f"has {lasso.size(lasso.stop.x)} entries",
        f"space has {exact.size(exact.stop.x)}.",
    ):
        assert claim in lesson.source


def test_the_stop_has_a_frame_even_where_most_frames_are_left_out(monkeypatch):
    monkeypatch.setattr(runs, "BROWSER_VALUES", 0)
    run = computed("small-signals", "lasso")
    assert len(run.times) == runs.FEWEST_FRAMES + 1
    assert_allclose(run.estimate(run.axis.place(run.stop.t)), run.stop.x)
