"""Estimates of the noise level σ that the signal cannot sway."""

from __future__ import annotations

import math

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.problem import Problem

# The median absolute deviation of a standard normal variable.
_NORMAL_MAD = 0.6744897501960817
# Below this many quanta the median moves in steps too coarse to use.
_COARSE = 5
# Gaussian noise seldom exceeds this many deviations; it is not whole, so no quantum ties with it.
_CLIP = 4.5
# An estimate below this share of the data's range is rounding error, not noise.
_EXACT = 1e-7
# Least squares is trusted to estimate σ with this many degrees of freedom left (error 22%).
_LEAST_FREEDOM = 10
# A local σ comes from this many samples, and is used if its deciles differ by this factor;
# for even noise they differ by about 1.6.
_NEIGHBOURHOOD = 101
_UNEVEN = 3.0
# Operations that an estimate may cost, so that building a problem stays quick.
_BUDGET = 4e9


def is_exact(sigma: float, values: Vector) -> bool:
    """Say whether an estimate of σ is no more than the rounding error of the values."""
    return sigma <= max(_EXACT * float(np.ptp(values)), _rounding(values))


def difference_noise(values: Vector, order: int) -> float:
    """Estimate σ from first differences, which cancel a level, or second, which cancel a slope."""
    first = np.diff(values)
    if _seldom_reverses(first) and (np.median(np.abs(first)) == 0 or _is_smooth(values)):
        return 0.0
    if order == 1 or values.size < 5:
        return robust_scale(first, values) / np.sqrt(2)
    return robust_scale(np.diff(first), values) / np.sqrt(6)


def local_noise(values: Vector) -> Vector | None:
    """Estimate σ at each sample of a spectrum; None unless it plainly changes along the series."""
    from scipy.ndimage import median_filter

    if values.size < 4 * _NEIGHBOURHOOD or _is_smooth(values):
        return None
    # Sixth differences leave little of a smooth peak, so a crowd of them is not taken for noise.
    sizes = np.abs(np.diff(values, 6)) / np.sqrt(math.comb(12, 6))
    local = np.pad(median_filter(sizes, _NEIGHBOURHOOD, mode="reflect"), 3, "edge") / _NORMAL_MAD
    resolved = local > max(_quantum(values) / 2, _EXACT * np.ptp(values))
    if resolved.mean() < 0.9:
        return None
    low, high = np.quantile(local[resolved], [0.1, 0.9])
    return np.maximum(local, low) if high > _UNEVEN * low else None


def robust_scale(differences: Vector, values: Vector) -> float:
    """Return the standard deviation of the bulk of some sums and differences of the values.

    The median absolute deviation ignores outliers, but is zero where most values tie, and coarse
    where they are rounded to a few levels. There a clipped root mean square takes over.
    """
    deviations = np.abs(differences - np.median(differences))
    scale = float(np.median(deviations)) / _NORMAL_MAD
    quantum = _quantum(values)
    if scale > _COARSE * quantum:
        return scale
    bulk = deviations[deviations <= _CLIP * max(scale, quantum)]
    return float(np.sqrt(np.mean(bulk**2)))


def residual_noise(problem: Problem) -> float:
    """Estimate σ from what a fit leaves over, for a problem whose σ is 1."""
    m, n = problem.shape
    if m - n >= min(_LEAST_FREEDOM, n) and m * n**2 <= _BUDGET:
        left, rank = least_squares(problem, np.arange(n))
        return float(np.sqrt(left / (m - rank)))
    return pursuit(problem, n)[1]


def least_squares(problem: Problem, entries: Indices) -> tuple[float, int]:
    """Return the whitened residual sum of squares on some columns, and their rank."""
    from scipy.linalg import lstsq

    columns = problem.columns(entries)
    lengths = np.linalg.norm(columns, axis=0)
    columns /= np.where(lengths > 0, lengths, 1.0)
    target = problem.without_free(problem.whitened_b)
    fit, _, rank, _ = lstsq(columns, target, cond=1e-10, lapack_driver="gelsy")
    return float(np.sum((target - columns @ fit) ** 2)), int(rank)


def pursuit(problem: Problem, most: int) -> tuple[Indices, float]:
    """Add up to `most` columns greedily; return those at the least extended BIC, and their σ.

    With more columns than rows a full fit leaves nothing, so the fit has to be sparse.
    """
    m, n = problem.shape
    freedom = m - problem.free.size
    most = min(most, freedom // 2, n - problem.free.size, int(np.sqrt(_BUDGET / (8 * m))))
    residual = problem.without_free(problem.whitened_b)
    basis = np.zeros((most, m))
    sums, entries = [float(residual @ residual)], np.zeros(most, dtype=np.intp)
    for size in range(most):
        best = np.argmax(problem.adjoint(residual) ** 2 * problem.weights * problem.penalised)
        column = problem.without_free(problem.columns([best])[:, 0])
        length = np.linalg.norm(column)
        for _ in range(2):  # Once is not enough to stay orthogonal.
            column -= (basis[:size] @ column) @ basis[:size]
        if np.linalg.norm(column) <= _EXACT * length or sums[-1] <= _EXACT**4 * sums[0]:
            break
        basis[size], entries[size] = column / np.linalg.norm(column), best
        residual = residual - (basis[size] @ residual) * basis[size]
        sums.append(float(residual @ residual))
    if min(sums) == 0:
        return entries[: len(sums) - 1], 0.0
    # The best of n columns takes about 2 log n of the variances left, even from pure noise.
    left = freedom - np.arange(len(sums))
    price = np.cumsum((np.log(m * n) + 2) / np.maximum(left, 1))
    chosen = int(np.argmin(np.log(sums) + price))
    return entries[:chosen], float(np.sqrt(sums[chosen] / max(left[chosen], 1)))


def _seldom_reverses(differences: Vector) -> bool:
    """Noise, however coarsely rounded, goes up and straight down; exact data only at a summit."""
    signs = np.sign(differences)
    return bool(np.count_nonzero(signs[1:] * signs[:-1] < 0) <= np.count_nonzero(signs) / 5)


def _is_smooth(values: Vector) -> bool:
    """Say whether even the curvature keeps its sign, for longer than chance would have it."""
    return values.size >= 20 and _seldom_reverses(np.diff(values, 2))


def _quantum(values: Vector) -> float:
    """Return the least difference between two values that is more than rounding error."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > _rounding(values)]
    return float(gaps.min()) if gaps.size else 0.0


def _rounding(values: Vector) -> float:
    return 16 * float(np.spacing(np.abs(values).max()))
