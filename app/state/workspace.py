"""All that a user has set. Undo, links, saved files and lessons' presets are this one JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import param

from priorpath.app import limits
from priorpath.app.state import memory
from priorpath.data import EXAMPLES, Case
from priorpath.data.recipe import Recipe
from priorpath.data.uploads import ROLES
from priorpath.figures.colours import PATH_COLOURS
from priorpath.solver import checks
from priorpath.solver.arrays import Psi
from priorpath.solver.hierarchical import SCHEMES, check_waypoints

VERSION = 1
LETTERS = tuple(PATH_COLOURS)
SPACINGS = ("linear", "log")
WEIGHTINGS = ("own", "sensitivity")
DEFAULT_PROBLEM = {"example": "deconvolution", "options": {}}
UNDO_STEPS = 100

# Beyond these sizes θ leaves the range of floating point, and the editor has nothing to show.
_MAGNITUDES = (("r", 0.05, 10.0), ("η", 1e-12, 1e4), ("ϑ", 1e-30, 1e15))


@dataclass(frozen=True)
class PathSpec:
    """How one path is to be followed. It is always valid."""

    name: str
    waypoints: tuple[Psi, ...]
    points: int = 60
    spacing: str = "linear"
    scheme: str = "converged"

    def __post_init__(self) -> None:
        checks.choice("A path's name", self.name, LETTERS)
        checks.choice("The spacing", self.spacing, SPACINGS)
        checks.choice("The scheme", self.scheme, tuple(SCHEMES))
        count = len(self.waypoints) if isinstance(self.waypoints, list | tuple) else 0
        if not 2 <= count <= limits.WAYPOINTS:
            raise ValueError(f"A path has from 2 to {limits.WAYPOINTS} waypoints (the limit here).")
        waypoints = tuple(tuple(map(float, psi)) for psi in check_waypoints(self.waypoints))
        for number, psi in enumerate(waypoints, 1):
            for value, (symbol, low, high) in zip(psi, _MAGNITUDES, strict=True):
                if not low <= abs(value) <= high:
                    raise ValueError(
                        f"Waypoint {number} has {symbol} = {value:g}. "
                        f"The dashboard takes sizes from {low:g} to {high:g}."
                    )
        if type(self.points) is not int or not count <= self.points <= limits.POINTS:
            raise ValueError(
                f"This path needs a whole number of points from {count} (one a waypoint) "
                f"to {limits.POINTS} (the limit here)."
            )
        object.__setattr__(self, "waypoints", waypoints)

    @classmethod
    def preset(cls, case: Case) -> PathSpec:
        """Return the path that a problem comes with."""
        return cls(LETTERS[0], tuple(case.waypoints), case.points, case.spacing)

    def with_waypoints(self, waypoints: list[Psi]) -> PathSpec:
        return replace(self, waypoints=tuple(waypoints), points=max(self.points, len(waypoints)))


class Workspace(param.Parameterized):
    """The settings of one tab. Watch the parameters; change them through the methods.

    Attributes:
        problem: {"example": name, "options": {…}}, or
            {"files": {role: {"name": …, "digest": …}}, "recipe": {…}, "preset": waypoints},
            or {"memory": key, "title": …}. Each may have "weighting": "sensitivity".
        paths: PathSpecs in the order of their letters. None at all stands for the problem's preset.
        active: The letter of the path that the editor's table shows.
        cursor: The t that all plots show.
        sections: The settings of each page or panel, by its name. Each checks its own.
        live: Whether the last edit is part of a drag that has not ended.
        own_problem: The problem in memory that this tab was opened on, if any. It stays on offer.
    """

    problem = param.Dict(DEFAULT_PROBLEM)
    paths = param.Parameter(())
    active = param.String(LETTERS[0])
    cursor = param.Number(1.0)
    sections = param.Dict({})
    live = param.Boolean(False)

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        super().__init__(**({} if state is None else parse(state)))
        self._undone: list[dict[str, Any]] = []
        self._done: list[dict[str, Any]] = []
        self.own_problem: dict[str, str] | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "problem": self.problem,
            "paths": [asdict(path) for path in self.paths],
            "active": self.active,
            "cursor": self.cursor,
            "sections": self.sections,
        }

    def load(self, state: Any) -> None:
        """Replace everything, or nothing if `state` is not a valid workspace."""
        self._edit(False, **parse(state))

    def begin_with(self, state: Any) -> None:
        """Take the place of the default workspace, to which no undo then leads back."""
        self.param.update(**parse(state))

    def path(self, name: str) -> PathSpec | None:
        return next((path for path in self.paths if path.name == name), None)

    def set_path(self, path: PathSpec, live: bool = False) -> None:
        """Change or add one path. All the live edits of a drag are one step to undo."""
        others = [other for other in self.paths if other.name != path.name]
        self.set_paths([*others, path], path.name, live)

    def set_paths(self, paths: list[PathSpec], active: str = "", live: bool = False) -> None:
        self._edit(live, **_with_active(paths, active or self.active))

    def set_problem(self, problem: Mapping[str, Any], paths: list[PathSpec]) -> None:
        self._edit(False, problem=check_problem(problem), **_with_active(paths, self.active))

    def section(self, name: str) -> dict[str, Any]:
        """Return a section as it is stored. It may come from a link: check before use."""
        return dict(self.sections.get(name, {}))

    def set_section(self, name: str, values: Mapping[str, Any], live: bool = False) -> None:
        sections = _plain({**self.sections, name: dict(values)})
        self.param.update(sections=sections, live=live)

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def undo(self) -> None:
        """Take back the last change to the problem or the paths."""
        self._travel(self._done, self._undone)

    def redo(self) -> None:
        self._travel(self._undone, self._done)

    def file_references(self) -> dict[str, str]:
        """Return the name of each uploaded file in use, by its digest."""
        return dict(file_references([self.problem, self.sections]))

    def undoable_references(self) -> dict[str, str]:
        """Return the files that undo or redo could bring back into use."""
        return dict(file_references([*self._done, *self._undone]))

    def _edit(self, live: bool, **changes: Any) -> None:
        changed = any(changes.get(k, getattr(self, k)) != getattr(self, k) for k in _UNDONE)
        if changed and not self._in_drag:
            self._done = [*self._done[1 - UNDO_STEPS :], self.to_json()]
            self._undone = []
        self._in_drag = live and (changed or self._in_drag)
        self.param.update(**changes, live=live)

    _in_drag = False

    def _travel(self, source: list[dict[str, Any]], target: list[dict[str, Any]]) -> None:
        if source:
            target.append(self.to_json())
            state = parse(source.pop())
            self._in_drag = False
            self.param.update({key: state[key] for key in (*_UNDONE, "active")}, live=False)


_UNDONE = ("problem", "paths")


def parse(state: Any) -> dict[str, Any]:
    """Check a workspace's JSON, which anyone may have written, and return its parameters."""
    if not isinstance(state, Mapping) or type(state.get("version")) is not int:
        raise ValueError("This is not a priorpath workspace: it has no version.")
    if state["version"] != VERSION:
        raise ValueError(
            f"This workspace has format version {state['version']}, and this priorpath reads "
            f"version {VERSION}. Update priorpath to open it."
        )
    state = _plain(state)
    listed, sections = state.get("paths", []), state.get("sections", {})
    if not isinstance(listed, list) or len(listed) > limits.PATHS:
        raise ValueError(f"A workspace holds a list of at most {limits.PATHS} paths.")
    try:
        paths = [PathSpec(**path) for path in listed]
    except TypeError:
        raise ValueError(
            "A path has a name and waypoints, and may have points, spacing and scheme."
        ) from None
    if len({path.name for path in paths}) < len(paths):
        raise ValueError("Two paths have the same letter.")
    if not isinstance(sections, dict) or not all(isinstance(s, dict) for s in sections.values()):
        raise ValueError("The workspace's sections must each be an object of settings.")
    cursor = checks.number("The cursor", state.get("cursor", 1.0))
    return {
        "problem": check_problem(state.get("problem", DEFAULT_PROBLEM)),
        "cursor": min(max(cursor, 0.0), 1.0),
        "sections": sections,
        **_with_active(paths, state.get("active")),
    }


