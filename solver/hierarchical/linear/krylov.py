"""The matrix-free back end: preconditioned conjugate gradients, from products with A and Aᵀ."""

from __future__ import annotations

import math

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.hierarchical.linear.interface import Factor, Indefinite, LinearSystem
from priorpath.solver.hierarchical.linear.krylov_iteration import ConjugateGradients, Map
from priorpath.solver.hierarchical.linear.precondition import Columns, Sketch
from priorpath.solver.hierarchical.linear.precondition_block import BlockSketch
from priorpath.solver.hierarchical.linear.precondition_woodbury import WoodburySketch
from priorpath.solver.problem import Problem

PRECONDITIONERS: dict[str, type[Sketch]] = {"block": BlockSketch, "woodbury": WoodburySketch}

# Up to this many unknowns a rebuild costs a few iterations, so the preconditioner is kept sharp.
_SMALL = 500
# The screening tolerance, for a small and for a large problem.
_SHARP, _COARSE = 0.1, 2.0
# A sharp preconditioner gains a digit in two iterations, as it does up to this condition number.
_SHARP_CONDITION = 3.0
# Each attempt to meet that bound screens ten times as finely as the one before.
_ATTEMPTS = 5
# The iterations have risen once a solve takes this many times as many, and a few more, as it would
# have when the preconditioner was new.
_RISE, _SPARE = 1.5, 4
# A sketch that was slow even when new hides a rise. It is replaced once the iterations beyond a
# good pace, in iterations a digit, add up to about the cost of a new one.
_GOOD_PACE, _REBUILD_COST = 4.0, 200
# A solve that takes more iterations than this gives up, and says so.
_ITERATION_LIMIT = 5000
# Below this relative error the recursion's residual no longer follows the true one.
_ATTAINABLE = 1e-15
# Loose steps can lead a descent to another minimum than a direct solve would. Up to this many
# unknowns, where accuracy is cheap, every solve is at least this accurate.
_FAITHFUL_UP_TO, _FAITHFUL = 2000, 1e-6
# About the chance that a test of definiteness overlooks a direction of negative curvature.
_OVERSIGHT = 1e-6
# Where d passes through zero, the screening takes no variance as more than this many times θ.
_WIDEST = 1e4
# In the diagonal part, a negative d cancels the data's term only down to this share.
_LEAST_SHARE = 0.1
# Added to a block, relative to its diagonal, when rounding may have made it singular.
_RIDGE = 1e-10


class KrylovSystem(LinearSystem):
    """The back end for any A. It keeps one sketch of AᵀA for as long as that serves.

    Attributes:
        pace: Iterations for each digit gained, while the sketch was new.
        excess: Iterations since then beyond those that a good preconditioner would have taken.
    """

    direct = False

    def __init__(self, problem: Problem, preconditioner: str = "auto") -> None:
        super().__init__(problem)
        self.columns = Columns(problem)
        self.is_small = problem.shape[1] <= _SMALL
        self.pace, self.excess = 1.0, 0.0
        self._kind = PRECONDITIONERS["block" if preconditioner == "auto" else preconditioner]
        self._sketch: Sketch | None = None
        self._tolerance = _SHARP if self.is_small else _COARSE
        self._strong = 0

    def column_squares(self) -> Vector:
        return self.columns.squares

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        return _KrylovFactor(self, diagonal, theta)

    def sketch(self, variance: Vector) -> Sketch | None:
        """Return the sketch in use, unless it is slow or most of its columns are off by now."""
        if self._sketch is None or self.excess > _REBUILD_COST:
            return None
        halved = 2 * self._count_strong(self._sketch, variance) < self._strong
        return None if halved else self._sketch

    def rebuild(self, variance: Vector, attempt: int = 0) -> Sketch:
        """Screen the columns afresh, the more finely the later the attempt."""
        self._sketch = self._kind(self.columns, variance, self._tolerance / 10**attempt)
        self._strong = self._count_strong(self._sketch, variance)
        self.pace, self.excess = 1.0, 0.0
        self.statistics.preconditioner_builds += 1
        self.statistics.columns_kept = self._sketch.kept.size
        self.statistics.rank = self._sketch.rank
        return self._sketch

    def _count_strong(self, sketch: Sketch, variance: Vector) -> int:
        scores = sketch.scores(self.columns, variance)
        return int(np.count_nonzero(scores[sketch.kept] > self._tolerance))


