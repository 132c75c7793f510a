import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline, make_smoothing_spline

from priorpath.data.examples.smoothing import simulated_series
from priorpath.solver import plq


def uneven(size=80):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.2, 1.8, size))
    return times, np.sin(times / 6) + 0.3 * rng.standard_t(2, size)


def test_gaussian_penalties_give_the_cubic_smoothing_spline():
    times, values = uneven()
    found = plq.smooth(times, values, process_variance=0.02, noise_variance=0.25)
    spline = make_smoothing_spline(times, values, lam=0.25 / 0.02)
    assert found.converged
    assert_allclose(found.estimate, spline(times), atol=1e-8)
    assert_allclose(found.slope, spline(times, 1), atol=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_objectives_agree_with_clarabel_for_every_loss_and_process(coercive, conic, order):
    times, values = uneven()
    values[[0, 17, 18, 79]] = np.nan
    times[30] = times[29]
    huber = plq.huber(1), conic.PRIMALS["huber"](1)
    for loss, process in [(coercive, huber), (huber, coercive), (coercive, coercive)]:
        found = plq.smooth(times, values, loss[0], process[0], order, 0.02, 0.1)
        primals = [(primal, penalty.density.c2) for penalty, primal in (loss, process)]
        expected = conic.smoothing_programme(times, values, *primals, order, 0.02, 0.1)()[1]
        assert found.converged
        assert found.objective == pytest.approx(expected, rel=1e-7)


def test_repeated_unsorted_times_act_as_their_mean_with_half_the_variance():
    times, values = uneven()
    shuffle = np.random.default_rng(1).permutation(160)
    both = np.r_[times, times][shuffle], np.r_[values + 1, values - 1][shuffle]
    kept = [array.copy() for array in both]
    expected = plq.smooth(times, values, noise_variance=0.5).estimate
    assert_allclose(plq.smooth(*both).estimate, np.tile(expected, 2)[shuffle], atol=1e-10)
    assert_array_equal(both, kept)


def test_missing_values_and_uneven_noise_follow_the_weighted_spline():
    times, values = uneven()
    variances, seen = np.linspace(0.1, 2, 80), np.arange(80) % 7 != 3
    found = plq.smooth(times, np.ma.array(values, mask=~seen), noise_variance=variances)
    spline = make_smoothing_spline(times[seen], values[seen], 1 / variances[seen], lam=1.0)
    assert_allclose(found.estimate, spline(times), atol=1e-8)
    assert_array_equal(np.isnan(found.residuals), ~seen)


@given(st.integers(-30, 30), st.integers(-9, 9), st.sampled_from([0, 1e6]), st.integers(1, 2))
def test_the_curve_follows_any_units_and_offset(value_power, time_power, offset, order):
    times, values = uneven(30)
    scale, tick = 10.0**value_power, 10.0**time_power
    expected = plq.smooth(times, values, plq.huber(1), plq.l1(), order, 0.02, 0.1).estimate
    variances = 0.02 * scale**2 / tick ** (2 * order - 1), 0.1 * scale**2
    moved = (times + offset) * tick, (values + offset) * scale
    found = plq.smooth(*moved, plq.huber(1), plq.l1(), order, *variances)
    assert found.converged
    assert_allclose(found.estimate / scale - offset, expected, atol=1e-6)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_l1_penalties_need_only_the_ratio_of_the_variances(size):
    times, values = uneven()
    expected, found = (plq.smooth(times, values * s, plq.l1(), plq.l1(), 1, 0.1) for s in (1, size))
    assert found.converged
    assert_allclose(found.estimate / size, expected.estimate, atol=1e-6)


def test_a_robust_curve_does_not_care_how_wild_an_outlier_is():
    times, values = uneven()
    near, far = (
        plq.smooth(times, np.where(np.arange(80) == 40, size, values), plq.l1(), noise_variance=9)
        for size in (1e2, 1e15)
    )
    assert far.converged
    assert_allclose(far.estimate, near.estimate, atol=1e-5)
    assert_array_equal(np.flatnonzero(far.outliers), [40])


def test_a_long_stiff_series_matches_a_small_spline_basis():
    series = simulated_series(200_000)
    times, values = series.times, series.values
    found = plq.smooth(times, values, process_variance=0.01, noise_variance=0.25)
    # So stiff a curve is a spline of 60 pieces to about 1e-7, and that problem is well-conditioned.
    edges = np.linspace(times[0], times[-1], 61)
    knots = np.pad(edges, 3, "edge")
    design = BSpline.design_matrix(times, knots, 3)
    half = np.diff(edges)[0] / 2
    nodes = (edges[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))).ravel()
    bend = BSpline(knots, np.eye(63), 3)(nodes, 2)
    normal = (design.T @ design).toarray() + 0.25 / 0.01 * half * bend.T @ bend
    assert found.converged
    assert_allclose(found.estimate, design @ np.linalg.solve(normal, design.T @ values), atol=1e-6)


