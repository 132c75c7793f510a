"""The report on up to three paths of one case."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.choice import RULES, Choice
from priorpath.data.findings import findings, relative_error
from priorpath.data.residuals import check_residuals
from priorpath.data.writers import findings_csv, path_csv, path_script
from priorpath.figures import paths as figures
from priorpath.report.page import MOST_ATTACHED, address, listing, render, script_is_light
from priorpath.solver.hierarchical import same_minimum

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.solver import Path


def html_report(case: Case, paths: Mapping[str, Path], choice: Choice | None = None) -> bytes:
    """Return the report on one to three paths, with the curves of a `choice` if one is given."""
    colours = figures.path_colours(case, paths)
    sigma = np.atleast_1d(case.problem.noise_std)
    page = render(
        "paths.html",
        case=case,
        noise=" to ".join(dict.fromkeys(f"{value:.4g}" for value in (sigma.min(), sigma.max()))),
        paths=[
            _section(case, name, path) | {"colour": colours[name]} for name, path in paths.items()
        ],
        comparisons=[_compare(*pair) for pair in combinations(paths.items(), 2)],
        figure=address(figures.figure_file(case, paths), "image/svg+xml"),
        residuals=address(figures.residual_file(case, paths), "image/svg+xml"),
        choice=choice,
        rule=choice and RULES[choice.rule],
        curves=choice and address(figures.choice_file(choice), "image/svg+xml"),
    )
    return page.encode("utf-8", errors="replace")


def _section(case: Case, name: str, path: Path) -> dict[str, Any]:
    end, problem = path[-1], path.problem
    found = findings(case, end.x)
    events = Counter(event.kind for event in path.events)
    facts = {
        "Scheme": f"{path.options.get('scheme', 'converged')}, "
        f"{path.options.get('spacing', 'linear')} spacing",
        "Converged": f"{path.converged.sum()} of {len(path)} points",
        "Events": (", ".join(f"{count} × {kind}" for kind, count in events.items()) or "none")
        + ("" if path.folds_located else " (folds were not looked for)"),
        "Objective at the end": f"{end.objective:.10g}",
        "Support at the end": f"{path.support().size:,} of {problem.penalised.sum():,} entries",
    }
    if (error := relative_error(case, end.x)) is not None:
        facts["Error against the truth"] = f"{100 * error:.3g}%"
    warnings = check_residuals(case, end.x)
    if not end.converged:
        warnings.insert(0, "The last point did not converge, so it is not a minimum.")
    if end.t < 1:
        warnings.insert(0, f"The path stops at t = {end.t:.4g}, before its last waypoint.")

    files = {"findings.csv": address(findings_csv(case, end.x), "text/csv")}
    if 2 * path.x.size <= MOST_ATTACHED:
        files["path.csv"] = address(path_csv(case, path), "text/csv")
    if script_is_light(case):
        files["reproduce.py"] = address(path_script(case, path), "text/x-python")
    return {
        "name": name,
        "waypoints": path.waypoints,
        "facts": facts,
        "warnings": warnings,
        "found": listing(case, found),
        "files": files,
    }


def _compare(first: tuple[str, Path], second: tuple[str, Path]) -> str:
    (name, path), (other_name, other) = first, second
    pair = f"{name} and {other_name}"
    if not (path[-1].converged and other[-1].converged):
        return f"{pair} cannot be compared, because an end did not converge."
    same_prior = np.allclose(path[-1].psi, other[-1].psi, rtol=1e-12, atol=0)
    if not same_prior or not np.array_equal(path.problem.weights, other.problem.weights):
        return f"{pair} end at different priors, so their objectives cannot be compared."
    if same_minimum(path.problem, path[-1], other[-1]):
        return f"{pair} end at the same minimum."
    return f"{pair} end at different minima of the same objective."
