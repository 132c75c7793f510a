"""From the end of a path to the steps of a series, in the noise that the series chose."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.models.refitting import refine_case, refined_answer
from priorpath.data.models.steps.allowances import Allowed
from priorpath.solver.arrays import Vector
from priorpath.solver.refinement.chain import LevelFit
from priorpath.solver.refinement.cuts import cut_price, descend
from priorpath.solver.refinement.levels import among_clear_steps, cuts_at, refined_levels
from priorpath.solver.selection.patterns import running_mean

# An answer is doubtful once the wander's deviation is this share of the data's.
_MOSTLY_WANDER = 0.4


def refine(
    case: Case, x: Vector, *, search: bool, on_step: Callable[[], object] | None = None
) -> Answer:
    """Return the steps near those of x, refitted, with their intervals."""
    model = case.model
    if not isinstance(model, Allowed):
        return refine_case(case, x, search=search, on_step=on_step)
    if case.problem.A.kernel.size == 1:
        answer = _sharp_answer(case, model, x, search, on_step or (lambda: None))
    else:
        # The residuals must not undo a σ that was widened for correlation.
        believed = replace(case, noise_known=case.noise_known or model.rho is not None)
        answer = refine_case(believed, x, search=search, on_step=on_step)
        if model.rho is not None:
            innovations = model.samples.chain(model.rho).whiten(case.data - answer.fitted)
            residuals = innovations / np.sqrt(np.mean(innovations**2))
            answer = replace(answer, residuals=residuals, noise_std=model.sigma)

    answer = _with_baseline(case, model, answer)
    times = np.array([each.position for each in model.outliers], dtype=float)
    levels = np.interp(times, case.data_axis, answer.fitted).tolist()
    outliers = [
        replace(each, value=each.value - level)
        for each, level in zip(model.outliers, levels, strict=True)
    ]
    return replace(answer, outliers=outliers)


def _with_baseline(case: Case, model: Allowed, answer: Answer) -> Answer:
    """Add what lies under the steps: the trend, and noise that wanders."""
    assert answer.x is not None
    notes, doubts, baseline, rise = list(answer.notes), [], None, None
    if model.trend.degree:
        baseline = answer.x[case.axis.size :] @ model.trend.curves(case.data_axis)
        rise = float(baseline[-1] - baseline[0])
        notes.insert(0, f"The trend adds {rise:+.4g} from the first time to the last.")
    fitted = answer.fitted
    if model.wanders:
        wander = running_mean(case.data - fitted)
        fitted, baseline = fitted + wander, wander if baseline is None else baseline + wander
        if wander.std() > _MOSTLY_WANDER * case.data.std():
            doubts.append(
                "Much of this series is a gradual wander that steps do not describe, and changes "
                "that take several samples are not listed. Try --method smooth to follow it, or "
                "--correlation off to cut it into levels all the same."
            )
    details = {"correlation": model.rho, "trend": rise}
    return replace(
        answer, fitted=fitted, baseline=baseline, details=details, notes=notes, doubts=doubts
    )


def _sharp_answer(
    case: Case, model: Allowed, x: Vector, search: bool, on_step: Callable[[], object]
) -> Answer:
    samples, places = model.samples, case.problem.A.rows
    chain = samples.chain(model.rho or 0.0, model.trend.curves(samples.times))
    criterion = samples.criterion(model.trend.degree + (model.rho is not None))
    fit = LevelFit(chain, cuts_at(places, case.problem.support(x)))
    if search:
        chosen = LevelFit(chain, model.cuts)
        ends = (chosen, descend(fit, cut_price(chosen, criterion), on_step))
        fit = min(ends, key=lambda end: criterion.score(end.misfit, end.cuts.size))
        fit, criterion = among_clear_steps(fit, criterion, on_step)
    refined = refined_levels(fit, places, case.axis.size, criterion)
    answer = refined_answer(case, refined, x if search else None)
    scale = 1.0 if samples.noise_known else refined.scale
    return replace(
        answer,
        residuals=fit.innovations / scale,
        noise_std=scale * samples.deviations(model.rho or 0.0),
    )
