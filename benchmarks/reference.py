"""The dense solver on the paper's deconvolution: its cost, its rivals, and the paper's claims."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path as File

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from benchmarks.measure import Row, best_time, cholesky_unit
from priorpath.data import load_example
from priorpath.data.examples.deconvolution import E, S
from priorpath.solver import Path, Problem, Snapshot, follow, solve
from priorpath.solver.arrays import Vector
from priorpath.solver.hierarchical import SCHEMES, limit_penalty
from priorpath.solver.hierarchical.energy import Model
from priorpath.solver.hierarchical.linear import linear_system
from priorpath.solver.hierarchical.newton import TOLERANCE

# L-BFGS-B gives up on a point after this many evaluations, which only understates its time.
_MOST_EVALUATIONS = 4000
# With η this small the penalty is its ℓp limit to about the accuracy of the rivals.
_LIMIT_ETA = 1e-8

_TIME_A_PLAIN_CALL = """
import statistics, timeit
from priorpath.data import load_example
from priorpath.solver import follow
case = load_example("deconvolution")
work = lambda: follow(case.problem, case.waypoints, {points})
print(statistics.median(timeit.repeat(work, number=1, repeat={repeats})))
"""
# It stops by itself, should the benchmark be killed.
_BUSY = "import time\nend = time.time() + 120\nwhile time.time() < end: pass"


def run(quick: bool = False) -> Iterator[Row]:
    points, repeats = (3, 1) if quick else (60, 7)
    problem = load_example("deconvolution").problem
    bare = partial(follow, problem, [S, E], points, diagnostics=False)
    path = bare()
    unit, seconds = cholesky_unit(), best_time(bare, repeats)
    yield Row(
        "the converged reference path",
        seconds / unit,
        "units",
        detail=f"{seconds * 1e3:.0f} ms; {_work(path)}",
    )
    diagnosed = best_time(partial(bare, diagnostics=True), repeats)
    yield Row(
        "the same, with condition number and margin",
        diagnosed / unit,
        "units",
        detail=f"{diagnosed * 1e3:.0f} ms",
    )
    yield _rival("warm-started IAS", partial(_ias, path), seconds, quick)
    yield _rival("L-BFGS-B", partial(_lbfgs, path), seconds, quick)

    wide = load_example("deconvolution", size=256 if quick else 1280).problem
    follow_wide = partial(follow, wide, [S, E], points, diagnostics=False)
    yield Row(
        f"91 × {wide.shape[1]:,} against 91 × 128",
        best_time(follow_wide, min(repeats, 3)) / seconds,
        "times the time",
        detail=_work(follow_wide()),
    )
    yield _beside_a_busy_process(points, repeats)
    yield from _limits(problem, min(repeats, 3))
    yield from _schemes(problem, path)


def _work(path: Path) -> str:
    folds = sum(event.kind == "fold" for event in path.events)
    return (
        f"{path.converged.sum()} of {len(path)} points converged, "
        f"{path.factorisations.sum()} factorisations, folds located: {folds}"
    )


def _rival(name: str, follow_it: Callable[[int], str], seconds: float, quick: bool) -> Row:
    reports: list[str] = []
    theirs = best_time(lambda: reports.append(follow_it(50 if quick else 1_000_000)), repeats=1)
    return Row(
        f"the path against {name}",
        theirs / seconds,
        "times faster",
        detail=f"{theirs:.2f} s; {reports[0]}",
    )


def _ias(path: Path, most_sweeps: int) -> str:
    """Run IAS at each sample from the last one's θ, until the same rule calls it converged."""
    theta, sweeps, converged = None, 0, 0
    for psi in path.psi:
        found = solve(
            path.problem, psi, "ias", theta, max_iterations=most_sweeps, diagnostics=False
        )
        theta, sweeps = found.theta, sweeps + found.iterations
        converged += found.converged
    return f"{sweeps:,} sweeps, {converged} of {len(path)} points converged"


def _lbfgs(path: Path, most_evaluations: int) -> str:
    """Run L-BFGS-B at each sample from the path's last point, to the accuracy of the rule.

    It gets every help: θ is eliminated, x is scaled by √θ, and it is told when it has arrived.
    """
    model = Model(linear_system(path.problem))
    starts = [np.zeros(path.problem.shape[1]), *path.x[:-1]]
    with np.errstate(all="ignore"):
        results = [
            _lbfgs_to(model, start, target, min(most_evaluations, _MOST_EVALUATIONS))
            for start, target in zip(starts, path, strict=True)
        ]
    evaluations, arrived = np.sum(results, axis=0)
    return f"{evaluations:,} evaluations, {arrived} of {len(path)} points reached the accuracy"


