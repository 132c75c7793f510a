"""Each figure in a lesson is computed from its preset, and then looked for in its text."""

import numpy as np
import pytest
from scipy.optimize import brentq
from sklearn.linear_model import Lasso, lars_path

from priorpath.solver.hierarchical import (
    best_variance,
    effective_penalty,
    in_convex_zone,
    same_minimum,
)
from priorpath.solver.studies import accelerate, random_starts
from priorpath.solver.teaching.hyperprior import Sampler, bulk
from priorpath.solver.teaching.one_variable import OneVariable, energy
from priorpath.solver.teaching.portrait import typical_precision
from priorpath.solver.teaching.truncation import truncate


def test_least_squares_fits_better_than_the_truth_and_is_far_from_it(claims):
    lesson = claims("least-squares")
    result, (m, n) = truncate(lesson.problem), lesson.problem.shape
    errors, misfit = [lesson.error(x) for x in result.x], result.misfit
    k, values = lesson.workspace.section("least-squares")["kept"], result.singular_values
    assert len(lesson.true_support) == 5
    lesson.says(
        f"five jumps is blurred and measured at {m} points",
        f"with {lesson.case.options['noise']:.0%} noise",
        f"its {n} increments",
        f"all $k = {len(values)}$ components",
        f"more than {int(np.log10(values[0] / values[-1]))} orders",
        f"after component {np.flatnonzero(result.coefficients > 3)[-1] + 1}",
        f"below {int(100 * min(errors))}%",
        f"from {k} to 28. The misfit improves from {misfit[k - 1]:.0f} to {misfit[27]:.0f}",
        f"grows from {errors[k - 1]:.0%} to {errors[27]:.0%}",
    )
    assert misfit[-1] < np.sum(lesson.problem.residuals(lesson.case.truth) ** 2)
    assert errors[-1] > 1e6


def test_lowering_r_leaves_the_true_jumps(claims):
    lesson = claims("shape")
    path = lesson.path()
    (at_one,) = np.flatnonzero(path.psi[:, 0] == 1)
    assert lesson.workspace.cursor == 0
    assert lesson.support(path.x[-1]) == lesson.true_support
    lesson.says(
        f"from {path.psi[0, 0]:g} to {path.psi[-1, 0]:g}",
        f"from {len(path.support(0))} to {len(path.support(at_one))} at $r = 1$",
        f"the {len(path.support())} true jumps",
        f"falls from {lesson.error(path.x[0]):.0%} to {lesson.error(path.x[-1]):.1%}",
    )


def test_a_ramp_costs_more_than_a_jump_only_below_r_one(claims):
    lesson = claims("shape")
    _, eta, vartheta = lesson.workspace.paths[0].waypoints[-1]

    def ramp(r):
        step, jump = effective_penalty([0.1, 1], (r, eta, vartheta))
        return 10 * step / jump

    lesson.says(f"{ramp(1000):.1g} for $p = 2$, {ramp(1):.3g} for $p = 1$ and {ramp(0.5):.3g} for")


def test_draws_from_the_sparsest_prior_are_not_sparse(claims):
    lesson = claims("shape")
    draws = Sampler((50, 96)).signals(lesson.workspace.paths[0].waypoints[-1])
    assert np.mean(np.abs(draws) > 0.01) > 0.9
    lesson.says("never become flat")


def test_eta_stops_the_leak_and_vartheta_sets_the_strength(claims):
    lesson = claims("smoothing-and-scale")
    (m, n), true = lesson.problem.shape, lesson.true_support
    sharp, right, strong, too_strong = (
        lesson.path(eta=1e-4, vartheta=vartheta).x[-1] for vartheta in (1e-3, 1e-4, 1e-5, 1e-7)
    )
    assert lesson.workspace.paths[0].waypoints[-1] == (1, 1, 1e-3)
    assert lesson.support(right) == lesson.support(strong) == true
    assert lesson.support(too_strong) == []
    lesson.says(
        f"Here {len(true)} of {n} entries are not zero, and {m} random",
        f"starts with {len(lesson.path().support())} entries",
        rf"$\eta$ to $10^{{-4}}$, and {len(lesson.support(sharp))} are left",
        rf"$\vartheta$ to $10^{{-4}}$, and exactly the {len(true)} true ones",
        r"At $\vartheta = 10^{-5}$ the support is still right",
        f"from {lesson.error(right):.0%} to {lesson.error(strong):.0%}",
        "At $10^{-7}$ the support is empty",
    )
    assert np.abs(lesson.path(eta=1e-8, vartheta=1e-4).x[-1] - right).max() < 1e-3


