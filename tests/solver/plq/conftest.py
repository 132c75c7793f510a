import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from priorpath.solver import plq

SHAPES = [
    ("l2",),
    ("l1",),
    ("elastic_net", 0.7),
    ("huber", 1.0),
    ("vapnik", 0.45),
    ("soft_insensitive", 0.3, 1.2),
    ("quantile", 0.8),
    ("hinge", 0.2),
    ("soft_hinge", 0.2, 0.8),
]
TWO_SIDED = SHAPES[:7]


@pytest.fixture(scope="session")
def conic():
    """The primal formulations for Clarabel."""
    path = Path(__file__).parents[3] / "benchmarks" / "conic.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


def both_forms(conic, name, *shape):
    return getattr(plq, name)(*shape), conic.PRIMALS[name](*shape)


@pytest.fixture(params=SHAPES, ids=lambda shape: shape[0])
def named(request, conic):
    """Each named penalty, with its primal form."""
    return both_forms(conic, *request.param)


@pytest.fixture(params=TWO_SIDED, ids=lambda shape: shape[0])
def coercive(request, conic):
    """Each named penalty that has a density, with its primal form."""
    return both_forms(conic, *request.param)


@pytest.fixture
def maximum_norm():
    """Make the largest absolute entry of a pair, whose U is a diamond."""
    return plq.Penalty(
        plq.Polyhedron([[1, 1], [1, -1], [-1, 1], [-1, -1]], [1] * 4), B=[[1, 0], [0, 1]]
    )
