"""The three answers as one `Fit`, whose files the Export menu offers."""

from __future__ import annotations

from dataclasses import replace

from priorpath.app.views.maxent.plots import remark
from priorpath.app.views.maxent.recovery import TITLES, Answers
from priorpath.data import Case
from priorpath.data.models import steps_case
from priorpath.figures.maxent import signal_panel
from priorpath.methods.maxent import MaximumEntropy, signal_writers
from priorpath.result import Fit


def compared_fit(answers: Answers, case: Case | None = None) -> Fit:
    """Add the rivals to the method's fit. The page's own examples come without a case."""
    features, solution, signals = answers.features, answers.solution, dict(answers.signals)
    if case is None:
        times, values = features.series or features.reference or ((), ())
        case = replace(steps_case(values, times, noise_std=1.0, title=features.title), notes=())
    fit = Fit(case, converged=False, describes_case=False)
    if solution is not None:
        fit = MaximumEntropy().report(case, features, solution)
        if not solution.converged:
            signals["not_converged"] = signals.pop("maximum_entropy")
    remarks = {
        name: remark(answers, name).removeprefix("✕ ") if name in answers.signals else "None"
        for name in TITLES
    }
    titled = {f"{TITLES[name]}\n{remarks[name]}": answers.signals.get(name) for name in TITLES}
    lines = [f"{TITLES[name]}: {words[0].lower()}{words[1:]}." for name, words in remarks.items()]
    return replace(
        fit,
        method="maxent",
        summary=[*filter(None, [features.description]), *fit.summary, *lines],
        cautions=[*fit.cautions, *answers.refusals.values()],
        writers=signal_writers(features, signals),
        panels=lambda: [signal_panel(features, titled)],
    )
