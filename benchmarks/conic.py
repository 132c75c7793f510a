"""PLQ problems in primal form for Clarabel: the yardstick of the benchmark and of the tests.

Nothing here uses the dual data of `priorpath.solver.plq`, so agreement checks those too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from priorpath.solver.arrays import Vector


@dataclass(frozen=True)
class Primal:
    """The penalty ½·ridge·y² + the least, over a, of ½a² + max(slope·(y − a) + offset).

    The maximum is over the `lines`, each (slope, offset). Unless `rounded`, a is zero.
    """

    lines: tuple[tuple[float, float], ...] = ()
    rounded: bool = False
    ridge: float = 0.0


PRIMALS: dict[str, Callable[..., Primal]] = {
    "l2": lambda: Primal(ridge=1.0),
    "l1": lambda: Primal(((1, 0), (-1, 0))),
    "elastic_net": lambda lam: Primal(((lam, 0), (-lam, 0)), ridge=1.0),
    "huber": lambda k: Primal(((k, 0), (-k, 0)), rounded=True),
    "hinge": lambda e: Primal(((1, -e), (0, 0))),
    "vapnik": lambda e: Primal(((1, -e), (-1, -e), (0, 0))),
    "soft_hinge": lambda e, k: Primal(((k, -k * e), (0, 0)), rounded=True),
    "soft_insensitive": lambda e, k: Primal(((k, -k * e), (-k, -k * e), (0, 0)), rounded=True),
    "quantile": lambda tau: Primal(((1 - tau, 0), (-tau, 0))),
}

Term = tuple[Primal, Any, Vector]
"""A penalty, summed over the entries of Lx − d, with L and d."""


def programme(
    terms: Sequence[Term], equations: Any = None, tolerance: float = 1e-10
) -> Callable[[], tuple[Vector, float]]:
    """Return a function that gives x and the least sum of the terms, with `equations` x = 0.

    The matrices are assembled here, so that timing the function times Clarabel alone.
    """
    n = terms[0][1].shape[1]
    extra = sum(len(d) * (bool(p.lines) + p.rounded) for p, _, d in terms)
    variables = sparse.eye_array(n + extra, format="csr")
    P, q, constant, used = 0 * variables, np.zeros(n + extra), 0.0, n
    rows = [] if equations is None else [equations @ variables[:n]]
    limits = [np.zeros(block.shape[0]) for block in rows]
    cones = [clarabel.ZeroConeT(len(zeros)) for zeros in limits]
    for primal, L, d in terms:
        y = sparse.csr_array(L) @ variables[:n]
        P, q = P + primal.ridge * (y.T @ y), q - primal.ridge * (y.T @ d)
        constant += 0.5 * primal.ridge * float(d @ d)
        if primal.rounded:
            a, used = variables[used : used + len(d)], used + len(d)
            P, y = P + a.T @ a, y - a
        if primal.lines:
            top, used = variables[used : used + len(d)], used + len(d)
            q = q + top.sum(axis=0)
            rows += [slope * y - top for slope, _ in primal.lines]
            limits += [slope * d - offset for slope, offset in primal.lines]
            cones.append(clarabel.NonnegativeConeT(len(d) * len(primal.lines)))
    upper = sparse.csc_matrix(sparse.triu(P))
    A = sparse.csc_matrix(sparse.vstack([variables[:0], *rows]))
    upper.eliminate_zeros()
    A.eliminate_zeros()
    b = np.concatenate([np.empty(0), *limits])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance

    def solve() -> tuple[Vector, float]:
        solution = clarabel.DefaultSolver(upper, q, A, b, cones, settings).solve()
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            raise RuntimeError(f"Clarabel ended with the status {solution.status}.")
        return np.array(solution.x[:n]), solution.obj_val + constant

    return solve


def smoothing_programme(
    times: Vector,
    values: Vector,
    loss: tuple[Primal, float],
    process: tuple[Primal, float],
    order: int,
    process_variance: float,
    noise_variance: float,
    tolerance: float = 1e-10,
) -> Callable[[], tuple[Vector, float]]:
    """Return `programme` for the smoother at increasing times; each penalty comes with its c₂.

    The unknowns are the levels, the slopes for order 2, and the whitened process noise. With the
    noise eliminated instead, Clarabel does not reach the minimum of long series.
    """
    size, gaps = len(times), np.diff(times)
    steps = sparse.eye_array(size, format="csr")
    change = steps[1:] - steps[:-1]
    root = sparse.diags_array(np.sqrt(process_variance * gaps))
    if order == 1:
        equations = sparse.hstack([change, -root])
    else:
        # The slopes are per mean gap, which keeps the columns of one size.
        unit, span = gaps.mean(), sparse.diags_array(gaps)
        equations = sparse.block_array(
            [
                [None, change, -unit * root, None],
                [change, -span @ steps[:-1] / unit, -span @ root / 2, -span @ root / np.sqrt(12)],
            ]
        )
    unknowns = sparse.eye_array(equations.shape[1], format="csr")
    seen = np.flatnonzero(~np.isnan(values))
    gain, noise = loss[1] / np.sqrt(noise_variance), unknowns[order * size :]
    terms = [
        (loss[0], gain * unknowns[seen], gain * values[seen]),
        (process[0], process[1] * noise, np.zeros(noise.shape[0])),
    ]
    return programme(terms, equations, tolerance)
