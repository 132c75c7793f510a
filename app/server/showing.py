"""The tabs of one explorer: what each opens on, and what the user did in them last."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from priorpath.app import limits
from priorpath.app.shell import Shell
from priorpath.app.state import memory
from priorpath.app.state.tab import Tab
from priorpath.app.state.traces import Trace, check_size
from priorpath.app.state.workspace import LETTERS, PathSpec, Workspace
from priorpath.data import Case
from priorpath.solver import Path, checks, follow
from priorpath.solver.hierarchical import check_waypoints

FAREWELL = "This explorer has stopped. Its paths are still in explorer.paths, in your program."


@dataclass(frozen=True)
class _View:
    """What a tab shows. It is replaced whole, so another thread can read it at any time."""

    case: Case
    specs: tuple[PathSpec, ...]
    traces: Mapping[str, Trace]


class Showing:
    """Holds a case for the dashboard until `close`. Only `open_tab` runs in the server's thread.

    Args:
        waypoints: Those of path A, or of each path by its letter; None for the case's own.
    """

    def __init__(self, case: Case, waypoints: Any) -> None:
        specs = _specs(case, case.waypoints if waypoints is None else waypoints)
        # The page's Reset returns to the case's own path.
        first = specs[0]
        case = replace(case, waypoints=first.waypoints, points=first.points)
        self._problem = memory.hold(case)
        workspace = Workspace()
        workspace.set_problem(self._problem, specs)
        self._state = workspace.to_json()
        self._view = _View(case, tuple(specs), {})
        self._paths: dict[tuple[Case, PathSpec], Path] = {}

    def open_tab(self, document: Any) -> None:
        """Open a new tab where the last one left off."""
        shell = Shell(document, FAREWELL)
        tab = shell.tab
        tab.workspace.own_problem = self._problem
        tab.workspace.begin_with(self._state)
        shell.serve()
        # By precedence, the study has then taken in the edit.
        note = partial(self._note, tab)
        tab.workspace.param.watch(note, ["problem", "paths", "sections"], precedence=1)
        tab.study.param.watch(note, ["case", "traces"])

    def paths(self) -> dict[str, Path]:
        """Return the paths of the tab that was used last, and compute any that it lacks."""
        view, known = self._view, self._paths
        self._paths = {
            (view.case, spec): known.get((view.case, spec)) or _path(view, spec)
            for spec in view.specs
        }
        return {spec.name: path for (_, spec), path in self._paths.items()}

    def close(self) -> None:
        memory.release(self._problem)

    def _note(self, tab: Tab, *_: Any) -> None:
        workspace, study = tab.workspace, tab.study
        if study.case is not None and workspace.paths:
            self._view = _View(study.case, workspace.paths, study.traces)
        if workspace.problem.get("memory") == self._problem["memory"]:
            self._state = workspace.to_json()


def _specs(case: Case, waypoints: Any) -> list[PathSpec]:
    routes = waypoints if isinstance(waypoints, Mapping) else {LETTERS[0]: waypoints}
    if not routes:
        raise ValueError('Give the waypoints of at least one path, as in {"A": [...]}.')
    most_points = min(limits.POINTS, limits.PATH_VALUES // case.problem.shape[1])
    specs = []
    for name, route in routes.items():
        checks.choice("A path's name", name, LETTERS)
        psis: Sequence[Any] = [tuple(psi) for psi in check_waypoints(route)]
        points = max(min(case.points, most_points), len(psis))
        specs.append(PathSpec(name, tuple(psis), points, case.spacing))
        check_size(case, specs[-1])
    return sorted(specs, key=lambda spec: spec.name)


def _path(view: _View, spec: PathSpec) -> Path:
    trace = view.traces.get(spec.name)
    if trace is not None and trace.case is view.case and trace.spec == spec and trace.final:
        return trace.path()
    return follow(
        view.case.problem, spec.waypoints, spec.points, spacing=spec.spacing, scheme=spec.scheme
    )
