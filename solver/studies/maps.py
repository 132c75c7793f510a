"""An atlas: the estimate on a grid in the plane (r, η) or (r, ϑ).

For r < 1 the estimate depends on the route. A cell's own route runs along its row, down in r from
the convex side. Its second route runs down in r at another η or ϑ, and then along its column.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from time import thread_time
from typing import Any

import numpy as np

from priorpath.solver import Problem, Snapshot, checks, stream
from priorpath.solver.arrays import Matrix, Psi, Vector
from priorpath.solver.hierarchical import check_psi
from priorpath.solver.hierarchical.recorder import check_problem
from priorpath.solver.parallel import run_in_order
from priorpath.solver.studies.digests import Fingerprint, check_signal_map, signal_of, thinned
from priorpath.solver.studies.errors import root_mean_square

MEASURES = ("support", "error", "misfit", "objective", "condition", "margin")
MOST_NODES = 129

Place = tuple[int, int]

# Where a second route begins, and a row if the grid has no convex column of its own.
_CONVEX_R = 1.5
# The first pass has this many intervals along each side, or fewer.
_COARSEST = 2
# The signals of all cells together hold at most this many values (64 MB).
_SIGNAL_VALUES = 8_000_000


@dataclass(frozen=True, eq=False)
class Cell:
    """The estimate at one node, and its `MEASURES`.

    Attributes:
        support: The number of entries in the support.
        error: ‖signal − true signal‖/‖true signal‖; NaN without a truth.
        misfit: The root mean square of the residuals, in units of σ.
        estimated: Whether `condition` and `margin` are rough estimates.
        signal: The signal; on a large problem, the largest value of each block of it.
        second_objective: The energy at the end of the second route; NaN if that was not taken,
            or did not converge.
        differs: Whether both routes converged, and to different minima.
    """

    psi: Psi
    converged: bool
    support: int
    error: float
    misfit: float
    objective: float
    condition: float
    margin: float
    estimated: bool
    signal: Matrix
    second_objective: float = math.nan
    differs: bool = False
    fingerprint: Fingerprint | None = None

    @classmethod
    def of(
        cls, problem: Problem, snapshot: Snapshot, signal: Matrix, true_signal: Vector | None
    ) -> Cell:
        """Measure an estimate, given its whole signal."""
        error = math.nan
        if true_signal is not None and true_signal.any():
            gap = signal.ravel() - true_signal
            error = float(np.linalg.norm(gap) / np.linalg.norm(true_signal))
        found = Fingerprint.of(problem, snapshot)
        return cls(
            psi=snapshot.psi,
            converged=found.converged,
            support=found.size,
            error=error,
            misfit=root_mean_square(problem.residuals(snapshot.x)),
            objective=found.objective,
            condition=float(snapshot.condition),
            margin=float(snapshot.margin),
            estimated=bool(snapshot.condition_estimated),
            signal=signal,
            fingerprint=found,
        )

    def matches(self, other: Cell) -> bool:
        """Return whether another estimate at the same ψ is the same minimum."""
        own, theirs = self.fingerprint, other.fingerprint
        return own is not None and theirs is not None and own.matches(theirs)


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The nodes: `r` across and `size` up, which is entry `axis` of ψ. The other is `fixed`.

    The second route comes down in r at the size `via`.
    """

    r: Vector
    size: Vector
    axis: int
    fixed: float
    via: float

    @property
    def shape(self) -> Place:
        return self.size.size, self.r.size

    def psi(self, r: float, size: float) -> Psi:
        r, size = float(r), float(size)
        return (r, size, self.fixed) if self.axis == 1 else (r, self.fixed, size)

    def nearest(self, psi: Psi) -> Place:
        """Return the node nearest to ψ, whatever its third entry."""
        row = np.abs(np.log(self.size / abs(psi[self.axis]))).argmin()
        return int(row), int(np.abs(self.r - psi[0]).argmin())

    def place_of(self, psi: Psi) -> Place | None:
        """Return the node nearest to ψ, or None if ψ lies off the plane or beyond the grid."""
        inside = (
            self.r.min() <= psi[0] <= self.r.max()
            and self.size.min() <= psi[self.axis] <= self.size.max()
            and math.isclose(psi[3 - self.axis], self.fixed)
        )
        return self.nearest(psi) if inside else None


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """The cells so far, by (row, column). Of `total` visits to a node, `done` are over.

    A node has no cell if it is still to come, or if it is `skipped` for taking too long.
    """

    grid: Grid
    cells: Mapping[Place, Cell]
    done: int
    total: int
    skipped: frozenset[Place] = frozenset()

    def __repr__(self) -> str:
        rows, columns = self.grid.shape
        return f"<Atlas with {len(self.cells)} of {rows} × {columns} cells>"

    def values(self, name: str) -> Matrix:
        """Return a number of `Cell`, such as one of the `MEASURES`; NaN where there is no cell."""
        checks.choice("name", name, (*MEASURES, "converged", "differs", "second_objective"))
        values = np.full(self.grid.shape, np.nan)
        for place, cell in self.cells.items():
            values[place] = getattr(cell, name)
        return values


