"""Problems that a Python program holds in memory and has opened with `priorpath.explore`.

A workspace names one as {"memory": key, "title": …}. The key means nothing in another process.
"""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from typing import Any

from priorpath.data import Case

TITLE_CHARACTERS = 80

_held: dict[str, Case] = {}


def hold(case: Case) -> dict[str, str]:
    """Keep a case until `release`, and return how a workspace names it."""
    key = secrets.token_hex(8)
    _held[key] = case
    return {"memory": key, "title": case.title[:TITLE_CHARACTERS]}


def release(problem: Mapping[str, Any]) -> None:
    _held.pop(problem["memory"], None)


def is_in_use() -> bool:
    return bool(_held)


def held_case(problem: Mapping[str, Any]) -> Case:
    """Return the case that a workspace names, if this process holds it."""
    case = _held.get(problem["memory"])
    if case is None:
        raise ValueError(
            f"The problem “{problem['title']}” was held in the memory of a Python program, and "
            "links and workspace files do not carry it. Open it again there, with "
            "priorpath.explore."
        )
    return case
