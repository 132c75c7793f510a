"""The page's settings, and the results that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import param

from priorpath.app import limits
from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.state.workspace import LETTERS, PathSpec
from priorpath.app.ui import Choice, Number, Settings, Toggle
from priorpath.app.ui.options import field_of
from priorpath.app.views.bregman import runs
from priorpath.app.views.bregman.runs import HIERARCHICAL, TITLES, Run, Setup
from priorpath.app.views.sources import WORKSPACE, source_field
from priorpath.data.examples import bregman as bregman_examples
from priorpath.data.examples.bregman import SEEDED, Split, load_split
from priorpath.methods.bregman import RULES, SparsePaths
from priorpath.solver import bregman

SECTION = "bregman"
NONE = "none"
# The browser gets a frame for each knot.
MOST_KNOTS = 5000
# While κ is dragged, a path gets this share of its iterations.
PREVIEW_SHARE = 0.2

_METHOD_HINT = "The path in this column"
FIELDS = (
    source_field(bregman_examples.TITLES, "twenty"),
    Number("seed", "Seed", 0, 0, 2**31 - 1, integer=True, hint="Another seed draws other data"),
    Toggle(
        "mistyped",
        "Row 32 mistyped, as in the talk",
        False,
        hint="The table was first published with a prostate of 449 g for one of 44.9 g",
    ),
    Choice("A", "Method A", "iss", TITLES, hint=_METHOD_HINT, wide=True),
    Choice("B", "Method B", "lasso", {NONE: "None", **TITLES}, hint=_METHOD_HINT, wide=True),
    Choice("C", "Method C", "linearized", {NONE: "None", **TITLES}, hint=_METHOD_HINT, wide=True),
    Number(
        "kappa",
        "κ of linearized Bregman, in first jumps",
        3.0,
        0.1,
        300.0,
        slider=True,
        log=True,
        hint="How fast an entry rises, as a multiple of the first jump of the exact path",
    ),
    field_of(
        "rule",
        SparsePaths.param.rule,
        default="auto",
        options={"auto": "Discrepancy if σ is known, else cross-validation"}
        | {rule: words.capitalize() for rule, words in RULES.items()},
        hint="Stop when the residual is as small as the noise, or where held-out rows fit best",
        wide=True,
    ),
    Number(
        "end",
        "End time",
        None,
        1e-200,
        1e200,
        optional=True,
        placeholder="automatic",
        hint="The t at which the plots end",
    ),
    field_of(
        "knots",
        SparsePaths.param.max_knots,
        high=MOST_KNOTS,
        hint="Where an exact path is cut short. A large problem gets fewer by default",
    ),
    Number(
        "rounds",
        "Rounds",
        50,
        1,
        500,
        integer=True,
        hint="How many lasso problems the Bregman iteration solves up to the end time",
    ),
    Number(
        "ista_t",
        "ISTA's t",
        None,
        1e-200,
        1e200,
        optional=True,
        placeholder="automatic",
        hint="ISTA solves the lasso at this one t; by default ten times the first knot",
    ),
)


@dataclass(frozen=True)
class ColumnState:
    """One column's state. While it is `busy`, its run may be that of earlier settings."""

    method: str
    run: Run | None = None
    busy: bool = True
    knots: int = 0
    error: str = ""