class _KrylovFactor(Factor):
    def __init__(self, system: KrylovSystem, diagonal: Vector, theta: Vector) -> None:
        self._system, self._diagonal = system, diagonal
        self._condition: float | None = None
        with system.statistics.timing("precondition"):
            self._variance = _variances(diagonal, theta, system.problem.free)
            self._jacobi = _inverse_diagonal(diagonal, system.columns.squares)
            sketch = system.sketch(self._variance)
            self._builds = int(sketch is None)
            self._adopt(sketch or system.rebuild(self._variance))

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        loosest = _FAITHFUL if rhs.size <= _FAITHFUL_UP_TO else 1.0
        tolerance = min(max(tolerance, _ATTAINABLE), loosest)
        while True:
            run = ConjugateGradients(self._multiply, self._precondition, rhs, guess)
            size = run.error if guess is None else math.sqrt(abs(rhs @ self._precondition(rhs)))
            if size < run.error:
                guess = None
                continue
            self.accurate = self._run(run, tolerance * size)
            if self.accurate or self._builds:
                return run.x
            guess = run.x
            self._rebuild()

    def certify(self) -> None:
        if (self._diagonal > 0)[self._system.problem.penalised].all():
            return
        if math.isnan(self._probe()):
            self.accurate = False
            raise Indefinite

    def preconditioned_condition(self) -> float:
        try:
            return self._probe()
        except Indefinite:
            return math.nan

    def _probe(self) -> float:
        """Solve with a random right-hand side; return the condition number seen, or NaN on failure.

        While all curvatures met are positive, the residual's polynomial has only positive roots, so
        no part of the residual along an eigenvalue ≤ 0 can shrink. Those parts start at a size of
        about 1. A residual that falls to ε therefore rules them out, but for a chance of about ε.
        """
        if self._condition is not None:
            return self._condition
        problem, random = self._system.problem, np.random.default_rng(0)
        rhs = problem.adjoint(random.standard_normal(problem.shape[0]))
        rhs = rhs + np.sqrt(np.abs(self._diagonal)) * random.standard_normal(problem.shape[1])
        while True:
            run = ConjugateGradients(self._multiply, self._precondition, rhs, None)
            condition = run.condition() if self._run(run, _OVERSIGHT) else math.nan
            if self._system.is_small:
                settled = condition <= _SHARP_CONDITION or self._builds >= _ATTEMPTS
            else:
                settled = not math.isnan(condition) or self._builds > 0
            if settled:
                self._condition = condition
                return condition
            self._rebuild()

    def _run(self, run: ConjugateGradients, target: float) -> bool:
        """Iterate to the target. With an old sketch, stop as soon as the iterations have risen."""
        system = self._system
        if not run.error > target:
            return run.error <= target
        digits = max(math.log10(run.error / target), 1.0)
        usual = min(_RISE * system.pace * digits + _SPARE, _ITERATION_LIMIT)
        try:
            reached = run.run(target, _ITERATION_LIMIT if self._builds else usual)
        finally:
            system.statistics.krylov_iterations += run.iterations
        system.excess += max(0.0, run.iterations - _GOOD_PACE * digits)
        if self._builds:
            system.pace = max(system.pace, run.iterations / digits)
        return reached

    def _rebuild(self) -> None:
        with self._system.statistics.timing("precondition"):
            self._adopt(self._system.rebuild(self._variance, attempt=self._builds))
        self._builds += 1

    def _adopt(self, sketch: Sketch) -> None:
        self._block = self._positive_inverse(sketch)
        self._kept = sketch.kept

    def _positive_inverse(self, sketch: Sketch) -> Map:
        diagonal = self._diagonal[sketch.kept]
        try:
            return sketch.inverse(diagonal)
        except Indefinite as failure:
            # The sketch is not exact, so only a product with H itself can confirm its verdict.
            if failure.direction is not None:
                direction = np.zeros(self._diagonal.size)
                direction[sketch.kept] = failure.direction
                if direction @ self._multiply(direction) <= 0:
                    raise Indefinite(direction) from None
        jacobi = self._jacobi[sketch.kept]
        try:
            return sketch.inverse(np.abs(diagonal) + _RIDGE / jacobi)
        except Indefinite:
            return lambda rhs: jacobi * rhs

    def _multiply(self, x: Vector) -> Vector:
        product = self._diagonal * x
        product += self._system.columns.normal(x)
        return product

    def _precondition(self, residual: Vector) -> Vector:
        result = self._jacobi * residual
        result[self._kept] = self._block(residual[self._kept])
        return result


def _variances(diagonal: Vector, theta: Vector, free: Indices) -> Vector:
    """Return 1/|d|, by which columns are screened; zero on the free ones, which are always kept."""
    variance = np.abs(diagonal)
    variance *= theta
    np.maximum(variance, 1 / _WIDEST, out=variance)
    np.divide(theta, variance, out=variance)
    variance[free] = 0.0
    return variance


def _inverse_diagonal(diagonal: Vector, squares: Vector) -> Vector:
    """Return the inverse of the diagonal of H, kept safely positive."""
    total = squares + diagonal
    weak = np.flatnonzero(diagonal <= 0)
    floor = _LEAST_SHARE * (squares[weak] - diagonal[weak])
    total[weak] = np.where(floor > 0, np.maximum(total[weak], floor), 1.0)
    return np.reciprocal(total, out=total)