@dataclass(frozen=True)
class _Line:
    """One path: the waypoints that lead to its first node, and then its nodes."""

    lead: tuple[Psi, ...]
    places: tuple[Place, ...]
    second: bool


@dataclass(frozen=True)
class _Visit:
    """What a line found at a node. It has no `end` if the line was given up."""

    place: Place
    second: bool
    end: Fingerprint | None = None
    cell: Cell | None = None


class _OutOfPatience(Exception):
    pass


@dataclass(frozen=True)
class _Task:
    problem: Problem
    grid: Grid
    true_signal: Vector | None
    signal_map: Any
    signal_shape: tuple[int, ...]
    detail: int
    patience: float
    on_step: Callable[[], object] | None

    def run(self, line: _Line) -> Iterator[_Visit | None]:
        """Yield a visit to each node, and None for each waypoint on the way there."""

        def step() -> None:
            if self.on_step is not None:
                self.on_step()
            if thread_time() - started > self.patience:
                raise _OutOfPatience

        grid, left = self.grid, deque(line.places)
        waypoints = [*line.lead, *(grid.psi(grid.r[j], grid.size[i]) for i, j in left)]
        options: dict[str, Any] = {"diagnostics": not line.second, "on_step": step}
        snapshots = stream(self.problem, waypoints, len(waypoints), "log", **options)
        started = thread_time()
        try:
            for index, snapshot in enumerate(snapshots):
                if index < len(line.lead):
                    yield None
                else:
                    end = Fingerprint.of(self.problem, snapshot)
                    cell = None if line.second else self._cell(snapshot)
                    yield _Visit(left.popleft(), line.second, end, cell)
                started = thread_time()
        except _OutOfPatience:
            yield from (_Visit(place, line.second) for place in left)

    def _cell(self, snapshot: Snapshot) -> Cell:
        signal = signal_of(self.signal_map, snapshot.x).reshape(self.signal_shape)
        cell = Cell.of(self.problem, snapshot, signal, self.true_signal)
        return replace(cell, signal=thinned(signal, self.detail))


def stream_atlas(
    problem: Problem,
    r: Any,
    eta: Any,
    vartheta: Any,
    *,
    truth: Any = None,
    signal_map: Any = None,
    image_shape: tuple[int, int] | None = None,
    second_route: bool = True,
    via: float | None = None,
    patience: float | None = None,
    executor: Executor | None = None,
    on_step: Callable[[], object] | None = None,
) -> Iterator[Atlas]:
    """Return an iterator over an atlas as it fills. Bad arguments raise at once.

    Each pass halves the spacing and follows its lines afresh, so that the finished atlas depends
    on neither the coarse passes nor the executor.

    Args:
        r: Ascending positive values, one a column.
        eta: One number, or ascending values, one a row. Of `eta` and `vartheta`, one is each.
        truth: The true x, for the error.
        signal_map: The linear map from x to the signal; by default x itself.
        image_shape: The shape of the signal, if it is an image.
        via: The η or ϑ at which the second route comes down in r; by default the largest.
        patience: The processor seconds that one cell may take. Beyond them it is skipped, with
            the rest of its line. Which cells those are depends on the machine.
        executor: Where to follow the lines. While it is busy, an atlas may be repeated.
        on_step: Called at every inner iteration, if there is no executor. It may raise.
    """
    problem, grid = check_problem(problem), _grid(r, eta, vartheta, via)
    signal_map, n = check_signal_map(problem, signal_map), problem.shape[1]
    length = n if signal_map is None else signal_map.shape[0]
    if image_shape is not None and math.prod(image_shape) != length:
        raise ValueError(f"image_shape is {image_shape}, but the signal has {length} entries.")
    task = _Task(
        problem,
        grid,
        None if truth is None else signal_of(signal_map, checks.vector("truth", truth, n)),
        signal_map,
        image_shape or (length,),
        _SIGNAL_VALUES // math.prod(grid.shape),
        math.inf if patience is None else checks.positive("patience", patience),
        on_step if executor is None else None,
    )
    return _filled(task, list(_lines(grid, second_route)), executor)


