"""The page's settings, its one job, and the result that follows from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import param

from priorpath.app.jobs import Update, checkpoint
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.ui import Settings
from priorpath.app.ui.options import field_of
from priorpath.app.views.sources import WORKSPACE, PlainCase, source_field
from priorpath.data.models.features import (
    USUAL_FEATURES,
    FeatureCase,
    sunspot_spectrum,
    two_bumps,
)
from priorpath.methods.maxent import MaximumEntropy
from priorpath.solver import maxent
from priorpath.solver.arrays import Vector

SECTION = "maxent"
TITLES = {
    "maximum_entropy": "Maximum entropy",
    "least_norm": "Least norm",
    "sparse": "Sparse, non-negative",
}
_EXAMPLES = {"sunspots": sunspot_spectrum, "bumps": two_bumps}
FIELDS = (
    source_field(
        {"sunspots": "The spectrum of the sunspot numbers", "bumps": "A signal with two bumps"},
        "sunspots",
    ),
    field_of(
        "recover",
        MaximumEntropy.param.recover,
        default="spectrum",
        tabs=True,
        wide=True,
        hint="The spectrum from autocorrelations, or a positive series from its slowest cosines",
    ),
    field_of(
        "count",
        MaximumEntropy.param.features,
        default=USUAL_FEATURES,
        optional=False,
        slider=True,
        log=True,
        hint="All that the three answers are told: autocorrelations, cosines, or rows of A",
    ),
)


@dataclass(eq=False)
class Answers:
    """The signals by their names in `TITLES`, and for each one that is missing, why."""

    features: FeatureCase
    solution: maxent.Solution | None = None
    signals: dict[str, Vector] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)


def answer(make: Callable[[], FeatureCase]) -> Iterator[Answers]:
    """Solve three ways. One refusal leaves the other answers standing."""
    answers = Answers(make())
    A, z = answers.features.A, answers.features.z

    def entropy() -> Vector:
        answers.solution = MaximumEntropy().solve(answers.features, checkpoint)
        return answers.solution.mean

    solvers: tuple[Callable[[], Vector], ...] = (
        entropy,
        partial(maxent.least_norm, A, z),
        partial(maxent.sparse_nonnegative, A, z),
    )
    for name, solve in zip(TITLES, solvers, strict=True):
        try:
            answers.signals[name] = solve()
        except ValueError as refusal:
            answers.refusals[name] = str(refusal)
    yield answers


class Recovery(param.Parameterized):
    """Views watch the parameters; `refresh` starts the work. While `busy`, the answers are old."""

    answers = param.Parameter(None)
    error = param.String("")
    busy = param.Boolean(True)

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study
        self.settings = Settings(study.workspace, SECTION, FIELDS)
        self._slot = Slot(study, "maxent", self._receive)
        self.plain = PlainCase(study, "maxent")

    def watch_inputs(self, callback: Callable[..., None]) -> None:
        """Call back whenever `refresh` may have something to do."""
        self.settings.watch(callback)
        self.plain.on_made = callback
        self.study.param.watch(callback, ["case", "error"])

    def refresh(self) -> None:
        values, plain = self.settings.values, self.plain
        source, count = values["source"], values["count"]
        plain.refresh()
        if source != WORKSPACE:
            key, make = source, partial(_EXAMPLES[source], count)
        elif plain.case is not None:
            key = plain.key, values["recover"]
            recover = {"recover": values["recover"]} if plain.case.geometry.is_series else {}
            make = partial(MaximumEntropy(features=count, **recover).features_of, plain.case)
        else:
            self._slot.cancel()
            self.param.update(answers=None, error=plain.error, busy=not plain.error)
            return
        if self._slot.request(("maxent", key, count), partial(answer, make)):
            self.busy = True

    def _receive(self, update: Update) -> None:
        if update.done:
            answers = update.items[-1] if update.complete else None
            self.param.update(answers=answers, error=update.error or "", busy=False)
