"""What `priorpath fit` prints: a page for a reader, or one JSON object for a program."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from priorpath.data.readers.contents import counted, printable

if TYPE_CHECKING:
    from priorpath.app.cli.methods import Result
    from priorpath.data.readers.cases import Built
    from priorpath.data.recipe import Recipe

JSON_VERSION = 1
_MOST_PRINTED = 40


def as_json(built: Built, recipe: Recipe, method: str, result: Result) -> str:
    case, contents = built.case, built.contents
    reading = {k: v for k, v in asdict(contents.reading).items() if k not in ("notes", "sheets")}
    if contents.columns:
        reading |= {"rows": contents.rows, "missing": {c.name: c.missing for c in contents.columns}}
    record = {
        "version": JSON_VERSION,
        "model": case.kind,
        "method": method,
        "converged": bool(result.converged),
        "noise_std": np.median(case.problem.noise_std),
        "noise_known": case.noise_known,
        "psi": None,
        "found": [finding.to_dict() for finding in result.found],
        **result.details,
        "shape": case.problem.shape,
        "used": built.used,
        "reading": reading,
        "recipe": recipe.to_json(),
        "notes": _notes(built, result),
        "warnings": result.warnings,
    }
    return json.dumps(_strict(record), allow_nan=False) + "\n"


def _notes(built: Built, result: Result) -> list[str]:
    return [note for note in built.case.notes if result.describe_case or "σ" not in note]


def _strict(value: Any) -> Any:
    """Turn NumPy's types into JSON's, and NaN and infinity, which JSON lacks, into null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(built: Built, result: Result, written: Sequence[Path]) -> str:
    case = built.case
    used = " ".join(f"--{setting} {shlex.quote(name)}" for setting, name in built.used.items())
    lines = [f"{case.title}: {built.contents.describe()}"]
    lines += [case.description] * result.describe_case + [f"Using {used}"] * bool(used)
    lines += [f"Note: {note}" for note in _notes(built, result)]
    lines += result.summary
    if not result.converged:
        lines.append("NOT CONVERGED: what follows is where the solver stopped, not a minimum.")
    if result.found:
        lines += ["", *_table(result)]
    if result.warnings:
        lines += ["", *(f"Warning: {warning}" for warning in result.warnings)]
    lines += [f"Wrote {path}" for path in written]
    return "\n".join(map(printable, lines)) + "\n"


def _table(result: Result) -> list[str]:
    largest = sorted(range(len(result.found)), key=lambda k: -abs(result.found[k].value))
    shown = [result.found[k] for k in sorted(largest[:_MOST_PRINTED])]
    width = max(5, *(len(finding.label) for finding in shown))
    lines = [f"{'index':>7}  {'label':<{width}}  {'value':>12}"]
    lines += [f"{f.index:>7}  {f.label:<{width}}  {f.value:>12.6g}" for f in shown]
    if rest := len(result.found) - len(shown):
        lines.append(f"and {counted(rest, 'smaller one')}; --json lists them all.")
    return lines
