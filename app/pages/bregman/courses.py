"""The page's jobs: they set the stage for a problem, and run one method's course on it.

Methods keep different clocks. Each course is laid on the cursor's axis from 0 to 1, on which a
point is called a *place*; all methods that keep time share one logarithmic scale.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.state.traces import frames
from priorpath.app.state.workspace import PathSpec
from priorpath.data import Case
from priorpath.data.examples.bregman import Split
from priorpath.data.findings import relative_error
from priorpath.solver import bregman
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.bregman import METHODS, Settings, SparsePath, Stop
from priorpath.solver.bregman.iterative import KAPPA_PER_ENTRY
from priorpath.solver.bregman.methods import first_time
from priorpath.solver.bregman.reduced import Reduced
from priorpath.solver.bregman.stopping import stream_cross_validation

HIERARCHICAL = "hierarchical"
TITLES = {name: method.title for name, method in METHODS.items()} | {
    HIERARCHICAL: "Hierarchical path of Explore"
}
# The axis of time reaches twice the last knot, within these multiples of the first,
SPAN = (30.0, 200.0)
# and further if need be, to this multiple of the time at which the data are fitted.
PAST_THE_FIT = 10.0
# The values of one course's estimates that the browser gets, and the frames it gets at least.
BROWSER_VALUES, FEWEST_FRAMES = 1_000_000, 10
# Where x moves between knots, so many further frames keep the motion smooth.
SMOOTH_FRAMES = 101
# Only so many entries get a line: the true ones, and those that move the data most.
LINES = 40


@dataclass(frozen=True)
class Axis:
    """Maps a clock from `start` to `end` onto the places from 0 to 1."""

    start: float
    end: float
    log: bool = True

    def place(self, t: Any) -> Any:
        t = np.clip(t, self.start, self.end)
        if self.log:
            return np.log(t / self.start) / np.log(self.end / self.start)
        return (t - self.start) / (self.end - self.start)

    def time(self, place: Any) -> Any:
        if self.log:
            return self.start * (self.end / self.start) ** place
        return self.start + place * (self.end - self.start)


@dataclass(frozen=True, eq=False)
class Stage:
    """A problem, with what all its courses share. `first_entry` is the size of the first jump."""

    split: Split
    axis: Axis
    first_entry: float
    irrepresentable: float | None

    @property
    def case(self) -> Case:
        return self.split.case

    @property
    def error_name(self) -> str:
        if self.split.test_A is not None:
            return "test error"
        return "residual/σ" if self._truth_unknown else "error"

    def error(self, x: Vector) -> float:
        """Return the best measure at hand: against held-out rows, the truth, or else the data."""
        for error in (self.split.test_error(x), relative_error(self.case, x)):
            if error is not None:
                return error
        return float(np.sqrt(np.mean(self.case.problem.residuals(x) ** 2)))

    @property
    def error_range(self) -> tuple[float, float]:
        """The errors worth plotting: an exact or a blown-up answer would flatten the rest."""
        of_nothing = self.error(np.zeros(self.case.problem.shape[1])) or 1.0
        return 1e-6 * of_nothing, 5 * of_nothing

    def error_text(self, error: float) -> str:
        return f"{error:.1%}" if self.error_name == "error" and error < 10 else f"{error:.3g}"

    def score(self, size: int, error: float) -> str:
        """Put a support's size and an error into words."""
        return (
            f"{size} entr{'y' if size == 1 else 'ies'}, {self.error_name} {self.error_text(error)}"
        )

    @property
    def _truth_unknown(self) -> bool:
        return self.case.truth is None or not self.case.truth.any()


@dataclass(frozen=True, eq=False)
class Course:
    """One method's path, sampled for the cursor.

    Attributes:
        times, places, sizes, errors: One value a frame; a frame holds until the next.
        signals: The estimate of each frame; None for an image, whose frames stay on the server.
        drawn: The entries that get a line.
        right_signs: The stretches of t with the true signs; None without a truth.
        stop: The chosen stop, or why there is none; None while it is being chosen.
    """

    stage: Stage
    method: str
    settings: Settings
    path: SparsePath
    axis: Axis
    times: Vector
    places: Vector
    signals: Matrix | None
    sizes: Indices
    errors: Vector
    drawn: Indices
    right_signs: list[tuple[float, float]] | None
    stop: Stop | str | None = None

    def frame(self, place: float) -> int:
        return max(int(np.searchsorted(self.places, place + 1e-9, side="right")) - 1, 0)

    def estimate(self, place: float) -> Vector:
        return self.path.at(self.times[self.frame(place)])

    def size(self, x: Vector) -> int:
        return len(_support(self.stage.case, self.method, x))


def set_stage(make: Callable[[], Split], end: float | None) -> Iterator[Stage | None]:
    """Find the stretch of time that matters, from the start of the exact path."""
    split = make()
    problem, truth = split.case.problem, split.case.truth
    reduced = Reduced(problem)
    first = first_time(reduced.A, reduced.b)
    if end is None:
        fitted, last = np.inf, first
        for knot in bregman.stream_trace(problem, "iss", Settings.affordable(problem)):
            last = max(knot.t, first)
            if np.mean(problem.residuals(knot.x) ** 2) <= 1:
                fitted = min(fitted, last)
            if last > SPAN[1] * first and np.isfinite(fitted):
                break
            yield None
        usual = np.clip(2 * last, SPAN[0] * first, SPAN[1] * first)
        end = float(max(usual, PAST_THE_FIT * fitted if np.isfinite(fitted) else last))
    elif end <= first:
        raise ValueError(f"Nothing enters before t = {first:.3g}. Give a later end time, or none.")
    leaning = None
    if truth is not None:
        leaning = bregman.irrepresentable(reduced.A, reduced.reduce(truth))
    entry = bregman.default_kappa(reduced.A, reduced.b) / KAPPA_PER_ENTRY
    yield Stage(split, Axis(first / 2, end), entry, leaning)


