"""The main part of the Data page: the preview, the fit, and the evidence for it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath.app.pages.data.analysis import Analysis
from priorpath.app.pages.data.curves import KEY, Curve
from priorpath.app.pages.data.fitted import Fitted
from priorpath.app.pages.data.preview import found_table, remarks
from priorpath.app.pages.data.work import Fit
from priorpath.app.ui import Box, Html, Markup, markup
from priorpath.data import Case
from priorpath.data.choice import RULES
from priorpath.data.readers.contents import counted
from priorpath.data.recipe import THINGS


class Results:
    def __init__(self, on_pick: Callable[[float], None]) -> None:
        self._fitted, self._found = Fitted(), Html()
        self._curves = [Curve(rule, on_pick) for rule in RULES]
        self._upper = Box(
            self._fitted.main,
            Box(self._found, classes="grow scrolls"),
            classes="row grow",
            styles={"--share": "1.25"},
        )
        lower = Box(self._fitted.residuals, *self._curves, classes="row grow")
        self.layout = Box(
            self._upper, lower, Html(KEY, "hint"), classes="grow", styles={"--share": "2.8"}
        )
        self._case: Case | None = None
        self._fit: Fit | None = None
        self._choice: object = None

    def show(self, analysis: Analysis) -> None:
        """Draw what has changed. What is out of date stays, faded, until it is replaced."""
        case, fit = analysis.case, analysis.fit
        self.layout.show(not (analysis.error and case is None))
        self.layout.mark("waiting", case is None)
        if case is None:
            return
        if case is not self._case:
            self._case, self._fit = case, None
            self._fitted.show(case, None)
            self._found.show("")
        if fit is not None and fit is not self._fit:
            self._fit = fit
            self._fitted.show(case, fit)
            self._found.show(found_table(case.kind, fit.found))
        self._upper.mark("waiting", fit is not self._fit)
        if (analysis.choice, analysis.vartheta) != self._choice:
            self._choice = analysis.choice, analysis.vartheta
            for curve in self._curves:
                curve.show(analysis.choice, analysis.vartheta)


def status(analysis: Analysis, fallback: str | None) -> Markup:
    """Say in one line where things stand. `fallback` names a draft to go back to."""
    fit, draft = analysis.fit, analysis.draft
    if analysis.error:
        back = (
            markup(' <button data-action="back">Back to {}</button>', fallback) if fallback else ""
        )
        return markup(
            '<p class="error" role="alert"><b>{}:</b> {}{}</p>',
            draft and draft.name,
            analysis.error,
            back,
        )
    if analysis.task is not None:
        task, share = analysis.task
        value = "" if share is None else markup('value="{}"', f"{share:.2f}")
        stop = '<button class="small" data-action="stop">Stop</button>'
        return markup(f'<p role="status">{{}}… <progress {{}}></progress> {stop}</p>', task, value)
    if fit is None or draft is None:
        return Markup('<p>Stopped. <button class="small" data-action="resume">Go on</button></p>')
    case, end = fit.case, fit.frame.snapshot
    sigma = case.problem.noise_std
    return markup(
        '<p role="status"><b>{} {}</b> at ϑ = {} ({}), with {}σ = {} ({}).</p>',
        "Found" if end.converged else "Not converged:",
        counted(len(fit.found), THINGS[case.kind]),
        f"{end.psi[2]:g}",
        "your own" if draft.vartheta else RULES[draft.rule],
        "median " if np.ptp(sigma) else "",
        f"{np.median(sigma):.4g}",
        "given" if case.noise_known else "estimated",
    )


def advice(analysis: Analysis) -> Markup:
    """Return the warnings, and then the notes on how the problem was made."""
    case, fit, loaded = analysis.case, analysis.fit, analysis.loaded
    warnings = list(fit.warnings if fit else ())
    if analysis.choice and analysis.draft and not analysis.draft.vartheta:
        warnings += analysis.choice.warnings
    if fit and not fit.frame.snapshot.converged:
        warnings.insert(0, "The solver did not reach a minimum. Try a smaller ϑ or a larger σ.")
    notes = list(case.notes if case else loaded.contents.reading.notes if loaded else ())
    if fit and not fit.warnings:
        notes.insert(0, "Nothing in the residuals speaks against the assumed noise.")
    return remarks(warnings, notes)
