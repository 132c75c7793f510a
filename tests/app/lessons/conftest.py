from dataclasses import replace

import pytest

from priorpath.app.pages.lessons.catalogue import bundled
from priorpath.app.state.traces import load
from priorpath.app.state.workspace import Workspace
from priorpath.data.findings import relative_error
from priorpath.solver import follow


class Claims:
    """A lesson's text, and the results of its own preset."""

    def __init__(self, name):
        lesson = bundled(name)
        self.text = " ".join(lesson.source.partition("## Setup")[0].split())
        self.workspace = Workspace(lesson.preset)
        self.case = load(self.workspace.problem, {})
        self.problem = self.case.problem

    def says(self, *phrases):
        for phrase in phrases:
            assert phrase in self.text

    def path(self, name="A", moved=-1, options=None, **changes):
        """Follow a path, perhaps with r, eta or vartheta of one waypoint changed."""
        spec = self.workspace.path(name)
        waypoints = list(spec.waypoints)
        psi = dict(zip(("r", "eta", "vartheta"), waypoints[moved], strict=True))
        waypoints[moved] = tuple({**psi, **changes}.values())
        spec = replace(spec, waypoints=tuple(waypoints))
        path = follow(self.problem, spec.waypoints, spec.points, spec.spacing, **(options or {}))
        assert path.converged.all()
        return path

    def error(self, x):
        return relative_error(self.case, x)

    def support(self, x):
        return self.problem.support(x).tolist()

    @property
    def true_support(self):
        return self.case.truth.nonzero()[0].tolist()


@pytest.fixture(scope="session")
def claims():
    return Claims
