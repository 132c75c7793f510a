"""Inverse scale space, the lasso and their relatives, stopped where the data say."""

from __future__ import annotations

from argparse import _ArgumentGroup
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from priorpath.app.cli.methods import Job, Method, Result

if TYPE_CHECKING:
    from priorpath.solver.bregman import Settings, SparsePath, Stop

METHODS = (
    Method("iss", "Bregman inverse scale space, the exact path"),
    Method("bregman", "the same as iss"),
    Method("linearized", "linearized Bregman"),
    Method("add-back", "Bregman iteration around the lasso"),
    Method("lasso", "the exact lasso path"),
    Method("debiased", "the lasso, exactly debiased"),
    Method("refit", "least squares on the lasso's support"),
    Method("ista", "the lasso at one t, by iterative thresholding"),
    Method("omp", "orthogonal matching pursuit"),
    Method("subset", "best subset, for at most 20 columns"),
    Method("least-squares", "every column, with no prior"),
)
_RULES = {"cv": "chosen by cross-validation", "discrepancy": "chosen by the discrepancy principle"}


def add_arguments(group: _ArgumentGroup) -> None:
    add = partial(group.add_argument, metavar="NUMBER")
    add(
        "--stop-at", type=float, help="stop at this t (for omp and subset, size); do not choose one"
    )
    add("--bregman-kappa", type=float, help="κ of linearized Bregman, in the units of x")
    add("--max-knots", type=int, metavar="N", help="follow an exact path for at most N knots")


def fit(job: Job) -> Result:
    from priorpath.data.findings import entry_label, findings
    from priorpath.data.residuals import check_residuals
    from priorpath.data.writers import bregman as bregman_files
    from priorpath.solver import bregman

    case, problem = job.case, job.case.problem
    name = "iss" if job.arguments.method == "bregman" else job.arguments.method
    settings, rule = _settings(job, name), _rule(job, name)
    # ISTA solves one lasso problem, whose t is chosen on the lasso's path.
    guide = "lasso" if name == "ista" else name
    if name == "ista" and rule is None:
        t, warning = job.arguments.stop_at, ""
    else:
        path = _follow(job, guide, settings)
        stop = _stop(job, guide, settings, path, rule)
        t, x, warning = stop.t, stop.x, stop.warning
        reached = not path.note or (t < path.t[-1] and not warning)
    if name == "ista":
        path = _follow(job, name, replace(settings, ista_t=t, t_max=None))
        x, reached = path.x[-1], not path.note

    found = findings(case, x)
    size = int(np.count_nonzero(x[problem.penalised]))
    warnings = [text for text in (warning, "" if reached else path.note) if text]
    summary = [f"Method: {bregman.METHODS[name].title}"]
    if name != "least-squares":
        clock = "t" if bregman.METHODS[guide].clock == "time" else "size"
        summary.append(f"Stopped at {clock} = {t:.6g} ({_RULES.get(rule or '', 'given')})")
    summary.append(f"Entries not zero: {size}. Those that move the data by more than σ are listed.")
    return Result(
        converged=reached,
        found=found,
        details={
            "t": t,
            "rule": rule,
            "support_size": size,
            "x": x,
            "free": {entry_label(case, j): x[j] for j in problem.free},
        },
        summary=summary,
        warnings=[*warnings, *check_residuals(case, x)],
        outputs={
            ".csv": partial(bregman_files.paths_csv, case, {name: path}),
            ".npz": partial(bregman_files.paths_npz, case, {name: path}),
        },
    )


def _settings(job: Job, name: str) -> Settings:
    from priorpath.solver import bregman, checks

    arguments = job.arguments
    settings = bregman.Settings.affordable(job.case.problem)
    if arguments.points is not None:
        raise ValueError(f"--method {name} finds its own knots, and has no use for --points.")
    if arguments.bregman_kappa is not None:
        if name != "linearized":
            raise ValueError("--bregman-kappa is for --method linearized.")
        settings = replace(settings, kappa=checks.positive("κ", arguments.bregman_kappa))
    if arguments.max_knots is not None:
        settings = replace(settings, max_knots=checks.count("--max-knots", arguments.max_knots))
    if arguments.stop_at is not None:
        settings = replace(settings, t_max=checks.positive("--stop-at", arguments.stop_at))
    return settings


def _rule(job: Job, name: str) -> str | None:
    rule, given = job.arguments.rule, job.arguments.stop_at is not None
    if name == "least-squares" and (rule or given):
        raise ValueError("Least squares has no path to stop on. Leave out --rule and --stop-at.")
    if rule and given:
        raise ValueError("--stop-at leaves nothing for --rule to choose. Give only one of them.")
    if rule and rule not in _RULES:
        raise ValueError(f"--method {name} takes --rule cv or --rule discrepancy.")
    if given or name == "least-squares":
        return None
    return rule or ("discrepancy" if job.case.noise_known else "cv")


def _follow(job: Job, name: str, settings: Settings) -> SparsePath:
    from priorpath.solver import bregman
    from priorpath.solver.bregman.paths import Knot, collect, mapped

    method = bregman.METHODS[name]
    with job.bar("Following the path") as bar:

        def counted(knot: Knot) -> Knot:
            bar.update()
            return knot

        knots = mapped(bregman.stream_trace(job.case.problem, name, settings), counted)
        return collect(knots, method.between, method.clock)


def _stop(job: Job, name: str, settings: Settings, path: SparsePath, rule: str | None) -> Stop:
    from priorpath.solver import bregman

    problem = job.case.problem
    if rule == "cv":
        return bregman.cross_validate(problem, name, settings, path=path, executor=job.executor)
    if rule == "discrepancy":
        return bregman.discrepancy(problem, path)
    t = job.arguments.stop_at or 0.0
    return bregman.Stop(t, path.at(t), np.zeros(0), np.zeros(0))
