"""The jobs that make a problem and follow a path on it, and their results as views take them."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorpath.app import limits
from priorpath.app.jobs import Update, checkpoint
from priorpath.app.state import memory
from priorpath.app.state.workspace import PathSpec
from priorpath.data import Case, load_example
from priorpath.data.findings import relative_error
from priorpath.data.recipe import Recipe
from priorpath.data.uploads import Upload, load_case
from priorpath.solver import Event, Path, Snapshot, stream
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.hierarchical import Route

PREVIEW_POINTS = 12
PREVIEW_DIAGNOSTICS_UP_TO = 1000
"""With more unknowns than this, a preview leaves out the condition number and the margin."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A snapshot with what is drawn of it: its signal, and the data that it predicts."""

    snapshot: Snapshot
    signal: Vector
    fit: Vector
    support: Indices
    error: float | None


@dataclass(frozen=True, eq=False)
class Trace:
    """One path as far as it has been computed. A `preview` is the coarse one of a drag."""

    case: Case
    spec: PathSpec
    preview: bool
    update: Update

    @property
    def frames(self) -> tuple[Frame, ...]:
        return self.update.items

    @property
    def final(self) -> bool:
        """Whether this is the whole path, at its full number of points."""
        return self.update.complete and not self.preview

    @cached_property
    def t(self) -> Vector:
        return self.column("t")

    @cached_property
    def events(self) -> list[Event]:
        return [event for frame in self.frames for event in frame.snapshot.events]

    def column(self, name: str) -> NDArray[Any]:
        """Return one field of all the snapshots, with a row a snapshot."""
        return np.array([getattr(frame.snapshot, name) for frame in self.frames])

    def at(self, t: float) -> Frame:
        """Return the frame nearest to t."""
        return self.frames[int(np.abs(self.t - t).argmin())]

    def path(self) -> Path:
        """Return the library's Path, as `follow` gives it."""
        snapshots = [frame.snapshot for frame in self.frames]
        options = _options(self.case, self.spec, self.preview)
        return Path.from_snapshots(self.case.problem, snapshots, self.spec.waypoints, **options)


def case_key(problem: Mapping[str, Any]) -> Hashable:
    return "case", json.dumps({**problem, "preset": None}, sort_keys=True)


def trace_key(case: Hashable, spec: PathSpec, preview: bool) -> Hashable:
    # The letter is left out: a copy of a path is the same work.
    return "path", case, spec.waypoints, spec.points, spec.spacing, spec.scheme, preview


def load(problem: Mapping[str, Any], files: Mapping[str, Upload]) -> Case:
    """Make the problem that a workspace describes, given its uploads by their digests."""
    case = _build(problem, files)
    return _weighted_by_sensitivity(case) if problem.get("weighting") == "sensitivity" else case


def _weighted_by_sensitivity(case: Case) -> Case:
    """Make ϑ_j ∝ 1/‖a_j‖². The weights keep their geometric mean, so ϑ keeps its useful range."""
    own, penalised = case.problem.weights, case.problem.penalised
    weights = case.problem.replace(weights="sensitivity").weights
    shift = np.exp(np.log(own[penalised] / weights[penalised]).mean())
    return replace(case, problem=case.problem.replace(weights=shift * weights))


def _build(problem: Mapping[str, Any], files: Mapping[str, Upload]) -> Case:
    if "memory" in problem:
        return memory.held_case(problem)
    if "example" in problem:
        return load_example(problem["example"], **problem["options"])
    by_role = {}
    for role, file in problem["files"].items():
        if file["digest"] not in files:
            raise ValueError(f"This needs the file {file['name']}. Upload it on the Data page.")
        by_role[role] = Upload(file["name"], files[file["digest"]].content)
    return load_case(by_role, Recipe.from_json(problem["recipe"]))


def check_size(case: Case, spec: PathSpec) -> None:
    unknowns = case.problem.shape[1]
    if spec.points * unknowns > limits.PATH_VALUES:
        raise ValueError(
            f"{spec.points} points of {unknowns:,} unknowns exceed the limit of "
            f"{limits.PATH_VALUES:,} values in a path. "
            f"Take at most {limits.PATH_VALUES // unknowns} points."
        )


