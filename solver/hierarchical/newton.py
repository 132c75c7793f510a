"""A safeguarded Newton method for the energy, and the rule for convergence.

Near a minimum it is Newton's method in x, with θ the best θ for x. Further away the step is taken
in log θ, capped entry by entry, and followed by an IAS sweep; backtracking to no step at all leaves
plain IAS, so the energy always falls. An indefinite Hessian is damped towards the matrix of IAS.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite

TOLERANCE = 1e-5
"""At a converged point, a Newton step would move log θ by less than this."""

# The step that ends the iteration is taken too, and half the tolerance leaves room for its error.
_LAST_STEP = TOLERANCE / 2
# The share of the energy that such a step may still gain. This is what binds the free columns.
_LAST_GAIN = 1e-9
# Below this the quadratic model is exact to rounding: no line search, and the factor is used again.
_TRUSTED_STEP = 0.03
# Below this a step is tried in x, which saves a factorisation.
_SHORT_STEP = 0.7
# The most that one step moves any log θ. It keeps a descent from leaping over the next minimum.
_CAP = 1.5
_ENERGY_ROUNDING = 1e-13
# 1 − coupling, when the Hessian is first found indefinite, and the factor by which it then changes.
_LEAST_DAMPING = 0.004
_DAMPING_FACTOR = 4.0
# The relative accuracy asked of an iterative solve for a step.
_FORCING = 1e-2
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
    """Where an iteration ended, with a factor of the Hessian at or very near a converged point."""

    point: Point
    converged: bool
    factor: Factor | None = None


def newton_step(model: Model, point: Point, factor: Factor, tolerance: float = _FORCING) -> Step:
    """Solve the Newton system, with φ eliminated."""
    downhill = point.downhill()
    if not point.settled:
        shift = point.phi_gradient() / point.c
        downhill -= point.v * point.inverse_root * shift
    dx = model.solve(factor, downhill, tolerance)
    relative = dx * point.inverse_root / point.c
    dphi = point.v * relative
    size = float(np.sqrt(2 * (relative * relative * point.c).max()))
    if not point.settled:
        dphi -= shift
        size = max(size, float(np.abs(dphi).max()))
    return Step(dx, dphi, size, float(downhill.dot(dx)))


def assess(model: Model, point: Point) -> Outcome:
    """Judge a point as it stands: is its Hessian positive definite, and its Newton step tiny?"""
    try:
        factor = model.hessian(point)
        step = newton_step(model, point, factor, 1e-4)
        converged = _is_last(step, point, factor, TOLERANCE)
        if converged:
            _certify(point, factor)
    except Indefinite:
        return Outcome(point, False)
    return Outcome(point, converged, factor)


class Descent:
    """The safeguarded iteration, a step at a time, from a point whose θ is best for its x.

    With `strict`, an indefinite Hessian raises Indefinite: a corrector has then left its branch.
    """

    def __init__(self, model: Model, point: Point, strict: bool = False) -> None:
        self.model, self.point, self._strict = model, point, strict
        self.converged = False
        self.stuck = False
        self.factor: Factor | None = None
        self.size = np.inf
        self._damping = 0.0
        self._reach = _CAP

    def iterate(self) -> None:
        model, point = self.model, self.point
        model.tick()
        step = self._reuse_factor()
        if step is None:
            step = self._damped_step()
        self.size = step.size
        if not np.isfinite(step.size):
            self.stuck = True
        elif self._damping:
            self.point = self._leave_saddle() if step.size < _LAST_STEP else self._search(step)
        elif step.size < _TRUSTED_STEP:
            self.point = model.settle(point.psi, point.x + step.dx, point.log_xi + step.dphi)
        else:
            self.point = self._search(step)

    def _reuse_factor(self) -> Step | None:
        """Return a step by the last factor, if that still contracts quickly.

        Such a step can end the iteration only in the convex zone, where definiteness is certain.
        """
        if self.factor is None or self._damping or not self.size < _TRUSTED_STEP:
            return None
        if not self.model.system.direct:
            return None
        convex = self.point.psi[0] >= 1
        if not convex and self.size**2 < _LAST_STEP:
            return None
        step = newton_step(self.model, self.point, self.factor)
        if not step.size < 0.05 * self.size:
            return None
        self.converged = convex and _is_last(step, self.point, self.factor, _LAST_STEP)
        return step

    def _damped_step(self) -> Step:
        damping = self._damping / _DAMPING_FACTOR
        if damping < _LEAST_DAMPING or self.size < _LAST_STEP:
            damping = 0.0
        while True:
            try:
                self.factor = self.model.hessian(self.point, 1 - damping)
                step = newton_step(self.model, self.point, self.factor)
                if not damping and _is_last(step, self.point, self.factor, _LAST_STEP):
                    _certify(self.point, self.factor)
                    self.converged = True
                self._damping = damping
                return step
            except Indefinite:
                if self._strict or damping == 1:
                    raise
                damping = min(1.0, max(_LEAST_DAMPING, damping * _DAMPING_FACTOR))

    def _search(self, step: Step) -> Point:
        model, point = self.model, self.point
        ceiling = point.energy + _ENERGY_ROUNDING * abs(point.energy)
        if step.size < _SHORT_STEP and not self._damping:
            trial = model.settle(point.psi, point.x + step.dx, point.log_xi + step.dphi)
            if trial.energy <= ceiling - 0.25 * step.gain:
                return trial
        longest = float(np.abs(step.dphi).max())
        length = 1.0
        trial = self._move(np.clip(step.dphi, -self._reach, self._reach))
        if trial.energy <= ceiling:
            self._reach = min(_CAP, 2 * self._reach)
            # A damped step is too short where the energy curves downwards, so try longer ones.
            while self._damping and 3 * length * longest < _CAP:
                length *= 3
                further = self._move(length * step.dphi, backtracking=True)
                if not further.energy < trial.energy:
                    break
                trial = further
            return trial
        # Clipping bends the direction, so shorter steps are scaled instead.
        length = min(0.5, self._reach / max(longest, self._reach))
        for shortened in (length, length / 4, length / 16, 0.0):
            trial = self._move(shortened * step.dphi, backtracking=True)
            if trial.energy <= ceiling:
                break
        return trial

    def _move(self, dphi: Vector, backtracking: bool = False) -> Point:
        model, point = self.model, self.point
        if not backtracking:
            return model.sweep(point.psi, point.phi + dphi, point, _FORCING / 10)
        with model.booking("backtrack"):
            return self._move(dphi)

    def _leave_saddle(self) -> Point:
        """Step along negative curvature, from a point where the gradient gives no direction.

        Inverse iteration with the damped Hessian finds the direction that IAS amplifies most.
        """
        model, point = self.model, self.point
        assert self.factor is not None
        weight = point.v * point.inverse_root / np.sqrt(point.c)
        mode = np.random.default_rng(0).standard_normal(weight.size)
        for _ in range(12):
            mode = weight * model.solve(self.factor, weight * mode, 1e-6)
            mode /= np.abs(mode).max()
        dphi = mode / np.sqrt(point.c)
        dphi /= np.abs(dphi).max()
        for length in (0.5, -0.5, 0.1, -0.1, 0.01, -0.01):
            trial = self._move(length * dphi, backtracking=True)
            if trial.energy < point.energy:
                return trial
        self.stuck = True
        return point


def minimise(
    model: Model,
    point: Point,
    most_iterations: int = MOST_ITERATIONS,
    watch: Callable[[Point], object] | None = None,
) -> Outcome:
    """Descend to a local minimum from a point whose θ is best for its x."""
    descent = Descent(model, point)
    try:
        for _ in range(most_iterations):
            descent.iterate()
            if watch is not None:
                watch(descent.point)
            if descent.converged or descent.stuck:
                break
    except Indefinite:
        # Rounding has defeated even the matrix of IAS, so there is no way on from here.
        return Outcome(descent.point, False)
    return Outcome(descent.point, descent.converged, descent.factor if descent.converged else None)


def _is_last(step: Step, point: Point, factor: Factor, tolerance: float) -> bool:
    return bool(
        step.size < tolerance
        and factor.accurate
        and abs(step.gain) <= _LAST_GAIN * (1 + abs(point.energy))
    )


def _certify(point: Point, factor: Factor) -> None:
    if point.psi[0] < 1:
        factor.certify()
