"""A lesson's text beside its live views, and the way from one lesson to the next."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import panel as pn

from priorpath.app import process
from priorpath.app.jobs import Update
from priorpath.app.pages import PAGES
from priorpath.app.pages.base import Export, Page
from priorpath.app.pages.lessons.catalogue import catalogue
from priorpath.app.pages.lessons.live import LiveLesson
from priorpath.app.pages.lessons.reader import Lesson
from priorpath.app.state.exports import path_exports
from priorpath.app.state.workspace import parse
from priorpath.app.ui import Box, Button, Choice, Form, Html, Widget, joined, markup
from priorpath.app.ui.layout import static_text

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

SECTION = "lessons"
"""In the workspace: {"current": name, "changes": {name: the parts that replace its preset's}}."""


@cache
def _katex_address() -> str | None:
    """Return where the server offers Panel's KaTeX: relative, so that it holds under a prefix."""
    served = Path(pn.__file__).parent / "dist"
    file = next(served.glob("bundled/katex/**/katex.min.js"), None)
    if file is None:
        return None
    return f"static/extensions/panel/{file.relative_to(served).as_posix()}"


class Lessons(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._lessons: dict[str, Lesson] = {}
        self._opened: LiveLesson | None = None
        self._asked = tab.arguments.get("lesson")
        self._seen = self.workspace.section(SECTION)
        self._menu, self._problems = Form([], self._on_menu), Html(classes="warning")
        self._text = Widget(
            "lesson", katex=_katex_address(), css=static_text("css/lesson.css"), lesson=None
        )
        reading = Box(self._problems, self._text, classes="grow scrolls")
        sidebar = Box(self._menu, reading, classes="sidebar", styles={"--wider": "100px"})
        self._main = Box(classes="main")
        self.layout = Box(sidebar, self._main, classes="page")
        self.workspace.param.watch(self._on_sections, "sections")

    def refresh(self) -> None:
        # The files are read at each visit, so a lecturer sees an edit without a restart. As a job
        # this also waits for the link's settings, and no lesson is built only to be replaced.
        folder = process.lessons_folder()
        self.tab.submit("lessons", lambda: [catalogue(folder)], self._on_catalogue)

    def on_hide(self) -> None:
        self.tab.cancel("lessons")
        self._leave()
        self._main.set()
        self.invalidate()

    def exports(self) -> list[Export]:
        if self._opened is None:
            return []
        lesson = self._opened.lesson
        file = Export("This lesson as Markdown", lesson.filename, lesson.source.encode)
        return [file, *path_exports(self._opened.study)]

    def _on_catalogue(self, update: Update) -> None:
        if not update.complete:
            self._problems.show(update.error or "")
            return
        self._lessons, problems = update.items[0].lessons, update.items[0].problems
        lines = (markup('<p role="alert">Left out: {}</p>', problem) for problem in problems)
        self._problems.show(joined(lines))
        asked, self._asked = self._asked, None
        name = asked or self._seen.get("current")
        if self._lessons and not (isinstance(name, str) and name in self._lessons):
            if name is not None:
                self.tab.notify(f"There is no lesson called “{name!s:.40}”, so this is the first.")
            name = next(iter(self._lessons))
        if self._lessons:
            self._open(str(name))

    def _on_sections(self, *_: Any) -> None:
        """Follow a link or a workspace file that has been opened."""
        if (section := self.workspace.section(SECTION)) != self._seen:
            self._seen = section
            self._leave()
            self.invalidate()

    def _changes(self) -> dict[str, Any]:
        changes = self._seen.get("changes")
        return dict(changes) if isinstance(changes, dict) else {}

    def _changes_to(self, lesson: Lesson) -> dict[str, Any]:
        changes = self._changes().get(lesson.name, {})
        try:
            if not isinstance(changes, dict):
                raise ValueError("They are not an object of settings.")
            parse({**lesson.preset, **changes})
        except ValueError as error:
            self.tab.notify(f"The saved changes to this lesson were not loaded. {error}")
            return {}
        return changes

    def _open(self, name: str, reset: bool = False) -> None:
        lesson = self._lessons[name]
        self._leave()
        self._main.set()
        shown = ("name", "title", "text", "task", "question", "answer")
        self._text.set(lesson={field: getattr(lesson, field) for field in shown})
        changes = {} if reset else self._changes_to(lesson)
        self._opened = LiveLesson(self.tab, lesson, changes, self._save)
        self._main.set(self._opened)
        self._draw_menu(self._opened)
        self._save()

    def _leave(self) -> None:
        if self._opened is not None:
            self._opened.close()
            self._opened = None

    def _save(self) -> None:
        if self._opened is not None:
            name = self._opened.lesson.name
            changes = {**self._changes(), name: self._opened.changes()}
            self._seen = {"current": name, "changes": {k: v for k, v in changes.items() if v}}
            self.workspace.set_section(SECTION, self._seen)

    def _draw_menu(self, opened: LiveLesson) -> None:
        names, name = list(self._lessons), opened.lesson.name
        titles = {n: f"{i}. {self._lessons[n].title}" for i, n in enumerate(names, 1)}
        fields = [
            Choice("lesson", "Lesson", name, titles, wide=True),
            Button("previous", "Previous", disabled=name == names[0]),
            Button("next", "Next", disabled=name == names[-1], primary=True),
            Button("reset", "Reset", hint="Put this lesson's settings back as they were"),
            Button("open", f"Open in {PAGES[opened.page]}", hint="Go on there with these settings"),
        ]
        self._menu.show({"lesson": name}, fields)

    def _on_menu(self, action: str, value: Any, live: bool) -> None:
        if action == "lesson":
            self._open(value)
        elif self._opened is None:
            return
        elif action == "open":
            self._hand_over(self._opened)
        elif action == "reset":
            self._open(self._opened.lesson.name, reset=True)
        else:
            names = list(self._lessons)
            index = names.index(self._opened.lesson.name) + (1 if action == "next" else -1)
            if 0 <= index < len(names):
                self._open(names[index])

    def _hand_over(self, opened: LiveLesson) -> None:
        """Copy a lesson's settings to the tab's workspace, where Undo brings back the old paths."""
        lesson = opened.workspace
        if opened.page in ("explore", "solvers"):
            self.workspace.set_problem(lesson.problem, list(lesson.paths))
            self.workspace.active = lesson.active
        self.workspace.cursor = lesson.cursor
        for name in lesson.sections.keys() - {SECTION}:
            self.workspace.set_section(name, lesson.section(name))
        self.tab.go(opened.page)