def test_the_formula_for_r_one_and_what_follows_from_it(claims):
    _, eta, vartheta = psi = claims("smoothing-and-scale").workspace.paths[0].waypoints[-1]
    x = np.array([0, 0.01, 1])
    formula = vartheta * (eta / 2 + np.sqrt(eta**2 / 4 + x**2 / (2 * vartheta)))
    np.testing.assert_allclose(best_variance(x, psi), formula)
    np.testing.assert_allclose(bulk((1, eta, vartheta / 10), 9), bulk(psi, 9) - 1)
    assert OneVariable((1, 1, 1)).estimate(1) > 0.4 > 1e-3 > OneVariable((1, 1e-4, 1)).estimate(1)
    assert (
        OneVariable((1, 1e-4, 1)).estimate(3) > 1 > 1e-3 > OneVariable((1, 1e-4, 0.1)).estimate(3)
    )


def test_the_lasso_is_the_first_point_and_its_bias_goes_with_r(claims):
    lesson = claims("lasso")
    path, problem, true = lesson.path(), lesson.problem, lesson.true_support
    A, b = problem.columns(np.arange(problem.shape[1])), problem.whitened_b
    alpha = np.sqrt(2 / path.psi[0, 2]) / len(b)
    lasso = Lasso(alpha, fit_intercept=False, tol=1e-12).fit(A, b).coef_
    np.testing.assert_allclose(path.x[0], lasso, atol=1e-5)
    assert lesson.support(path.x[0]) == lesson.support(path.x[-1]) == true
    before, after = path.x[[0, -1]][:, true] / lesson.case.truth[true]
    assert (before < after).all() and (after < 1).all()
    weak = lesson.path(moved=0, vartheta=1e-3).x[0]
    assert set(lesson.support(weak)) > set(true)
    lesson.says(
        f"exactly the {len(true)} true spikes",
        f"the worst by {1 - before.min():.0%}",
        f"falls from {lesson.error(path.x[0]):.0%} to {lesson.error(path.x[-1]):.0%}",
        rf"$\vartheta = 10^{{-3}}$ its error is down to {lesson.error(weak):.0%}",
        f"but {len(lesson.support(weak)) - len(true)} false spikes",
        "brings it down to 4%",
    )
    knots = lars_path(A, b, method="lasso")[2].T
    between = np.linspace(knots[:-1], knots[1:], 10).reshape(-1, A.shape[1])
    assert min(map(lesson.error, between)) > 0.045


def test_only_the_shrinkage_below_r_one_returns_to_the_diagonal(claims):
    lesson = claims("lasso")
    precision = typical_precision(lesson.problem)
    lasso, sparse = (OneVariable(psi, precision) for psi in lesson.workspace.paths[0].waypoints)
    assert 20 - lasso.estimate(20) == pytest.approx(200 - lasso.estimate(200))
    assert sparse.jump is not None
    assert 200 - sparse.estimate(200) < (20 - sparse.estimate(20)) / 2


def test_random_starts_end_apart_and_above_the_path(claims):
    lesson = claims("many-minima")
    path, options = lesson.path(), lesson.workspace.section("starts")
    end, count = path[-1], options["count"]
    runs = [random_starts(lesson.problem, end.psi, count, s, reference=end) for s in (0, 1, 2)]
    assert options["seed"] == 0 and runs[0].converged.all()
    assert [run.below + run.same for run in runs] == [0, 0, 0]
    assert lesson.support(end.x) == lesson.true_support
    other = claims("two-routes").path("B")[-1]
    assert other.psi == end.psi and runs[0].objective.min() < other.objective
    lesson.says(
        f"from {count} random starts end at **{runs[0].distinct} different minima**",
        f"convex problem at $r = {path.psi[0, 0]}$",
        rf"\psi_{{{len(path) - 1}}}",
        f"path ends at $G = {end.objective:.0f}$",
        f"best random start has $G = {runs[0].objective.min():.0f}$",
        f"ends at $G = {other.objective:.0f}$",
    )


def test_random_starts_agree_where_the_energy_is_convex(claims):
    lesson = claims("many-minima")
    end, count = lesson.path(r=1.2)[-1], lesson.workspace.section("starts")["count"]
    starts = random_starts(lesson.problem, end.psi, count, reference=end)
    assert (starts.distinct, starts.same) == (1, count)
    lesson.says("set $r$ to 1.2, and all the starts end at one minimum")


