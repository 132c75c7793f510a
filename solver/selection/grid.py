"""The values of ϑ that get a trial: a grid that grows around the best, or only a few."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.operators import Steps
from priorpath.solver.parallel import run_tasks
from priorpath.solver.problem import Problem
from priorpath.solver.selection.scores import MARGIN, Scores
from priorpath.solver.selection.trials import Trial, Trials

# The grid counts half decades of ϑ. It starts with 1e-3 to 1e2, which suits most data, or with the
# lower part of that where trials are slow; it grows while a rule's best is near an end.
_FIRST, _LAST, _LAST_IF_LARGE = -6, 4, -1
_LOWEST, _HIGHEST = -16, 14
_LARGE = 1000
# The number of columns that are looked at to find the scale of ϑ.
_SAMPLED = 15
# A quick choice tries the threshold's ϑ and this many half decades above it, where trials are
# cheap: up to so many samples of steps, or entries of A.
_QUICK_STEPS = 3
_CHEAP_SAMPLES, _CHEAP_ENTRIES = 2500, 20_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Trials done out of those planned so far. Only the last report has the `scores`."""

    done: int
    total: int
    varthetas: Vector
    scores: Scores | None = None


def threshold_vartheta(problem: Problem, steps_below: int = 0) -> float:
    """Return the ϑ at which an entry switches on once it lowers χ² by 2 log n. Nothing is solved.

    In units of the noise an entry switches on at about 2ϑ^(−1/4) deviations. The result lies
    on the grid of half decades, `steps_below` that value.
    """
    price = 2 * np.log(max(problem.penalised.sum(), 10))
    return _vartheta(_grid_origin(problem) + round(2 * np.log10(16 / price**2)) - steps_below)


def trials_are_cheap(problem: Problem) -> bool:
    """Say whether a few trials take no longer than a user would notice."""
    m, n = problem.shape
    if isinstance(problem.A, Steps) and problem.A.kernel.size == 1:
        return n <= _CHEAP_SAMPLES
    return problem.is_dense and m * n <= _CHEAP_ENTRIES


def stream_grid(
    trials: Trials,
    score: Callable[[list[Trial]], Scores],
    rule: str,
    executor: Executor | None = None,
    *,
    quick: bool = False,
) -> Iterator[Grid]:
    """Run trials until the best by a rule lies inside the grid, or with `quick` only a few."""
    problem = trials.problem
    origin = _grid_origin(problem)
    if quick:
        # Overlapping columns share their evidence, so they need a larger ϑ, never a smaller one.
        first = round(2 * np.log10(threshold_vartheta(problem))) - origin
        last = first + _QUICK_STEPS
    else:
        first, last = _FIRST, _LAST if problem.shape[1] <= _LARGE else _LAST_IF_LARGE
    done: dict[int, Trial] = {}
    planned = list(range(first, last + 1))
    while planned:
        total = len(done) + len(planned)
        values = np.array([_vartheta(origin + step) for step in planned])
        yield Grid(len(done), total, values)
        for index, trial in run_tasks(Trials.run, trials, values.tolist(), executor):
            done[planned[index]] = trial
            yield Grid(len(done), total, values)
        steps = sorted(done)
        scores = score([done[step] for step in steps])
        planned = [] if quick else _further_steps(scores, rule, steps[0], steps[-1])
    yield Grid(total, total, np.array([_vartheta(origin + step) for step in steps]), scores)


def _further_steps(scores: Scores, rule: str, first: int, last: int) -> list[int]:
    """Return the steps to add to the grid. The extended BIC is always settled."""
    below, above = np.any([scores.open_ends(name, MARGIN) for name in {rule, "ebic"}], axis=0)
    lower = range(max(first - MARGIN, _LOWEST), first) if below else ()
    higher = range(last + 1, min(last + MARGIN, _HIGHEST) + 1) if above else ()
    return [*lower, *higher]


def _vartheta(step: int) -> float:
    return float(f"{10 ** (step / 2):.3g}")


def _grid_origin(problem: Problem) -> int:
    """Return the step at which ϑ is 1 in units of the noise; 0 under sensitivity weights."""
    entries = np.flatnonzero(problem.penalised & (problem.column_norms > 0))
    if not entries.size:
        return 0
    sample = entries[np.linspace(0, entries.size - 1, min(entries.size, _SAMPLED)).astype(int)]
    # One at a time, since a column of a large image takes megabytes.
    squares = [np.sum(problem.without_free(problem.columns([entry])) ** 2) for entry in sample]
    scale = np.max(problem.weights[sample] * squares)
    return round(-2 * np.log10(scale)) if scale > 0 else 0
