"""A fit in words for a reader, and as a record for a program."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.readers.contents import counted, listed, printable
from priorpath.data.writers.findings import describe, largest, legend

if TYPE_CHECKING:
    from priorpath.data.case import Case
    from priorpath.data.findings import Finding
    from priorpath.data.readers.contents import Contents
    from priorpath.result import Fit
    from priorpath.solver.arrays import Vector

JSON_VERSION = 1
DOUBTFUL = "The answer is doubtful."
NOT_CONVERGED = "NOT CONVERGED: what follows is where the solver stopped, not a minimum."
_MOST_PRINTED = 40


def noise_line(case: Case, refitted: float | Vector | None = None) -> str:
    """Say what σ is, and whether it was given."""
    sigma = case.problem.noise_std if refitted is None else refitted
    how = "given" if case.noise_known else "estimated"
    return f"Noise: {'median ' if np.ptp(sigma) else ''}σ = {np.median(sigma):.4g} ({how})"


def found_line(case: Case, found: Sequence[Finding]) -> str:
    """Say how many things were found."""
    weak = sum(bool(finding.weak) for finding in found)
    return f"Found: {counted(len(found), case.geometry.thing)}" + f", {weak:,} weak" * bool(weak)


def outlier_line(fit: Fit) -> str:
    """List the outliers, unless there are none or they are what was found."""
    outliers = () if fit.answer is None else fit.answer.outliers
    if not outliers or outliers is fit.found:
        return ""
    return f"Outliers: {listed(f'{each.label} ({each.value:+.3g})' for each in outliers)}"


def as_text(fit: Fit) -> str:
    """Return what the command prints. Any doubt comes first."""
    case, built, doubts = fit.case, fit.built, len(fit.doubts)
    lines = [f"{DOUBTFUL.upper()}", *(f"- {doubt}" for doubt in fit.doubts), ""] if doubts else []
    lines.append(f"{case.title}: {built.contents.describe()}" if built else case.title)
    lines += [case.description] * (fit.describes_case and bool(case.description))
    if built and built.used:
        used = (f"--{setting} {shlex.quote(name)}" for setting, name in built.used.items())
        lines.append(f"Using {' '.join(used)}")
    lines += [f"Note: {note}" for note in fit.notes]
    lines += [*fit.summary, *filter(None, [outlier_line(fit)])]
    if not fit.converged:
        lines.append(NOT_CONVERGED)
    if fit.found:
        lines += ["", *_listing(fit)]
    if lesser := fit.warnings[doubts:]:
        lines += ["", *(f"Warning: {warning}" for warning in lesser)]
    return "\n".join(map(printable, lines))


def _listing(fit: Fit) -> list[str]:
    index, label, value = fit.headings or fit.case.geometry.headings
    shown = largest(fit.found, _MOST_PRINTED)
    lines = [f"{index:>7}  {label}: {value}"]
    lines += [f"{finding.index:>7}  {describe(finding)}" for finding in shown]
    if rest := len(fit.found) - len(shown):
        lines.append(f"and {counted(rest, 'smaller one')}; --json lists them all.")
    return [*lines, *filter(None, [legend(shown)])]


def as_record(fit: Fit) -> dict[str, Any]:
    """Return all that a program may want of a fit, in JSON's types."""
    case, built, answer = fit.case, fit.built, fit.answer
    sigma = None if answer is None else answer.noise_std
    record = {
        "version": JSON_VERSION,
        "model": case.kind,
        "method": fit.method,
        "converged": bool(fit.converged),
        "doubtful": bool(fit.doubts),
        "noise_std": np.median(case.problem.noise_std if sigma is None else sigma),
        "noise_known": case.noise_known,
        "psi": None,
        "found": [finding.to_dict() for finding in fit.found],
        "outliers": [outlier.to_dict() for outlier in (answer.outliers if answer else ())],
        **(answer.details if answer else {}),
        **fit.details,
        "shape": case.problem.shape,
        "used": built.used if built else {},
        "reading": built and _reading(built.contents),
        "recipe": fit.recipe and fit.recipe.to_json(),
        "settled": case.settled,
        "notes": fit.notes,
        "warnings": fit.warnings,
    }
    return dict(_strict(record))


def _reading(contents: Contents) -> dict[str, Any]:
    reading = asdict(contents.reading)
    for name in ("notes", "warnings", "sheets"):
        del reading[name]
    if contents.columns:
        reading |= {"rows": contents.rows, "missing": {c.name: c.missing for c in contents.columns}}
    return reading


def _strict(value: Any) -> Any:
    """Turn NumPy's types into JSON's, and NaN and infinity, which JSON lacks, into null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
