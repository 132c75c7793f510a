"""What a comparison of paths shows of them: the stretch of time, the entries and the signs."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.bregman.iterative import KAPPA_PER_ENTRY, default_kappa
from priorpath.solver.bregman.methods import Settings, first_time, stream_trace
from priorpath.solver.bregman.paths import SparsePath
from priorpath.solver.bregman.recovery import irrepresentable, sign_consistent
from priorpath.solver.bregman.reduced import Reduced
from priorpath.solver.problem import Problem

# The stretch of time reaches twice the last knot, within these multiples of the first,
_SPAN = (30.0, 200.0)
# and further if need be, to this multiple of the time at which the data are fitted.
_PAST_THE_FIT = 10.0


@dataclass(frozen=True)
class Overview:
    """What all the paths of a problem have in common.

    Attributes:
        first: The time at which the first entry enters, and `first_entry` the size of its jump.
        end: A time by which what matters has happened.
        irrepresentable: The value of that condition; None without a truth.
    """

    first: float
    first_entry: float
    end: float
    irrepresentable: float | None


def stream_overview(
    problem: Problem, truth: Vector | None = None, end: float | None = None
) -> Generator[None, None, Overview]:
    """Follow the start of the exact path, unless `end` is given. Yields once a knot."""
    reduced = Reduced(problem)
    first = first_time(reduced.A, reduced.b)
    if end is None:
        fitted, last = np.inf, first
        for knot in stream_trace(problem, "iss", Settings.affordable(problem)):
            last = max(knot.t, first)
            if misfit(problem, knot.x) <= 1:
                fitted = min(fitted, last)
            if last > _SPAN[1] * first and np.isfinite(fitted):
                break
            yield None
        usual = np.clip(2 * last, _SPAN[0] * first, _SPAN[1] * first)
        end = float(max(usual, _PAST_THE_FIT * fitted if np.isfinite(fitted) else last))
    elif end <= first:
        raise ValueError(f"Nothing enters before t = {first:.3g}. Give a later end time, or none.")
    leaning = None if truth is None else irrepresentable(reduced.A, reduced.reduce(truth))
    return Overview(first, default_kappa(reduced.A, reduced.b) / KAPPA_PER_ENTRY, end, leaning)


def misfit(problem: Problem, x: Vector) -> float:
    """Return the root mean square of the residuals, in units of σ."""
    return float(np.sqrt(np.mean(problem.residuals(x) ** 2)))


def ranked_entries(problem: Problem, path: SparsePath, truth: Vector | None = None) -> Indices:
    """Return the entries with a prior: the true ones first, then those that move the data most."""
    weight = np.abs(path.x).max(axis=0) * problem.column_norms
    nearness = np.zeros(len(weight)) if path.p is None else np.abs(path.p).max(axis=0)
    is_true = np.zeros(len(weight)) if truth is None else truth != 0
    order = np.lexsort((nearness, weight, is_true))[::-1]
    return order[problem.penalised[order]]


def right_signs(
    problem: Problem, path: SparsePath, supports: Sequence[Indices], truth: Vector
) -> list[tuple[float, float]]:
    """Return `sign_consistent` for the entries with a prior, given the support at each knot."""
    kept = np.zeros(path.x.shape, dtype=bool)
    for row, support in zip(kept, supports, strict=True):
        row[support] = True
    stretches = sign_consistent(replace(path, x=path.x * kept), truth * problem.penalised)
    # Past the end of a path that was cut short, nothing is known.
    end = path.t[-1] if path.note and path.clock == "time" else np.inf
    return [(start, min(stop, end)) for start, stop in stretches]