class Comparison(param.Parameterized):
    """Up to three runs on one setup. Views watch the parameters; `refresh` starts the work."""

    setup = param.Parameter(None)
    states = param.Parameter({})
    error = param.String("")

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study
        self.settings = Settings(study.workspace, SECTION, FIELDS)
        self._setup_slot = Slot(study, "bregman setup", self._on_setup)
        self._slots = {
            name: Slot(study, f"bregman {name}", partial(self._on_run, name)) for name in LETTERS
        }
        self._setup_key: Hashable = None
        self._setup_ready = False

    def watch_inputs(self, callback: Callable[..., None]) -> None:
        """Call back whenever `refresh` may have something to do."""
        self.settings.watch(callback)
        self.study.param.watch(callback, ["case", "error"])
        self.study.workspace.param.watch(callback, ["paths", "active"])

    @property
    def rule(self) -> str:
        rule = self.settings["rule"]
        return str(SparsePaths().rule_for(self.setup.case) if rule == "auto" else rule)

    def current(self) -> dict[str, Run]:
        """Return the runs that belong to the settings as they now are."""
        return {
            name: state.run
            for name, state in self.states.items()
            if state.run is not None and not state.busy
        }

    def refresh(self) -> None:
        values, study = self.settings.values, self.study
        source = values["source"]
        if source != WORKSPACE:
            options = {
                "seed": values["seed"] * (source in SEEDED),
                "mistyped": values["mistyped"] and source == "prostate",
            }
            key, make = (source, *options.values()), partial(load_split, source, **options)
        elif study.case is not None:
            key, make = (study.key,), partial(Split, study.case)
        else:
            self._setup_slot.cancel()
            self._set_setup(None, study.error)
            return
        self._setup_key = "bregman", key, values["end"]
        work = partial(runs.prepare, make, values["end"])
        if self._setup_slot.request(self._setup_key, work):
            self._setup_ready = False
            for slot in self._slots.values():
                slot.cancel()
            self.states = {name: replace(state, busy=True) for name, state in self.states.items()}
        elif self._setup_ready:
            self._request_runs()

    def pause(self) -> None:
        """End the jobs that are under way. The next `refresh` starts them again."""
        for slot in (self._setup_slot, *self._slots.values()):
            slot.pause()

    def _on_setup(self, update: Update) -> None:
        if update.done:
            self._set_setup(update.items[-1] if update.complete else None, update.error or "")

    def _set_setup(self, setup: Setup | None, error: str) -> None:
        for slot in self._slots.values():
            slot.cancel()
        self._setup_ready = setup is not None
        self.param.update(setup=setup, error=error, states={})
        if setup is not None:
            self._request_runs()

    def _request_runs(self) -> None:
        values, states = self.settings.values, {}
        for name, slot in self._slots.items():
            method = values[name]
            if method == NONE:
                slot.cancel()
                continue
            state = self.states.get(name)
            state = state if state is not None and state.method == method else ColumnState(method)
            key, work = self._job(method, values)
            if slot.request((self._setup_key, method, key), work):
                state = replace(state, busy=True, knots=0, error="")
            states[name] = state
        self.states = states

    def _job(self, method: str, values: dict[str, Any]) -> tuple[Hashable, Callable[[], Any]]:
        setup, workspace = self.setup, self.study.workspace
        if method == HIERARCHICAL:
            own = workspace.path(workspace.active) if values["source"] == WORKSPACE else None
            spec = own or PathSpec.preset(setup.case)
            return spec, partial(runs.run_hierarchical, setup, spec)
        most_knots = limits.PATH_VALUES // setup.case.problem.shape[1]
        given = {
            "bregman_kappa": values["kappa"] * setup.first_entry * (method == "linearized"),
            "max_knots": values["knots"] and min(values["knots"], most_knots),
            "rule": method != "least-squares" and self.rule,
        }
        options = {name: value for name, value in given.items() if value}
        more = {
            "add-back": {"rounds": values["rounds"]},
            "ista": {"ista_t": values["ista_t"]},
        }.get(method, {})
        stopped = True
        if method == "linearized" and workspace.live:
            most = bregman.Settings.affordable(setup.case.problem).max_iterations
            more, stopped = {"max_iterations": int(PREVIEW_SHARE * most)}, self.rule != "cv"
        work = partial(runs.run_method, setup, SparsePaths(method, **options), more, stopped)
        return (*options.items(), *more.items(), stopped), work

    def _on_run(self, name: str, update: Update) -> None:
        state, item = self.states[name], update.items[-1] if update.items else None
        if update.error:
            state = ColumnState(state.method, busy=False, error=update.error)
        elif not isinstance(item, Run):
            state = replace(state, knots=item.done if item else 0)
        elif item.method == state.method:
            state = ColumnState(state.method, item, busy=False)
        if state != self.states[name]:
            self.states = {**self.states, name: state}