def test_a_long_robust_curve_with_no_freedom_is_the_regression_line():
    series = simulated_series(20_000)
    loss = plq.huber(1)
    found = plq.smooth(series.times, series.values, loss, process_variance=1e-13)
    design = np.vander(series.times, 2)
    line = design @ plq.fit(design, series.values, loss.unit_variance()).x
    assert found.converged
    assert_allclose(found.estimate, line, atol=1e-7)


def test_only_the_support_vectors_matter():
    times, values = uneven()
    smoother = plq.Smoother(plq.vapnik(1), process_variance=0.01, noise_variance=0.2)
    found = smoother(times, values)
    edge = 1 / plq.vapnik(1).density.c2
    assert_array_equal(found.support, abs(found.residuals) > edge - 1e-6)
    assert 10 < found.support.sum() < 70
    again = smoother(times, np.where(found.support, values, np.nan))
    assert_allclose(again.estimate, found.estimate, atol=1e-6)


@pytest.mark.parametrize("tau", [0.1, 0.9])
def test_a_quantile_curve_has_that_share_of_the_values_below_it(tau):
    series = simulated_series(1000)
    found = plq.smooth(series.times, series.values, plq.quantile(tau), process_variance=100)
    assert np.mean(series.values < found.estimate) == pytest.approx(tau, abs=0.02)


def test_series_that_can_be_fitted_exactly_converge(coercive):
    penalty = coercive[0]
    for times, values, order in [
        ([3.0], [7.0], 1),
        ([0, 1], [1, 5], 2),
        (range(9), [2.5] * 9, 1),
        (range(9), range(9), 2),
    ]:
        found = plq.smooth(times, values, penalty, penalty, order)
        assert found.converged
        assert found.objective == pytest.approx(0, abs=1e-9)


def test_a_run_can_be_cut_short_or_cancelled():
    assert not plq.smooth(*uneven(), plq.l1(), max_iterations=4).converged
    with pytest.raises(ZeroDivisionError):
        plq.smooth(*uneven(), on_step=lambda: 1 / 0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": [1, 2]}, "there are 3 times"),
        ({"values": [np.nan] * 3}, "Every value is missing"),
        ({"values": [1, np.inf, 2]}, "infinite"),
        ({"values": ["a", "b", "c"]}, "real numbers"),
        ({"values": [1e300, 0, -1e300]}, "Rescale"),
        ({"times": [1, np.nan, 2]}, "times has NaN"),
        ({"times": [1, 1, 1]}, "two different times"),
        ({"order": 3}, "from 1 to 2"),
        ({"process_variance": 0}, "must be positive"),
        ({"noise_variance": -1}, "must be positive"),
        ({"loss": plq.hinge(0)}, "no density"),
        ({"process": "l1"}, "must be a penalty"),
    ],
)
def test_bad_series_are_refused_with_the_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        plq.smooth(**{"times": [1, 2, 3], "values": [1, 4, 2], **change})
