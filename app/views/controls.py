"""The forms beside the editor: which problem, and how the active path is followed."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from priorpath.app import limits
from priorpath.app.state.study import Study
from priorpath.app.state.traces import check_size
from priorpath.app.ui import Box, Choice, Field, Form, Html, Markup, Number, joined, markup
from priorpath.data import EXAMPLES, Case

UPLOAD, MEMORY = "upload", "memory"
SCHEME_NAMES = {
    "converged": "Converged",
    "ias": "One IAS sweep",
    "inexact-ias": "One inexact IAS sweep",
    "predictor-ias": "Predictor, one IAS sweep",
    "predictor-newton": "Predictor, one Newton step",
    "predictor": "Predictor alone",
}


class ProblemPicker:
    """Chooses an example and its options. A problem that cannot be made changes nothing."""

    def __init__(self, study: Study) -> None:
        self._study, self._workspace = study, study.workspace
        self._form, self._about = Form([], self._on_change), Html()
        self.layout = Box(self._form, self._about)
        study.workspace.param.watch(self._draw, "problem")
        study.param.watch(self._draw, "case")
        self._draw()

    def _draw(self, *_: Any) -> None:
        problem, case = self._workspace.problem, self._study.case
        titles = {name: example.title for name, example in EXAMPLES.items()}
        name = MEMORY if "memory" in problem else problem.get("example", UPLOAD)
        if own := (problem if name == MEMORY else self._workspace.own_problem):
            titles = {MEMORY: f"From Python: {own['title']}", **titles}
        if name == UPLOAD:
            titles[UPLOAD] = f"Your file: {problem['files']['data']['name']}"
        hint = "What is estimated, and from which data. Your own files go on the Data page."
        fields: list[Field] = [Choice("problem", "Problem", name, titles, hint=hint, wide=True)]
        values = {"problem": name}
        for option in EXAMPLES[name].options if name in EXAMPLES else ():
            fields.append(Number(**asdict(option)))
            value = problem["options"].get(option.name, option.default)
            values[option.name] = value if isinstance(value, int | float) else None
        self._form.show(values, fields)
        if case is not None:
            rows, columns = case.problem.shape
            about = [case.description, *case.notes, case.source]
            self._about.show(
                markup(
                    "{}<details><summary>About: {} data, {} unknowns</summary>{}</details>",
                    _warnings(case),
                    f"{rows:,}",
                    f"{columns:,}",
                    joined(markup('<p class="hint">{}</p>', text) for text in about if text),
                )
            )

    def _on_change(self, name: str, value: Any, live: bool) -> None:
        def report(error: str | None) -> None:
            if error is not None:
                self._draw()
                self._form.refuse(name, error)

        problem = self._workspace.problem
        if name != "problem":
            # The entry before this one may not have reached the workspace yet.
            options = {key: shown for key, shown in self._form.values.items() if key != "problem"}
            changed = {"example": self._form.values["problem"], "options": options}
            same = changed["example"] == problem.get("example")
            changed = {**problem, **changed} if same else changed
            self._study.open(changed, list(self._workspace.paths) if same else None, report)
        elif value == MEMORY:
            self._study.open(self._workspace.own_problem or problem, on_done=report)
        elif value != UPLOAD:
            self._study.open({"example": value}, on_done=report)


def _warnings(case: Case) -> Markup:
    """Return what was doubtful in making a case. It starts open, and can be folded away."""
    if not case.warnings:
        return Markup()
    return markup(
        '<details class="warning" open><summary>Check this problem</summary>{}</details>',
        joined(markup("<p>{}</p>", text) for text in case.warnings),
    )


class PathOptions(Form):
    """The scheme, spacing and points of the active path, and the problem's weighting of ϑ."""

    def __init__(self, study: Study) -> None:
        spacings = {"linear": "Straight", "log": "Straight in log η, log ϑ"}
        fields = [
            Choice(
                "scheme",
                "Scheme",
                "converged",
                SCHEME_NAMES,
                wide=True,
                hint="All but the first take one iteration a point, as in the paper, and may drift",
            ),
            Choice(
                "spacing",
                "Legs",
                "linear",
                spacings,
                hint="The curve between two waypoints. The two can end at different minima",
            ),
            Number(
                "points",
                "Points",
                60,
                2,
                limits.POINTS,
                integer=True,
                hint="The number of samples along the whole path",
            ),
            Choice(
                "weighting",
                "ϑ of each entry, in all paths",
                "own",
                {"own": "As the problem has it", "sensitivity": "By sensitivity, ϑ ∝ 1/‖column‖²"},
                wide=True,
                hint="By sensitivity, entries that the data see weakly switch on as easily",
            ),
        ]
        super().__init__(fields, self._change)
        self._study = study
        study.workspace.param.watch(self._draw, ["paths", "active", "problem"])
        self._draw()

    def _draw(self, *_: Any) -> None:
        workspace = self._study.workspace
        spec = workspace.path(workspace.active)
        self.set(fold=f"Scheme, spacing and more for path {workspace.active}")
        if spec is not None:
            self.show({**asdict(spec), "weighting": workspace.problem.get("weighting", "own")})

    def _change(self, name: str, value: Any, live: bool) -> None:
        workspace, case = self._study.workspace, self._study.case
        if name == "weighting":
            self._study.open({**workspace.problem, name: value}, list(workspace.paths))
        elif (spec := workspace.path(workspace.active)) is not None and case is not None:
            spec = replace(spec, **{name: value})
            check_size(case, spec)
            workspace.set_path(spec)
