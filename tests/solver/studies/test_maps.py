import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from priorpath.solver import follow
from priorpath.solver.studies import MEASURES, atlas, maps, stream_atlas

R = [0.5, 0.75, 1.0, 1.25, 1.5]
VARTHETAS = np.geomspace(0.01, 0.5, 9)


def test_a_cell_is_the_end_of_the_path_along_its_row(reference):
    problem, truth = reference.problem, reference.truth
    made = atlas(
        problem, [0.5, 1.5], [1e-5, 1.5], 1e-5, truth=truth, signal_map=reference.signal_map
    )
    # The start of the reference path, and the turn of its first route.
    assert made.values("objective")[1] == pytest.approx([376.734714, 7234.586721])
    assert made.cells[1, 1].margin == pytest.approx(0.20203, abs=1e-4)
    assert made.cells[1, 1].condition == pytest.approx(7421.86, rel=0.05)
    cell = made.cells[0, 0]
    x = follow(problem, [(1.5, 1e-5, 1e-5), cell.psi], 20, diagnostics=False).x[-1]
    assert cell.signal == pytest.approx(x.cumsum(), abs=1e-5)
    assert cell.support == problem.support(x).size
    assert cell.error == pytest.approx(
        np.linalg.norm((x - truth).cumsum()) / np.linalg.norm(truth.cumsum()), rel=1e-3
    )
    residuals = (problem.b - problem.A @ x) / problem.noise_std
    assert cell.misfit == pytest.approx(np.linalg.norm(residuals) / np.sqrt(91), rel=1e-4)


def test_routes_differ_exactly_between_the_known_folds(scalar):
    # From below, the second route stays on the small branch, and from above on the large one.
    below, above = (atlas(scalar, R, 0.05, VARTHETAS, via=via) for via in (0.01, 0.5))
    bistable = (VARTHETAS > 0.03466046) & (VARTHETAS < 0.15826056)
    marks = below.values("differs")[:, 0] + above.values("differs")[:, 0]
    assert marks.tolist() == bistable.tolist() and bistable.any()
    assert not below.values("differs")[:, 2:].any()
    assert np.isfinite(below.values("second_objective")[:, :2]).all()


def test_a_grid_without_a_convex_column_is_still_reached_from_the_convex_side(scalar):
    whole, part = (atlas(scalar, r, 0.05, VARTHETAS, second_route=False) for r in (R, R[:2]))
    assert part.values("objective") == pytest.approx(whole.values("objective")[:, :2])
    assert np.isnan(part.values("second_objective")).all()


def test_it_fills_from_coarse_to_fine(scalar):
    states = list(stream_atlas(scalar, np.linspace(0.5, 1.5, 9), 0.05, VARTHETAS))
    for count, stride in ((9, 4), (25, 2), (81, 1)):
        first = next(state for state in states if len(state.cells) == count)
        assert set(first.cells) == set(itertools.product(range(0, 9, stride), repeat=2))
    assert states[-1].done == states[-1].total
    assert np.isnan(states[-1].values("error")).all()


def test_a_mark_stays_while_a_finer_pass_goes_over_its_cell(scalar):
    states = stream_atlas(scalar, R, 0.05, VARTHETAS, via=0.5)
    counts = [np.nansum(state.values("differs")) for state in states]
    assert counts == sorted(counts) and counts[len(counts) // 2] > 0


def test_the_executor_does_not_change_the_atlas(scalar):
    with ThreadPoolExecutor(3) as pool:
        here, there = (atlas(scalar, R, 0.05, VARTHETAS[:6], executor=e) for e in (None, pool))
    for name in (*MEASURES, "differs", "second_objective"):
        np.testing.assert_array_equal(here.values(name), there.values(name))


def test_a_slow_cell_is_skipped_with_the_rest_of_its_line(scalar, monkeypatch):
    clock, follow_line = [0.0], maps.stream

    def slow_below_one(*arguments, **options):
        for snapshot in follow_line(*arguments, **options):
            yield snapshot
            clock[0] += 10 * (snapshot.psi[0] <= 1)

    monkeypatch.setattr(maps, "thread_time", lambda: clock[0])
    monkeypatch.setattr(maps, "stream", slow_below_one)
    made = atlas(scalar, R, 0.05, [0.01, 0.5], patience=1)
    assert made.skipped == {(0, 0), (0, 1), (1, 0), (1, 1)}
    assert len(made.cells) == 6 and made.done == made.total


def test_the_signals_together_stay_within_their_budget(reference, monkeypatch):
    monkeypatch.setattr(maps, "_SIGNAL_VALUES", 4 * 32)
    made = atlas(reference.problem, [1.5, 2], [1, 2], 1e-5, image_shape=(8, 16))
    assert {cell.signal.shape for cell in made.cells.values()} == {(4, 8)}


@pytest.mark.parametrize(
    ("r", "eta", "vartheta", "words"),
    [
        (R, 1.0, 1.0, "list of values"),
        (R, [1, 2], [1, 2], "list of values"),
        (R[::-1], [1, 2], 1.0, "ascend"),
        ([-1, 1], [1, 2], 1.0, "positive"),
        (R, [1], 1.0, "from 2"),
        (R, [1, 2], 0.0, "vartheta"),
    ],
)
def test_a_bad_grid_is_refused_at_once(scalar, r, eta, vartheta, words):
    with pytest.raises(ValueError, match=words):
        stream_atlas(scalar, r, eta, vartheta)
