"""When to stop: by the discrepancy principle, or by cross-validation."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.bregman.methods import METHODS, Settings, stream_trace, trace
from priorpath.solver.bregman.paths import SparsePath, finish
from priorpath.solver.bregman.reduced import Reduced
from priorpath.solver.parallel import run_tasks
from priorpath.solver.problem import Problem

# The folds' knots differ, so they are compared on a grid of this many times.
GRID = 150
# The grid starts this factor before the first knot and ends as far after the last.
MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class Stop:
    """A chosen time, the estimate there, and the curve that it was read from.

    Attributes:
        times, scores: The mean squared whitened residual at each time: of the data that were
            fitted for the discrepancy principle, and of those held out for cross-validation.
        warning: Why the choice is doubtful; empty if it is not.
    """

    t: float
    x: Vector
    times: Vector
    scores: Vector
    warning: str = ""


def discrepancy(problem: Problem, path: SparsePath) -> Stop:
    """Stop at the first time when the residual is as small as the noise: ‖(b − Ax)/σ‖² ≤ m."""
    scores = np.array([np.mean(problem.residuals(x) ** 2) for x in path.x])
    (fitting,) = np.nonzero(scores <= 1)
    if not len(fitting):
        warning = (
            f"The path ends with a residual of {np.sqrt(scores[-1]):.3g} σ, short of the noise. "
            "Follow it further, check σ, or use cross-validation."
        )
        return Stop(float(path.t[-1]), path.x[-1].copy(), path.t, scores, warning)
    k = int(fitting[0])
    t = float(path.t[k])
    if k and path.between == "lasso":
        # On a stretch of the lasso, the squared residual is linear in 1/t².
        share = (scores[k - 1] - 1) / (scores[k - 1] - scores[k])
        squared = (1 - share) / path.t[k - 1] ** 2 + share / t**2
        t = float(squared**-0.5) if squared else np.inf
    return Stop(t, path.at(t), path.t, scores)


def cross_validate(
    problem: Problem,
    method: str = "iss",
    settings: Settings | None = None,
    *,
    path: SparsePath | None = None,
    folds: int = 5,
    seed: int = 0,
    executor: Any = None,
) -> Stop:
    """Stop at the time that predicts held-out rows best; the earliest, if several do.

    Args:
        path: The method's path on all rows, if it is at hand.
        folds: Into how many parts the rows are dealt at random. At most one for each row.
        executor: Runs the folds side by side.
    """
    options: dict[str, Any] = {"path": path, "folds": folds, "seed": seed, "executor": executor}
    return finish(stream_cross_validation(problem, method, settings, **options))


def stream_cross_validation(
    problem: Problem,
    method: str = "iss",
    settings: Settings | None = None,
    *,
    path: SparsePath | None = None,
    folds: int = 5,
    seed: int = 0,
    executor: Any = None,
) -> Generator[None, None, Stop]:
    """Do the work of `cross_validate`, and return its result at the end.

    It yields after each knot, or with an executor after each fold.
    """
    plan = _Plan(problem, method, settings, path, folds, seed)
    errors = {}
    if executor is None:
        for fold, rows in enumerate(plan.held_out):
            errors[fold] = yield from plan.errors(rows)
    else:
        for fold, found in run_tasks(_fold_errors, plan, plan.held_out, executor):
            errors[fold] = found
            yield None
    return plan.choose([errors[fold] for fold in sorted(errors)])


class _Plan:
    """The folds, the grid of times, and the settings that all folds share."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        settings: Settings | None,
        path: SparsePath | None,
        folds: int,
        seed: int,
    ) -> None:
        self.problem, self.method = problem, checks.choice("method", method, METHODS)
        self.settings = settings or Settings()
        if METHODS[method].iterative:
            self.settings = self.settings.completed(Reduced(problem))
        self.path = trace(problem, method, self.settings) if path is None else path
        m = problem.shape[0]
        if m < problem.free.size + 2:
            raise ValueError(
                f"Cross-validation needs at least {problem.free.size + 2} rows, and there "
                f"{'is' if m == 1 else 'are'} {m}. Try the discrepancy principle."
            )
        order = np.random.default_rng(checks.count("seed", seed, 0)).permutation(m)
        self.held_out = np.array_split(order, min(checks.count("folds", folds, 2), m))
        self.times = self._grid()

    def _grid(self) -> Vector:
        knots = self.path.t[np.isfinite(self.path.t)]
        if self.path.clock == "steps" or len(knots) < 2:
            return knots
        cut_short = self.path.note or self.settings.t_max is not None
        end = knots[-1] if cut_short else MARGIN * knots[-1]
        return np.geomspace(knots[1] / MARGIN, end, GRID)

    def errors(self, rows: Indices) -> Generator[None, None, Vector]:
        """Return the held-out sum of squares at each time, yielding at every knot on the way."""
        method = METHODS[self.method]
        train = self.problem.rows(np.setdiff1d(np.arange(self.problem.shape[0]), rows))
        knots = []
        for knot in stream_trace(train, self.method, self.settings):
            knots.append(knot)
            if knot.t > self.times[-1]:
                break
            yield None
        path = SparsePath.from_knots(knots, method.between)
        # A problem of the held-out rows alone might not determine the free columns.
        return np.array([np.sum(self.problem.residuals(path.at(t))[rows] ** 2) for t in self.times])

    def choose(self, errors: list[Vector]) -> Stop:
        scores = np.sum(errors, axis=0) / self.problem.shape[0]
        best = int(scores.argmin())
        warning = ""
        cut_short = self.path.note or self.settings.t_max is not None
        if cut_short and best == len(scores) - 1 > 0:
            warning = "The held-out error is still falling where the path ends; a later t may win."
        t = float(self.times[best])
        return Stop(t, self.path.at(t), self.times, scores, warning)


def _fold_errors(plan: _Plan, rows: Indices) -> Vector:
    return finish(plan.errors(rows))
