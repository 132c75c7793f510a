"""The chain of jobs from a draft to a fit: read the file, run the method, and score other ϑ."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial

from priorpath.app.jobs import Update, checkpoint
from priorpath.app.jobs.slot import Slot
from priorpath.app.pages.data import work
from priorpath.app.pages.data.draft import Draft
from priorpath.app.state.study import Study
from priorpath.app.state.traces import case_key
from priorpath.app.state.workspace import PathSpec
from priorpath.data import Case
from priorpath.data.choice import Choice, stream_choice
from priorpath.data.recipe import in_page_words
from priorpath.methods import Progress
from priorpath.result import Fit
from priorpath.solver import Path

_READING = "data reading"
# The curves take many times as long as a fit, so beyond so many unknowns they wait to be asked for.
_SCORED_UP_TO = 2000


class Analysis:
    """Holds what is known of a draft so far, and calls `on_change` whenever that grows.

    Attributes:
        choice: The scores of a whole grid of ϑ.
        progress: What is being done to reach the fit; None at rest.
        error: Why the chain stopped short.
    """

    def __init__(self, study: Study, on_change: Callable[[], None]) -> None:
        self._tab, self._on_change = study.tab, on_change
        self._fitting = Slot(study, "data fit", self._on_fit)
        self._scoring = Slot(study, "data curves", self._on_scores, background=True)
        self.draft: Draft | None = None
        self.loaded: work.Loaded | None = None
        self.fit: Fit | None = None
        self.choice: Choice | None = None
        self.progress: Progress | None = None
        self.error = ""
        self._current = False

    @property
    def case(self) -> Case | None:
        """The draft's problem, once it is made."""
        built = self.loaded.built if self.loaded and self._current else None
        return built.case if built else None

    @property
    def vartheta(self) -> float | None:
        """The ϑ at which the fit's path ends, if it has such a path."""
        path = self.fit.path if self.fit else None
        return float(path[-1].psi[2]) if isinstance(path, Path) else None

    @property
    def path(self) -> PathSpec | None:
        """The path to open in Explore."""
        return PathSpec.preset(self.fit.case) if self.fit else None

    @property
    def scoring(self) -> bool:
        """Whether the curves are on their way."""
        return self._scoring.running

    def start(self, draft: Draft) -> None:
        """Work on a draft, from the first step that it changes."""
        same_problem = self.case and self.draft and self.draft.source() == draft.source()
        self.draft, self.error, self.fit = draft, "", None
        self._fitting.cancel()
        self._scoring.pause()
        if same_problem:
            self._run()
            return
        self._scoring.cancel()
        self.choice, self._current = None, False
        # It has no key: what a file holds is for those who have the file.
        job = partial(work.load, draft, dict(self._tab.files), self.loaded)
        self._tab.submit(_READING, job, self._on_loaded)
        self._report(Progress("Reading the file"))

    def score(self) -> None:
        """Work out the curves of the rules for ϑ."""
        case, loaded = self.case, self.loaded
        if case is not None and loaded is not None and self.vartheta is not None:
            job = partial(stream_choice, case, "ebic", on_step=checkpoint)
            self._scoring.request(("choice", case_key(loaded.problem)), job)
            self._on_change()

    def stop(self) -> None:
        """Stop where it is. `start` goes on from there."""
        self._tab.cancel(_READING)
        self._fitting.cancel()
        self._scoring.pause()
        self._report(None)

    def _report(self, progress: Progress | None) -> None:
        self.progress = progress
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
            self._run()
        elif not self._failed(update):
            self._report(Progress("Setting up the problem"))

    def _run(self) -> None:
        draft, loaded = self.draft, self.loaded
        assert draft is not None and loaded is not None
        key = "fit", case_key(loaded.problem), json.dumps(draft.to_json(), sort_keys=True)
        self._report(Progress("Fitting"))
        self._fitting.request(key, partial(work.fit, draft, loaded))

    def _on_fit(self, update: Update) -> None:
        if not update.complete:
            if not self._failed(update) and update.items and update.items[-1] is not self.fit:
                latest = update.items[-1]
                self._report(latest if isinstance(latest, Progress) else self.progress)
            return
        self.fit = fit = update.items[-1]
        if self.draft and self.draft.options.get("rule") and fit.choice is not None:
            self.choice = fit.choice
        elif self.choice is None and fit.case.problem.shape[1] <= _SCORED_UP_TO:
            self.score()
        self._report(None)

    def _on_scores(self, update: Update) -> None:
        if update.done:
            self.choice = update.items[-1].choice if update.complete else None
            self._on_change()
