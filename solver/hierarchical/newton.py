"""A safeguarded Newton method for the energy, and the rule for convergence.

It is Newton's method in x, with θ always the best θ for x, so only the diagonal of the Hessian
AᵀA + diag(d) changes. Where that is indefinite, all negative entries of d are damped together.
Steps that are not short go through a search, in which the energy always falls.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.energy import Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite
from priorpath.solver.hierarchical.search import leave_saddle, search

TOLERANCE = 1e-5
"""At a converged point, a Newton step would move log θ by less than this."""

# The step that ends the iteration is taken too, and half the tolerance leaves room for its error.
_LAST_STEP = TOLERANCE / 2
# The share of the energy that such a step may still gain. This is what binds the free columns.
_LAST_GAIN = 1e-9
# Below this the quadratic model is good enough: no line search, and the factor is used again.
_TRUSTED_STEP = 0.03
# A step by an old factor must be this much shorter than the one before.
_CONTRACTION = 0.05
# After a step longer than this, the next one uses the cautious curvature.
_CAUTIOUS_STEP = 0.3
# Two steps this short, with an indefinite Hessian, mean that the point is all but a saddle.
_SADDLE_STEP = 1e-4
# The shares that may be taken off negative curvature. The last stands for the matrix of IAS.
_DAMPINGS = (0.01, 0.04, 0.15, 0.5, 1.05, math.inf)
# The place among them to start from.
_FIRST = 3
# An entry whose step is at least _SLIDING times its last one is sent _STRETCH times as far.
_SLIDING, _STRETCH = 0.5, 4.0
# The relative accuracy asked of an iterative solve for a step.
_FORCING = 1e-2
# Short steps that fail to shrink this often are rounding, in a Hessian that is all but singular.
_MOST_STALLS = 20
MOST_ITERATIONS = 500


@dataclass(slots=True)
class Step:
    """A Newton step from a point.

    Attributes:
        size: A bound on the change of log θ, which also sees x move where θ does not care.
        gain: Twice the fall in energy that the quadratic model expects.
    """

    dx: Vector
    dphi: Vector
    size: float
    gain: float


@dataclass(slots=True)
class Outcome:
    """Where an iteration ended.

    Attributes:
        factor: That of a positive definite Hessian, at most `drift` away in log θ.
    """

    point: Point
    converged: bool
    factor: Factor | None = None
    drift: float = 0.0


def newton_step(
    point: Point, factor: Factor, downhill: Vector | None = None, tolerance: float = _FORCING
) -> Step:
    """Solve the Newton system, with φ eliminated."""
    if downhill is None:
        downhill = point.downhill()
    if not point.settled:
        shift = point.phi_gradient() / point.c
        downhill -= point.v * point.inverse_root * shift
    dx = point.model.solve(factor, downhill, tolerance)
    relative = dx * point.inverse_root / point.c
    dphi = point.v * relative
    size = math.sqrt(2 * (relative * relative * point.c).max())
    if not point.settled:
        dphi -= shift
        size = max(size, float(np.abs(dphi).max()))
    return Step(dx, dphi, size, float(downhill.dot(dx)))


def assess(point: Point) -> Outcome:
    """Judge a point as it stands: is its Hessian positive definite, and its Newton step tiny?"""
    try:
        factor = point.model.hessian(point)
        step = newton_step(point, factor, tolerance=1e-4)
        converged = _is_last(step, point, factor, TOLERANCE)
        if converged:
            _certify(point, factor)
    except Indefinite:
        return Outcome(point, False)
    return Outcome(point, converged, factor)


class Descent:
    """The safeguarded iteration, a step at a time, from a point whose θ is best for its x.

    With `strict`, an indefinite Hessian raises Indefinite: a corrector has then left its branch.

    Attributes:
        size: That of the latest step.
    """

    def __init__(self, point: Point, strict: bool = False) -> None:
        self.model, self.point, self._strict = point.model, point, strict
        self.converged = False
        self.stuck = False
        self.size = 0.0
        self._factor: Factor | None = None
        self._exact = False
        self._drift = 0.0
        self._damping = 0.0
        self._eased = False
        self._stalls = 0
        self._last_dx: Vector | None = None

    def outcome(self) -> Outcome:
        if not self.converged:
            return Outcome(self.point, False)
        return Outcome(self.point, True, self._factor, self._drift)

    def iterate(self) -> None:
        model, point = self.model, self.point
        model.tick()
        was_short = self.size < _SADDLE_STEP
        step = self._reuse_factor() or self._damped_step()
        self._stalls += self._exact and self.size <= step.size < _TRUSTED_STEP
        self.size = step.size
        self._drift += step.size
        if not math.isfinite(step.size) or (self._stalls > _MOST_STALLS and not self.converged):
            self.stuck = True
        elif self.converged:
            # So short a step leaves θ the best θ for x to about the square of its size.
            self.point = Point(model, point.psi, point.x + step.dx, point.log_xi + step.dphi)
        elif self._exact and step.size < _TRUSTED_STEP:
            self.point = model.settle(point.psi, point.x + step.dx, point.log_xi + step.dphi)
        elif self._damping and was_short and step.size < _SADDLE_STEP:
            assert self._factor is not None
            self.point = leave_saddle(
                point, self._factor, _damped(point, point.curvature(), self._damping)
            )
            self.stuck = self.point is point
            self._damping = 0.0
        else:
            self.point = search(point, step.dx, step.gain, self._stretch(step))
        self._last_dx = step.dx

    def _stretch(self, step: Step) -> Vector | float | None:
        """Return by how much each entry of a damped step might be lengthened.

        An entry that slides off a saddle takes steps of one sign that do not shrink. A large
        problem has many such slides at once, and each needs its own step length.
        """
        if not self._damping:
            return None
        if self._last_dx is None:
            return 1.0
        return np.where(step.dx * self._last_dx > _SLIDING * self._last_dx**2, _STRETCH, 1.0)

    def _reuse_factor(self) -> Step | None:
        """Return a step by the last factor, if that still contracts quickly.

        Such a step can end the iteration only where the energy is convex, since elsewhere it takes
        a new factor to prove that the Hessian is positive definite.
        """
        if self._factor is None or not (self._exact and self.size < _TRUSTED_STEP):
            return None
        convex = self.point.psi[0] >= 1
        if not self.model.system.direct or (not convex and self.size**2 < _LAST_STEP):
            return None
        step = newton_step(self.point, self._factor)
        if not step.size < _CONTRACTION * self.size:
            return None
        self.converged = convex and _is_last(step, self.point, self._factor, _LAST_STEP)
        return step

    def _damped_step(self) -> Step:
        point, downhill = self.point, self.point.downhill()
        cautious = self.size > _CAUTIOUS_STEP
        curvature = point.cautious_curvature(downhill) if cautious else point.curvature()
        for damping in self._dampings(cautious):
            try:
                factor = self.model.factor(_damped(point, curvature, damping), point.phi)
                step = newton_step(point, factor, downhill)
                self._exact = not (cautious or damping)
                if self._exact and _is_last(step, point, factor, _LAST_STEP):
                    _certify(point, factor)
                    self.converged = True
            except Indefinite:
                continue
            self._eased = damping < self._damping or not self._eased
            self._factor, self._damping, self._drift = factor, damping, 0.0
            return step
        raise Indefinite

    def _dampings(self, cautious: bool) -> list[float]:
        """Return the dampings to try, in order. Every failure wastes a factorisation."""
        if self._strict:
            return [0.0]
        if not self._damping:
            return [0.0, *_DAMPINGS[_FIRST:]]
        place = _DAMPINGS.index(self._damping)
        if self.size < _TRUSTED_STEP:
            return [0.0, *_DAMPINGS[max(place - 1, 0) :]]
        if cautious and not self._eased:
            return [*_DAMPINGS[place:]]
        return [0.0, *_DAMPINGS][place:]


def _damped(point: Point, curvature: Vector, damping: float) -> Vector:
    """Take a share off every negative entry. A share above 1 makes it positive."""
    if damping == math.inf:
        return point.curvature(coupling=0.0)
    return curvature - damping * np.minimum(curvature, 0.0) if damping else curvature


def minimise(
    point: Point,
    most_iterations: int = MOST_ITERATIONS,
    watch: Callable[[Point], object] | None = None,
) -> Outcome:
    """Descend to a local minimum from a point whose θ is best for its x."""
    descent = Descent(point)
    try:
        for _ in range(most_iterations):
            descent.iterate()
            if watch is not None:
                watch(descent.point)
            if descent.converged or descent.stuck:
                break
    except Indefinite:
        pass  # Rounding has defeated even the matrix of IAS, so there is no way on from here.
    return descent.outcome()


def _is_last(step: Step, point: Point, factor: Factor, tolerance: float) -> bool:
    return bool(
        step.size < tolerance
        and factor.accurate
        and (abs(step.gain) <= _LAST_GAIN or abs(step.gain) <= _LAST_GAIN * abs(point.energy))
    )


def _certify(point: Point, factor: Factor) -> None:
    if point.psi[0] < 1:
        factor.certify()