def frames(case: Case, spec: PathSpec, preview: bool) -> Iterator[Frame]:
    """Follow a path."""
    check_size(case, spec)
    options = _options(case, spec, preview)
    for snapshot in stream(case.problem, spec.waypoints, on_step=checkpoint, **options):
        yield _frame(case, snapshot)


def preview_frames(case: Case, spec: PathSpec, points: int, last: Trace | None) -> Iterator[Frame]:
    """Follow a converged path as finely as `points` in all would, from where it leaves `last`.

    The legs before the first waypoint that has moved are those of `last`, as fine as they were.
    """
    check_size(case, spec)
    route = Route(spec.waypoints, min(max(points, len(spec.waypoints)), spec.points), spec.spacing)
    leg, kept = _shared_start(case, spec, route, last)
    start = kept[-1].snapshot if kept else _warm_start(case, spec, last)
    begin = route.waypoint_t[leg]
    options = {**_options(case, spec, True), "points": int(np.sum(route.t >= begin))}
    snapshots = stream(
        case.problem, spec.waypoints[leg:], start=start, on_step=checkpoint, **options
    )
    if kept:
        yield from kept
        next(snapshots)

    def along_all(t: float) -> float:
        return float(begin + t * (1 - begin))

    for snapshot in snapshots:
        events = tuple(replace(event, t=along_all(event.t)) for event in snapshot.events)
        yield _frame(case, replace(snapshot, t=along_all(snapshot.t), events=events))


def _shared_start(
    case: Case, spec: PathSpec, route: Route, last: Trace | None
) -> tuple[int, tuple[Frame, ...]]:
    """Return the first leg that must be solved, and the frames of `last` up to its start."""
    if last is None or last.case is not case or last.spec.waypoints[0] != spec.waypoints[0]:
        return 0, ()
    if (last.spec.spacing, last.spec.scheme) != (spec.spacing, spec.scheme):
        return 0, ()
    times, leg = waypoint_times(last.spec), 0
    for index in range(1, min(len(spec.waypoints) - 1, len(times))):
        same = last.spec.waypoints[index] == spec.waypoints[index]
        if not same or times[index] != route.waypoint_t[index]:
            break
        leg = index
    kept = last.frames[: int(np.abs(last.t - times[leg]).argmin()) + 1]
    return (leg, kept) if kept[-1].snapshot.converged else (0, ())


def _warm_start(case: Case, spec: PathSpec, last: Trace | None) -> Snapshot | None:
    """For r > 1 there is one minimum, so any x leads there, and one nearby does so sooner."""
    if last is None or last.case is not case or spec.waypoints[0][0] <= 1:
        return None
    first = last.frames[0].snapshot
    return replace(first, psi=spec.waypoints[0]) if first.converged and first.psi[0] > 1 else None


def _frame(case: Case, snapshot: Snapshot) -> Frame:
    problem, x = case.problem, snapshot.x
    with np.errstate(all="ignore"):  # A scheme may have blown up.
        signal, fit = case.signal(x), problem.predict(x)
        return Frame(snapshot, signal, fit, problem.support(x), relative_error(case, x))


def data_gain(case: Case) -> float:
    """Return what a level of 1 gives in the data, so that steps and their data share an axis."""
    if not case.geometry.levels:
        return 1.0
    gain = float(np.median(case.problem.predict(np.eye(1, case.problem.shape[1])[0])))
    return gain if gain > 0 and abs(gain - 1) > 1e-6 else 1.0


def waypoint_times(spec: PathSpec) -> list[float]:
    return Route(spec.waypoints, len(spec.waypoints), spec.spacing).waypoint_t.tolist()


def _options(case: Case, spec: PathSpec, preview: bool) -> dict[str, Any]:
    options = {"points": spec.points, "spacing": spec.spacing, "scheme": spec.scheme}
    # The other schemes take one iteration a point, so with fewer points they are another method.
    if preview and spec.scheme == "converged":
        options.update(
            points=min(spec.points, max(PREVIEW_POINTS, len(spec.waypoints))),
            locate_folds=False,
            diagnostics="rough" if case.problem.shape[1] <= PREVIEW_DIAGNOSTICS_UP_TO else False,
        )
    return options
