"""The smoothers as one `Fit`, whose files the Export menu offers."""

from __future__ import annotations

from dataclasses import replace

from priorpath.app.views.smoothing.state import SmoothingState
from priorpath.data.models import steps_case
from priorpath.figures.smoothing import smoothing_panel
from priorpath.methods.smooth import curve_writers, smoothed_fit
from priorpath.result import Fit
from priorpath.solver.plq.design import Curves


def compared_fit(state: SmoothingState, curves: Curves) -> Fit:
    """Report on all the smoothers, with the findings of the one that is being edited."""
    series, case = state.series, state.case
    assert series is not None
    if case is None:
        case = steps_case(series.values, series.times, noise_std=series.noise_std)
    if state.values["noise"] is not None:
        problem = case.problem.replace(noise_std=series.noise_std)
        case = replace(case, problem=problem, noise_known=True)
    case = replace(case, title=series.title)
    fits = {name: smoothed_fit(case, *pair, "given") for name, pair in curves.items()}
    active = fits[state.active]
    # Each summary begins with the same line on σ.
    lines = [f"{name}. {'. '.join(fit.summary[1:])}." for name, fit in fits.items()]
    listed = f"Listed: the findings of {state.active}."
    return replace(
        active,
        method="smooth",
        summary=[*filter(None, [series.description]), active.summary[0], *lines, listed],
        cautions=[f"{name}: {text}" for name, fit in fits.items() for text in fit.cautions],
        writers=curve_writers(series, curves),
        panels=lambda: [smoothing_panel(series, curves)],
    )
