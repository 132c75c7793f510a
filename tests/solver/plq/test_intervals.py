import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from priorpath.solver import plq
from priorpath.solver.plq.intervals import half_widths


def widths(A, b, loss):
    x = plq.fit(A, b, loss).x
    return x, half_widths(A, A @ x - b, loss)


def test_under_squares_the_interval_is_students():
    t, b = np.random.default_rng(0).standard_normal((2, 20))
    expected = stats.t.ppf(0.975, 18) * stats.linregress(t, b).stderr
    assert widths(np.c_[t, np.ones(20)], b, plq.l2())[1][0] == pytest.approx(expected)


@pytest.mark.parametrize("tau", [0.5, 0.8])
def test_a_quantile_of_many_values_has_its_textbook_error(tau):
    b = np.random.default_rng(0).standard_normal(5000)
    error = np.sqrt(tau * (1 - tau) / b.size) / stats.norm.pdf(stats.norm.ppf(tau))
    assert_allclose(widths(np.ones((b.size, 1)), b, plq.quantile(tau))[1], 1.96 * error, rtol=0.1)


@pytest.mark.parametrize("loss", [plq.huber(1.345), plq.l1(), plq.vapnik(0.45)], ids=str)
def test_intervals_hold_the_truth_among_outliers(loss):
    rng, held = np.random.default_rng(1), []
    for _ in range(15):
        b = rng.standard_normal(300) * np.where(rng.random(300) < 0.1, 100, 1)
        x, reach = widths(rng.standard_normal((300, 20)), b, loss)
        held += list(abs(x) < reach)
    assert 0.9 <= np.mean(held) <= 0.99


@pytest.mark.parametrize(
    ("rows", "columns", "loss", "reason"),
    [
        (6, [0, 1, 2], plq.l2(), "hardly more rows"),
        (40, [0, 1, 1], plq.l2(), "combinations"),
        (40, [0, 1, 2], plq.quantile(0.97), "one side"),
    ],
)
def test_data_that_cannot_give_intervals_say_why(rows, columns, loss, reason):
    table = np.random.default_rng(0).standard_normal((rows, 4))
    table[:, 0] = 1
    with pytest.raises(ValueError, match=reason):
        widths(table[:, columns], table[:, 3], loss)
