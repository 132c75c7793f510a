"""What the reports share: their templates, and their tables of findings."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from priorpath.data.case import Case
from priorpath.data.findings import Finding
from priorpath.data.writers.findings import largest, legend, more_text, place_text, with_interval
from priorpath.data.writers.summary import program

MOST_ATTACHED = 100_000
"""A file is attached only if it holds no more numbers than this, so the report stays light."""
# The largest findings that are listed; the attached table has them all.
_MOST_LISTED = 50


def render(template: str, **values: Any) -> str:
    """Fill a template of this folder. All values are escaped."""
    return str(_environment().get_template(template).render(program=program(), **values))


def listing(case: Case, found: Sequence[Finding], headings: Any = None) -> dict[str, Any]:
    """Return what the templates' table of findings needs."""
    shown = largest(found, _MOST_LISTED)
    rows = [
        (
            each.index,
            place_text(each),
            with_interval(each.value, each.value_interval),
            more_text(each),
        )
        for each in shown
    ]
    return {
        "headings": headings or case.geometry.headings,
        "rows": rows,
        "more": any(row[3] for row in rows),
        "count": len(found),
        "legend": legend(shown),
    }


def address(content: bytes, kind: str) -> str:
    """Return a file as a data URL."""
    return f"data:{kind};base64,{base64.b64encode(content).decode('ascii')}"


def script_is_light(case: Case) -> bool:
    """Say whether a script that holds the problem is small enough to attach."""
    return bool(getattr(case.problem.A, "size", case.problem.shape[0]) <= MOST_ATTACHED)


@cache
def _environment() -> Any:
    from jinja2 import Environment, FileSystemLoader

    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    return Environment(loader=loader, autoescape=True, trim_blocks=True)
