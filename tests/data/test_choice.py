from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from priorpath.data import load_example
from priorpath.data.choice import choose, rules_for, stream_choice, with_vartheta
from priorpath.data.examples import bundled_table
from priorpath.data.models import matrix_case, regression_case, spikes_case, steps_case
from priorpath.solver.selection import grid, trials

NILE = steps_case(bundled_table("nile")["volume"])


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def size(choice):
    return choice.sizes[choice.varthetas == choice.vartheta].item()


@pytest.fixture(scope="module")
def nile():
    return choose(NILE)


def test_both_rules_give_the_nile_one_jump(nile):
    assert size(nile) == size(nile.with_rule("discrepancy")) == 1
    assert nile.warnings == ()


def test_the_curves_come_from_least_squares_on_the_support():
    flow = NILE.data
    choice = choose(steps_case(flow, noise_std=125))
    misfit = (28 * flow[:28].var() + 72 * flow[28:].var()) / 125**2
    one = choice.varthetas == choice.vartheta
    assert choice.curves["discrepancy"][one] == pytest.approx(misfit / 98)
    # 12.1 is the χ² that one of 99 independent entries exceeds one time in twenty.
    assert choice.curves["ebic"][one] == pytest.approx(misfit + 12.1, abs=0.01)


def test_cross_validation_agrees_with_scikit_learn_on_the_full_support():
    X = normal(0, 50, 2)
    y = X @ [3, -2] + normal(1, 50)
    choice = choose(regression_case(X, y, noise_std=1), "cv")
    errors = []
    for rows in np.array_split(np.random.default_rng(0).permutation(50), 5):
        model = LinearRegression().fit(np.delete(X, rows, axis=0), np.delete(y, rows))
        errors.append(np.mean((y[rows] - model.predict(X[rows])) ** 2))
    assert choice.curves["cv"][-1] == pytest.approx(np.mean(errors))
    assert size(choice) == 2


@pytest.mark.parametrize("seed", range(2))
def test_pure_noise_gives_nothing_by_any_rule(seed):
    y = normal(seed, 60)
    for case in (steps_case(y), regression_case(normal(seed + 10, 60, 6), y)):
        choice = choose(case)
        assert [size(choice.with_rule(rule)) for rule in rules_for(case)] == [0] * len(choice.best)


def test_the_grid_finds_the_scale_of_an_unweighted_problem():
    assert size(choose(load_example("deconvolution"))) == 5


def test_a_wide_problem_is_not_fitted_exactly_and_carries_a_warning():
    A = normal(0, 40, 120)
    choice = choose(matrix_case(A, A[:, :4] @ [2, -2, 1.5, 3] + 0.2 * normal(9, 40)))
    assert size(choice) == 4
    assert "fewer data than unknowns" in choice.warnings[0]


def test_the_grid_grows_past_its_best_value_or_else_warns(monkeypatch):
    monkeypatch.setattr(grid, "_LAST", -3)
    grown = choose(NILE)
    assert grown.varthetas[-1] > grown.vartheta > 0.0316 and grown.warnings == ()
    monkeypatch.setattr(grid, "_HIGHEST", -3)
    assert "edge of the grid, so a larger" in choose(NILE).warnings[0]


def test_a_sigma_that_cannot_be_reached_is_reported():
    choice = choose(matrix_case(normal(0, 30, 3), normal(1, 30), noise_std=0.1), "discrepancy")
    assert "No ϑ brings the residuals down" in choice.warnings[0]


def test_a_trial_that_did_not_converge_is_passed_over(monkeypatch, nile):
    run = trials.Trials.run
    monkeypatch.setattr(
        trials.Trials, "run", lambda self, v: replace(run(self, v), converged=v != nile.vartheta)
    )
    choice = choose(NILE)
    assert choice.vartheta != nile.vartheta
    assert "1 of 11 trials did not converge." in choice.warnings


def test_progress_counts_up_and_only_its_end_has_the_choice():
    *before, last = stream_choice(NILE)
    assert [report.done for report in before] == list(range(12))
    assert all(report.choice is None for report in before)
    assert last.done == last.total == last.choice.varthetas.size


def test_a_trial_can_be_cancelled_from_inside():
    def stop():
        raise InterruptedError

    with pytest.raises(InterruptedError):
        list(stream_choice(NILE, on_step=stop))


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_an_executor_gives_the_same_curves(nile, pool):
    with pool() as executor:
        assert choose(NILE, executor=executor).curves["ebic"] == pytest.approx(nile.curves["ebic"])


@pytest.mark.parametrize("vartheta", [1e-9, 1e7])
def test_the_editors_ranges_follow_the_choice(vartheta):
    case = with_vartheta(NILE, vartheta)
    assert {psi[2] for psi in case.waypoints} == {vartheta}
    assert case.ranges.vartheta[0] < vartheta < case.ranges.vartheta[1]


@pytest.mark.parametrize(("rule", "message"), [("cv", "for regression"), ("aic", "must be one of")])
def test_a_rule_that_does_not_apply_is_refused_at_once(rule, message):
    with pytest.raises(ValueError, match=message):
        stream_choice(NILE, rule)


@pytest.mark.parametrize("dense_work", [0, 1e9])
@pytest.mark.parametrize("build", [steps_case, spikes_case])
def test_every_way_to_refit_is_least_squares(monkeypatch, build, dense_work):
    monkeypatch.setattr(trials, "_DENSE_WORK", dense_work)
    problem = build(normal(0, 60), np.arange(60) // 2, noise_std=np.linspace(1, 3, 60)).problem
    x = np.zeros(problem.shape[1])
    x[[7, 20]] = 50
    kept = np.union1d([7, 20], problem.free)
    expected = np.linalg.lstsq(problem.columns(kept), problem.whitened_b)[0]
    assert trials.refit(problem, x)[kept] == pytest.approx(expected, abs=1e-3)


def test_a_quick_choice_runs_few_trials_and_agrees_on_the_nile():
    *_, last = stream_choice(NILE, quick=True)
    assert last.total == 4 and size(last.choice) == 1 and last.choice.warnings == ()


def test_a_quick_choice_of_a_large_problem_solves_nothing():
    def stop():
        raise InterruptedError

    [last] = stream_choice(steps_case(normal(0, 5000)), on_step=stop, quick=True)
    assert not last.choice.tried and last.choice.warnings == ()
    assert 2 * last.choice.vartheta**-0.25 == pytest.approx(np.sqrt(2 * np.log(5000)), rel=0.16)
