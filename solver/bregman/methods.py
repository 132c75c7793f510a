"""Every path by name, on a `Problem`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman import (
    baselines,
    exact,
    iterative,
    lasso_family,
    residual,
    thresholding,
)
from priorpath.solver.bregman._design import checked
from priorpath.solver.bregman.paths import Between, Clock, Knot, Knots, SparsePath, collect, mapped
from priorpath.solver.bregman.reduced import Reduced
from priorpath.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Settings:
    """What the named methods can be told. Each reads only what concerns it.

    Attributes:
        t_max: Where a path in time ends. The exact paths run to their own end by default, and the
            iterations to 100 times the time of the first knot.
        max_knots: The most knots of an exact path, steps of matching pursuit, or iterates kept.
        kappa: κ of linearized Bregman.
        max_iterations: The most iterations of linearized Bregman or ISTA.
        rounds: How many lasso problems the Bregman iteration solves on the way to t_max.
        ista_t: The t of the lasso problem that ISTA solves; by default 10 times the first knot's.
        truth: The true x, for the oracle.
    """

    t_max: float | None = None
    max_knots: int | None = None
    kappa: float | None = None
    max_iterations: int = 200_000
    rounds: int = 40
    ista_t: float | None = None
    truth: Vector | None = None

    @classmethod
    def affordable(cls, problem: Problem, **settings: Any) -> Settings:
        """Return settings whose limits keep one path to about 100 MB and some seconds."""
        m, n = problem.shape
        product = m * n if problem.is_dense else min(m * n, OPERATOR_COST * (m + n))
        limits: dict[str, Any] = {
            "max_knots": int(np.clip(MOST_VALUES // (m + n), 10, 1000)),
            "max_iterations": int(np.clip(MOST_OPERATIONS // product, 100, 100_000)),
        }
        return cls(**limits | settings)

    def completed(self, reduced: Reduced) -> Settings:
        """Fill in the defaults that depend on the data, as the iterations need them."""
        start = first_time(reduced.A, reduced.b)
        defaults: dict[str, Any] = {
            "t_max": iterative.TIME_SPAN * start,
            "kappa": iterative.default_kappa(reduced.A, reduced.b),
            "ista_t": ISTA_TIME * start,
        }
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})


# The iterates kept of an iteration: enough for a smooth curve.
SAMPLES = 200
# ISTA's default problem keeps entries down to a tenth of the strongest.
ISTA_TIME = 10.0
# ISTA is shown for its dense early iterates, so it need not run for long.
ISTA_ITERATIONS = 5000
# The budget of `Settings.affordable`: knots times (m + n), and iterations times the cost of a
# product with A, for which a structured operator is taken to spend this much on each entry.
MOST_VALUES, MOST_OPERATIONS, OPERATOR_COST = 2_500_000, 4_000_000_000, 50


@dataclass(frozen=True)
class Method:
    """A named path: its title, how its knots are to be read, and how to stream them."""

    title: str
    knots: Callable[[Reduced, Settings], Knots]
    between: Between = "constant"
    clock: Clock = "time"
    iterative: bool = False


def first_time(A: Any, b: Vector) -> float:
    """Return m/‖Aᵀb‖∞, when the first entry enters every ℓ1 path; 1 if none ever does."""
    design, b = checked(A, b)
    strongest = float(np.abs(design.adjoint(b)).max())
    return len(b) / strongest if strongest else 1.0


def _iss(r: Reduced, s: Settings) -> Knots:
    return exact.stream_iss(r.A, r.b, t_max=s.t_max, max_knots=s.max_knots)


def _linearized(r: Reduced, s: Settings) -> Knots:
    points = min(SAMPLES, s.max_knots or SAMPLES)
    return iterative.stream_linearized(
        r.A, r.b, kappa=s.kappa, t_max=s.t_max, points=points, max_iterations=s.max_iterations
    )


def _add_back(r: Reduced, s: Settings) -> Knots:
    delta = checks.positive("t_max", s.t_max) / checks.count("rounds", s.rounds)
    solve = lasso_family.lasso_solver(r.A, delta)
    return residual.stream_add_back(solve, r.A, r.b, iterations=s.rounds, delta=delta)


def _lasso(r: Reduced, s: Settings) -> Knots:
    return lasso_family.stream_lasso(r.A, r.b, t_max=s.t_max, max_knots=s.max_knots)


def _debiasing(how: str) -> Callable[[Reduced, Settings], Knots]:
    return lambda r, s: lasso_family.stream_debiased(r.A, r.b, collect(_lasso(r, s), "lasso"), how)


def _ista(r: Reduced, s: Settings) -> Knots:
    iterations = min(checks.count("max_iterations", s.max_iterations), ISTA_ITERATIONS)
    return thresholding.stream_ista(
        r.A,
        r.b,
        checks.positive("ista_t", s.ista_t),
        iterations=iterations,
        points=min(SAMPLES, s.max_knots or SAMPLES),
    )


def _omp(r: Reduced, s: Settings) -> Knots:
    return baselines.stream_omp(r.A, r.b, max_size=s.max_knots)


def _subset(r: Reduced, s: Settings) -> Knots:
    return baselines.stream_best_subset(r.A, r.b)


def _least_squares(r: Reduced, s: Settings) -> Knots:
    return _single(baselines.least_squares(r.A, r.b))


def _oracle(r: Reduced, s: Settings) -> Knots:
    if s.truth is None:
        raise ValueError("The oracle needs the true x, which this problem does not have.")
    return _single(baselines.oracle(r.A, r.b, r.reduce(s.truth)))


def _single(x: Vector) -> Knots:
    yield Knot(0.0, x)
    return ""


METHODS: dict[str, Method] = {
    "iss": Method("Inverse scale space", _iss),
    "linearized": Method("Linearized Bregman", _linearized, "linear", iterative=True),
    "add-back": Method("Bregman iteration", _add_back, iterative=True),
    "lasso": Method("Lasso", _lasso, "lasso"),
    "debiased": Method("Lasso, exactly debiased", _debiasing("exact")),
    "refit": Method("Lasso, refitted", _debiasing("refit")),
    "ista": Method("ISTA", _ista, clock="steps", iterative=True),
    "omp": Method("Orthogonal matching pursuit", _omp, clock="steps"),
    "subset": Method("Best subset", _subset, clock="steps"),
    "least-squares": Method("Least squares", _least_squares, clock="steps"),
    "oracle": Method("Oracle", _oracle, clock="steps"),
}


def trace(problem: Problem, method: str = "iss", settings: Settings | None = None) -> SparsePath:
    """Return the path of a method in `METHODS`, heeding the problem's σ, free columns and weights.

    x is in the problem's own units. p is scaled so that every entry enters at ±1.
    """
    knots = stream_trace(problem, method, settings)
    return collect(knots, METHODS[method].between, METHODS[method].clock)


def stream_trace(problem: Problem, method: str = "iss", settings: Settings | None = None) -> Knots:
    """Yield the knots of `trace`."""
    chosen = METHODS[checks.choice("method", method, METHODS)]
    reduced, settings = Reduced(problem), settings or Settings()
    if settings.truth is not None:
        settings = replace(settings, truth=checks.vector("truth", settings.truth, problem.shape[1]))
    if chosen.iterative:
        settings = settings.completed(reduced)
    return mapped(chosen.knots(reduced, settings), reduced.restore)
