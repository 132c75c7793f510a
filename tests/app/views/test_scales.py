import numpy as np

from priorpath.app.views.scales import DECADES, theta_shades
from priorpath.data import load_example
from priorpath.data.examples.deconvolution import E, S
from priorpath.solver import follow


def test_the_colours_of_theta_tell_on_from_off_along_the_whole_path():
    problem = load_example("deconvolution").problem
    path = follow(problem, [S, E], diagnostics=False)
    shades = theta_shades(problem, path.theta)
    assert np.ptp(shades, axis=1).min() > DECADES / 3
    for row in shades[40:]:
        assert np.flatnonzero(row > -DECADES / 2).tolist() == [22, 50, 61, 93, 106]


def test_an_estimate_with_nothing_on_is_dark():
    problem = load_example("deconvolution").problem
    path = follow(problem, [(1, 1e-4, 1e-13), (1, 1e-4, 1e-14)], points=2, diagnostics=False)
    assert path.support().size == 0
    assert theta_shades(problem, path.theta).max() == -DECADES