def test_the_loop_has_two_folds_and_leaps_late(claims):
    lesson = claims("hysteresis")
    path, b = lesson.path(), lesson.problem.b[0]
    up, down = (event.psi[2] for event in path.events if event.kind == "fold")
    rising, falling = (path[int(np.abs(path.t - t).argmin())] for t in (0.25, 0.75))
    r, eta, _ = rising.psi
    level = brentq(lambda scale: OneVariable((r, eta, scale)).jump - b, down, up)
    assert lesson.workspace.cursor == 0.25 and rising.psi == pytest.approx(falling.psi)
    assert level < rising.psi[2]
    assert energy(falling.x[0], b, rising.psi) < energy(rising.x[0], b, rising.psi)
    lesson.says(
        f"as $b = {b:g}$",
        rf"$r = {r}$, $\eta = {eta}$",
        f"from {path.psi[0, 2]:g} to {path.psi[:, 2].max():g} and lowers",
        rf"happens at $\vartheta = {up:.3f}$",
        rf"lasts until $\vartheta = {down:.3f}$",
        f"At $t = 0.25$ the estimate is {rising.x[0]:.3f}",
        f"but the estimate is {falling.x[0]:.1f}",
        rf"equally deep at $\vartheta = {level:.3f}$",
        f"the fold at {up:.3f}",
    )


def test_two_routes_end_apart(claims):
    lesson = claims("two-routes")
    first, second = lesson.path("A"), lesson.path("B")
    assert first[0].psi == second[0].psi == (1.5, 1.5, 1e-5)
    assert first[-1].psi == second[-1].psi == (0.5, 1e-5, 1e-6)
    assert first.psi[1, 0] < 1.5 and second.psi[1, 2] < 1e-5
    assert lesson.support(first.x[-1]) == lesson.true_support
    offsets = np.abs(second.support()[:, None] - lesson.true_support).min(axis=1)
    assert sorted(np.minimum(offsets, 2)) == [0, 0, 0, 1, 1, 2]
    lesson.says(
        r"(1.5,\ 1.5,\ 10^{-5}) \;\to\; (0.5,\ 10^{-5},\ 10^{-6})",
        f"A ends at $G = {first.objective[-1]:.0f}$ with the {len(first.support())} true jumps",
        f"B ends at $G = {second.objective[-1]:.0f}$ with {len(offsets)} jumps",
        "two are one place off, and one is false",
        f"A, by {second.objective[-1] - first.objective[-1]:.0f}",
    )

    def error_when_barriers_rise(path):
        return next(lesson.error(s.x) for s in path if not in_convex_zone(s.x, s.psi).all())

    assert error_when_barriers_rise(second) > 1.5 * error_when_barriers_rise(first)


def test_dragging_the_second_route_changes_its_end(claims):
    lesson = claims("two-routes")
    first, second = lesson.path("A")[-1], lesson.path("B")[-1]
    third = lesson.path("B", moved=1, r=1)[-1]
    assert not any(same_minimum(lesson.problem, third, end) for end in (first, second))
    for r in (0.7, 0.6, 0.5):
        assert same_minimum(lesson.problem, lesson.path("B", moved=1, r=r)[-1], first)
    lesson.says("At $r = 1$ path B finds yet another", "From $r = 0.7$ down to 0.5 it ends where A")


def test_newton_steps_outrun_ias(claims):
    lesson = claims("newton")
    settings, psi = lesson.workspace.section("newton"), lesson.workspace.paths[0].waypoints[0]
    run, later = (accelerate(lesson.problem, psi, sweeps) for sweeps in (settings["sweeps"], 10))
    slow, digits = run.ias_error, -np.log10(run.newton_error)
    assert settings["at"] == "start" and (np.diff(run.ias.objective) < 0).all()
    assert slow[-1] > 1e-4 and digits[-1] > 9
    assert digits[-2] > 1.5 * digits[-3] > 1.5**2 * digits[-4]
    lesson.says(
        f"factor, here {slow[-1] / slow[-2]:.1f}",
        f"After {slow.size} sweeps the error is still above $10^{{-4}}$",
        f"After {settings['sweeps']} sweeps, **{run.newton.kind.count('newton')} Newton steps",
        "below $10^{-9}$",
        "to 10. Newton then starts closer",
        f"needs only {later.newton.kind.count('newton')} steps",
    )


def test_a_preconditioner_of_low_rank_tames_the_hessian(claims):
    lesson = claims("newton")
    kind = lesson.workspace.section("preconditioner")["kind"]
    path = lesson.path(options={"linear_solver": "krylov", "preconditioner": kind})
    assert path.rank[-1] == len(lesson.true_support)
    lesson.says(
        f"above {int(path.condition.min() / 1000)},000 all along",
        f"stays below {np.ceil(path.preconditioned_condition.max()):.0f}",
        f"at most {path.rank.max()} directions of the {lesson.problem.shape[1]}",
        f"it needs only {path.rank[-1]}",
    )
