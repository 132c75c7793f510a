"""The lasso, min ‖x‖₁ + t‖Ax − b‖²/(2m): its exact path and its debiasings."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg import qr, solve_triangular

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.bregman._design import Design, Operand, checked, count_limit, time_limit
from priorpath.solver.bregman._homotopy import continued
from priorpath.solver.bregman.baselines import fit_on
from priorpath.solver.bregman.exact import FLAT
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect

# LARS ends once 1/t is below 1.2e-7 whatever the scale, so the data are scaled to start it here:
# it then covers ten decades of t, and stops before it fits rounding error.
FIRST_PENALTY = 1e3
# Below this share of the first penalty, LARS is near that end.
LAST_PENALTY = 1e-9
# A point whose dual misses its bounds by more than this is not the lasso's solution.
OPTIMALITY = 1e-6
# LARS is held to less than the homotopy's tolerance for ties, so that the homotopy can take over.
LARS_OPTIMALITY = 1e-9
# LARS leaves a few roundings, as a share of the largest entry, in an entry that it drops.
DROPPED = 1e-13
# Paths have two or three knots for each entry; many more mean that one is going round in circles.
STEPS_PER_ENTRY = 50
# Knots this close in relative time are one tie, which LARS takes an entry at a time.
SAME_TIME = 1e-11


def lasso(
    A: Operand, b: Vector, *, t_max: float | None = None, max_knots: int | None = None
) -> SparsePath:
    """Return the exact lasso path, from scikit-learn's `lars_path`, on the clock t = 1/λ.

    Every knot is checked against the optimality conditions. LARS can lose the path at ties and on
    nearly dependent columns; a slower homotopy then goes on from the last good knot. That also
    takes an A that is too large to be made an array.
    """
    return collect(stream_lasso(A, b, t_max=t_max, max_knots=max_knots), "lasso")


def stream_lasso(
    A: Operand, b: Vector, *, t_max: float | None = None, max_knots: int | None = None
) -> Knots:
    """Yield the knots of `lasso`."""
    design, b = checked(A, b)
    return _knots(design, b, time_limit(t_max), count_limit("max_knots", max_knots))


def _knots(design: Design, b: Vector, t_max: float, max_knots: float) -> Knots:
    m, n = design.shape
    last = Knot(0.0, np.zeros(n), np.zeros(n))
    yield last
    correlations = np.abs(design.adjoint(b))
    first = correlations.max() / m
    if (correlations <= FLAT * np.linalg.norm(b) * design.norms).all():
        return ""
    if first * t_max < 1:
        return ""
    steps = int(min(max_knots, STEPS_PER_ENTRY * min(m, n) + 100))
    kept = 1
    for source in ("LARS", "homotopy") if design.fits_in_memory else ("homotopy",):
        if source == "LARS":
            knots = _lars(design.dense(), b, first, 1 / t_max, steps)
        else:
            knots = islice(continued(design, b, last, t_max), steps)
        for knot in knots:
            if knot.t <= last.t * (1 + SAME_TIME):
                continue
            if kept >= max_knots:
                return f"Stopped after {kept} knots, at t = {last.t:.4g}."
            if not is_segment(last, knot, LARS_OPTIMALITY if source == "LARS" else OPTIMALITY):
                break
            yield (last := knot)
            kept += 1
        if last.t >= t_max * (1 - SAME_TIME):
            return ""
    return f"The columns are too nearly dependent to follow the lasso past t = {last.t:.4g}."


def _lars(A: Matrix, b: Vector, first: float, least: float, steps: int) -> Iterator[Knot]:
    """Yield the knots that scikit-learn finds, which need not be right."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    norms = np.linalg.norm(A, axis=0)
    size, gain = norms.max(), FIRST_PENALTY / first
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            penalties, _, X = lars_path(
                A / size, b * (gain * size), method="lasso", alpha_min=least * gain, max_iter=steps
            )
        except (ValueError, IndexError):
            # It trips over its own arrays when two entries leave at once.
            return
    X = np.nan_to_num(X.T) / (gain * size**2)
    effects = np.abs(X) * norms
    X[effects <= DROPPED * effects.max(axis=1, keepdims=True)] = 0.0
    duals = (b - X @ A.T) @ A / len(b)
    for penalty, x, dual in zip(np.maximum(penalties / gain, least), X, duals, strict=True):
        # The last stretch, to t = ∞, cannot be checked by its dual, and is left to the homotopy.
        if not penalty > LAST_PENALTY * first:
            return
        yield Knot(1 / penalty, x, dual / penalty)


def is_segment(start: Knot, end: Knot, tolerance: float) -> bool:
    """Tell whether p is a subgradient at x all the way from one knot to the next."""
    assert start.p is not None and end.p is not None
    misses = [np.abs(end.p).max() - 1]
    for x in (start.x, end.x):
        misses += [np.abs(p - np.sign(x))[x != 0].max(initial=0) for p in (start.p, end.p)]
    return bool(max(misses) <= tolerance)


def lasso_solver(A: Operand, t: float) -> Callable[[Vector], Vector]:
    """Return the function from data to the lasso's solution at t, for `add_back`."""
    design, t = Design(A), checks.positive("t", t)
    matrix = design.dense() if design.fits_in_memory else design.A

    def solve(data: Vector) -> Vector:
        path = lasso(matrix, data, t_max=t)
        if path.note:
            raise ValueError(f"{path.note} Try a smaller t than {t:.4g}.")
        return path.x[-1]

    return solve


def debiased(A: Operand, b: Vector, path: SparsePath, how: str = "exact") -> SparsePath:
    """Remove the shrinkage from a lasso path, keeping its support S on each stretch.

    "exact" adds (A_SᵀA_S/m)⁻¹ sign(x_S)/t, and "refit" solves least squares on S. The two agree
    wherever A_S has full column rank, and either may change a sign.
    """
    return collect(stream_debiased(A, b, path, how))


def stream_debiased(A: Operand, b: Vector, path: SparsePath, how: str = "exact") -> Knots:
    """Yield the knots of `debiased`."""
    design, b = checked(A, b)
    if how not in ("exact", "refit"):
        raise ValueError(f"There is no debiasing {how!r}; try 'exact' or 'refit'.")
    if path.between != "lasso" or path.x.shape[1] != design.shape[1]:
        raise ValueError("Debiasing needs the lasso path of this problem; try lasso(A, b).")
    return _debiased(design, b, path, how)


def _debiased(design: Design, b: Vector, path: SparsePath, how: str) -> Knots:
    yield Knot(0.0, np.zeros(design.shape[1]))
    for k in range(1, len(path) - 1):
        x = (path.x[k] + path.x[k + 1]) / 2
        (support,) = np.nonzero(x)
        if how == "refit":
            x = fit_on(design, b, support)
        else:
            penalty = (1 / path.t[k] + 1 / path.t[k + 1]) / 2
            R = qr(design.columns(support), mode="r")[0][: len(support)]
            half = solve_triangular(R, np.sign(x[support]), trans="T")
            x[support] += len(b) * penalty * solve_triangular(R, half)
        yield Knot(float(path.t[k]), x)
    return path.note
