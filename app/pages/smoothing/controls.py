"""The forms that choose the series and edit one smoother."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.app.pages.smoothing.bench import ROLES, SERIES, Bench
from priorpath.app.ui import Box, Field, Form, Html, Number, markup
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.data.models.smoothing import FAMILIES


class SeriesPicker:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._form = Form([], self._change)
        self._about = Html(classes="hint", on_action=lambda _: bench.study.tab.go("data"))
        self.layout = Box(self._form, self._about)

    def refresh(self) -> None:
        bench = self._bench
        fields: dict[str, Any] = bench.settings.fields
        titles = {**SERIES, "upload": f"Your file: {bench.upload}"} if bench.upload else SERIES
        noise = replace(
            fields["noise"],
            placeholder="" if bench.series is None else f"{np.median(bench.own_noise):.4g}",
            hint="That of the ordinary samples. Leave it empty for the series' own",
        )
        shown = [replace(fields["series"], options=titles), noise, fields["seed"]]
        self._form.show({**bench.values, "series": bench.name}, shown)
        if bench.series is None:
            button = '{} <button data-action="data">Open the Data page</button>'
            self._about.show(markup(button, bench.absence))
        else:
            days = " For λ², time is counted in days." if bench.series.dated else ""
            size = len(bench.series.times)
            self._about.show(f"{size:,} samples. {bench.series.description}{days}")

    def _change(self, name: str, value: Any, live: bool) -> None:
        # A noise level belongs to the series that it was typed for.
        cleared = {"noise": None} if name == "series" else {}
        self._bench.settings.update(False, **{name: value}, **cleared)


class SmootherForm:
    """Edits the active smoother.

    Args:
        compact: Whether to offer only the loss, its shapes and λ².
    """

    def __init__(self, bench: Bench, compact: bool = False) -> None:
        self._bench, self._compact = bench, compact
        self._which = Form([], lambda name, value, _: self._choose(name, value))
        self._form = Form([], lambda name, value, live: bench.edit(live, **{name: value}))
        self._card = Box(*([] if compact else [self._which]), self._form, classes="card spaced")
        self.layout = self._card

    def refresh(self) -> None:
        bench = self._bench
        self._card.show(bench.series is not None)
        if bench.series is None:
            return
        fields: dict[str, Any] = bench.settings.fields
        letters = {name: f"Edit {name}" for name in bench.letters}
        which = [replace(fields["count"], wide=True), replace(fields["active"], options=letters)]
        self._which.show({"count": bench.values["count"], "active": bench.active}, which)
        self._card.layout.styles = {"--path": PATH_COLOURS[bench.active]}

        design = bench.designs[bench.active]
        roles = ROLES[:1] if self._compact else ROLES
        names = list(roles)
        for role in roles:
            names += [f"{role}_{shape}" for shape in FAMILIES[getattr(design, role).family].shapes]
        names += [] if self._compact else ["order"]
        shown: list[Field] = [replace(fields[f"{bench.active}_{n}"], name=n) for n in names]
        label = "λ², the process variance: larger is rougher"
        shown.append(
            Number("variance", label, None, *bench.variance_range(), slider=True, log=True)
        )
        values = {name: bench.values[f"{bench.active}_{name}"] for name in names}
        self._form.show({**values, "variance": design.process_variance}, shown)

    def _choose(self, name: str, value: str) -> None:
        more = name == "count" and int(value) > len(self._bench.letters)
        added = {"active": list(PATH_COLOURS)[int(value) - 1]} if more else {}
        self._bench.settings.update(False, **{name: value}, **added)
