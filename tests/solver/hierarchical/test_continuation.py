from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from priorpath.solver import Problem, follow, solve
from priorpath.solver.hierarchical import best_variance, in_convex_zone, matching_vartheta

SCALAR = Problem([[1]], [4])
LOOP = [(0.5, 0.05, 0.01), (0.5, 0.05, 0.5), (0.5, 0.05, 0.01)]
RISING_FOLD, FALLING_FOLD = 0.15826056, 0.03466046


def folds(path):
    return [event for event in path.events if event.kind == "fold"]


@pytest.mark.parametrize("spacing", ["linear", "log"])
@pytest.mark.parametrize("points", [3, 4, 7, 60, 301])
def test_scalar_loop_has_both_folds_whatever_the_points(points, spacing):
    path = follow(SCALAR, LOOP, points, spacing, diagnostics=False)
    assert path.converged.all() and path.folds_located
    found = [fold.psi[2] for fold in folds(path)]
    assert found == pytest.approx([RISING_FOLD, FALLING_FOLD], abs=1e-7)
    assert [event.kind for event in path.events] == ["nonconvex", "fold", "fold"]


def test_between_the_folds_the_estimate_depends_on_the_direction():
    path = follow(SCALAR, LOOP, 99)
    rising, falling = path.x[:50, 0], path.x[:48:-1, 0]
    between = (path.psi[:50, 2] > FALLING_FOLD) & (path.psi[:50, 2] < RISING_FOLD)
    assert (rising[between] < 0.03).all() and (falling[between] > 0.96).all()
    assert rising[~between] == pytest.approx(falling[~between], abs=1e-8)


@pytest.mark.parametrize(
    ("waypoints", "vartheta", "x"),
    [(LOOP[:2], RISING_FOLD, 0.02582966), (LOOP[1:], FALLING_FOLD, 0.96587718)],
)
def test_a_path_can_stop_just_before_its_first_fold(exact, waypoints, vartheta, x):
    last = follow(SCALAR, waypoints, 10, stop_at_fold=True)[-1]
    assert last.events[-1].kind == "fold" and 0 <= last.events[-1].t - last.t < 1e-6
    assert last.psi[2] == pytest.approx(vartheta, abs=5e-7)
    assert last.x[0] == pytest.approx(x, rel=5e-3)
    assert last.converged and exact(SCALAR, last).is_minimum and 0 < last.margin < 5e-3


def test_the_fold_of_the_reference_path_is_where_the_margin_vanishes(
    paper_problem, paper_path, ends, exact
):
    last = follow(paper_problem, ends, 5, stop_at_fold=True)[-1]
    assert 0 < exact(paper_problem, last).margin < 1e-4
    assert [fold.t for fold in folds(paper_path)] == pytest.approx([last.t], abs=1e-6)


@pytest.mark.parametrize(
    ("waypoints", "spacing"),
    [
        ([(1.5, 1.5, 1e-5), (0.5, 1e-5, 1e-6)], "log"),
        ([(1.5, 1.5, 1e-6), (0.5, 1e-5, 1e-6)], "linear"),
        # Entries leave their convex zone, fold and return, all within a short stretch.
        ([(1.5977, 1.243e-3, 1.0653e-6), (0.3366, 3.522e-5, 1.1285e-4)], "linear"),
        # A fold lies close to the birth of the minimum that the path then drops to.
        ([(1.02376, 0.023914, 6.8761e-6), (0.33117, 7.0464e-3, 2.5735e-4)], "linear"),
    ],
)
def test_events_do_not_depend_on_the_points(paper_problem, waypoints, spacing):
    coarse, fine = (
        follow(paper_problem, waypoints, k, spacing, diagnostics=False) for k in (2, 90)
    )
    assert folds(fine)
    assert [e.t for e in coarse.events] == pytest.approx([e.t for e in fine.events], abs=1e-6)
    assert [e.t for e in fine.events] == sorted(e.t for e in fine.events)


def test_events_arrive_with_the_snapshot_that_follows_them(paper_path):
    assert paper_path.events
    for before, after in pairwise(paper_path):
        assert all(before.t < event.t <= after.t for event in after.events)


def test_leaving_the_convex_zone_is_located(paper_problem, paper_path, ends):
    def convexity(t):
        r, eta, vartheta = np.add(ends[0], t * np.subtract(ends[1], ends[0]))
        theta = solve(paper_problem, (r, eta, vartheta), diagnostics=False).theta
        return r * (r - 1) * (theta.max() / vartheta) ** r + eta

    event = paper_path.events[0]
    assert (event.kind, event.entry) == ("nonconvex", 61)
    assert event.t == pytest.approx(brentq(convexity, 0.5, 0.51, xtol=1e-9), abs=1e-6)
    inside = [in_convex_zone(point.x, point.psi).all() for point in paper_path]
    assert inside == list(paper_path.t < event.t)


def test_a_convex_path_has_no_events(paper_problem):
    assert follow(paper_problem, [(2, 1, 1e-3), (1, 1e-6, 1e-6)], 4).events == []


@pytest.mark.parametrize("linear_solver", ["direct", "krylov"])
def test_a_symmetric_path_leaves_its_saddle(exact, linear_solver):
    twins = Problem([[1, 1]], [8])
    path = follow(twins, [(1.5, 0.1, 1), (0.5, 0.1, 1)], 4, linear_solver=linear_solver)
    assert path.converged.all() and exact(twins, path[-1]).is_minimum
    assert path.x[0, 0] == pytest.approx(path.x[0, 1]) and len(path.support()) == 1
    assert len(folds(path)) == 1


def test_without_fold_location_every_point_is_still_a_minimum(
    paper_problem, ends, assert_all_minima
):
    path = follow(paper_problem, ends, 8, locate_folds=False)
    assert_all_minima(path)
    assert not folds(path) and not path.folds_located
    assert "not looked for" in repr(path)


def test_large_problems_do_not_locate_folds_unless_asked(gaussian_problem):
    problem, waypoints = gaussian_problem(5, 2001), [(2, 1, 1e-2)] * 2
    assert not follow(problem, waypoints, 2, diagnostics=False).folds_located
    assert follow(problem, waypoints, 2, diagnostics=False, stop_at_fold=True).folds_located


def test_negative_r_works_and_has_its_closed_form(gaussian_problem, assert_all_minima):
    path = follow(
        gaussian_problem(), [(-1, -2, 1e-1), (-1, -4, 1e-4), (-0.5, -1.6, 1e-4)], 9, "log"
    )
    assert_all_minima(path)
    assert path.theta[4] == pytest.approx((1e-4 + path.x[4] ** 2 / 2) / 4, rel=1e-9)
    assert list(path.support()) == [1, 3, 4]


def test_a_jump_keeps_theta_and_has_no_samples_inside(paper_problem, assert_all_minima):
    before = (1, 1e-3, 1e-5)
    after = (-1, -2, matching_vartheta(before, -1, -2))
    path = follow(paper_problem, [(1.5, 1e-2, 1e-5), before, after], 6)
    assert_all_minima(path)
    assert (path[-2].psi, path[-1].psi) == (before, after)
    assert [(e.t, e.psi) for e in path.events if e.kind == "jump"] == [(1, after)]
    from_theta = solve(paper_problem, after, theta0=path.theta[-2], ias_sweeps=1)
    assert path.x[-1] == pytest.approx(from_theta.x, abs=1e-7)
    assert path.theta[-1] == pytest.approx(best_variance(path.x[-1], after))
    assert 0 < len(path.support()) < len(path.support(-2))
