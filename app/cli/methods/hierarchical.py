"""The default method: choose ϑ from the data, and follow the hierarchical model's path to it."""

from __future__ import annotations

from argparse import _ArgumentGroup
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.app.cli.methods import Job, Method, Result
from priorpath.data.readers.contents import counted
from priorpath.data.recipe import THINGS

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.choice import Choice
    from priorpath.solver import Path

_OUTPUTS = (".csv", ".npz", ".svg", ".png", ".html", ".py")
_MOST_POINTS = 2000

METHODS = (Method("hierarchical", "the hierarchical Bayesian path (default)", outputs=_OUTPUTS),)


def add_arguments(group: _ArgumentGroup) -> None:
    group.add_argument(
        "--vartheta", type=float, metavar="NUMBER", help="use this ϑ; do not choose one"
    )


def fit(job: Job) -> Result:
    from priorpath.data.choice import RULES, with_vartheta
    from priorpath.data.findings import entry_label, findings
    from priorpath.data.residuals import check_residuals
    from priorpath.solver import Path, stream

    arguments, case = job.arguments, job.case
    if arguments.points is not None:
        if not len(case.waypoints) <= arguments.points <= _MOST_POINTS:
            raise ValueError(f"--points must be from {len(case.waypoints)} to {_MOST_POINTS:,}.")
        case = replace(case, points=arguments.points)
    if arguments.vartheta is not None and arguments.rule is not None:
        raise ValueError("--vartheta leaves nothing for --rule to choose. Give only one of them.")
    choice = _choose(job) if arguments.vartheta is None else None
    case = with_vartheta(case, choice.vartheta if choice else arguments.vartheta)

    # Only the files hold the condition numbers, which can cost more than the path.
    diagnostics = any(path.suffix.lower() != ".json" for path in arguments.out)
    options: dict[str, Any] = {
        "points": case.points,
        "spacing": case.spacing,
        "diagnostics": diagnostics,
    }
    snapshots = job.progress(
        stream(case.problem, case.waypoints, **options), "Following the path", case.points
    )
    path = Path.from_snapshots(case.problem, snapshots, case.waypoints, **options)

    end = path[-1]
    found = findings(case, end.x)
    warnings = [*(choice.warnings if choice else ()), *check_residuals(case, end.x)]
    if failed := np.count_nonzero(~path.converged):
        warnings.append(f"{failed} of the path's {len(path)} points did not converge.")
    r, eta, vartheta = end.psi
    sigma = case.problem.noise_std
    how = f"chosen by {RULES[choice.rule]}" if choice else "given"
    return Result(
        converged=not failed,
        found=found,
        details={
            "psi": end.psi,
            "waypoints": case.waypoints,
            "objective": end.objective,
            "free": {
                "first level" if case.kind == "steps" else entry_label(case, j): end.x[j]
                for j in case.problem.free
            },
            "choice": choice and _choice_record(choice),
        },
        summary=[
            f"Noise: {'median ' if np.ptp(sigma) else ''}σ = {np.median(sigma):.4g} "
            f"({'given' if case.noise_known else 'estimated'})",
            f"Prior: r = {r:g}, η = {eta:g}, ϑ = {vartheta:g} ({how})",
            f"Found: {counted(len(found), THINGS[case.kind])}",
        ],
        warnings=warnings,
        outputs={suffix: partial(_export, suffix, case, path, choice) for suffix in _OUTPUTS},
    )


def _choose(job: Job) -> Choice:
    from priorpath.data.choice import stream_choice

    with job.bar("Choosing ϑ") as bar:
        for report in stream_choice(job.case, job.arguments.rule or "ebic", job.executor):
            bar.total = report.total
            bar.update(report.done - bar.n)
    assert report.choice is not None
    return report.choice


def _choice_record(choice: Choice) -> dict[str, Any]:
    return {
        name: getattr(choice, name) for name in ("rule", "varthetas", "sizes", "curves", "best")
    }


def _export(suffix: str, case: Case, path: Path, choice: Choice | None) -> bytes:
    if suffix in (".svg", ".png"):
        from priorpath.app.figures import figure_file

        return figure_file(case, {"A": path}, format=suffix[1:])
    if suffix == ".html":
        from priorpath.app.report import html_report

        return html_report(case, {"A": path}, choice)
    from priorpath.data import writers

    makers: dict[str, Callable[[Case, Path], bytes]] = {
        ".csv": writers.path_csv,
        ".npz": writers.path_npz,
        ".py": writers.path_script,
    }
    return makers[suffix](case, path)
