import itertools

import numpy as np
import pytest

from priorpath.solver import Problem
from priorpath.solver.hierarchical import check_psi, effective_penalty, limit_penalty
from priorpath.solver.teaching import portrait
from priorpath.solver.teaching.hyperprior import Sampler
from priorpath.solver.teaching.one_variable import OneVariable

PRIORS = [(3, 1e-3, 1), (1, 1, 0.5), (0.5, 1e-5, 0.2), (-1, -2, 0.01)]


def test_penalty_meets_its_lp_limit_as_eta_vanishes():
    psi = (0.5, 1e-9, 0.3)
    curves = portrait.penalty(psi, 1, 5)
    limit = limit_penalty(curves["penalty_x"], psi)
    np.testing.assert_allclose(curves["limit"], limit / limit[-1], atol=1e-12)
    np.testing.assert_allclose(curves["penalty"], curves["limit"], atol=1e-6)


def test_penalty_for_r_minus_one_is_a_logarithm_and_has_no_limit():
    curves = portrait.penalty((-1, -2, 0.01), 1, 5)
    expected = np.log1p(curves["penalty_x"] ** 2 / 0.02)
    np.testing.assert_allclose(curves["penalty"], expected / expected[-1], rtol=1e-7)
    assert np.isnan(curves["limit"]).all()


@pytest.mark.parametrize("psi", PRIORS)
def test_each_contour_is_closed_and_has_one_penalty(psi):
    curves = portrait.contours(psi, 1, 5)
    rings = np.stack([curves["contour_x"], curves["contour_y"]]).reshape(2, 3, -1)[..., :-1]
    np.testing.assert_allclose(rings[..., 0], rings[..., -1])
    levels = effective_penalty(5 * np.array(portrait.CONTOURS), psi)
    np.testing.assert_allclose(effective_penalty(rings, psi).sum(axis=0).T / levels, 1, rtol=2e-3)


@pytest.mark.parametrize("psi", PRIORS)
def test_shrinkage_curve_is_the_best_estimate_up_to_the_reach(psi):
    reach, one = portrait.reach([psi], 1), OneVariable(psi)
    curves = portrait.shrinkage(psi, 1, reach)
    b, x = curves["best_b"], curves["best_x"]
    assert (np.nanmin(b), np.nanmax(b)) == pytest.approx((0, reach))
    assert np.nanmax(np.diff(b)) < reach / 20
    off_jump = np.isfinite(b) & ~np.isclose(b, one.jump or -1)
    np.testing.assert_allclose(x[off_jump], [one.estimate(each) for each in b[off_jump]], 1e-6)
    if psi[0] < 1:
        np.testing.assert_allclose(curves["jump_b"], one.jump)
        assert curves["jump_x"][1] > 5 * curves["jump_x"][0]
        assert np.nanmin(curves["local_b"]) == pytest.approx(one.folds[1])
    else:
        assert np.isnan(curves["jump_x"][1]) and np.isnan(curves["local_x"]).all()


def test_reach_shows_the_lassos_threshold():
    assert portrait.reach([(1, 1e-8, 2e-4)], 1) == 200
    assert portrait.reach([(2, 1, 1e-9)], 1) == portrait.LEAST_REACH


def test_typical_precision_leaves_out_free_and_unseen_columns():
    A = np.diag([100.0, 2, 3, 4, 0])
    problem = Problem(A, np.ones(5), noise_std=0.5, free=[0], weights=np.full(5, 10.0))
    assert portrait.typical_precision(problem) == pytest.approx(360)


def test_stems_and_staircases_show_the_same_draws():
    sampler, psi = Sampler((2, 10)), (1, 1, 1)
    stems = portrait.draws(psi, sampler, steps=False)["draw_y"][1:30:3]
    levels = portrait.draws(psi, sampler, steps=True)["draw_y"][0:20:2]
    assert np.corrcoef(np.diff(levels), stems[1:])[0, 1] == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_every_corner_of_the_dashboards_box_can_be_drawn():
    scales, drawn = (1e-30, 1e-6, 1e15), 0
    corners = [
        *itertools.product((0.05, 0.5, 0.9999, 1, 10), (1e-12, 1, 1e4), scales),
        *itertools.product((-0.05, -1, -10), (-1.500001, -1e4), scales),
    ]
    for psi, precision in itertools.product(corners, (1e-12, 1e12)):
        try:
            check_psi(psi)
        except ValueError:
            continue
        reach = portrait.reach([psi], precision)
        assert np.isfinite(portrait.hyperprior(psi)["density"]).all(), psi
        half = portrait.penalty(psi, precision, reach)["penalty"][40:]
        assert (np.diff(half) > 0).all(), psi
        assert np.nanmax(portrait.contours(psi, precision, reach)["contour_x"]) == reach, psi
        curves = portrait.shrinkage(psi, precision, reach)
        assert np.nanmax(curves["best_b"]) == pytest.approx(reach), psi
        assert not (curves["best_x"] > curves["best_b"] * (1 + 1e-9)).any(), psi
        drawn += 1
    assert drawn > 100
