from dataclasses import replace

import numpy as np
import pytest

from priorpath.app.pages.atlas.cell import describe
from priorpath.app.pages.atlas.files import atlas_csv, atlas_figure
from priorpath.app.pages.atlas.heatmap import legend
from priorpath.app.views.atlas.colours import MEASURES, edges, shade
from priorpath.solver import Problem, studies


@pytest.fixture(scope="module")
def whole():
    return studies.atlas(Problem([[1.0]], [4.0]), [0.5, 1, 1.5], 0.05, [0.01, 0.1, 1.0])


@pytest.fixture
def flawed(whole):
    """An atlas with a cell that did not converge, one skipped and one still to come."""
    cells = {place: cell for place, cell in whole.cells.items() if place not in ((2, 0), (2, 2))}
    cells[0, 0] = replace(cells[0, 0], converged=False, objective=1e9)
    return replace(whole, cells=cells, skipped=frozenset({(2, 0)}))


def test_every_measure_of_the_library_can_be_chosen():
    assert tuple(MEASURES) == studies.MEASURES


@pytest.mark.parametrize("measure", ["support", "misfit", "objective", "condition", "margin"])
def test_colours_rise_with_the_measure(whole, measure):
    shading, values = shade(whole, measure), whole.values(measure).ravel()
    shares = shading.shares.ravel()[values.argsort()]
    assert (shading.low, shading.high) == (values.min(), values.max())
    assert (shares[0], shares[-1]) == (0, 1) and (np.diff(shares) >= 0).all()


def test_only_minima_and_cells_still_to_come_have_a_colour(flawed):
    shading = shade(flawed, "objective")
    colours = shading.colours()
    assert colours[0][0] is None and colours[2][0] is None
    assert colours[2][2] in (colours[1][2], colours[2][1])
    assert shading.high < 1e9
    assert "not converged (1)" in legend(flawed, shading, "objective")
    assert "did not converge" in describe(flawed.cells[0, 0])


def test_edges_lie_halfway_between_the_nodes():
    assert edges(np.array([1.0, 2, 4])) == pytest.approx([0.5, 1.5, 3, 5])
    assert edges(np.array([1.0, 100]), log=True) == pytest.approx([0.1, 10, 1000])


@pytest.mark.parametrize("measure", ["support", "error", "condition"])
def test_an_unfinished_atlas_exports_only_what_was_computed(flawed, measure):
    assert len(atlas_csv(flawed).splitlines()) == 1 + 7
    assert MEASURES[measure].title in atlas_figure(flawed, measure, "svg").decode()
