"""The default method: choose ϑ, follow the hierarchical model's path to it, and refine its end."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np
import param

from priorpath.data import writers
from priorpath.data.answer import Answer
from priorpath.data.answering import Refinement, answer
from priorpath.data.case import Case
from priorpath.data.choice import RULES, Choice, stream_choice, with_vartheta
from priorpath.data.findings import free_values
from priorpath.data.writers.findings import answer_arrays
from priorpath.figures.paths import path_panels
from priorpath.methods.base import Method, OnStep, Progress, one_of, plain_option, positive
from priorpath.result import Fit
from priorpath.solver import Path, follow, stream
from priorpath.summary import found_line, noise_line

# The condition numbers can cost more than the path. Beyond so many unknowns they wait until a
# file needs them,
_DIAGNOSED_UP_TO = 500
# and beyond so many a figure does without.
_DRAWN_UP_TO = 30_000


class Hierarchical(Method):
    titles: ClassVar = {"hierarchical": "the hierarchical Bayesian path"}
    formats = ("py",)

    rule = one_of("Choose ϑ by", "how ϑ is chosen; its support is then kept", RULES)
    vartheta = positive("Prior scale ϑ", "use this ϑ, and keep its support; a larger lets more in")
    points = param.Integer(None, bounds=(3, 2000), label="Points", doc="samples along the path")
    plain = plain_option()

    @property
    def enriches(self) -> bool:
        return not self.plain

    @property
    def refinement(self) -> Refinement:
        if self.plain:
            return "none"
        return "search" if self.rule is None and self.vartheta is None else "refit"

    def check(self) -> None:
        if self.vartheta is not None and self.rule is not None:
            raise ValueError(
                "--vartheta leaves nothing for --rule to choose. Give only one of them."
            )

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        choice = None
        if self.vartheta is None:
            choice = yield from self._choose(case, executor, on_step)
        case = with_vartheta(case, choice.vartheta if choice else self.vartheta)
        case = replace(case, points=self.points or case.points)
        path = yield from _follow(case, on_step)
        yield Progress("Refining the answer")
        yield self._fit(case, path, choice, answer(case, path[-1].x, self.refinement, on_step))

    def _choose(
        self, case: Case, executor: Executor | None, on_step: OnStep
    ) -> Generator[Progress, None, Choice]:
        # The search mends a near miss, so it needs far fewer trials.
        quick = self.refinement == "search"
        for report in stream_choice(case, self.rule or "ebic", executor, on_step, quick=quick):
            yield Progress("Choosing ϑ", report.done, report.total)
        assert report.choice is not None
        return report.choice

    def _fit(self, case: Case, path: Path, choice: Choice | None, found: Answer) -> Fit:
        end, unknowns = path[-1], case.problem.shape[1]
        cautions = list(choice.warnings if choice else ())
        if failed := np.count_nonzero(~path.converged):
            cautions.append(f"{failed} of the path's {len(path)} points did not converge.")
        r, eta, vartheta = end.psi
        how = "given"
        if choice is not None:
            how = f"chosen by {RULES[choice.rule]}" if choice.tried else "set by the noise level"
        assert found.x is not None
        diagnosed = cache(partial(_diagnosed, path))
        drawn: Callable[[], Path] = diagnosed if unknowns <= _DRAWN_UP_TO else lambda: path
        return Fit(
            case,
            converged=not failed,
            answer=found,
            path=path,
            choice=choice,
            summary=[
                noise_line(case, found.noise_std),
                f"Prior: r = {r:g}, η = {eta:g}, ϑ = {vartheta:g} ({how})",
                found_line(case, found.found),
            ],
            cautions=cautions,
            details={
                "psi": end.psi,
                "waypoints": case.waypoints,
                "objective": end.objective,
                "free": free_values(case, found.x),
                "choice": choice and _choice_record(choice),
            },
            writers={
                "csv": lambda: writers.path_csv(case, diagnosed()),
                "npz": lambda: writers.path_npz(case, diagnosed(), answer_arrays(found)),
                "py": lambda: writers.path_script(case, drawn()),
            },
            panels=lambda: path_panels(case, {"A": drawn()}),
        )


def _follow(case: Case, on_step: OnStep) -> Generator[Progress, None, Path]:
    options: dict[str, Any] = {
        "points": case.points,
        "spacing": case.spacing,
        "diagnostics": case.problem.shape[1] <= _DIAGNOSED_UP_TO,
    }
    snapshots = []
    for snapshot in stream(case.problem, case.waypoints, on_step=on_step, **options):
        snapshots.append(snapshot)
        yield Progress("Following the path", len(snapshots), case.points)
    return Path.from_snapshots(case.problem, snapshots, case.waypoints, **options)


def _diagnosed(path: Path) -> Path:
    if path.options["diagnostics"]:
        return path
    options: dict[str, Any] = {**path.options, "diagnostics": True}
    return follow(path.problem, path.waypoints, **options)


def _choice_record(choice: Choice) -> dict[str, Any]:
    return {
        name: getattr(choice, name) for name in ("rule", "varthetas", "sizes", "curves", "best")
    }
