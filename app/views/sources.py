"""For a page with examples of its own: the choice between them and the workspace's problem."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.state.traces import case_key, load
from priorpath.app.state.workspace import DEFAULT_PROBLEM
from priorpath.app.ui import Box, Choice, Settings
from priorpath.app.views.controls import ProblemPicker
from priorpath.data import Case
from priorpath.data.recipe import Recipe

WORKSPACE = "workspace"


def source_field(examples: dict[str, str], default: str) -> Choice:
    """Return the field "source", whose values are the examples and `WORKSPACE`."""
    options = {**examples, WORKSPACE: "Explore's problem, or your file"}
    hint = "One of this page's examples, or the problem that the other pages show"
    return Choice("source", "Data", default, options, hint=hint, wide=True)


class SourcePicker:
    """The field "source" of a section, and under it the workspace's own picker when in use."""

    def __init__(self, study: Study, settings: Settings, section: str) -> None:
        self._study, self._settings, self._section = study, settings, section
        self._picker = Box(ProblemPicker(study), visible=False)
        self.layout = Box(settings.form("source"), self._picker)
        self._is_overtaken = False
        study.workspace.param.watch(self._on_edit, ["problem", "sections"], precedence=0)

    def _on_edit(self, *events: Any) -> None:
        # A saved workspace brings its problem and this section at once, and its choice stands.
        changed = {event.name: event for event in events}
        section = changed.get("sections")
        if section and section.old.get(self._section) != section.new.get(self._section):
            self._is_overtaken = False
        elif "problem" in changed:
            self._is_overtaken = True

    def refresh(self, suits: bool = True) -> None:
        """Follow a user whose latest choice was a problem elsewhere, if it suits the page."""
        workspace = self._study.workspace
        chosen = "source" in workspace.section(self._section)
        follow = self._is_overtaken or (not chosen and workspace.problem != DEFAULT_PROBLEM)
        if suits and follow:
            self._is_overtaken = False
            self._settings.update(source=WORKSPACE)
        self._picker.show(self._settings["source"] == WORKSPACE)


class PlainCase:
    """The workspace's problem without its allowances, for a method that takes only the data.

    A fitted problem may have lost its outliers, and had its σ widened. `refresh` sets the
    attributes, and `on_made` is called when a problem that was still being made is there.
    """

    def __init__(self, study: Study, name: str) -> None:
        self._study, self._slot = study, Slot(study, f"{name} data", self._receive)
        self._made = Update()
        self.on_made: Callable[[], None] = lambda: None
        self.case: Case | None = None
        self.key: Hashable = None
        self.error = ""

    def refresh(self) -> None:
        study, problem = self._study, self._study.workspace.problem
        self.case, self.key, self.error = study.case, study.key, study.error
        recipe = Recipe.from_json(problem["recipe"]) if "files" in problem else None
        if study.case is None or recipe is None or set(recipe.allowances().values()) <= {"off"}:
            return
        settings = {k: v for k, v in problem["recipe"].items() if k not in recipe.allowances()}
        plain, files = {**problem, "recipe": settings}, dict(study.tab.files)
        self.key = case_key(plain)
        if self._slot.request(self.key, lambda: [load(plain, files)]):
            self._made = Update()
        self.case = self._made.items[0] if self._made.complete else None
        self.error = self._made.error or ""

    def _receive(self, update: Update) -> None:
        if update.done:
            self._made = update
            self.on_made()
