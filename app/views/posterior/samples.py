"""The posterior of each path at the cursor, kept in step with a study."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import param

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.views.posterior.job import Summary, summaries
from priorpath.data import Case
from priorpath.solver import Snapshot


@dataclass(frozen=True, eq=False)
class Sample:
    """One path's posterior, as far as it has come. Its `key` names it in the cache."""

    case: Case
    snapshot: Snapshot
    key: Hashable
    summary: Summary | None = None
    done: bool = False
    error: str | None = None


class Samples(param.Parameterized):
    """Samples in the background while it is active, and never during a drag.

    Attributes:
        by_path: The Sample of each whole path, by its letter. None is ever out of date.
    """

    by_path = param.Parameter({})

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study, self._active = study, False
        self._slots: dict[str, Slot] = {}
        study.param.watch(self._request, ["case", "traces", "pending"], precedence=1)
        study.workspace.param.watch(self._request, ["cursor", "live"], precedence=1)

    def set_active(self, active: bool) -> None:
        self._active = active
        self._request()

    def _request(self, *_: Any) -> None:
        study, wanted = self._study, {}
        traces = study.current() if self._active and not study.workspace.live else {}
        for name, trace in traces.items():
            if trace.final and trace.case is study.case:
                snapshot = trace.at(study.workspace.cursor).snapshot
                key = "posterior", study.result_key(trace), snapshot.t
                old = self.by_path.get(name)
                wanted[name] = old if old and old.key == key else Sample(trace.case, snapshot, key)
        if wanted == self.by_path:
            return
        for name in self.by_path.keys() - wanted.keys():
            self._slots[name].cancel()
        self.by_path = wanted
        for name, sample in wanted.items():
            if name not in self._slots:
                receive = partial(self._receive, name)
                self._slots[name] = Slot(study, f"posterior {name}", receive, background=True)
            self._slots[name].request(sample.key, partial(summaries, sample.case, sample.snapshot))

    def _receive(self, name: str, update: Update) -> None:
        old, summary = self.by_path[name], update.items[-1] if update.items else None
        if summary is not old.summary or update.done:
            new = replace(old, summary=summary, done=update.done, error=update.error)
            self.by_path = {**self.by_path, name: new}
