"""One visit to a lesson: its own workspace, study, views and jobs, which all end together."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from priorpath.app.pages.lessons.parts import PARTS
from priorpath.app.pages.lessons.reader import Lesson
from priorpath.app.state.study import Study
from priorpath.app.state.workspace import Workspace
from priorpath.app.ui import Box, Cursor, Html

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab
    from priorpath.app.views.prior_frames import PriorFrames

_SAVED = ("problem", "paths", "active", "cursor", "sections")


class _LessonTab:
    """The tab as a lesson's views see it. Their jobs have slots apart from those of the pages."""

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._slots: set[str] = set()
        self._closed = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tab, name)

    def submit(self, slot: str, *job: Any, **options: Any) -> None:
        if not self._closed:
            self._slots.add(slot)
            self._tab.submit(f"lesson: {slot}", *job, **options)

    def cancel(self, slot: str) -> None:
        if not self._closed:
            self._tab.cancel(f"lesson: {slot}")

    def stop(self, slot: str) -> None:
        if not self._closed:
            self._tab.stop(f"lesson: {slot}")

    def close(self) -> None:
        for slot in self._slots:
            self.cancel(slot)
        self._closed = True


class LiveLesson:
    """The live side of a lesson.

    Args:
        changes: The parts of the preset that the user has replaced.
        on_change: Called after each edit that is not part of a drag.
    """

    def __init__(
        self, tab: Tab, lesson: Lesson, changes: Mapping[str, Any], on_change: Callable[[], None]
    ) -> None:
        self.lesson = lesson
        self.workspace = Workspace({**lesson.preset, **changes})
        self._tab, self._on_change = _LessonTab(tab), on_change
        self.study = Study(cast("Tab", self._tab), self.workspace)
        self._error = Html(classes="error")
        try:
            rows = [self._row(names) for names in lesson.views]
        except Exception:
            self._tab.close()
            raise
        self.layout = Box(self._error, *rows, classes="grow spaced", sheet="lesson.css")
        self.study.param.watch(lambda _: self._error.show(self.study.error), "error")
        self._watcher = self.workspace.param.watch(self._on_edit, [*_SAVED, "live"])

    @cached_property
    def cursor(self) -> Cursor:
        from priorpath.app.views.summary import path_cursor

        self.study.follow_paths()
        return path_cursor(self.study)

    @cached_property
    def prior(self) -> PriorFrames:
        from priorpath.app.views.prior_frames import PriorFrames

        return PriorFrames(self.study, self.cursor, active=True)

    @property
    def page(self) -> str:
        """The page that goes on where this lesson stops."""
        pages = (PARTS[name].page for row in self.lesson.views for name in row)
        return next((page for page in pages if page != "explore"), "explore")

    def changes(self) -> dict[str, Any]:
        """Return the parts of the workspace that differ from the preset."""
        state, preset = json.loads(json.dumps(self.workspace.to_json())), self.lesson.preset
        # A preset without paths stands for the problem's own, which the study has filled in.
        if (
            not preset["paths"]
            and self.study.case
            and self.workspace.paths == (self.study.preset(),)
        ):
            state["paths"] = []
        return {key: state[key] for key in _SAVED if state[key] != preset[key]}

    def close(self) -> None:
        self._tab.close()
        self.workspace.param.unwatch(self._watcher)

    def _on_edit(self, *_: Any) -> None:
        if not self.workspace.live:
            self._on_change()

    def _row(self, names: tuple[str, ...]) -> Box:
        parts = [PARTS[name] for name in names]
        height = max(part.height for part in parts)
        classes = "grow" if height else ""
        cells = [
            Box(part.make(self), classes=classes, styles={"--share": str(part.width)})
            for part in parts
        ]
        return Box(*cells, classes=f"row {classes}", styles={"--share": str(height or 1)})
