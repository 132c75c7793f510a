"""Random starts beside the path's end: Figure 3 of the paper."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from priorpath.app import process
from priorpath.app.jobs import checkpoint
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Box, Choice, Number
from priorpath.app.ui.theme import DATA_COLOUR, TRUTH_COLOUR
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.path_picker import psi_text
from priorpath.app.views.shared import symbol
from priorpath.app.views.solvers.measurement import (
    BLUE,
    ORANGE,
    Caption,
    Chart,
    Measurement,
    Table,
    Work,
    route_of,
)
from priorpath.data import Case
from priorpath.solver import Snapshot, stream
from priorpath.solver.arrays import Vector
from priorpath.solver.studies import MOST_STARTS, Starts, stream_starts


@dataclass(frozen=True, eq=False)
class _Result:
    end: Snapshot
    signal: Vector
    starts: Starts


def _measure(case: Case, spec: PathSpec, options: dict[str, Any]) -> Iterator[_Result | None]:
    for end in stream(case.problem, diagnostics=False, on_step=checkpoint, **route_of(spec)):  # noqa: B007
        yield None
    signal = case.signal(end.x)
    for starts in stream_starts(
        case.problem,
        end.psi,
        reference=end,
        signal_map=case.signal_map,
        executor=process.executor(),
        on_step=checkpoint,
        **options,
    ):
        yield _Result(end, signal, starts)


class StartsView(Measurement):
    section = "starts"
    background = True
    keep_all = False
    fields = (
        Number("count", "Starts", 200, 1, MOST_STARTS, integer=True, hint="Each has a random θ"),
        Number("seed", "Their seed", 0, 0, 2**31, integer=True, hint="Picks the random starts"),
        Choice(
            "method",
            "Method",
            "newton",
            {"newton": "IAS, then Newton", "ias": "IAS alone, as in the paper"},
            hint="How each start is taken to a minimum",
            wide=True,
        ),
    )

    def _build(self) -> list[Any]:
        self._signal, self._caption = EstimateView("envelope"), Caption()
        self._energies = Chart("start energies", "Objective of each start", "starts, sorted", "G")
        self._energies.add("random starts", ORANGE, "circle")
        self._energies.add("the path's end", BLUE, dashed=True)
        self._charts += [self._signal, self._energies]
        envelope = Box(self._signal, self._caption, classes="grow")
        return [Box(envelope, self._energies, classes="row grow")]

    def _work(self, case: Case, spec: PathSpec) -> Work:
        options = self.settings.values
        return (*route_of(spec).values(), *options.values()), partial(_measure, case, spec, options)

    def _show(self, items: tuple[Any, ...]) -> float:
        if not items:
            self._caption.say("")
        return super()._show(items)

    def _draw(self, items: tuple[_Result, ...]) -> float:
        end, starts = items[-1].end, items[-1].starts
        self._draw_envelope(items[-1])
        energies, count = np.sort(starts.objective[starts.converged]), len(starts)
        sentence = (
            f"{count} starts reached {starts.distinct} distinct "
            f"{'minimum' if starts.distinct == 1 else 'minima'}. {starts.below} "
            f"({starts.share_below:.0%}) ended below the path's G = {end.objective:.7g}, and "
            f"{starts.same} at the same minimum."
        )
        if energies.size < count:
            sentence += f" {count - energies.size} did not converge, and are left out."
        if not end.converged:
            sentence += " The path's end did not converge."
        curves = {
            "random starts": (np.arange(1, energies.size + 1), energies),
            "the path's end": ([0, starts.total + 1], [end.objective] * 2),
        }
        # Energies that agree to rounding would otherwise fill the axis, and look different.
        self._energies.show(curves, sentence, cover=end.objective * np.array([0.999, 1.001]))
        return count / starts.total

    def _draw_envelope(self, result: _Result) -> None:
        case, starts = self._case, result.starts
        if starts.lower is None or starts.upper is None:
            return
        where = psi_text(starts.psi)
        if case.image_shape is None:
            entries = [symbol("█", "envelope", ORANGE), symbol("━", "the path's end", BLUE)]
            if case.geometry.is_series:
                entries.append(symbol("●", "data", DATA_COLOUR))
            if case.truth is not None:
                entries.append(
                    symbol("- -" if case.geometry.levels else "○", "truth", TRUTH_COLOUR)
                )
            title = "Envelope of the minima"
            sentence = f"The least and the greatest value over all the minima found at {where}."
        else:
            entries, title = [], "Width of the envelope"
            sentence = (
                f"How far each pixel varies over the minima found at {where}: from 0 (black) to "
                f"{(starts.upper - starts.lower).max():.3g} (white)."
            )
        self._signal.set_case(case)
        self._signal.figure.title.text = title
        self._signal.show(result.signal)
        self._signal.show_band(starts.lower, starts.upper, ORANGE)
        self._caption.entries = [*entries]
        self._caption.say(sentence)

    def _table(self, items: tuple[_Result, ...]) -> Table:
        starts, end = items[-1].starts, items[-1].end
        ends = zip(starts.objective.tolist(), starts.minimum.tolist(), strict=True)
        rows = [[i, g, number >= 0, number, end.objective] for i, (g, number) in enumerate(ends)]
        return ["start", "objective", "converged", "minimum", "path_objective"], rows
