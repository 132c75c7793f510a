"""`priorpath serve` with a solver that returns at once: it replays its first paths."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from priorpath.app.cli import main
from priorpath.app.state import traces
from priorpath.solver import Snapshot, stream

_first: dict[int, list[Snapshot]] = {}
_calls = count()


def replay(problem: Any, waypoints: Any, **options: Any) -> Iterator[Snapshot]:
    points = options["points"]
    if points not in _first:
        _first[points] = list(stream(problem, waypoints, **options))
    # Every array differs from the last one sent, so that the page has as much to do.
    scale = 1 + 1e-5 * next(_calls)
    for point in _first[points]:
        changed = {
            name: scale * getattr(point, name) for name in ("x", "theta", "objective", "condition")
        }
        yield replace(point, **changed)


if __name__ == "__main__":
    traces.stream = replay  # type: ignore[assignment]
    sys.exit(main(["serve", *sys.argv[1:]]))