def run_method(
    stage: Stage, method: str, options: dict[str, Any], rule: str | None
) -> Iterator[Course | int]:
    """Yield the number of knots so far, then the course, and at last the course with its stop."""
    problem = stage.case.problem
    settings = Settings.affordable(problem, t_max=stage.axis.end, truth=stage.case.truth, **options)
    stream, knots = bregman.stream_trace(problem, method, settings), []
    try:
        while True:
            knots.append(next(stream))
            yield len(knots)
    except StopIteration as end:
        kind = METHODS[method]
        path = SparsePath.from_knots(knots, kind.between, kind.clock, end.value)
    sample = partial(_sampled, stage, method, settings, path)
    if rule is None or len(path) == 1:
        yield sample("")
        return
    if rule == "discrepancy":
        yield sample(bregman.discrepancy(problem, path))
        return
    try:
        stop: Stop | str = yield from _cross_validate(sample())
    except ValueError as refusal:
        stop = str(refusal)
    yield sample(stop)


def _cross_validate(course: Course) -> Generator[Course, None, Stop]:
    problem = course.stage.case.problem
    folds = stream_cross_validation(problem, course.method, course.settings, path=course.path)
    try:
        while True:
            yield course
            next(folds)
    except StopIteration as end:
        return end.value


def run_hierarchical(stage: Stage, spec: PathSpec) -> Iterator[Course | int]:
    """Follow a path of hyperparameters, as Explore does."""
    snapshots = []
    for frame in frames(stage.case, spec, preview=False):
        snapshots.append(frame.snapshot)
        yield len(snapshots)
    failed = sum(not snapshot.converged for snapshot in snapshots)
    note = f"{failed} of {len(snapshots)} points did not converge." if failed else ""
    t, x = (np.array([getattr(snapshot, name) for snapshot in snapshots]) for name in "tx")
    path = SparsePath(t, x, None, "linear", "route", note)
    yield _sampled(stage, HIERARCHICAL, Settings(), path, stop="")


def _support(case: Case, method: str, x: Vector) -> Indices:
    # The hierarchical prior makes no exact zeros, so its support is what stands out of the noise.
    if method == HIERARCHICAL:
        return case.problem.support(x)
    return np.flatnonzero(x * case.problem.penalised)


def _axis(stage: Stage, method: str, path: SparsePath) -> Axis:
    if path.clock == "time":
        return stage.axis
    if method == "ista":
        return Axis(0.5, path.t[-1])
    return Axis(0.0, max(path.t[-1], 1.0), log=False)


def _sampled(
    stage: Stage, method: str, settings: Settings, path: SparsePath, stop: Stop | str | None = None
) -> Course:
    case, axis = stage.case, _axis(stage, method, path)
    times = path.t[path.t <= axis.end]
    if path.between == "lasso":
        between = axis.time(np.linspace(0, 1, SMOOTH_FRAMES))
        # An entry is still zero at the knot where it enters, and the frame there holds.
        extra = np.concatenate([between, times * (1 + 1e-8)])
        times = np.union1d(times, extra[extra <= path.t[-1]])
    most = max(BROWSER_VALUES // len(case.axis), FEWEST_FRAMES)
    if len(times) > most and not case.image_shape:
        times = times[np.linspace(0, len(times) - 1, most).round().astype(int)]
    if isinstance(stop, Stop) and stop.t <= axis.end:
        times = np.union1d(times, [stop.t])
    estimates = [path.at(t) for t in times]
    signals = None if case.image_shape else np.array([case.signal(x) for x in estimates])
    return Course(
        stage,
        method,
        settings,
        path,
        axis,
        times,
        axis.place(times),
        signals,
        np.array([len(_support(case, method, x)) for x in estimates]),
        np.array([stage.error(x) for x in estimates]),
        _drawn(case, path),
        _right_signs(case, method, path),
        stop,
    )


def _drawn(case: Case, path: SparsePath) -> Indices:
    problem = case.problem
    weight = np.abs(path.x).max(axis=0) * problem.column_norms
    nearness = np.zeros(len(weight)) if path.p is None else np.abs(path.p).max(axis=0)
    is_true = np.zeros(len(weight)) if case.truth is None else case.truth != 0
    order = np.lexsort((nearness, weight, is_true))[::-1]
    return order[problem.penalised[order]][:LINES]


def _right_signs(case: Case, method: str, path: SparsePath) -> list[tuple[float, float]] | None:
    if case.truth is None:
        return None
    kept = np.zeros(path.x.shape, dtype=bool)
    for row, x in zip(kept, path.x, strict=True):
        row[_support(case, method, x)] = True
    stretches = bregman.sign_consistent(
        replace(path, x=path.x * kept), case.truth * case.problem.penalised
    )
    # Past the end of a path that was cut short, nothing is known.
    end = path.t[-1] if path.note and path.clock == "time" else np.inf
    return [(start, min(stop, end)) for start, stop in stretches]
