"""Levenberg–Marquardt, within bounds, for a few peaks and the baseline under them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.peaks.profiles import POSITION, SHAPE, Profile, widths_of

# A step that promises less χ² than this moves nothing by more than a sixth of its error.
_SETTLED = 0.03
_MOST_STEPS = 25
_FIRST_DAMPING, _MOST_DAMPING = 1e-4, 1e5


@dataclass(frozen=True, eq=False)
class WindowProblem:
    """Fit `target` by peaks, and by a shift s of the baseline's coefficients.

    The data outside the window add sᵀ · outer_gram · s − 2 sᵀ · outer_slope to χ².
    """

    profile: Profile
    at: Vector
    target: Vector
    weights: Vector
    splines: Matrix
    outer_gram: Matrix
    outer_slope: Vector

    def minimise(
        self, start: Matrix, centre: Matrix, precisions: Matrix, lower: Matrix, upper: Matrix
    ) -> tuple[Matrix, Vector, float]:
        """Return the peaks, the shift and χ², under a Gaussian prior on the peaks' shapes."""
        size, free = start.size, np.full(len(self.splines), np.inf)
        low, high = np.append(lower, -free), np.append(upper, free)
        mean, stiffness, drag = np.zeros((3, *start.shape))
        mean[:, SHAPE], stiffness[:, SHAPE] = centre, precisions
        # A peak of no height has no position, so that needs damping of its own.
        drag[:, POSITION] = widths_of(start) ** -2
        mean, stiffness, drag = (
            np.append(part, np.zeros(free.size)) for part in (mean, stiffness, drag)
        )
        diagonal = np.diag_indices(low.size)

        def evaluate(x: Vector) -> tuple[float, float, Vector]:
            peaks, shift = x[:size].reshape(start.shape), x[size:]
            curves = self.profile.curves(peaks, self.at)
            residuals = self.target - curves.sum(axis=0) - shift @ self.splines
            misfit = self.weights @ residuals**2
            misfit += shift @ (self.outer_gram @ shift - 2 * self.outer_slope)
            return misfit + stiffness @ (x - mean) ** 2, misfit, residuals

        x = np.clip(np.append(start, np.zeros(free.size)), low, high)
        cost, misfit, residuals = evaluate(x)
        damping = _FIRST_DAMPING
        for _ in range(_MOST_STEPS if x.size else 0):
            slopes = self.profile.jacobian(x[:size].reshape(start.shape), self.at)
            jacobian = np.vstack([slopes.reshape(size, self.at.size), self.splines])
            weighted = jacobian * self.weights
            hessian = weighted @ jacobian.T
            hessian[size:, size:] += self.outer_gram
            hessian[diagonal] += stiffness + drag + 1e-300
            descent = weighted @ residuals - stiffness * (x - mean)
            descent[size:] += self.outer_slope - self.outer_gram @ x[size:]
            while damping < _MOST_DAMPING:
                step = _bounded_step(hessian, descent, damping, low - x, high - x)
                trial = evaluate(x + step)
                if trial[0] <= cost:
                    break
                damping *= 10
            else:
                break
            x, gain = x + step, cost - trial[0]
            cost, misfit, residuals = trial
            if gain < _SETTLED:
                break
            damping /= 10
        return np.clip(x, low, high)[:size].reshape(start.shape), x[size:], float(misfit)


def _bounded_step(
    hessian: Matrix, descent: Vector, damping: float, low: Vector, high: Vector
) -> Vector:
    """Solve for a step; entries that would cross a bound stop there, and the rest adjust."""
    matrix = hessian.copy()
    matrix.flat[:: len(matrix) + 1] *= 1 + damping
    held = ((low >= 0) & (descent <= 0)) | ((high <= 0) & (descent >= 0))
    step = np.zeros(descent.size)
    for _ in range(3):
        free = np.flatnonzero(~held)
        if not free.size:
            break
        step[free] = 0
        rows = matrix[free]
        _, solution, failed = dposv(rows[:, free], descent[free] - rows @ step)
        if failed:
            return np.full(descent.size, np.nan)
        step[free] = solution
        crossed = (step < low) | (step > high)
        if not crossed.any():
            break
        step, held = np.clip(step, low, high), held | crossed
    return step
