"""Inverse scale space, the lasso and their relatives, stopped where the data say."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import param

from priorpath.data.answering import answer
from priorpath.data.case import Case
from priorpath.data.findings import entry_label
from priorpath.data.writers import bregman as writers
from priorpath.data.writers.findings import answer_arrays
from priorpath.methods.base import Method, OnStep, Progress, one_of, plain_option, positive
from priorpath.result import Fit
from priorpath.solver import Problem, bregman
from priorpath.solver.bregman import Settings, SparsePath, Stop
from priorpath.solver.bregman.stopping import stream_cross_validation

RULES = {"cv": "cross-validation", "discrepancy": "the discrepancy principle"}


class SparsePaths(Method):
    titles: ClassVar = {
        "iss": "Bregman inverse scale space, the exact path",
        "bregman": "the same as iss",
        "linearized": "linearized Bregman",
        "add-back": "Bregman iteration around the lasso",
        "lasso": "the exact lasso path",
        "debiased": "the lasso, exactly debiased",
        "refit": "least squares on the lasso's support",
        "ista": "the lasso at one t, by iterative thresholding",
        "omp": "orthogonal matching pursuit",
        "subset": "best subset, for at most 20 columns",
        "least-squares": "every column, with no prior",
    }
    formats = ("py",)

    rule = one_of("Stop by", "how the stopping time is chosen", RULES)
    stop_at = positive("Stop at", "stop at this t (for omp and subset, size); do not choose one")
    bregman_kappa = positive("κ", "κ of linearized Bregman, in the units of x")
    max_knots = param.Integer(
        None, bounds=(1, None), label="Most knots", doc="follow an exact path for so many knots"
    )
    plain = plain_option()

    @property
    def enriches(self) -> bool:
        return not self.plain

    @property
    def solver(self) -> str:
        """The method's name in `solver.bregman.METHODS`."""
        return "iss" if self.name == "bregman" else str(self.name)

    def check(self) -> None:
        if self.bregman_kappa is not None and self.name != "linearized":
            raise ValueError("--bregman-kappa is for --method linearized.")
        if self.name == "least-squares" and (self.rule or self.stop_at):
            raise ValueError(
                "Least squares has no path to stop on. Leave out --rule and --stop-at."
            )
        if self.rule and self.stop_at:
            raise ValueError(
                "--stop-at leaves nothing for --rule to choose. Give only one of them."
            )

    def settings(self, problem: Problem, **more: Any) -> Settings:
        """Return the solver's settings: the options, within limits that keep a path affordable."""
        given = {"kappa": self.bregman_kappa, "max_knots": self.max_knots, "t_max": self.stop_at}
        return Settings.affordable(problem, **{k: v for k, v in given.items() if v} | more)

    def rule_for(self, case: Case) -> str | None:
        """Return the rule that stops the path; None where there is nothing to choose."""
        if self.stop_at or self.name == "least-squares":
            return None
        return self.rule or ("discrepancy" if case.noise_known else "cv")

    def follow(self, problem: Problem, settings: Settings) -> Generator[Progress, None, SparsePath]:
        """Report each knot of the path, and return the path."""
        stream, knots = bregman.stream_trace(problem, self.solver, settings), []
        try:
            while True:
                knots.append(next(stream))
                yield Progress("Following the path", len(knots))
        except StopIteration as end:
            kind = bregman.METHODS[self.solver]
            return SparsePath.from_knots(knots, kind.between, kind.clock, end.value)

    def choose_stop(
        self, case: Case, settings: Settings, path: SparsePath, executor: Executor | None = None
    ) -> Generator[Progress, None, Stop]:
        """Report on the choice of a stopping time on the path, and return it."""
        if self.rule_for(case) == "discrepancy":
            return bregman.discrepancy(case.problem, path)
        folds = stream_cross_validation(
            case.problem, self.solver, settings, path=path, executor=executor
        )
        done = 0
        try:
            while True:
                yield Progress("Cross-validating", done)
                next(folds)
                done += 1
        except StopIteration as end:
            return end.value

    def stream(
        self, case: Case, executor: Executor | None = None, on_step: OnStep = None
    ) -> Iterator[Progress | Fit]:
        name, problem = self.solver, case.problem
        settings, rule = self.settings(problem), self.rule_for(case)
        # ISTA solves one lasso problem, whose t is chosen on the lasso's path.
        guide = SparsePaths("lasso", rule=rule) if name == "ista" and rule else self
        t, warning = self.stop_at or 0.0, ""
        if name != "ista" or rule:
            path = yield from guide.follow(problem, settings)
            if rule:
                stop = yield from guide.choose_stop(case, settings, path, executor)
                t, warning = stop.t, stop.warning
            x, reached = path.at(t), not path.note or (t < path.t[-1] and not warning)
        if name == "ista":
            settings = replace(settings, ista_t=t, t_max=None)
            path = yield from self.follow(problem, settings)
            x, reached = path.x[-1], not path.note

        yield Progress("Refitting")
        # A refit drops what moves the data by less than σ, and would then be another model.
        whole = name == "least-squares" and case.geometry.is_table and not self.plain
        start = 2 / problem.column_norms.clip(min=np.finfo(float).tiny) * (x != 0) if whole else x
        found = answer(case, start, "none" if self.plain else "refit", on_step)
        refitted = x if found.x is None else found.x
        size = int(np.count_nonzero(x[problem.penalised]))
        summary = [f"Method: {bregman.METHODS[name].title}"]
        if name != "least-squares":
            clock = "t" if name == "ista" or path.clock == "time" else "size"
            how = f"chosen by {RULES[rule]}" if rule else "given"
            summary.append(f"Stopped at {clock} = {t:.6g} ({how})")
        done = "listed" if self.plain else "refitted and listed"
        which = "" if whole else f" Those that move the data by more than σ are {done}."
        summary.append(f"Entries not zero: {size}.{which}")
        yield Fit(
            case,
            converged=reached,
            answer=found,
            path=path,
            summary=summary,
            cautions=[text for text in (warning, "" if reached else path.note) if text],
            details={
                "t": t,
                "rule": rule,
                "support_size": size,
                "x": x,
                "free": {entry_label(case, j): refitted[j] for j in problem.free},
            },
            writers={
                "csv": partial(writers.paths_csv, case, {name: path}),
                "npz": lambda: writers.paths_npz(case, {name: path}, answer_arrays(found)),
                "py": partial(writers.paths_script, case, {name: settings}),
            },
        )
