"""Choose ϑ from the data: follow the proposed path at each ϑ of a grid, and score its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models.proposal import with_vartheta
from priorpath.solver import checks, selection
from priorpath.solver.arrays import Indices, Mask, Psi, Vector

__all__ = ["RULES", "Choice", "Progress", "choose", "rules_for", "stream_choice", "with_vartheta"]

RULES = {"ebic": "extended BIC", "discrepancy": "discrepancy principle", "cv": "cross-validation"}
"""The name of each rule in words."""

# Cross-validation multiplies the work, so beyond this size of table it is done only on request.
_VALIDATE_UP_TO = 20_000


@dataclass(frozen=True, eq=False)
class Choice:
    """The scores of a grid of ϑ, and the value that each rule picks.

    With k entries in the support, and χ² from least squares on them, the curves are:

    - "ebic": χ² + k log(mn), with the safeguards that `extended_bic` describes.
    - "discrepancy": χ² over its degrees of freedom, which noise alone leaves at 1.
    - "cv": the mean squared error on held-out rows, in units of σ².

    Attributes:
        rule: The rule in force.
        varthetas: The grid, ascending.
        curves: Each rule's score at each ϑ; NaN where the support is too large to be judged.
        sizes: The size of the support at each ϑ; 0 if no trial was run.
        converged: Whether each trial ended at a minimum. Those that did not are passed over.
        best: Each rule's ϑ.
        remarks: Each rule's warnings.
    """

    rule: str
    varthetas: Vector
    curves: dict[str, Vector]
    sizes: Indices
    converged: Mask
    best: dict[str, float]
    remarks: dict[str, tuple[str, ...]]

    @property
    def vartheta(self) -> float:
        """The chosen ϑ."""
        return self.best[self.rule]

    @property
    def waypoints(self) -> tuple[Psi, ...]:
        """The proposed path at the chosen ϑ."""
        return selection.proposed_waypoints(self.vartheta)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the choice."""
        return self.remarks[self.rule]

    @property
    def tried(self) -> bool:
        """Whether any trial was scored. If not, there are no curves to draw."""
        return any(np.isfinite(curve).any() for curve in self.curves.values())

    def with_rule(self, rule: str) -> Choice:
        """Return the choice by another of the rules in `curves`, with no more solving."""
        return replace(self, rule=checks.choice("The rule", rule, self.curves))

    def apply(self, case: Case) -> Case:
        """Return the case with the chosen path, and the editor's ranges around it."""
        return with_vartheta(case, self.vartheta)


@dataclass(frozen=True)
class Progress:
    """Trials done out of those planned so far. Only the last report has the `choice`."""

    done: int
    total: int
    choice: Choice | None = None


def rules_for(case: Case) -> tuple[str, ...]:
    """Return the rules that suit a case."""
    return tuple(rule for rule in RULES if rule != "cv" or case.geometry.sampled)


def choose(case: Case, rule: str = "ebic", executor: Executor | None = None) -> Choice:
    """Choose ϑ by one of the `RULES`, running the trials on `executor` if there is one."""
    *_, last = stream_choice(case, rule, executor)
    assert last.choice is not None
    return last.choice


def stream_choice(
    case: Case,
    rule: str = "ebic",
    executor: Executor | None = None,
    on_step: Callable[[], object] | None = None,
    *,
    quick: bool = False,
) -> Iterator[Progress]:
    """Report on `choose` after each trial. To cancel, stop iterating. A bad rule raises at once.

    Without an executor, `on_step` is called inside the trials, and may raise to cancel a slow one.

    `quick` is for a path whose end is searched afterwards, which mends a near miss. It runs a few
    trials where they are cheap. Elsewhere it runs none, and takes the ϑ at which an entry switches
    on at the search's price.
    """
    if checks.choice("The rule", rule, RULES) not in rules_for(case):
        raise ValueError('Cross-validation is for regression. Use "ebic" or "discrepancy".')
    problem, table = case.problem, case.geometry.is_table
    m, n = problem.shape
    small = m * n <= _VALIDATE_UP_TO and not quick
    validate = rule == "cv" or ("cv" in rules_for(case) and small)
    trials = selection.Trials(problem, validate, on_step if executor is None else None)
    score = partial(selection.Scores, problem, noise_known=case.noise_known, table=table)
    cautions = selection.cautions(problem, case.noise_known, table)

    def reports() -> Iterator[Progress]:
        if quick and not selection.trials_are_cheap(problem):
            # An image's path is several times slower with its faintest pixels on.
            vartheta = selection.threshold_vartheta(problem, int(case.geometry.is_image))
            yield Progress(1, 1, _untried(rule, vartheta, cautions))
            return
        for grid in selection.stream_grid(trials, score, rule, executor, quick=quick):
            choice = None if grid.scores is None else _scored(rule, grid.varthetas, grid.scores)
            if choice is not None and quick:
                # The search goes on from the path's end, so a short grid is no cause for doubt.
                choice = replace(choice, remarks=dict.fromkeys(choice.curves, cautions))
            yield Progress(grid.done, grid.total, choice)

    return reports()


def _scored(rule: str, grid: Vector, scores: selection.Scores) -> Choice:
    return Choice(
        rule,
        grid,
        {name: np.where(scores.judged, curve, np.nan) for name, curve in scores.curves.items()},
        scores.sizes,
        scores.converged,
        {name: float(grid[scores.best(name)]) for name in scores.curves},
        {name: tuple(scores.warnings(name)) for name in scores.curves},
    )


def _untried(rule: str, vartheta: float, cautions: tuple[str, ...]) -> Choice:
    return Choice(
        rule,
        np.array([vartheta]),
        {rule: np.array([np.nan])},
        np.zeros(1, dtype=np.intp),
        np.zeros(1, dtype=bool),
        {rule: vartheta},
        {rule: cautions},
    )
