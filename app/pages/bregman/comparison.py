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
from priorpath.app.pages.bregman import courses
from priorpath.app.pages.bregman.courses import HIERARCHICAL, TITLES, Course, Stage
from priorpath.app.state.study import Study
from priorpath.app.state.workspace import LETTERS, PathSpec
from priorpath.app.ui import Choice, Number, Settings, Toggle
from priorpath.app.views.sources import WORKSPACE, source_field
from priorpath.data.examples import bregman as bregman_examples
from priorpath.data.examples.bregman import SEEDED, Split, load_split
from priorpath.solver import bregman

SECTION = "bregman"
NONE = "none"
RULES = {"discrepancy": "the discrepancy principle", "cv": "cross-validation"}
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
    Choice(
        "rule",
        "Stop by",
        "auto",
        {"auto": "Discrepancy if σ is known, else cross-validation"}
        | {"discrepancy": "The discrepancy principle", "cv": "Cross-validation"},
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
    Number(
        "knots",
        "Most knots",
        None,
        2,
        5000,
        integer=True,
        optional=True,
        placeholder="automatic",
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
class Lane:
    """One column's state. While it is `busy`, its course may be that of earlier settings."""

    method: str
    course: Course | None = None
    busy: bool = True
    knots: int = 0
    error: str = ""


class Comparison(param.Parameterized):
    """Up to three courses on one stage. Views watch the parameters; `refresh` starts the work."""

    stage = param.Parameter(None)
    lanes = param.Parameter({})
    error = param.String("")

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study
        self.settings = Settings(study.workspace, SECTION, FIELDS)
        self._stage_slot = Slot(study, "bregman stage", self._on_stage)
        self._slots = {
            name: Slot(study, f"bregman {name}", partial(self._on_course, name)) for name in LETTERS
        }
        self._stage_key: Hashable = None
        self._stage_ready = False

    def watch_inputs(self, callback: Callable[..., None]) -> None:
        """Call back whenever `refresh` may have something to do."""
        self.settings.watch(callback)
        self.study.param.watch(callback, ["case", "error"])
        self.study.workspace.param.watch(callback, ["paths", "active"])

    @property
    def rule(self) -> str:
        rule = self.settings["rule"]
        if rule == "auto":
            return "discrepancy" if self.stage.case.noise_known else "cv"
        return str(rule)

    def current(self) -> dict[str, Course]:
        """Return the courses that belong to the settings as they now are."""
        return {
            name: lane.course
            for name, lane in self.lanes.items()
            if lane.course is not None and not lane.busy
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
            self._stage_slot.cancel()
            self._set_stage(None, study.error)
            return
        self._stage_key = "bregman", key, values["end"]
        work = partial(courses.set_stage, make, values["end"])
        if self._stage_slot.request(self._stage_key, work):
            self._stage_ready = False
            for slot in self._slots.values():
                slot.cancel()
            self.lanes = {name: replace(lane, busy=True) for name, lane in self.lanes.items()}
        elif self._stage_ready:
            self._request_courses()

    def pause(self) -> None:
        """End the jobs that are under way. The next `refresh` starts them again."""
        for slot in (self._stage_slot, *self._slots.values()):
            slot.pause()

    def _on_stage(self, update: Update) -> None:
        if update.done:
            self._set_stage(update.items[-1] if update.complete else None, update.error or "")

    def _set_stage(self, stage: Stage | None, error: str) -> None:
        for slot in self._slots.values():
            slot.cancel()
        self._stage_ready = stage is not None
        self.param.update(stage=stage, error=error, lanes={})
        if stage is not None:
            self._request_courses()

    def _request_courses(self) -> None:
        values, lanes = self.settings.values, {}
        for name, slot in self._slots.items():
            method = values[name]
            if method == NONE:
                slot.cancel()
                continue
            lane = self.lanes.get(name)
            lane = lane if lane is not None and lane.method == method else Lane(method)
            key, work = self._job(method, values)
            if slot.request((self._stage_key, method, key), work):
                lane = replace(lane, busy=True, knots=0, error="")
            lanes[name] = lane
        self.lanes = lanes

    def _job(self, method: str, values: dict[str, Any]) -> tuple[Hashable, Callable[[], Any]]:
        stage, workspace = self.stage, self.study.workspace
        if method == HIERARCHICAL:
            own = workspace.path(workspace.active) if values["source"] == WORKSPACE else None
            spec = own or PathSpec.preset(stage.case)
            return spec, partial(courses.run_hierarchical, stage, spec)
        options = {
            "linearized": {"kappa": values["kappa"] * stage.first_entry},
            "add-back": {"rounds": values["rounds"]},
            "ista": {"ista_t": values["ista_t"]},
        }.get(method, {})
        if values["knots"] is not None:
            options["max_knots"] = min(
                values["knots"], limits.PATH_VALUES // stage.case.problem.shape[1]
            )
        rule: str | None = self.rule
        if method == "linearized" and workspace.live:
            most = bregman.Settings.affordable(stage.case.problem).max_iterations
            options["max_iterations"] = int(PREVIEW_SHARE * most)
            rule = None if rule == "cv" else rule
        return (*options.items(), rule), partial(courses.run_method, stage, method, options, rule)

    def _on_course(self, name: str, update: Update) -> None:
        lane, item = self.lanes[name], update.items[-1] if update.items else 0
        if update.error:
            lane = Lane(lane.method, busy=False, error=update.error)
        elif not isinstance(item, Course):
            lane = replace(lane, knots=item)
        elif item.method == lane.method:
            lane = Lane(lane.method, item, busy=False)
        if lane != self.lanes[name]:
            self.lanes = {**self.lanes, name: lane}
