from dataclasses import replace

import pytest

from priorpath.app.pages.atlas.cell import compared, describe
from priorpath.app.state.traces import frames
from priorpath.app.state.workspace import PathSpec
from priorpath.data import load_example
from priorpath.solver import studies

CASE = load_example("scalar")
# Between the two folds, so that a route from either side keeps its own minimum.
BETWEEN = (0.5, 0.05, 0.1)


@pytest.fixture(scope="module")
def atlas():
    return studies.atlas(CASE.problem, [0.5, 1, 1.5], 0.05, [0.01, 0.1, 1.0])


def end_of(*waypoints):
    return list(frames(CASE, PathSpec("A", waypoints, 5), preview=False))[-1]


def test_of_two_routes_to_a_cell_the_one_that_ends_elsewhere_is_set_beside_it(atlas):
    cell = atlas.cells[atlas.grid.place_of(BETWEEN)]
    ends = [end_of((0.5, 0.05, vartheta), BETWEEN) for vartheta in (0.01, 1.0)]
    (other,) = (end for end in ends if not cell.is_minimum_of(CASE.problem, end.snapshot))
    gap = other.snapshot.objective - cell.objective
    words = compared(cell, "A", other)
    assert f"{'higher' if gap > 0 else 'lower'} by {abs(gap):.4g}. The routes differ" in words
    shown = describe(cell, "A", other)
    assert f"{cell.objective:.7g}" in shown and f"{other.snapshot.objective:.7g}" in shown
    assert "did not converge" in compared(replace(cell, converged=False), "A", other)


def test_an_end_between_the_nodes_is_not_ranked_by_its_energy(atlas):
    end = end_of((1.5, 0.05, 0.12), (0.55, 0.05, 0.12))
    cell = atlas.cells[atlas.grid.place_of(end.snapshot.psi)]
    assert cell.psi == BETWEEN and not cell.is_minimum_of(CASE.problem, end.snapshot)
    assert "do not compare" in compared(cell, "A", end)


@pytest.mark.parametrize("psi", [(0.5, 0.06, 0.1), (0.4, 0.05, 0.1), (0.5, 0.05, 2), (-1, -2, 0.1)])
def test_an_end_off_the_map_lies_in_no_cell(atlas, psi):
    assert atlas.grid.place_of(psi) is None
