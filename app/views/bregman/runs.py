"""The jobs that prepare a problem, and run one method on it.

Methods keep different clocks. Each run is laid on the cursor's axis from 0 to 1, on which a
point is called a *place*; all methods that keep time share one logarithmic scale.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from priorpath.app.state.traces import frames
from priorpath.app.state.workspace import PathSpec
from priorpath.data import Case
from priorpath.data.examples.bregman import Split
from priorpath.data.findings import relative_error
from priorpath.methods import Progress
from priorpath.methods.bregman import SparsePaths
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.bregman import METHODS, Settings, SparsePath, Stop, overview

HIERARCHICAL = "hierarchical"
TITLES = {name: method.title for name, method in METHODS.items()} | {
    HIERARCHICAL: "Hierarchical path of Explore"
}
# The values of one run's estimates that the browser gets, and the frames it gets at least.
BROWSER_VALUES, FEWEST_FRAMES = 1_000_000, 10
# Where x moves between knots, so many further frames keep the motion smooth.
SMOOTH_FRAMES = 101
# Only so many entries get a line: the true ones, and those that move the data most.
LINES = 40


@dataclass(frozen=True)
class TimeAxis:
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
class Setup:
    """A problem, with what all its runs share. `first_entry` is the size of the first jump."""

    split: Split
    axis: TimeAxis
    first_entry: float
    irrepresentable: float | None
    end_is_given: bool = False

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
        return overview.misfit(self.case.problem, x)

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
class Run:
    """One method's path, sampled for the cursor.

    Attributes:
        times, places, sizes, errors: One value a frame; a frame holds until the next.
        signals: The estimate of each frame; None for an image, whose frames stay on the server.
        drawn: The entries that get a line.
        right_signs: The stretches of t with the true signs; None without a truth.
        stop: The chosen stop, or why there is none; None while it is being chosen.
    """

    setup: Setup
    method: str
    settings: Settings
    path: SparsePath
    axis: TimeAxis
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
        return len(_support(self.setup.case, self.method, x))


def prepare(make: Callable[[], Split], end: float | None) -> Iterator[Setup | None]:
    """Make the problem, and find the stretch of time that matters."""
    split = make()
    found = yield from overview.stream_overview(split.case.problem, split.case.truth, end)
    axis = TimeAxis(found.first / 2, found.end)
    yield Setup(split, axis, found.first_entry, found.irrepresentable, end is not None)


def run_method(
    setup: Setup, method: SparsePaths, more: dict[str, Any], stopped: bool = True
) -> Iterator[Run | Progress]:
    """Report on the path, then yield the run, and at last the run with its stop.

    Args:
        more: Settings of the solver that are no options of the method.
    """
    case = setup.case
    settings = method.settings(case.problem, t_max=setup.axis.end, truth=case.truth, **more)
    path = yield from method.follow(case.problem, settings)
    sample = partial(_sampled, setup, method.solver, settings, path)
    if not stopped or len(path) == 1:
        yield sample("")
        return
    # The path is shown while a slow rule is at work.
    unstopped, choice = cache(sample), _choose_stop(setup, method, settings, path)
    try:
        while True:
            next(choice)
            yield unstopped()
    except StopIteration as end:
        stop: Stop | str = end.value
    except ValueError as refusal:
        stop = str(refusal)
    yield sample(stop)


def _choose_stop(
    setup: Setup, method: SparsePaths, settings: Settings, path: SparsePath
) -> Generator[Progress, None, Stop]:
    """Stop an exact path where the command does, whatever stretch of it the plots show."""
    exact = not METHODS[method.solver].iterative
    if exact and not setup.end_is_given and method.rule_for(setup.case) == "cv":
        settings = replace(settings, t_max=None)
        path = yield from method.follow(setup.case.problem, settings)
    return (yield from method.choose_stop(setup.case, settings, path))


def run_hierarchical(setup: Setup, spec: PathSpec) -> Iterator[Run | Progress]:
    """Follow a path of hyperparameters, as Explore does."""
    snapshots = []
    for frame in frames(setup.case, spec, preview=False):
        snapshots.append(frame.snapshot)
        yield Progress("Following the path", len(snapshots))
    failed = sum(not snapshot.converged for snapshot in snapshots)
    note = f"{failed} of {len(snapshots)} points did not converge." if failed else ""
    t, x = (np.array([getattr(snapshot, name) for snapshot in snapshots]) for name in "tx")
    path = SparsePath(t, x, None, "linear", "route", note)
    yield _sampled(setup, HIERARCHICAL, Settings(), path, stop="")


def _support(case: Case, method: str, x: Vector) -> Indices:
    # The hierarchical prior makes no exact zeros, so its support is what stands out of the noise.
    if method == HIERARCHICAL:
        return case.problem.support(x)
    return np.flatnonzero(x * case.problem.penalised)


def _axis(setup: Setup, method: str, path: SparsePath) -> TimeAxis:
    if path.clock == "time":
        return setup.axis
    if method == "ista":
        return TimeAxis(0.5, path.t[-1])
    return TimeAxis(0.0, max(path.t[-1], 1.0), log=False)


def _sampled(
    setup: Setup, method: str, settings: Settings, path: SparsePath, stop: Stop | str | None = None
) -> Run:
    case, axis = setup.case, _axis(setup, method, path)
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
    right_signs = None
    if case.truth is not None:
        supports = [_support(case, method, x) for x in path.x]
        right_signs = overview.right_signs(case.problem, path, supports, case.truth)
    return Run(
        setup,
        method,
        settings,
        path,
        axis,
        times,
        axis.place(times),
        signals,
        np.array([len(_support(case, method, x)) for x in estimates]),
        np.array([setup.error(x) for x in estimates]),
        overview.ranked_entries(case.problem, path, case.truth)[:LINES],
        right_signs,
        stop,
    )
