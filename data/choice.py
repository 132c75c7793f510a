"""Choose ϑ from the data: follow the proposed path at each ϑ of a grid, and score its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models.proposal import proposed_waypoints, with_vartheta
from priorpath.data.models.trials import Trial, Trials, extended_bic
from priorpath.solver import Problem, checks
from priorpath.solver.arrays import Indices, Mask, Psi, Vector
from priorpath.solver.parallel import run_tasks

__all__ = ["RULES", "Choice", "Progress", "choose", "rules_for", "stream_choice", "with_vartheta"]

RULES = {"ebic": "extended BIC", "discrepancy": "discrepancy principle", "cv": "cross-validation"}
"""The name of each rule in words."""

# The grid counts half decades of ϑ. It starts with 1e-3 to 1e2, which suits most data, or with the
# lower part of that where trials are slow; it grows while a rule's best is near an end.
_FIRST, _LAST, _LAST_IF_LARGE = -6, 4, -1
_LOWEST, _HIGHEST = -16, 14
_LARGE = 1000
# The number of columns that are looked at to find the scale of ϑ.
_SAMPLED = 15
# The number of steps that the grid grows by, and that must lie beyond a best value.
_MARGIN = 2
# Once χ² is below this share of what noise leaves, a larger ϑ has nothing more to explain.
_OVERFITTED = 0.5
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
        sizes: The size of the support at each ϑ.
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
        return proposed_waypoints(self.vartheta)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the choice."""
        return self.remarks[self.rule]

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
    return tuple(rule for rule in RULES if rule != "cv" or case.kind == "regression")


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
    """
    if checks.choice("The rule", rule, RULES) not in rules_for(case):
        raise ValueError('Cross-validation is for regression. Use "ebic" or "discrepancy".')
    m, n = case.problem.shape
    validate = rule == "cv" or ("cv" in rules_for(case) and m * n <= _VALIDATE_UP_TO)
    shared = Trials(case.problem, validate, on_step if executor is None else None)
    origin = _grid_origin(case.problem)

    def reports() -> Iterator[Progress]:
        trials: dict[int, Trial] = {}
        planned = list(range(_FIRST, (_LAST if n <= _LARGE else _LAST_IF_LARGE) + 1))
        while planned:
            total = len(trials) + len(planned)
            yield Progress(len(trials), total)
            values = [_vartheta(origin + step) for step in planned]
            for index, trial in run_tasks(Trials.run, shared, values, executor):
                trials[planned[index]] = trial
                yield Progress(len(trials), total)
            steps = sorted(trials)
            scores = _Scores(case, [trials[step] for step in steps])
            planned = scores.further_steps(rule, steps[0], steps[-1])
        grid = np.array([_vartheta(origin + step) for step in steps])
        yield Progress(len(trials), len(trials), scores.choice(rule, grid))

    return reports()


def _vartheta(step: int) -> float:
    return float(f"{10 ** (step / 2):.3g}")


def _grid_origin(problem: Problem) -> int:
    """Return the step at which ϑ is 1 in units of the noise; 0 under sensitivity weights."""
    entries = np.flatnonzero(problem.penalised & (problem.column_norms > 0))
    if not entries.size:
        return 0
    sample = entries[np.linspace(0, entries.size - 1, min(entries.size, _SAMPLED)).astype(int)]
    squares = (problem.without_free(problem.columns(sample)) ** 2).sum(axis=0)
    scale = np.max(problem.weights[sample] * squares)
    return round(-2 * np.log10(scale)) if scale > 0 else 0


class _Scores:
    """The rules, applied to the trials of an ascending grid."""

    def __init__(self, case: Case, trials: list[Trial]) -> None:
        problem = case.problem
        m, n = problem.shape[0], int(problem.penalised.sum())
        self._underdetermined = m < n and case.kind in ("regression", "matrix")
        self._noise_known = case.noise_known
        self.sizes = np.array([trial.size for trial in trials])
        self.converged = np.array([trial.converged for trial in trials])
        misfit = np.array([trial.misfit for trial in trials])
        freedom = m - problem.free.size
        left = np.maximum(freedom - self.sizes, 1)
        # Where an exact fit is within reach, only supports well short of it tell of the noise.
        exact_in_reach = n >= freedom and not case.noise_known
        self._judged = self.sizes <= (freedom / 2 if exact_in_reach else n)
        self._exhausted = (self.sizes >= min(n, freedom)) | (misfit < _OVERFITTED * left)
        ebic = extended_bic(misfit, self.sizes, (m, n), left / max(freedom, 1), case.noise_known)
        self.curves = {"ebic": ebic, "discrepancy": misfit / left}
        # Two standard deviations of χ² are allowed, or noise alone would fail half the time.
        # A σ from medians of differences has an error of its own, which doubles that.
        rough = not case.noise_known and case.kind not in ("regression", "matrix")
        self._enough = {"discrepancy": 1 + (4 if rough else 2) * np.sqrt(2 / left)}
        if trials[0].errors:
            errors = np.array([trial.errors for trial in trials])
            mean = self.curves["cv"] = errors.mean(axis=1)
            spread = errors[mean.argmin()].std(ddof=1) / np.sqrt(errors.shape[1])
            self._enough["cv"] = np.full(mean.size, mean.min() + spread)

    def plateau(self, rule: str) -> Indices:
        """Return the neighbouring trials that share the best end by a rule."""
        curve = self.curves[rule]
        masks = (self._judged & self.converged, self._judged, self.sizes == self.sizes.min())
        usable = next(mask for mask in masks if mask.any())
        enough = usable & (curve <= self._enough.get(rule, -np.inf))
        best = enough.argmax() if enough.any() else np.where(usable, curve, np.inf).argmin()
        ebic = self.curves["ebic"]
        same = usable & (self.sizes == self.sizes[best]) & (np.abs(ebic - ebic[best]) < 1e-2)
        run = np.cumsum(~same)
        return np.flatnonzero(same & (run == run[best]))

    def open_ends(self, rule: str, margin: int) -> tuple[bool, bool]:
        """Say whether a better ϑ may lie below the grid, and whether above it."""
        plateau, last = self.plateau(rule), self.sizes.size - 1
        below = plateau[0] < margin and self.sizes[0] > 0
        promising = self._judged[-1] and self.converged[-1] and not self._exhausted[-1]
        above = plateau[-1] > last - margin and promising
        return bool(below), bool(above)

    def further_steps(self, rule: str, first: int, last: int) -> list[int]:
        """Return the steps to add to the grid. The extended BIC is always settled."""
        below, above = np.any([self.open_ends(name, _MARGIN) for name in {rule, "ebic"}], axis=0)
        lower = range(max(first - _MARGIN, _LOWEST), first) if below else ()
        higher = range(last + 1, min(last + _MARGIN, _HIGHEST) + 1) if above else ()
        return [*lower, *higher]

    def choice(self, rule: str, grid: Vector) -> Choice:
        # The middle of a plateau is furthest from the folds at its ends.
        plateaus = {name: self.plateau(name) for name in self.curves}
        return Choice(
            rule,
            grid,
            {name: np.where(self._judged, curve, np.nan) for name, curve in self.curves.items()},
            self.sizes,
            self.converged,
            {name: float(grid[run[run.size // 2]]) for name, run in plateaus.items()},
            {name: tuple(self._warnings(name)) for name in self.curves},
        )

    def _warnings(self, rule: str) -> Iterator[str]:
        below, above = self.open_ends(rule, 1)
        plateau = self.plateau(rule)
        if (below or above) and plateau.size <= _MARGIN:
            side = "smaller" if below else "larger"
            yield f"The best ϑ lies at the edge of the grid, so a {side} one may be better."
        if rule == "discrepancy" and self.curves[rule][plateau[0]] > self._enough[rule][plateau[0]]:
            yield (
                "No ϑ brings the residuals down to the noise level. σ may be too small, or the "
                "model may not suit the data."
            )
        if self._underdetermined:
            advice = "" if self._noise_known else " Give σ if you know it."
            yield (
                "There are fewer data than unknowns, so other supports may fit as well as this "
                f"one.{advice}"
            )
        if failed := np.count_nonzero(~self.converged):
            yield f"{failed} of {self.converged.size} trials did not converge."
