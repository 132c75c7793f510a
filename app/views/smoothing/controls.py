"""The forms that choose the series and edit one smoother."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.app.ui import Box, Field, Form, Html, Number, markup
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.smoothing.state import ROLES, SERIES, SmoothingState
from priorpath.solver.plq.families import FAMILIES


class SeriesPicker:
    def __init__(self, state: SmoothingState) -> None:
        self._state = state
        self._form = Form([], self._change)
        self._about = Html(classes="hint", on_action=lambda _: state.study.tab.go("data"))
        self.layout = Box(self._form, self._about)

    def refresh(self) -> None:
        state = self._state
        fields: dict[str, Any] = state.settings.fields
        titles = {**SERIES, "upload": f"Your file: {state.upload}"} if state.upload else SERIES
        noise = replace(
            fields["noise"],
            placeholder="" if state.series is None else f"{np.median(state.own_noise):.4g}",
            hint="That of the ordinary samples. Leave it empty for the series' own",
        )
        shown = [replace(fields["series"], options=titles), noise, fields["seed"]]
        self._form.show({**state.values, "series": state.name}, shown)
        if state.series is None:
            button = '{} <button data-action="data">Open the Data page</button>'
            self._about.show(markup(button, state.absence))
        else:
            days = " For λ², time is counted in days." if state.series.dated else ""
            size = len(state.series.times)
            self._about.show(f"{size:,} samples. {state.series.description}{days}")

    def _change(self, name: str, value: Any, live: bool) -> None:
        # A noise level belongs to the series that it was typed for.
        cleared = {"noise": None} if name == "series" else {}
        self._state.settings.update(False, **{name: value}, **cleared)


class SmootherForm:
    """Edits the active smoother.

    Args:
        compact: Whether to offer only the loss, its shapes and λ².
    """

    def __init__(self, state: SmoothingState, compact: bool = False) -> None:
        self._state, self._compact = state, compact
        self._which = Form([], lambda name, value, _: self._choose(name, value))
        self._form = Form([], lambda name, value, live: state.edit(live, **{name: value}))
        self._card = Box(*([] if compact else [self._which]), self._form, classes="card spaced")
        self.layout = self._card

    def refresh(self) -> None:
        state = self._state
        self._card.show(state.series is not None)
        if state.series is None:
            return
        fields: dict[str, Any] = state.settings.fields
        letters = {name: f"Edit {name}" for name in state.letters}
        which = [replace(fields["count"], wide=True), replace(fields["active"], options=letters)]
        self._which.show({"count": state.values["count"], "active": state.active}, which)
        self._card.layout.styles = {"--path": PATH_COLOURS[state.active]}

        design = state.designs[state.active]
        roles = ROLES[:1] if self._compact else ROLES
        names = list(roles)
        for role in roles:
            names += [f"{role}_{shape}" for shape in FAMILIES[getattr(design, role).family].shapes]
        names += [] if self._compact else ["order"]
        shown: list[Field] = [replace(fields[f"{state.active}_{n}"], name=n) for n in names]
        label = "λ², the process variance: larger is rougher"
        shown.append(
            Number("variance", label, None, *state.variance_range(), slider=True, log=True)
        )
        values = {name: state.values[f"{state.active}_{name}"] for name in names}
        self._form.show({**values, "variance": design.process_variance}, shown)

    def _choose(self, name: str, value: str) -> None:
        more = name == "count" and int(value) > len(self._state.letters)
        added = {"active": list(PATH_COLOURS)[int(value) - 1]} if more else {}
        self._state.settings.update(False, **{name: value}, **added)
