"""Least squares with more and more singular components: the fit improves, the estimate blows up."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import Span

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot
from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Form, Html, Number, Settings, markup
from priorpath.app.ui.plots import plot, source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.data.findings import relative_error
from priorpath.solver.teaching.truncation import Truncation, truncate

_COLOUR = PATH_COLOURS["A"]


def _kept(most: int | None = None) -> Number:
    hint = "How many singular components the estimate may use. All of them give least squares."
    label = "k, the components kept"
    return Number("kept", label, 20, 1, most, integer=True, slider=most is not None, hint=hint)


def _truncated(case: Case) -> Iterator[tuple[Truncation, list[Any], list[Any]]]:
    """Yield the decomposition, and the signal and the error for each number of components."""
    result = truncate(case.problem)
    yield result, [case.signal(x) for x in result.x], [relative_error(case, x) for x in result.x]


class LeastSquares:
    def __init__(self, study: Study) -> None:
        self._study, self._slot = study, Slot(study, "least squares", self._receive)
        self._settings = Settings(study.workspace, "least-squares", [_kept()])
        self._form = Form([], lambda _, value, live: self._settings.update(live, kept=value))
        self._result: tuple[Truncation, list[Any], list[Any]] | None = None
        self._status, self._signal = Html(classes="line"), EstimateView("least squares")
        self._spectrum = source("i", "value", "coefficient")

        spectrum = plot("What each component holds", "component i", y_axis_type="log")
        spectrum.line("i", "value", source=self._spectrum, color=_COLOUR)
        spectrum.scatter("i", "coefficient", source=self._spectrum, size=6, color=DATA_COLOUR)
        self._cut = Span(dimension="height", location=0, line_width=1.5)
        spectrum.add_layout(self._cut)
        spectrum.add_layout(Span(dimension="width", location=1, line_dash=[2, 3]))

        signal_key: list[str] = [
            symbol("━", "estimate", _COLOUR),
            symbol("╍", "truth", TRUTH_COLOUR),
            symbol("●", "data, on the signal's scale", DATA_COLOUR),
        ]
        spectrum_key: list[str] = [
            symbol("━", "singular value sᵢ", _COLOUR),
            symbol("●", "data |uᵢᵀb|", DATA_COLOUR),
            symbol("┈", "noise"),
            symbol("│", "k"),
        ]
        self.layout = Box(
            self._form,
            self._status,
            self._signal,
            Html(key(signal_key), "hint"),
            spectrum,
            Html(key(spectrum_key), "hint"),
            classes="grow",
        )
        study.param.watch(self._request, "case")
        self._settings.watch(self._draw)
        self._request()

    def _request(self, *_: Any) -> None:
        study, self._result = self._study, None
        self._slot.cancel()
        if study.case is not None:
            self._slot.request(("least squares", study.key), partial(_truncated, study.case))

    def _receive(self, update: Update) -> None:
        if update.error:
            self._status.show(markup('<span class="error">{}</span>', update.error))
        if not update.complete:
            return
        case, self._result = self._study.case, update.items[0]
        result = update.items[0][0]
        self._spectrum.data = {
            "i": np.arange(len(result.x)) + 1.0,
            "value": result.singular_values,
            "coefficient": result.coefficients,
        }
        self._signal.set_case(case)
        self._draw()

    def _draw(self) -> None:
        if self._result is None:
            return
        (result, signals, errors), case = self._result, self._study.case
        rank = len(signals)
        kept = min(self._settings["kept"], rank)
        self._form.show({"kept": kept}, [_kept(rank)])
        self._cut.location = kept
        self._signal.show(signals[kept - 1])
        error = errors[kept - 1]
        self._status.show(
            markup(
                "<b>{}</b> Misfit ‖b − Ax‖² = {}, where noise alone would leave about {}.{}",
                f"All {rank} components: least squares." if kept == rank else f"{kept} of {rank}.",
                f"{result.misfit[kept - 1]:,.0f}",
                case.problem.shape[0],
                "" if error is None else markup(" Error: <b>{}%</b>", brief(100 * error)),
            )
        )
