"""What is derived from a workspace: its problem, and the paths followed on it."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import param

from priorpath.app.jobs import Update, Urgency
from priorpath.app.state.traces import (
    PREVIEW_POINTS,
    Trace,
    case_key,
    frames,
    load,
    preview_frames,
    trace_key,
)
from priorpath.app.state.workspace import PathSpec, Workspace, check_problem
from priorpath.data import Case

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

PREVIEW_PATIENCE = 2.0
"""Seconds for which a drag lets its last preview finish. Cutting each one short would show none."""

PREVIEW_SECONDS = 0.01
"""Previews get finer until they take this long: a third of a picture's time at 30 a second."""


@dataclass
class _Request:
    spec: PathSpec
    preview: bool
    started: float = field(default_factory=time.monotonic)
    done: bool = False


class Study(param.Parameterized):
    """Keeps results in step with a workspace. Views watch its parameters.

    Attributes:
        case: The workspace's problem; None while it is made, or if that failed with `error`.
        traces: The latest Trace of each path, by its letter.
        pending: The letters whose trace is out of date, with nothing newer to show yet.
        pointed: The entry of x that the user pointed at last; None until then.
    """

    case = param.Parameter(None)
    error = param.String("")
    traces = param.Parameter({})
    pending = param.Parameter(frozenset())
    pointed = param.Parameter(None)

    def __init__(self, tab: Tab, workspace: Workspace, slot: str = "study") -> None:
        super().__init__()
        self.tab, self.workspace, self.slot = tab, workspace, slot
        self.key: Hashable = None
        """Names the problem in the keys of cached jobs."""
        self._made: tuple[Hashable, Case] | None = None
        self._requests: dict[str, _Request] = {}
        self._following = self._resting = False
        self._whole: dict[str, Trace] = {}
        self._preview_points = PREVIEW_POINTS
        workspace.param.watch(self._on_edit, ["problem", "paths", "live"], precedence=0)
        self._on_edit()

    def follow_paths(self) -> None:
        """Compute the paths from now on. Until a view asks for them, only the problem is made."""
        self._following = True
        self._request_paths()

    def open(
        self,
        problem: Mapping[str, Any],
        paths: list[PathSpec] | None = None,
        on_done: Callable[[str | None], None] | None = None,
    ) -> None:
        """Make a problem and, only if that succeeds, put it in the workspace.

        Args:
            paths: The paths to go with it; by default its preset.
            on_done: Gets None, or the reason for which the current work stays as it is.
        """
        if paths and "files" in problem and "preset" not in problem:
            problem = {**problem, "preset": paths[0].waypoints}
        problem = check_problem(problem)

        def adopt(update: Update) -> None:
            if update.complete:
                self._made = case_key(problem), update.items[0]
                self.workspace.set_problem(problem, paths or [PathSpec.preset(update.items[0])])
            if on_done is not None:
                on_done(update.error)
            elif update.error:
                self.tab.notify(update.error)

        self._make(f"{self.slot} next problem", problem, adopt)

    def preset(self) -> PathSpec:
        """Return the problem's own path; for an upload, the one that was chosen from its data."""
        preset = PathSpec.preset(self.case)
        return preset.with_waypoints(self.workspace.problem.get("preset", preset.waypoints))

    def stop(self, name: str) -> None:
        """Stop a path where it is."""
        self.tab.stop(self._slot(name))

    def resume(self, name: str) -> None:
        """Follow a stopped path again."""
        self._requests.pop(name, None)
        self._request_paths()

    def rest(self) -> None:
        """The hand rests in a drag: let the preview finish, and then follow the path in full."""
        self._resting = True
        self._request_paths()

    def current(self) -> dict[str, Trace]:
        """Return the traces that have points and belong to the settings as they now are."""
        return {
            name: trace
            for name, trace in sorted(self.traces.items())
            if trace.frames and name not in self.pending
        }

    def active_trace(self) -> Trace | None:
        """Return the trace of the path that is selected in the editor, if it has points."""
        trace = self.traces.get(self.workspace.active)
        return trace if trace is not None and trace.frames else None

    def result_key(self, trace: Trace) -> Hashable:
        """Name a final trace in the keys of cached jobs that work on it."""
        return trace_key(self.key, trace.spec, trace.preview)

    def _slot(self, name: str) -> str:
        return f"{self.slot} path {name}"

    def _make(self, slot: str, problem: Mapping[str, Any], then: Callable[[Update], None]) -> None:
        files = dict(self.tab.files)
        # Knowing a digest is not having the data: without the file, the cache gives nothing.
        complete = all(file["digest"] in files for file in problem.get("files", {}).values())
        self.tab.submit(
            slot,
            lambda: [load(problem, files)],
            lambda update: then(update) if update.done else None,
            key=case_key(problem) if complete else None,
        )

    def _on_edit(self, *_: Any) -> None:
        key, self._resting = case_key(self.workspace.problem), False
        if key == self.key:
            self._request_paths()
            return
        self.key, self.pointed = key, None
        for name in self._requests:
            self.tab.cancel(self._slot(name))
        self._requests, self._whole, self._preview_points = {}, {}, PREVIEW_POINTS
        self.tab.cancel(f"{self.slot} next problem")
        self.tab.cancel(f"{self.slot} problem")
        made, self._made = self._made, None
        if made is not None and made[0] == key:
            self._on_case(Update((made[1],), done=True))
        else:
            self.param.update(case=None, error="", traces={}, pending=frozenset())
            self._make(f"{self.slot} problem", self.workspace.problem, self._on_case)

    def _on_case(self, update: Update) -> None:
        if not update.complete:
            self.error = update.error or ""
            return
        old, case = self.case, update.items[0]
        # With another noise level or seed, the old curves may stay, faded, until new ones come.
        alike = old is not None and "example" in self.workspace.problem and old.title == case.title
        traces = self.traces if alike and old.problem.shape == case.problem.shape else {}
        self.param.update(case=case, error="", traces=traces, pending=frozenset(traces))
        self._request_paths()

    def _request_paths(self) -> None:
        if self.case is None:
            return
        if not self.workspace.paths:
            self.workspace.paths = (self.preset(),)
        if not self._following:
            return
        specs = {spec.name: spec for spec in self.workspace.paths}
        for name in self._requests.keys() - specs.keys():
            self.tab.cancel(self._slot(name))
            del self._requests[name]
            self._whole.pop(name, None)
        pending = self.pending & specs.keys() | {n for n, s in specs.items() if self._request(s)}
        changes: dict[str, Any] = {}
        if pending != self.pending:
            changes["pending"] = frozenset(pending)
        if self.traces.keys() - specs.keys():
            changes["traces"] = {name: t for name, t in self.traces.items() if name in specs}
        self.param.update(changes)

    def _request(self, spec: PathSpec) -> bool:
        """Start a job for a path if it needs one, and say whether it did."""
        last, preview = self._requests.get(spec.name), self.workspace.live
        if last is not None:
            if last.spec == spec and last.done and self._resting:
                preview = False
            if last.spec == spec and (preview or not last.preview):
                return False
            is_young = time.monotonic() - last.started < PREVIEW_PATIENCE
            if preview and last.preview and not last.done and is_young:
                return False
        request = self._requests[spec.name] = _Request(spec, preview)
        work, key = partial(frames, self.case, spec, preview), trace_key(self.key, spec, preview)
        # The other schemes take one iteration a point, so with fewer points they are other methods.
        if preview and spec.scheme == "converged":
            whole, key = self._whole.get(spec.name), None
            work = partial(preview_frames, self.case, spec, self._preview_points, whole)
        self.tab.submit(
            self._slot(spec.name),
            work,
            partial(self._on_update, request),
            urgency=Urgency.DRAG if preview else Urgency.NORMAL,
            key=key,
        )
        return True

    def _on_update(self, request: _Request, update: Update) -> None:
        request.done = update.done
        name = request.spec.name
        trace = Trace(self.case, request.spec, request.preview, update)
        if update.complete:
            self._whole[name] = trace
        if update.complete and request.preview and update.seconds > 0:
            self._adapt_previews(PREVIEW_SECONDS / update.seconds, request.spec.points)
        # The next preview starts first, so that it is computed while this one is drawn.
        spec = self.workspace.path(name)
        if update.done and request.preview and spec is not None:
            self._request(spec)
        self.param.update(traces={**self.traces, name: trace}, pending=self.pending - {name})

    def _adapt_previews(self, speed: float, most: int) -> None:
        """Change the points only by clear steps, or the curves would shiver."""
        if not 2 / 3 < speed < 3 / 2:
            points = round(self._preview_points * min(speed, 2.0))
            self._preview_points = max(min(points, most), PREVIEW_POINTS)
