"""The estimate at one ψ."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.ias import iterate_ias
from priorpath.solver.hierarchical.linear import Indefinite, linear_system
from priorpath.solver.hierarchical.newton import MOST_ITERATIONS, Outcome, minimise
from priorpath.solver.hierarchical.prior import check_psi
from priorpath.solver.hierarchical.recorder import Recorder, check_problem, numerics, variances
from priorpath.solver.hierarchical.results import History, Snapshot
from priorpath.solver.problem import Problem

METHODS = ("newton", "ias", "inexact-ias")

_DEFAULT_ITERATIONS = {"newton": MOST_ITERATIONS, "ias": 20_000, "inexact-ias": 200}
# A history keeps iterates until they hold this many entries of x (32 MB, with θ).
_HISTORY_ENTRIES = 2_000_000
_IAS_SWEEPS = 3


def solve(
    problem: Problem,
    psi: Any,
    method: str = "newton",
    theta0: Any = None,
    *,
    max_iterations: int | None = None,
    ias_sweeps: int = _IAS_SWEEPS,
    linear_solver: str = "auto",
    preconditioner: str = "auto",
    diagnostics: bool = True,
    on_step: Callable[[], object] | None = None,
) -> Snapshot:
    """Find a minimum of the energy at ψ = (r, η, ϑ). For r < 1 it depends on `theta0`.

    Args:
        method: "newton" takes `ias_sweeps` sweeps of IAS, then safeguarded Newton steps. "ias"
            only sweeps. "inexact-ias" sweeps with CGLS stopped early, and seldom ends at a minimum.
        theta0: The variances to start from, one number or n; by default ϑ_j. Those of free
            columns are ignored.
        max_iterations: The most sweeps and steps in all. Running out of them shows in `converged`.

    The other arguments are those of `stream`. The result's `history` holds the iterations.
    """
    problem, psi = check_problem(problem), check_psi(psi)
    checks.choice("method", method, METHODS)
    if max_iterations is None:
        max_iterations = _DEFAULT_ITERATIONS[method]
    most = checks.count("max_iterations", max_iterations)
    sweeps = min(checks.count("ias_sweeps", ias_sweeps), most)
    phi = None if theta0 is None else log_variances(problem, "theta0", theta0)
    started = perf_counter()
    with numerics(problem):
        model = Model(linear_system(problem, linear_solver, preconditioner), on_step)
        start = cold_start(model, psi, phi)
        log = _Log(start)
        if method == "newton":
            outcome = accelerated_ias(model, start, sweeps, most, log.add)
        else:
            try:
                inexact = method == "inexact-ias"
                outcome = iterate_ias(model, start, most, inexact, lambda p: log.add(p, method))
            except Indefinite:
                outcome = Outcome(log.latest, False)
        return Recorder(model, diagnostics).snapshot(
            0.0, outcome, started, predicted_objective=start.energy, history=log.history()
        )


def log_variances(problem: Problem, name: str, theta: Any) -> Vector:
    """Return log θ for variances from a user, which may be infinite on the free columns."""
    n = problem.shape[1]
    if (
        problem.free.size
        and isinstance(theta, np.ndarray | list | tuple)
        and np.shape(theta) == (n,)
    ):
        theta = np.where(problem.penalised, theta, 1.0)
    return np.log(checks.positive_values(name, theta, n))


def cold_start(model: Model, psi: Psi, phi: Vector | None = None) -> Point:
    """Return x = 0 with θ = exp φ, or θ = ϑ."""
    x = np.zeros(model.problem.shape[1])
    return model.point(psi, x, x + model.log_scale(psi) if phi is None else phi)


def accelerated_ias(
    model: Model,
    point: Point,
    sweeps: int = _IAS_SWEEPS,
    most_iterations: int = MOST_ITERATIONS,
    watch: Callable[[Point, str], object] = lambda point, kind: None,
) -> Outcome:
    """Sweep, which settles the entries off the support, and then take Newton steps."""
    try:
        for _ in range(sweeps):
            model.tick()
            point = model.sweep(point.psi, point.phi, point, 1e-4)
            watch(point, "ias")
    except Indefinite:
        return Outcome(point, False)
    return minimise(point, most_iterations - sweeps, lambda found: watch(found, "newton"))


class _Log:
    def __init__(self, start: Point) -> None:
        self.latest = start
        self._kinds: list[str] = []
        self._energies: list[float] = []
        self._changes: list[float] = []
        self._x: list[Vector] = []
        self._theta: list[Vector] = []

    def add(self, point: Point, kind: str) -> None:
        self._kinds.append(kind)
        self._energies.append(point.energy)
        self._changes.append(np.abs((point.phi - self.latest.phi) * point.model.penalised).max())
        if len(self._x) * point.x.size < _HISTORY_ENTRIES:
            self._x.append(point.x)
            self._theta.append(variances(point))
        self.latest = point

    def history(self) -> History:
        iterates = (np.reshape(rows, (-1, self.latest.x.size)) for rows in (self._x, self._theta))
        return History(
            tuple(self._kinds), np.array(self._energies), np.array(self._changes), *iterates
        )
