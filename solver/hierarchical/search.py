"""Step rules: how far to go along a direction, so that the energy falls."""

import math

import numpy as np

from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical.energy import Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite

# One step multiplies an entry by at most _GROWTH, which keeps a descent from leaping over the next
# minimum, and by at least _SHRINKAGE, since near zero the penalty is nothing like its parabola.
_GROWTH = 5.0
_SHRINKAGE = 0.02
# The share of the fall that the slope promises which a step must deliver (Armijo's rule).
_SUFFICIENT = 0.1
_ENERGY_ROUNDING = 1e-14
_SWEEP_TOLERANCE = 1e-3
_INVERSE_ITERATIONS = 20
_BACKTRACKS = 6


def search(point: Point, dx: Vector, gain: float, stretch: Vector | float | None) -> Point:
    """Return a point of lower energy, given a direction along which it falls at the rate `gain`.

    A step straight along dx needs no factorisation, but the entry that moves most limits it for
    all. So the whole step is tried too, limited entry by entry and mended by an IAS sweep.

    Args:
        stretch: For a damped step, which is too short where the energy curves downwards, a factor
            for each entry of the whole step.
    """
    model, psi = point.model, point.psi
    low, high = _limits(point)
    longest = 1 / max(float(np.maximum(dx / low, dx / high).max()), 1e-6)
    ceiling = point.energy + _ENERGY_ROUNDING * abs(point.energy)

    def straight(length: float) -> Point:
        return model.settle(psi, point.x + length * dx, point.log_xi)

    def bent(length: Vector | float) -> Point:
        moved = model.settle(psi, point.x + np.clip(length * dx, low, high), point.log_xi)
        return model.sweep(psi, moved.phi, moved, _SWEEP_TOLERANCE)

    length = min(1.0, longest)
    best = straight(length)
    sufficient = best.energy <= ceiling - _SUFFICIENT * length * gain
    if sufficient and longest >= 1:
        while stretch is not None and length < longest:
            length = min(3 * length, longest)
            if not (further := straight(length)).energy < best.energy:
                break
            best = further
        return best
    trial = bent(1.0 if stretch is None else stretch)
    best = trial if trial.energy < best.energy or not best.energy <= ceiling else best
    if best.energy <= ceiling - _SUFFICIENT * min(length, 0.5) * gain:
        return best
    with model.booking("backtrack"):
        for _ in range(_BACKTRACKS):
            length /= 3
            if (trial := straight(length)).energy <= ceiling - _SUFFICIENT * length * gain:
                return trial
        return bent(0.0)


def leave_saddle(point: Point, factor: Factor, diagonal: Vector) -> Point:
    """Step along negative curvature, from a point where the gradient gives no direction.

    `factor` is that of the Hessian with its d raised to `diagonal`. Inverse iteration with it finds
    the direction that needed the raising most. The point itself is returned if none leads down.
    """
    model = point.model
    raised = np.maximum(diagonal - point.curvature(), 0.0)
    dx = np.random.default_rng(0).standard_normal(raised.size) * point.x
    low, high = _limits(point)
    try:
        for _ in range(_INVERSE_ITERATIONS):
            dx = model.solve(factor, raised * dx, 1e-6)
            dx /= np.maximum(dx / low, dx / high).max()
    except Indefinite as failure:
        # A symmetric gradient had hidden this from the iterative back end; it serves as well.
        if failure.direction is not None:
            dx = failure.direction
    dx = dx / np.maximum(dx / low, dx / high).max()
    with model.booking("backtrack"):
        for length in (0.5, 0.1, 0.01, 0.001):
            trials = [model.settle(point.psi, point.x + side * length * dx) for side in (1, -1)]
            best = min(trials, key=lambda trial: trial.energy)
            if best.energy < point.energy:
                return best
    return point


def _limits(point: Point) -> tuple[Vector, Vector]:
    """Return the least and the most that one step may add to each entry of x."""
    eta = abs(point.psi[1])
    size = np.abs(point.x)
    # Within this distance of zero the penalty is close to a parabola, so an entry may cross.
    core = 0.5 * math.sqrt(eta * min(abs(point.psi[0]), 1.0)) / point.inverse_root
    inward = (1 - _SHRINKAGE) * size + core / (1 + point.v**2 / eta)
    outward = (_GROWTH - 1) * size + 2 * core
    positive = point.x > 0
    return -np.where(positive, inward, outward), np.where(positive, outward, inward)
