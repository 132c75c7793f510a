"""The paper's schemes against the converged path: its Figures 5 to 7."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.jobs import checkpoint
from priorpath.app.state.traces import check_size
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Choice
from priorpath.app.ui.theme import DATA_COLOUR, MORE_COLOURS
from priorpath.app.views.controls import SCHEME_NAMES
from priorpath.app.views.solvers.measurement import (
    BLUE,
    GREEN,
    ORANGE,
    Chart,
    Measurement,
    Table,
    Work,
    route_of,
)
from priorpath.app.views.solvers.newton import ROUNDING
from priorpath.app.views.summary import brief
from priorpath.data import Case
from priorpath.solver.arrays import Vector
from priorpath.solver.studies import SchemePoint, stream_schemes
from priorpath.solver.studies.digests import thinned

STYLES = {
    "predictor-newton": ("Predictor-Newton", BLUE, "circle"),
    "predictor-ias": ("Predictor-IAS", GREEN, "triangle"),
    "ias": ("IAS", ORANGE, "square"),
    "inexact-ias": ("Inexact IAS", MORE_COLOURS[0], "diamond"),
    "predictor": ("Predictor alone", MORE_COLOURS[1], "plus"),
}
PLACES = {"start": "The start", "middle": "The middle", "end": "The end"}
LINES = 12
"""The entries of x that are drawn along the path."""

POSITIONS = 1000
BLOWN_UP = 1e9
"""The axes do not follow a relative gap further than this."""

CHOSEN, GOAL, BEFORE = "the scheme", "converged", "before correction"


@dataclass(frozen=True, eq=False)
class _Sample:
    """What is drawn of a SchemePoint. Only those at the `PLACES` have their estimates."""

    scheme: str
    numbers: dict[str, Any]
    entries: Vector
    estimates: dict[str, Vector] | None


def _measure(case: Case, spec: PathSpec) -> Iterator[_Sample | None]:
    check_size(case, spec)
    problem, converged = case.problem, list[SchemePoint]()
    penalised = np.flatnonzero(problem.penalised)

    def sample(point: SchemePoint) -> _Sample:
        snapshot, estimates = point.snapshot, None
        numbers = {
            "t": snapshot.t,
            "converged": bool(snapshot.converged),
            "objective": snapshot.objective,
            "excess": point.excess,
            "predicted_excess": point.predicted_excess,
            "distance": point.distance,
            "same_support": point.same_support,
        }
        if point.index in _indices(len(converged)).values():
            wholes = {"x": snapshot.x[penalised], "theta": snapshot.theta[penalised]}
            estimates = {name: thinned(whole, POSITIONS) for name, whole in wholes.items()}
        return _Sample(point.scheme, numbers, snapshot.x[largest], estimates)

    largest = None
    for point in stream_schemes(
        problem, schemes=list(STYLES), on_step=checkpoint, **route_of(spec)
    ):
        if point.scheme == "converged":
            converged.append(point)
            yield None
            continue
        if largest is None:
            # Which entries are worth a line is known only at the end of the converged path.
            sizes = np.abs(converged[-1].snapshot.x) * problem.column_norms
            largest = penalised[np.argsort(-sizes[penalised])[:LINES]]
            yield from map(sample, converged)
        yield sample(point)


def _indices(points: int) -> dict[str, int]:
    return dict(zip(PLACES, (0, points // 2, points - 1), strict=True))


def _column(samples: list[_Sample], name: str) -> Any:
    return np.array([sample.numbers[name] for sample in samples])


class SchemesView(Measurement):
    section = "schemes"
    fields = (
        Choice(
            "scheme",
            "Look closely at",
            "predictor-newton",
            {scheme: SCHEME_NAMES[scheme] for scheme in STYLES},
            hint="The scheme of the lower plots, and of the curve before correction",
            wide=True,
        ),
        Choice("place", "Its x and θ at", "end", PLACES, hint="A sample of the path", wide=True),
    )

    def _build(self) -> list[Any]:
        self._excess = Chart("scheme energy", "Gap in energy", "t", "|G − G*|", log=True)
        self._distance = Chart("scheme error", "Gap in x", "t", "‖x − x*‖ / ‖x*‖", log=True)
        for chart in (self._excess, self._distance):
            for style in STYLES.values():
                chart.add(*style)
            chart.caption.reserve(5)
        self._excess.add(BEFORE, DATA_COLOUR, dashed=True)
        self._paths = Chart("scheme paths", "x(t)", "t", "x(t)")
        self._x = Chart("scheme x", "x", "entry", "x")
        self._theta = Chart("scheme theta", "θ", "entry", "θ", log=True)
        for chart in (self._paths, self._x, self._theta):
            chart.add(CHOSEN, BLUE)
            chart.add(GOAL, ORANGE, dashed=True)
        return [
            self._row(self._excess, self._distance, least=22),
            self._row(self._paths, self._x, self._theta, least=19),
        ]

    def _work(self, case: Case, spec: PathSpec) -> Work:
        return tuple(route_of(spec).values()), partial(_measure, case, spec)

    def _draw(self, items: tuple[_Sample | None, ...]) -> float:
        paths: dict[str, list[_Sample]] = {}
        for item in filter(None, items):
            paths.setdefault(item.scheme, []).append(item)
        share = sum(map(len, paths.values())) / ((len(STYLES) + 1) * len(paths["converged"]))
        goal = paths.pop("converged")
        self._draw_gaps(goal, paths)
        if own := paths.get(self.settings["scheme"]):
            self._draw_paths(goal, own)
            self._draw_estimates(goal, own)
        else:
            for chart in (self._paths, self._x, self._theta):
                chart.clear()
        return share

    def _draw_gaps(self, goal: list[_Sample], paths: dict[str, list[_Sample]]) -> None:
        scale = max(1.0, float(np.abs(_column(goal, "objective")).max()))
        energies, distances, medians, right = {}, {}, [], []
        for scheme, samples in paths.items():
            name, t, gap = STYLES[scheme][0], _column(samples, "t"), _column(samples, "excess")
            # All schemes share the first point, so it tells nothing.
            energies[name] = t[1:], np.maximum(np.abs(gap[1:]), ROUNDING * scale)
            distances[name] = t[1:], np.maximum(_column(samples, "distance")[1:], ROUNDING)
            if scheme == self.settings["scheme"]:
                before = np.abs(_column(samples, "predicted_excess")[1:])
                energies[BEFORE] = t[1:], np.maximum(before, ROUNDING * scale)
            if len(samples) == len(goal):
                medians.append(f"{name} {brief(float(np.median(gap)))}")
                right += [name] * samples[-1].numbers["same_support"]
        failed = int((~_column(goal, "converged")).sum())
        self._excess.show(
            energies,
            f"One iteration a point, against the converged G*. Median G − G*: {', '.join(medians)}."
            + f" G* itself did not converge at {failed} points." * (failed > 0),
            span=(0, 1),
            limits=(0, BLOWN_UP * scale),
        )
        sentence = "The distance from the converged x* at the same t."
        if len(medians) == len(STYLES):
            sentence += f" Ending on its support: {', '.join(right) or 'none of the schemes'}."
        self._distance.show(distances, sentence, span=(0, 1), limits=(0, BLOWN_UP))

    def _draw_paths(self, goal: list[_Sample], own: list[_Sample]) -> None:
        curves = {}
        for name, samples in ((CHOSEN, own), (GOAL, goal)):
            entries = np.array([sample.entries for sample in samples])
            gaps = np.full((1, entries.shape[1]), np.nan)
            t = np.tile([*_column(samples, "t"), np.nan], entries.shape[1])
            curves[name] = t, np.vstack([entries, gaps]).T.ravel()
        self._paths.label(STYLES[own[0].scheme][0])
        self._paths.show(
            curves,
            f"The {own[0].entries.size} entries that matter most at the end. The scheme is at a "
            f"minimum at {_column(own, 'converged').sum()} of {len(own)} points.",
            span=(0, 1),
            limits=_around(curves[GOAL][1]),
        )

    def _draw_estimates(self, goal: list[_Sample], own: list[_Sample]) -> None:
        index = _indices(len(goal))[self.settings["place"]]
        count, t = int(self._case.problem.penalised.sum()), goal[index].numbers["t"]
        wanted, found = goal[index].estimates, own[index].estimates if index < len(own) else None
        for chart, name, sign in ((self._x, "x", "x"), (self._theta, "theta", "θ")):
            if wanted is None or found is None:
                chart.clear()
                continue
            places = np.linspace(0, count - 1, wanted[name].size)
            sentence = (
                "The largest of each block of entries." if places.size < count else "Every entry."
            )
            if name == "x":
                same = own[index].numbers["same_support"]
                sentence += f" The support {'is' if same else 'is not'} that of the converged x."
            else:
                sentence += " A large variance lets its entry of x be large."
            chart.label(f"{sign} at t = {t:.2f}")
            curves = {CHOSEN: (places, found[name]), GOAL: (places, wanted[name])}
            chart.show(curves, sentence, limits=_around(wanted[name]))

    def _table(self, items: tuple[_Sample | None, ...]) -> Table:
        samples = list(filter(None, items))
        return ["scheme", *samples[0].numbers], [[s.scheme, *s.numbers.values()] for s in samples]


def _around(values: Vector) -> tuple[float, float]:
    """Return limits that keep a scheme which has blown up from flattening the converged curve."""
    size = 2 * float(np.nanmax(np.abs(values)))
    return -size, size
