import pytest

from priorpath.data import load_example
from priorpath.solver import Problem, follow


@pytest.fixture(scope="session")
def reference():
    return load_example("deconvolution")


@pytest.fixture(scope="session")
def end(reference):
    return follow(reference.problem, reference.waypoints, diagnostics=False)[-1]


@pytest.fixture(scope="session")
def scalar():
    """At r = 0.5 and η = 0.05 it has two minima for ϑ from 0.03466046 to 0.15826056."""
    return Problem([[1.0]], [4.0])