def _lbfgs_to(model: Model, start: Vector, target: Snapshot, most: int) -> tuple[int, bool]:
    point = model.settle(target.psi, start)
    scale, phi = np.exp(point.phi / 2), np.log(target.theta)

    def energy(scaled: Vector) -> tuple[float, Vector]:
        nonlocal point
        point = model.settle(target.psi, scale * scaled, point.log_xi)
        return point.energy, -scale * point.downhill()

    def arrived() -> bool:
        return bool(np.abs(point.phi - phi).max() < TOLERANCE)

    def stop_on_arrival(intermediate_result: OptimizeResult) -> None:
        if arrived():
            raise StopIteration

    options = {"ftol": 0, "gtol": 0, "maxfun": most, "maxiter": most}
    result = minimize(
        energy,
        start / scale,
        jac=True,
        method="L-BFGS-B",
        callback=stop_on_arrival,
        options=options,
    )
    return result.nfev, arrived()


def _beside_a_busy_process(points: int, repeats: int) -> Row:
    """Time a plain library call in a fresh process, with BLAS left to its default pool."""
    environment = {name: text for name, text in os.environ.items() if "NUM_THREADS" not in name}
    command = [sys.executable, "-c", _TIME_A_PLAIN_CALL.format(points=points, repeats=repeats)]

    def median_seconds() -> float:
        return float(subprocess.check_output(command, env=environment, cwd=File(__file__).parent))

    alone = median_seconds()
    with subprocess.Popen([sys.executable, "-c", _BUSY]) as busy:
        try:
            beside = median_seconds()
        finally:
            busy.kill()
    return Row(
        "the reference path beside one busy process",
        beside / alone,
        "times the time",
        detail=f"medians of {repeats}: {alone * 1e3:.0f} ms alone, {beside * 1e3:.0f} ms beside it",
    )


def _limits(problem: Problem, repeats: int) -> Iterator[Row]:
    """Compare with solvers of ½‖b − Ax‖² + λ Σ|x|^p, by that objective. Theirs is it over m."""
    from skglm import GeneralizedLinearEstimator
    from skglm.datafits import Quadratic
    from skglm.penalties import L2_3
    from skglm.solvers import AndersonCD
    from sklearn.linear_model import Lasso

    (m, n), b = problem.shape, problem.whitened_b
    A = np.asfortranarray(problem.columns(range(n)))
    lasso, sparser = (1.0, _LIMIT_ETA, E[2]), (0.5, _LIMIT_ETA, E[2])
    alpha = {psi: float(limit_penalty(1.0, psi)) / m for psi in (lasso, sparser)}
    sklearn = Lasso(alpha[lasso], fit_intercept=False, tol=1e-10, max_iter=1_000_000)
    descent = AndersonCD(tol=1e-8, ws_strategy="fixpoint", fit_intercept=False)
    skglm = GeneralizedLinearEstimator(Quadratic(), L2_3(alpha[sparser]), descent)

    def compare(name: str, psi: tuple, ours: Callable[[], Snapshot], estimator: object) -> Row:
        def theirs() -> Vector:
            with warnings.catch_warnings(action="ignore"):
                return estimator.fit(A, b).coef_  # type: ignore[attr-defined]

        # These first calls also let skglm compile.
        reached = [
            np.sum(problem.residuals(x) ** 2) / 2 + limit_penalty(x, psi).sum()
            for x in (ours().x, theirs())
        ]
        times = best_time(ours, repeats), best_time(theirs, repeats)
        detail = (
            f"objective {reached[0]:.6f} in {times[0] * 1e3:.1f} ms, "
            f"against {reached[1]:.6f} in {times[1] * 1e3:.1f} ms"
        )
        return Row(name, times[1] / times[0], "times as fast", detail=detail)

    def along_a_path() -> Snapshot:
        return follow(problem, [S, sparser], 12, diagnostics=False)[-1]

    directly = partial(solve, problem, lasso, diagnostics=False)
    yield compare("the lasso limit against scikit-learn", lasso, directly, sklearn)
    yield compare("the ℓ_2/3 limit, by a path, against skglm", sparser, along_a_path, skglm)


def _schemes(problem: Problem, converged: Path) -> Iterator[Row]:
    for scheme in SCHEMES[1:]:
        path = follow(problem, [S, E], len(converged), scheme=scheme, diagnostics=False)
        excess = path.objective - converged.objective
        same = np.array_equal(path.support(), converged.support())
        yield Row(
            f"scheme {scheme}: median excess energy",
            float(np.median(excess)),
            "",
            detail=f"{excess[-1]:.2g} at the end, {'on' if same else 'off'} the converged support",
        )
