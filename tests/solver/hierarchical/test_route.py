import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.solver.hierarchical import SPACINGS, Route

A, B, NEGATIVE = (1.5, 1.0, 1e-2), (0.5, 1e-4, 1e-6), (-1.0, -2.0, 1.0)
POSITIVE = st.tuples(st.floats(0.2, 3), st.floats(1e-8, 10), st.floats(1e-9, 0.1))


@given(st.lists(POSITIVE, min_size=2, max_size=6), st.integers(6, 200), st.sampled_from(SPACINGS))
def test_legs_share_the_samples_and_every_waypoint_is_one(waypoints, points, spacing):
    route = Route(waypoints, points, spacing)
    assert route.psi.shape == (points, 3) and (route.t[0], route.t[-1]) == (0, 1)
    assert (np.diff(route.t) > 0).all() and (route.psi > 0).all()
    places = np.flatnonzero(np.isin(route.t, route.waypoint_t))
    assert np.array_equal(route.psi[places], waypoints) and np.ptp(np.diff(places)) <= 1
    assert np.array_equal([route.at(t) for t in route.t], route.psi)


def test_spacing_decides_the_midpoint():
    assert Route([A, B]).at(0.5) == pytest.approx((1, 0.50005, 0.0050005))
    assert Route([A, B], spacing="log").at(0.5) == pytest.approx((1, 1e-2, 1e-4))
    assert Route([NEGATIVE, (-3, -8, 1)], spacing="log").at(0.5) == pytest.approx((-2, -4, 1))


@pytest.mark.parametrize("spacing", SPACINGS)
def test_velocity_agrees_with_finite_differences(spacing):
    leg = Route([A, B, A], spacing=spacing).legs[1]
    before, after = (
        [r, eta, np.log(scale)] for r, eta, scale in map(leg.at, (0.7 - 1e-6, 0.7 + 1e-6))
    )
    assert leg.velocity(leg.at(0.7)) == pytest.approx(np.subtract(after, before) / 2e-6)


def test_a_jump_takes_one_interval():
    route = Route([A, B, NEGATIVE], 10)
    assert len(route.t) == 10 and np.array_equal(route.psi[-2:], [B, NEGATIVE])
    assert route.at(route.t[-2:].mean()) == B
    assert len(Route([A, NEGATIVE], 10).t) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([A],), "at least two"),
        ((None,), "list of"),
        ((A,), "Waypoint 1 must be three numbers"),
        (([A, (0.5, -1, 1)],), "Waypoint 2 has r = 0.5 and η = -1"),
        (([A, B, A], 2), "3 waypoints"),
        (([A, B], 10.5), "whole number"),
        (([A, B], 10, "cubic"), "spacing"),
    ],
)
def test_bad_routes_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Route(*arguments)
