"""The iterative alternating sequential (IAS) algorithm, exact and inexact."""

from collections.abc import Callable

import numpy as np

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.newton import TOLERANCE, Outcome, assess

# Sweeps that change log θ by less than this have stalled at rounding.
_STALLED = 1e-12


def inexact_sweep(model: Model, psi: Psi, phi: Vector) -> Point:
    """Take one sweep in which CGLS, stopped early, stands in for the best x.

    CGLS runs from zero on A Θ^½ w = b, with no penalty. It stops once the misfit is down to the
    noise, or before ‖b − Ax‖² + ‖w‖², which the best x would minimise, starts to rise.
    """
    problem = model.problem
    m, n = problem.shape
    root = np.exp(0.5 * phi) * model.penalised
    residual = problem.without_free(problem.whitened_b)
    w, direction = np.zeros(n), np.zeros(n)
    energy, slope = residual.dot(residual), 1.0
    with model.booking("solve"):
        for _ in range(2 * min(m, n)):
            gradient = root * problem.adjoint(residual)
            slope, old_slope = gradient.dot(gradient), slope
            direction = gradient + slope / old_slope * direction
            image = problem.without_free(problem.forward(root * direction))
            length = slope / image.dot(image)
            new_w, new_residual = w + length * direction, residual - length * image
            misfit = new_residual.dot(new_residual)
            model.system.statistics.krylov_iterations += 1
            if not misfit + new_w.dot(new_w) < energy:
                if not w.any() and slope > 0:
                    # Staying at zero would switch every entry off for good; go as far as pays.
                    w = slope / (image.dot(image) + slope) * direction
                break
            w, residual, energy = new_w, new_residual, misfit + new_w.dot(new_w)
            if misfit <= m:
                break
    x = root * w
    if problem.free.size:
        x[problem.free] = problem.fit_free(model.residual(x))
    return model.settle(psi, x)


def iterate_ias(
    model: Model, point: Point, most_sweeps: int, inexact: bool, watch: Callable[[Point], object]
) -> Outcome:
    """Sweep until the point is a minimum, or the sweeps stall or run out.

    A small sweep proves nothing, since IAS also crawls just past a fold. It only prompts a test.
    """
    prompt = TOLERANCE
    for _ in range(most_sweeps):
        model.tick()
        previous = point
        if inexact:
            point = inexact_sweep(model, point.psi, point.phi)
        else:
            point = model.sweep(point.psi, point.phi, point)
        watch(point)
        change = np.abs((point.phi - previous.phi) * model.penalised).max()
        if not change > prompt:
            outcome = assess(point)
            if outcome.converged or inexact or not change > _STALLED:
                return outcome
            prompt = change / 2
    return assess(point)
