from dataclasses import replace

import pytest

from priorpath.app.pages.atlas.cell import carried_on, compared, describe
from priorpath.data import load_example
from priorpath.solver import follow, studies

CASE = load_example("scalar")
# Between the two folds, so that a route from either side keeps its own minimum.
BETWEEN = (0.5, 0.05, 0.1)


@pytest.fixture(scope="module")
def atlas():
    return studies.atlas(CASE.problem, [0.5, 1, 1.5], 0.05, [0.01, 0.1, 1.0])


def reached(*waypoints):
    (cell,) = carried_on(CASE, follow(CASE.problem, waypoints, 5)[-1], BETWEEN)
    return cell


@pytest.mark.parametrize("end", [BETWEEN, (0.5, 0.05, 0.12)])
def test_of_two_routes_to_a_cell_the_one_that_ends_elsewhere_is_set_beside_it(atlas, end):
    cell = atlas.cells[atlas.grid.place_of(end)]
    ends = [reached((0.5, 0.05, vartheta), end) for vartheta in (0.01, 1.0)]
    other, same = sorted(ends, key=cell.matches)
    assert "the same minimum" in compared(cell, "A", same) and other.psi == cell.psi
    gap = other.objective - cell.objective
    words = compared(cell, "A", other)
    assert f"{'higher' if gap > 0 else 'lower'} by {abs(gap):.4g}. The routes differ" in words
    shown = describe(cell, {"Path A": other})
    assert f"{cell.objective:.7g}" in shown and f"{other.objective:.7g}" in shown
    assert "did not converge" in compared(replace(cell, converged=False), "A", other)


@pytest.mark.parametrize("psi", [(0.5, 0.06, 0.1), (0.4, 0.05, 0.1), (0.5, 0.05, 2), (-1, -2, 0.1)])
def test_an_end_off_the_map_lies_in_no_cell(atlas, psi):
    assert atlas.grid.place_of(psi) is None
