"""Large problems: the star field, long series of steps, the preconditioners, the largest image."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.answers.images import command_rows
from benchmarks.measure import Row, best_time, peak_memory
from priorpath.data import Case, load_example
from priorpath.data.findings import match_stars
from priorpath.data.models import steps_case
from priorpath.data.models.limits import MAX_PIXELS
from priorpath.solver import Path, Problem, follow
from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.ias import iterate_ias
from priorpath.solver.hierarchical.linear import linear_system
from priorpath.solver.hierarchical.recorder import numerics
from priorpath.solver.hierarchical.solving import cold_start
from priorpath.solver.operators import Steps

_MEGABYTE = 1e6
_MOST_SWEEPS = 20_000
# At this ϑ both series end with about as many jumps as they have.
_STEPS_ROUTE = ((1.2, 1e-2, 1.0), (1.0, 1e-5, 1.0), (0.5, 1e-5, 1.0))
_STEPS_POINTS = 21
_SAMPLES_A_STEP = 200


def run(quick: bool = False) -> Iterator[Row]:
    """Measure everything; with `quick`, once each and at sizes that only exercise the code."""
    repeats = 1 if quick else 3
    stars = load_example("stars", size=64 if quick else 128)
    yield from _star_field(stars, repeats)
    yield from _larger_star_field(stars, load_example("stars", size=96 if quick else 512), repeats)
    for name, kernel in ("steps", None), ("blurred steps", np.hanning(11) / 5):
        yield from _longer_series(name, kernel, 200 if quick else 2000, repeats)
    yield from _preconditioners(stars, repeats)
    if not quick:
        yield from command_rows((math.isqrt(MAX_PIXELS),))


def _follow(case: Case, diagnostics: bool = False, preconditioner: str = "auto") -> Path:
    return _converged(
        follow(
            case.problem,
            case.waypoints,
            case.points,
            linear_solver="krylov",
            diagnostics=diagnostics,
            preconditioner=preconditioner,
        )
    )


def _converged(path: Path) -> Path:
    if not path.converged.all():
        raise RuntimeError("A path did not converge at every point, so its time means nothing.")
    return path


def _star_field(case: Case, repeats: int) -> Iterator[Row]:
    path = _follow(case)
    match = match_stars(case, path.x[-1])
    stars = match.found.size + match.missed.size
    yield Row("star field: stars found", match.found.size, f"of {stars}")
    seconds = best_time(partial(_follow, case), repeats)
    yield Row("star field: the path", seconds, "s", detail=_work(path))
    diagnosed = partial(_follow, case, diagnostics=True)
    yield Row("star field: with condition and margin", best_time(diagnosed, repeats), "s")
    yield Row("star field: memory", peak_memory(diagnosed) / _MEGABYTE, "MB")

    sweeps: list[int] = []
    by_ias = best_time(lambda: sweeps.append(_follow_by_ias(path)), repeats)
    yield Row(
        "star field against matrix-free IAS",
        by_ias / seconds,
        "times faster",
        detail=f"IAS: {sweeps[0]} sweeps in {by_ias:.2f} s, with the same preconditioner",
    )


class _LooseSweeps(Model):
    """Gives IAS its best chance: each solve corrects x by one digit, which is all a sweep needs."""

    def sweep(self, psi: Psi, phi: Vector, near: Point, tolerance: float = 0.1) -> Point:
        return super().sweep(psi, phi, near, tolerance)


def _follow_by_ias(path: Path) -> int:
    """Run warm-started IAS at each ψ of a path until it passes the same test; count the sweeps."""
    with numerics(path.problem):
        model = _LooseSweeps(linear_system(path.problem, "krylov"))
        point = cold_start(model, path[0].psi)
        for snapshot in path:
            start = model.point(snapshot.psi, point.x, point.phi)
            outcome = iterate_ias(model, start, _MOST_SWEEPS, False, lambda _: None)
            if not outcome.converged:
                raise RuntimeError(f"IAS did not converge in {_MOST_SWEEPS} sweeps.")
            point = outcome.point
    return model.iterations


def _larger_star_field(small: Case, large: Case, repeats: int) -> Iterator[Row]:
    name = "star field, {:.0f}² → {:.0f}²".format(*np.sqrt([small.axis.size, large.axis.size]))
    paths: list[Path] = []
    memory = peak_memory(lambda: paths.append(_follow(large)))
    match = match_stars(large, paths[0].x[-1])
    seconds = best_time(partial(_follow, large), min(repeats, 2))
    yield Row(
        f"{name}: time",
        seconds / best_time(partial(_follow, small), repeats),
        "times",
        detail=f"{seconds:.1f} s; {_work(paths[0])}; {match.found.size} stars found, "
        f"{match.missed.size} missed",
    )
    yield Row(f"{name}: memory", memory / _MEGABYTE, "MB")


def _longer_series(name: str, kernel: Vector | None, n: int, repeats: int) -> Iterator[Row]:
    short, long = (partial(_follow_steps, _series(size, kernel)) for size in (n, 10 * n))
    name = f"{name}, {n:,} → {10 * n:,} samples"
    seconds, memory = best_time(long, min(repeats, 2)), peak_memory(long)
    yield Row(
        f"{name}: time",
        seconds / best_time(short, repeats),
        "times",
        detail=f"{seconds:.1f} s for {_STEPS_POINTS} points; {short().factorisations.sum()} → "
        f"{long().factorisations.sum()} factorisations; folds located at neither size",
    )
    yield Row(
        f"{name}: memory",
        memory / peak_memory(short),
        "times",
        detail=f"{memory / _MEGABYTE:.0f} MB",
    )


def _series(n: int, kernel: Vector | None) -> Problem:
    """Return levels that change by 3 to 10 noise deviations, modelled as a user's series is."""
    random, jumps = np.random.default_rng(0), np.zeros(n)
    places = np.arange(_SAMPLES_A_STEP // 2, n, _SAMPLES_A_STEP)
    jumps[places] = random.uniform(3, 10, places.size) * (-1.0) ** np.arange(places.size)
    values = Steps(n, kernel) @ jumps + random.standard_normal(n)
    return steps_case(values, noise_std=1.0, kernel=kernel).problem


def _follow_steps(problem: Problem) -> Path:
    # By default only the shorter series would have its folds located, flattering the ratio.
    return _converged(
        follow(problem, _STEPS_ROUTE, _STEPS_POINTS, diagnostics=False, locate_folds=False)
    )


def _preconditioners(stars: Case, repeats: int) -> Iterator[Row]:
    reference = load_example("deconvolution")
    for name, case in ("reference path", reference), ("star field", stars):
        block, woodbury = (
            partial(_follow, case, preconditioner=choice) for choice in ("block", "woodbury")
        )
        yield Row(
            f"{name}: the block preconditioner against Woodbury",
            best_time(woodbury, repeats) / best_time(block, repeats),
            "times faster",
            detail=f"{block().krylov_iterations.sum()} and "
            f"{woodbury().krylov_iterations.sum()} CG iterations",
        )
    for choice in "block", "woodbury":
        path = _follow(reference, diagnostics=True, preconditioner=choice)
        worst = float(path.preconditioned_condition.max())
        yield Row(f"reference path: largest condition number with {choice}", worst, "")


def _work(path: Path) -> str:
    return f"{path.iterations.sum()} Newton steps, {path.krylov_iterations.sum()} CG iterations"
