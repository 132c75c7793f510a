import numpy as np
import pytest

from priorpath.data.choice import choose
from priorpath.data.findings import findings
from priorpath.solver import follow


@pytest.fixture(scope="session")
def fit():
    """Give the findings at the end of a case's path: its own, or the one that a rule chooses."""

    def run(case, rule=None):
        waypoints = choose(case, rule).waypoints if rule else case.waypoints
        end = follow(case.problem, waypoints, 9, diagnostics=False, locate_folds=False)[-1]
        assert end.converged
        return findings(case, end.x)

    return run


@pytest.fixture(scope="session")
def noise():
    return lambda *shape: np.random.default_rng(0).standard_normal(shape)