def atlas(problem: Problem, r: Any, eta: Any, vartheta: Any, **options: Any) -> Atlas:
    """Return the whole atlas. The arguments are those of `stream_atlas`."""
    return deque(stream_atlas(problem, r, eta, vartheta, **options), maxlen=1)[0]


def _grid(r: Any, eta: Any, vartheta: Any, via: float | None) -> Grid:
    if np.isscalar(eta) == np.isscalar(vartheta):
        raise ValueError(
            "One of eta and vartheta must be a list of values, and the other a number."
        )
    if np.isscalar(vartheta):
        size, axis, fixed = _nodes("eta", eta), 1, checks.positive("vartheta", vartheta)
    else:
        size, axis, fixed = _nodes("vartheta", vartheta), 2, checks.positive("eta", eta)
    via = float(size[-1]) if via is None else checks.positive("via", via)
    grid = Grid(_nodes("r", r), size, axis, fixed, via)
    for corner in (0, -1):
        check_psi(grid.psi(grid.r[corner], size[corner]), "A corner of the atlas")
    return grid


def _nodes(name: str, values: Any) -> Vector:
    nodes = np.array(checks.vector(name, values))
    if not 2 <= nodes.size <= MOST_NODES or nodes[0] <= 0 or (np.diff(nodes) <= 0).any():
        raise ValueError(f"{name} must be from 2 to {MOST_NODES} positive values that ascend.")
    return nodes


def _lines(grid: Grid, second_route: bool) -> Iterator[_Line]:
    """List the lines of each pass: its rows, and then its columns where r < 1."""
    passes = max(0, math.ceil(math.log2((max(grid.shape) - 1) / _COARSEST)))
    for stride in 2 ** np.arange(passes, -1, -1):
        rows, columns = (sorted({*range(0, k, stride), k - 1}) for k in grid.shape)
        # The smallest η or ϑ gives the sparsest estimate, which is the quickest, so it goes first.
        for row in rows:
            lead = (grid.psi(_CONVEX_R, grid.size[row]),) if grid.r[-1] < 1 else ()
            yield _Line(lead, tuple((row, column) for column in columns[::-1]), False)
        down = [row for row in rows[::-1] if grid.size[row] <= grid.via]
        up = [row for row in rows if grid.size[row] > grid.via]
        for column in (j for j in columns if second_route and grid.r[j] < 1):
            passed = [grid.r[j] for j in columns[::-1] if grid.r[column] <= grid.r[j] < 1]
            way = tuple(grid.psi(r, grid.via) for r in (_CONVEX_R, 1.0, *passed))
            for part in filter(None, (down, up)):
                yield _Line(way, tuple((row, column) for row in part), True)


def _filled(task: _Task, lines: list[_Line], executor: Executor | None) -> Iterator[Atlas]:
    latest = Atlas(task.grid, {}, 0, sum(len(line.places) for line in lines))
    own: dict[Place, Fingerprint] = {}
    second: dict[Place, Fingerprint] = {}
    for visit in run_in_order(_Task.run, task, lines, executor):
        if visit is not None:
            place, cells = visit.place, dict(latest.cells)
            if visit.end is not None:
                (second if visit.second else own)[place] = visit.end
            if (cell := visit.cell or cells.get(place)) is not None:
                cells[place] = _compared(cell, own[place], second.get(place))
            skipped = (latest.skipped | {place}).difference(cells)
            latest = Atlas(task.grid, cells, latest.done + 1, latest.total, skipped)
        yield latest


def _compared(cell: Cell, own: Fingerprint, second: Fingerprint | None) -> Cell:
    if second is None or not second.converged:
        return replace(cell, second_objective=math.nan, differs=False)
    differs = own.converged and not second.matches(own)
    return replace(cell, second_objective=second.objective, differs=differs)
