"""Follow the proposed path at one ϑ, and measure how well its support explains the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Indices, Psi, Vector
from priorpath.solver.hierarchical import Snapshot, stream
from priorpath.solver.operators import Steps
from priorpath.solver.problem import Problem

_FOLDS = 5
# Samples along a trial's path. The solver adds the steps that it needs between them.
_POINTS = 9
# Operations and numbers up to which a refit is done on dense columns.
_DENSE_WORK, _DENSE_CELLS = 5e8, 5e6


def proposed_waypoints(vartheta: float) -> tuple[Psi, ...]:
    """Start where the problem is convex, pass the lasso, and end at a sparser prior."""
    return ((1.2, 1e-2, vartheta), (1.0, 1e-5, vartheta), (0.5, 1e-5, vartheta))


@dataclass(frozen=True)
class Trial:
    """The end of the proposed path at one ϑ.

    Attributes:
        size: The number of entries in the support.
        misfit: The whitened residual sum of squares of least squares on the support.
        errors: The mean squared error on each held-out fold; empty without cross-validation.
    """

    size: int
    misfit: float
    converged: bool
    errors: tuple[float, ...]


@dataclass(frozen=True)
class Trials:
    """What all the trials of one choice share."""

    problem: Problem
    validate: bool
    on_step: Callable[[], object] | None = None

    def run(self, vartheta: float) -> Trial:
        """Try one ϑ."""
        problem = self.problem
        end = self._end(problem, vartheta)
        errors = []
        for held_out in _folds(problem.shape[0]) if self.validate else ():
            training = problem.rows(np.setdiff1d(np.arange(problem.shape[0]), held_out))
            x = refit(training, self._end(training, vartheta).x)
            errors.append(float(np.mean(problem.residuals(x)[held_out] ** 2)))
        misfit = float(np.sum(problem.residuals(refit(problem, end.x)) ** 2))
        return Trial(problem.support(end.x).size, misfit, end.converged, tuple(errors))

    def _end(self, problem: Problem, vartheta: float) -> Snapshot:
        *_, end = stream(
            problem,
            proposed_waypoints(vartheta),
            _POINTS,
            diagnostics=False,
            on_step=self.on_step,
            locate_folds=False,
        )
        return end


def refit(problem: Problem, x: Vector) -> Vector:
    """Return x without shrinkage: the least-squares fit on its support and the free columns."""
    kept = np.union1d(problem.support(x), problem.free)
    fit = np.zeros(problem.shape[1])
    fit[kept] = x[kept]
    if not kept.size:
        return fit
    # Solving for the correction keeps its digits when the data have a large offset.
    residuals, lengths = problem.residuals(fit), problem.column_norms[kept]
    A, cells = problem.A, problem.shape[0] * kept.size
    if isinstance(A, Steps) and A.kernel.size == 1 and kept[0] == 0 and kept[-1] < A.samples:
        fit[kept] += _level_changes(problem, kept, residuals)
    elif problem.is_dense or (cells * max(kept.size, 50) <= _DENSE_WORK and cells <= _DENSE_CELLS):
        from scipy.linalg import lstsq

        columns = problem.columns(kept) / lengths
        fit[kept] += lstsq(columns, residuals, cond=1e-10, lapack_driver="gelsy")[0] / lengths
    else:
        fit[kept] += _iterate(problem, kept, lengths, residuals) / lengths
    return fit


def _level_changes(problem: Problem, kept: Indices, residuals: Vector) -> Vector:
    """Move each level of a step signal by the weighted mean of its residuals."""
    level = np.searchsorted(kept, problem.A.rows, side="right") - 1
    gain = problem.row_scale * problem.A.row_scale * problem.A.kernel[0]
    weights = np.bincount(level, gain**2, kept.size)
    means = np.bincount(level, gain * residuals, kept.size) / np.where(weights > 0, weights, 1.0)
    return np.diff(means, prepend=0.0)


def _iterate(problem: Problem, kept: Indices, lengths: Vector, residuals: Vector) -> Vector:
    from scipy.sparse.linalg import LinearOperator, lsqr

    def forward(values: Vector) -> Vector:
        x = np.zeros(problem.shape[1])
        x[kept] = values / lengths
        return problem.forward(x)

    shape = (problem.shape[0], kept.size)
    columns = LinearOperator(
        shape, forward, lambda y: problem.adjoint(y)[kept] / lengths, dtype=float
    )
    return np.asarray(lsqr(columns, residuals, atol=1e-6, btol=1e-6, iter_lim=3000)[0])


def _folds(rows: int) -> list[Indices]:
    # Shuffled, since tables are often sorted; seeded, so that a choice can be repeated.
    return np.array_split(np.random.default_rng(0).permutation(rows), min(_FOLDS, rows))
