import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from priorpath.solver import plq
from priorpath.solver.plq.pieces import Pieces

Y = np.linspace(-4, 4, 81)


def huber(y, kappa):
    return np.where(abs(y) <= kappa, y**2 / 2, kappa * abs(y) - kappa**2 / 2)


@pytest.mark.parametrize(
    ("penalty", "expected"),
    [
        (plq.l2(), Y**2 / 2),
        (plq.l1(), abs(Y)),
        (plq.elastic_net(0.7), Y**2 / 2 + 0.7 * abs(Y)),
        (plq.elastic_net(0), Y**2 / 2),
        (plq.huber(1.5), huber(Y, 1.5)),
        (plq.hinge(0.5), np.maximum(Y - 0.5, 0)),
        (plq.vapnik(0.5), np.maximum(abs(Y) - 0.5, 0)),
        (plq.soft_hinge(0.5, 2), huber(np.maximum(Y - 0.5, 0), 2)),
        (plq.soft_insensitive(0.5, 2), huber(np.maximum(abs(Y) - 0.5, 0), 2)),
        (plq.quantile(0.9), np.where(Y < 0, -0.9 * Y, 0.1 * Y)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_named_penalties_match_their_formulas(penalty, expected):
    assert_allclose(penalty.each(Y), expected, atol=1e-14)
    assert penalty(Y) == pytest.approx(expected.sum())
    assert pickle.loads(pickle.dumps(penalty))(Y[3]) == pytest.approx(expected[3])


@given(st.floats(0, 10), st.floats(-3, 3), st.floats(-3, 3))
def test_sums_multiples_and_compositions_are_those_of_the_values(weight, scale, shift):
    first, second = plq.huber(0.8), plq.vapnik(0.3)
    built = np.float64(weight) * first.compose(scale, shift) + second / 2
    expected = weight * first.each(scale * Y + shift) + second.each(Y) / 2
    assert_allclose(built.each(Y), expected, atol=1e-11)


def test_a_matrix_makes_a_penalty_of_several_arguments():
    x = np.random.default_rng(0).standard_normal(20)
    variation = plq.l1().compose(np.diff(np.eye(20), axis=0), 0.5)
    total = sum([variation, plq.l2()])
    assert total(x) == pytest.approx(abs(np.diff(x) + 0.5).sum() + x @ x / 2)
    assert not variation.coercive
    assert total.coercive
    with pytest.raises(ValueError, match="takes 20 arguments"):
        total(x[:5])


def test_a_polyhedron_and_a_full_m_give_their_closed_forms(maximum_norm):
    points = np.random.default_rng(0).standard_normal((30, 2)) * np.logspace(-2, 2, 30)[:, None]
    assert_allclose(maximum_norm.each(points), abs(points).max(axis=1), rtol=1e-9)
    M = np.array([[2.0, 1.0], [1.0, 3.0]])
    quadratic = plq.Penalty(([-np.inf] * 2, [np.inf] * 2), M, B=np.eye(2))
    expected = np.einsum("ki,ij,kj->k", points, np.linalg.inv(M), points) / 2
    assert_allclose(quadratic.each(points), expected)
    assert_allclose((quadratic + maximum_norm).each(points), expected + abs(points).max(axis=1))


@pytest.mark.parametrize(
    ("penalty", "c1", "c2"),
    [
        (plq.huber(1), 1.9519450556, 1.4981518536),
        (plq.huber(1.345), 2.1898634493, 1.2150181374),
        (plq.vapnik(0.45), 1.9729244977, 1.4698991286),
        (plq.l2(), np.sqrt(2 * np.pi), 1.0),
        (plq.l1(), np.sqrt(2), np.sqrt(2)),
        (1e-9 * plq.l1(), np.sqrt(2), np.sqrt(2) * 1e9),
        (plq.l2().compose(1e6, 3.0), np.sqrt(2 * np.pi), 1e-6),
    ],
    ids=str,
)
def test_unit_variance_constants_are_the_known_ones(penalty, c1, c2):
    assert (penalty.density.c1, penalty.density.c2) == pytest.approx((c1, c2), rel=1e-10)


@given(st.floats(0, 20))
def test_vapnik_second_moment_has_a_plus_where_the_paper_has_a_minus(epsilon):
    second = 2 / 3 * epsilon**3 + 2 * (2 + 2 * epsilon + epsilon**2)
    assert plq.vapnik(epsilon).density.c2 ** 2 == pytest.approx(second / (2 * (epsilon + 1)))


def test_every_density_has_unit_mass_and_variance(coercive):
    density, y = coercive[0].density, np.linspace(-40, 40, 160_001)
    mass, mean, square = (integrate.simpson(y**k * density(y), x=y) for k in range(3))
    assert (mass, mean, square - mean**2) == pytest.approx((1, density.mean, 1), abs=1e-6)


@pytest.mark.parametrize("centre", [-3e3, 0.3, 40.0])
@pytest.mark.parametrize("penalty", [plq.l2(), plq.huber(1.0)])
def test_moving_a_penalty_moves_only_the_mean_of_its_density(penalty, centre):
    moved, still = penalty.compose(1.0, -centre).density, penalty.density
    assert (moved.c1, moved.c2, moved.mean * moved.c2) == pytest.approx(
        (still.c1, still.c2, centre)
    )


def test_a_penalty_on_a_polyhedron_has_a_density_too():
    absolute = plq.Penalty(plq.Polyhedron([[1], [-1]], [1, 1]))
    assert_allclose(absolute.density(Y), stats.laplace(scale=0.5**0.5).pdf(Y), rtol=1e-7)


def test_the_proximal_map_minimises_its_definition(named):
    penalty = named[0].compose(-1.5, 0.2)
    points = np.array([-7.0, -0.9, -0.1, 0.15, 0.6, 5.0])
    for point, found in zip(points, Pieces(penalty).proximal(points, 0.7), strict=True):
        best = optimize.minimize_scalar(lambda y, v=point: 0.7 * penalty(y) + (y - v) ** 2 / 2)
        assert found == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: plq.huber(0), "kappa must be positive"),
        (lambda: plq.vapnik(-1), "epsilon must be 0 or more"),
        (lambda: plq.quantile(1), "between 0 and 1"),
        (lambda: plq.elastic_net(np.nan), "finite"),
        (lambda: -1 * plq.l1(), "not convex"),
        (lambda: plq.hinge(0).density, "no density"),
        (lambda: plq.Penalty((1, 0)), "below its upper"),
        (lambda: plq.Penalty((-np.inf, np.inf)), "whole line"),
        (lambda: plq.Penalty(([0, 0], [1, 1]), [[1, 2], [2, 1]]), "semidefinite"),
        (lambda: plq.Penalty((0, 1), B=[[1], [2]]), "B has shape"),
        (lambda: plq.Polyhedron([[1], [-1]], [0, 0]), "empty or flat"),
        (lambda: plq.l1().compose(np.eye(2)) + plq.l1().compose(np.eye(3)), "cannot be added"),
    ],
)
def test_bad_penalties_are_refused_with_the_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