def check_problem(problem: Any) -> dict[str, Any]:
    """Return a problem's description in its one spelling. An example checks its own options."""
    checked = _check_source(problem)
    if checks.choice("The weighting", problem.get("weighting", "own"), WEIGHTINGS) != "own":
        checked["weighting"] = problem["weighting"]
    return checked


def _check_source(problem: Any) -> dict[str, Any]:
    if isinstance(problem, Mapping) and "example" in problem:
        options = problem.get("options", {})
        name = checks.choice("The example", problem["example"], tuple(EXAMPLES))
        if not isinstance(options, Mapping):
            raise ValueError("An example's options must be an object.")
        defaults = {option.name: option.default for option in EXAMPLES[name].options}
        # Defaults are left out, so that equal problems share their cached results.
        changed = {k: v for k, v in options.items() if k not in defaults or v != defaults[k]}
        return {"example": name, "options": changed}
    if isinstance(problem, Mapping) and "memory" in problem:
        title = str(problem.get("title", ""))[: memory.TITLE_CHARACTERS]
        held = {"memory": str(problem["memory"]), "title": title}
        memory.held_case(held)
        return held
    files = problem.get("files") if isinstance(problem, Mapping) else None
    if not isinstance(files, Mapping) or "data" not in files or not set(files) <= set(ROLES):
        raise ValueError("A problem names an example, or uploaded files and a recipe.")
    if not all(map(_is_reference, files.values())):
        raise ValueError("Each uploaded file needs its name and its SHA-256 digest.")
    checked: dict[str, Any] = {
        "files": files,
        "recipe": Recipe.from_json(problem.get("recipe")).to_json(),
    }
    if "preset" in problem:
        checked["preset"] = PathSpec(LETTERS[0], problem["preset"]).waypoints
    return _plain(checked)


def file_references(value: Any) -> Iterator[tuple[str, str]]:
    """Yield (digest, name) for each {"name", "digest"} object anywhere in some JSON."""
    if _is_reference(value):
        yield value["digest"], value["name"]
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from file_references(item)


def _is_reference(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and isinstance(value.get("name"), str)
        and re.fullmatch("[0-9a-f]{64}", str(value.get("digest"))) is not None
    )


def _with_active(paths: list[PathSpec], active: Any) -> dict[str, Any]:
    ordered = tuple(sorted(paths, key=lambda path: path.name))
    names = [path.name for path in ordered] or [LETTERS[0]]
    return {"paths": ordered, "active": active if active in names else names[0]}


def _plain(value: Any) -> Any:
    """Return a copy that is plain JSON of bounded size and depth."""
    try:
        text = json.dumps(value, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise ValueError(
            "A workspace holds only finite numbers, text, lists and objects."
        ) from None
    if len(text) > limits.WORKSPACE_BYTES:
        raise ValueError(f"The settings exceed their limit of {limits.WORKSPACE_BYTES:,} bytes.")
    copy = json.loads(text)
    level = [copy]
    for _ in range(_DEPTH):
        nested = (item for item in level if isinstance(item, dict | list))
        level = [v for item in nested for v in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise ValueError(f"The settings are nested more than {_DEPTH} deep.")
    return copy


_DEPTH = 12
