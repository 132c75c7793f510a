"""The chain of jobs from a draft to a fit: read, choose ϑ, follow the path, look at its end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from priorpath.app.jobs import Update, checkpoint
from priorpath.app.pages.data import work
from priorpath.app.pages.data.draft import Draft
from priorpath.app.state.traces import Trace, case_key, frames, trace_key
from priorpath.app.state.workspace import PathSpec
from priorpath.data import Case
from priorpath.data.choice import Choice, stream_choice, with_vartheta
from priorpath.data.recipe import in_page_words

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

_SLOT = "data"


class Analysis:
    """Holds what is known of a draft so far, and calls `on_change` whenever that grows.

    Attributes:
        task: What is being done, in words, and the share of it that is done; None at rest.
        error: Why the chain stopped short.
    """

    def __init__(self, tab: Tab, on_change: Callable[[], None]) -> None:
        self._tab, self._on_change = tab, on_change
        self.draft: Draft | None = None
        self.loaded: work.Loaded | None = None
        self.choice: Choice | None = None
        self.trace: Trace | None = None
        self.fit: work.Fit | None = None
        self.task: tuple[str, float | None] | None = None
        self.error = ""
        self._current = False

    @property
    def case(self) -> Case | None:
        """The draft's problem, once it is made."""
        built = self.loaded.built if self.loaded and self._current else None
        return built.case if built else None

    @property
    def vartheta(self) -> float | None:
        own = self.draft.vartheta if self.draft else None
        return own or (self.choice.vartheta if self.choice else None)

    @property
    def path(self) -> PathSpec | None:
        """The proposed path, once its ϑ is known."""
        if self.case is None or self.vartheta is None:
            return None
        return PathSpec.preset(with_vartheta(self.case, self.vartheta))

    def start(self, draft: Draft) -> None:
        """Work on a draft, from the first step that it changes."""
        before, self.draft = self.draft, draft
        self.error, self.trace, self.fit = "", None, None
        if (
            self.case
            and before
            and replace(before, rule=draft.rule, vartheta=draft.vartheta) == draft
        ):
            if before.rule != draft.rule:
                self.choice = None
            self._go_on()
            return
        self.choice, self._current = None, False
        job = partial(work.load, draft, dict(self._tab.files), self.loaded)
        self._tab.submit(_SLOT, job, self._on_loaded)
        self._report("Reading the file")

    def stop(self) -> None:
        """Stop where it is. `start` goes on from there."""
        self._tab.cancel(_SLOT)
        self._report(None)

    def _report(self, task: str | None, share: float | None = None) -> None:
        self.task = None if task is None else (task, share)
        self._on_change()

    def _failed(self, update: Update) -> bool:
        if update.error:
            self.error = in_page_words(update.error)
            self._report(None)
        return bool(update.error)

    def _on_loaded(self, update: Update) -> None:
        if update.items or update.done:
            self.loaded = update.items[-1] if update.items else None
            self.draft = self.loaded.draft if self.loaded else self.draft
        if update.complete:
            self._current = True
            self._go_on()
        elif not self._failed(update):
            self._report("Setting up the problem")

    def _go_on(self) -> None:
        """Start the next job. The user's own ϑ is fitted first, and the curves follow."""
        case, path = self.case, self.path
        assert case is not None and self.loaded is not None and self.draft is not None
        key, rule = case_key(self.loaded.problem), self.draft.rule
        if path is not None and self.fit is None:
            # Explore asks for the same key, and so opens with the path ready. An example's own
            # problem differs from the one that is made here by rounding, so it shares nothing.
            shared = trace_key(key, path, False) if self.draft.sample is None else None
            self._tab.submit(
                _SLOT,
                partial(frames, case, path, False),
                partial(self._on_path, case, path),
                key=shared,
            )
            self._report("Following the path", 0.0)
        elif self.choice is None:
            job = partial(stream_choice, case, rule, on_step=checkpoint)
            self._tab.submit(_SLOT, job, self._on_choice, key=("choice", key, rule), keep_all=False)
            self._report("Choosing ϑ", 0.0)
        else:
            self._report(None)

    def _on_choice(self, update: Update) -> None:
        if update.complete:
            self.choice = update.items[-1].choice
            self._go_on()
        elif not self._failed(update) and update.items:
            self._report("Choosing ϑ", update.items[-1].done / update.items[-1].total)

    def _on_path(self, case: Case, path: PathSpec, update: Update) -> None:
        if update.complete:
            self.trace = Trace(case, path, False, update)
            self._tab.submit(_SLOT, partial(work.examine, case, update.items[-1]), self._on_fit)
        elif not self._failed(update):
            self._report("Following the path", len(update.items) / path.points)

    def _on_fit(self, update: Update) -> None:
        if not self._failed(update) and update.complete:
            self.fit = update.items[0]
            self._go_on()
