"""The main part of the Data page: the verdict, the fit, and the evidence for it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorpath import summary
from priorpath.app.pages.data import fitted
from priorpath.app.pages.data.analysis import Analysis
from priorpath.app.pages.data.curves import KEY, Curve
from priorpath.app.ui import Box, Html, Markup, joined, markup, table
from priorpath.data import Case
from priorpath.data.choice import RULES
from priorpath.data.readers.contents import counted
from priorpath.data.recipe import in_page_words
from priorpath.data.writers.findings import legend, more_text, place_text, with_interval
from priorpath.result import Fit

# A list that is too long to see whole starts with its largest entries.
_IN_ORDER, _MOST_FOUND = 12, 200
_UNSCORED = Markup(
    '<p class="hint">How would another prior scale ϑ fit? That takes a while to work out.</p>'
    '<button class="small" data-action="score">Compare values of ϑ</button>'
)
_SCORING = Markup(
    '<p class="hint">Comparing values of ϑ… <progress></progress> '
    '<button class="small" data-action="stop">Stop</button></p>'
)


class Results:
    def __init__(self, on_pick: Callable[[float], None], on_action: Callable[[str], None]) -> None:
        self._fitted, self._found, self._key = fitted.Fitted(), Html(), Html("", "hint")
        self._curves = [Curve(rule, on_pick) for rule in RULES]
        self._upper = Box(
            Box(self._fitted.main, self._key, classes="grow", styles={"--share": "2.1"}),
            Box(self._found, classes="grow scrolls"),
            classes="row grow",
            styles={"--share": "1.7"},
        )
        self._scores = Box(
            Box(*self._curves, classes="row grow"),
            Html(KEY, "hint"),
            classes="grow",
            styles={"--share": "2.4"},
        )
        self._no_scores = Html(on_action=on_action)
        self._instead = Box(self._no_scores, classes="grow", styles={"--share": "0.6"})
        lower = Box(self._fitted.residuals, self._scores, self._instead, classes="row grow")
        self.layout = Box(self._upper, lower, classes="grow spaced", styles={"--share": "3.6"})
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
            self._key.show("")
        if fit is not None and fit is not self._fit:
            self._fit = fit
            self._fitted.show(case, fit.answer)
            self._found.show(found_table(fit))
            self._key.show(fitted.key(case, fit.answer))
        self._upper.mark("waiting", fit is not self._fit)
        if fit is not None or analysis.choice is None:
            self._show_scores(analysis)

    def _show_scores(self, analysis: Analysis) -> None:
        choice = analysis.choice if analysis.vartheta else None
        self._scores.show(choice is not None)
        self._instead.show(choice is None and analysis.vartheta is not None)
        self._no_scores.show(_SCORING if analysis.scoring else _UNSCORED)
        if (choice, analysis.vartheta) != self._choice:
            self._choice = choice, analysis.vartheta
            for curve in self._curves:
                curve.show(choice, analysis.vartheta)


def found_table(fit: Fit) -> Markup:
    found, title = fit.found, "Found"
    if not found:
        return Markup("<p>Nothing stands out of the noise.</p>")
    if len(found) > _IN_ORDER:
        title = "Largest first" if len(found) <= _MOST_FOUND else f"The {_MOST_FOUND} largest"
        found = sorted(found, key=lambda finding: -abs(finding.value))[:_MOST_FOUND]
    place = '<div style="white-space: normal">{} <div class="hint">{}</div></div>'
    rows = [
        (markup(place, place_text(f), more_text(f)), with_interval(f.value, f.value_interval))
        for f in found
    ]
    header = (fit.headings or fit.case.geometry.headings)[1:]
    return markup('<h3>{}</h3>{}<p class="hint">{}</p>', title, table(header, rows), legend(found))


def doubts(fit: Fit | None) -> Markup:
    """Return what must be read before all else."""
    if fit is None or not fit.doubts:
        return Markup()
    words = in_page_words(" ".join(fit.doubts))
    return markup('<p class="warning" role="alert"><b>{}</b> {}</p>', summary.DOUBTFUL, words)


def status(analysis: Analysis, fallback: str | None) -> Markup:
    """Say in one line where things stand. `fallback` names a draft to go back to."""
    fit, draft, progress = analysis.fit, analysis.draft, analysis.progress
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
    if progress is not None:
        value = markup('value="{}"', progress.done / progress.total) if progress.total else ""
        stop = '<button class="small" data-action="stop">Stop</button>'
        line = f'<p role="status">{{}}… <progress {{}}></progress> {stop}</p>'
        return markup(line, progress.task, value)
    if fit is None or draft is None:
        return Markup('<p>Stopped. <button class="small" data-action="resume">Go on</button></p>')
    verdict = "Found" if fit.converged else "Not converged:"
    count = counted(len(fit.found), "item" if fit.headings else fit.case.geometry.thing)
    if analysis.vartheta is None or fit.answer is None:
        return markup('<p role="status"><b>{} {}</b> by {}.</p>', verdict, count, draft.title)
    sigma = fit.case.problem.noise_std if fit.answer.noise_std is None else fit.answer.noise_std
    rule = draft.options.get("rule", "ebic" if draft.options.get("plain") else None)
    how = "your own" if "vartheta" in draft.options else RULES.get(rule, "")
    at = f"at ϑ = {analysis.vartheta:g} ({how})" if how else f"from ϑ = {analysis.vartheta:.3g}"
    return markup(
        '<p role="status"><b>{} {}</b> {}, with {}σ = {} ({}).</p>',
        verdict,
        count,
        at if how else f"by a search {at}",
        "median " if np.ptp(sigma) else "",
        f"{np.median(sigma):.4g}",
        "given" if fit.case.noise_known else "estimated",
    )


def advice(analysis: Analysis) -> Markup:
    """Return the lesser warnings, and then the notes on how the problem was made and fitted."""
    case, fit, loaded = analysis.case, analysis.fit, analysis.loaded
    if fit is not None:
        warnings = fit.warnings[len(fit.doubts) :]
        own = [] if analysis.vartheta else fit.summary
        allowed = [*(fit.answer.notes if fit.answer else ()), summary.outlier_line(fit)]
        notes = [*own, *dict.fromkeys(filter(None, [*allowed, *fit.notes]))]
        if not fit.converged:
            warnings.insert(0, "The solver did not reach a minimum.")
    else:
        made = case or (loaded and loaded.contents.reading)
        warnings, notes = (list(made.warnings), list(made.notes)) if made else ([], [])
    return joined(
        markup('<p class="{}">{}</p>', style, in_page_words(text))
        for style, texts in (("warning", warnings), ("hint", notes))
        for text in texts
    )
