"""An atlas: the estimate on a grid in the plane (r, η) or (r, ϑ).

For r < 1 the estimate depends on the route. A cell's own route runs along its row, down in r from
the convex side. Its second route runs down in r along the top row, and then down its column.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorpath.solver import Problem, Snapshot, checks, stream
from priorpath.solver.arrays import Matrix, Psi, Vector
from priorpath.solver.hierarchical import check_psi
from priorpath.solver.hierarchical.recorder import check_problem
from priorpath.solver.parallel import run_in_order
from priorpath.solver.studies.digests import Fingerprint, check_signal_map, signal_of, thinned

MEASURES = ("support", "error", "misfit", "objective", "condition", "margin")
MOST_NODES = 129

Place = tuple[int, int]

# Where a row begins if the grid has no convex column of its own.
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


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The nodes: `r` across and `size` up, which is entry `axis` of ψ. The other is `fixed`."""

    r: Vector
    size: Vector
    axis: int
    fixed: float

    @property
    def shape(self) -> Place:
        return self.size.size, self.r.size

    def psi(self, row: int, column: int) -> Psi:
        r, size = float(self.r[column]), float(self.size[row])
        return (r, size, self.fixed) if self.axis == 1 else (r, self.fixed, size)


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """The cells so far, by (row, column). Of `total` solves, `done` are made."""

    grid: Grid
    cells: Mapping[Place, Cell]
    done: int
    total: int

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
    """Nodes that one path visits, in order. On a second route, only the last column counts."""

    places: tuple[Place, ...]
    second: bool


@dataclass(frozen=True)
class _Task:
    problem: Problem
    grid: Grid
    true_signal: Vector | None
    signal_map: Any
    signal_shape: tuple[int, ...]
    detail: int
    on_step: Callable[[], object] | None

    def run(self, line: _Line) -> Iterator[tuple[Place, Fingerprint, Cell | None] | None]:
        """Yield each node that counts, and None for those on the way."""
        waypoints = [self.grid.psi(*place) for place in line.places]
        lead = waypoints[0][0] < 1
        waypoints[:0] = [(_CONVEX_R, *waypoints[0][1:])] * lead
        snapshots = stream(
            self.problem,
            waypoints,
            len(waypoints),
            "log",
            diagnostics=not line.second,
            on_step=self.on_step,
        )
        for place, snapshot in zip([None] * lead + list(line.places), snapshots, strict=True):
            if place is None or (line.second and place[0] == line.places[0][0]):
                yield None
            else:
                cell = None if line.second else self._cell(snapshot)
                yield place, Fingerprint.of(self.problem, snapshot), cell

    def _cell(self, snapshot: Snapshot) -> Cell:
        problem, truth = self.problem, self.true_signal
        signal = signal_of(self.signal_map, snapshot.x)
        error = math.nan
        if truth is not None and truth.any():
            error = float(np.linalg.norm(signal - truth) / np.linalg.norm(truth))
        return Cell(
            psi=snapshot.psi,
            converged=bool(snapshot.converged),
            support=problem.support(snapshot.x).size,
            error=error,
            misfit=float(np.sqrt(np.mean(problem.residuals(snapshot.x) ** 2))),
            objective=float(snapshot.objective),
            condition=float(snapshot.condition),
            margin=float(snapshot.margin),
            estimated=bool(snapshot.condition_estimated),
            signal=thinned(signal.reshape(self.signal_shape), self.detail),
        )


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
        executor: Where to follow the lines. While it is busy, an atlas may be repeated.
        on_step: Called at every inner iteration, if there is no executor. It may raise.
    """
    problem, grid = check_problem(problem), _grid(r, eta, vartheta)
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
        on_step if executor is None else None,
    )
    return _filled(task, list(_lines(grid, second_route)), executor)


def atlas(problem: Problem, r: Any, eta: Any, vartheta: Any, **options: Any) -> Atlas:
    """Return the whole atlas. The arguments are those of `stream_atlas`."""
    return deque(stream_atlas(problem, r, eta, vartheta, **options), maxlen=1)[0]


def _grid(r: Any, eta: Any, vartheta: Any) -> Grid:
    if np.isscalar(eta) == np.isscalar(vartheta):
        raise ValueError("Give a list of values for one of eta and vartheta, and one number for the other.")
    if np.isscalar(vartheta):
        grid = Grid(_nodes("r", r), _nodes("eta", eta), 1, checks.positive("vartheta", vartheta))
    else:
        grid = Grid(_nodes("r", r), _nodes("vartheta", vartheta), 2, checks.positive("eta", eta))
    for corner in (0, -1):
        check_psi(grid.psi(corner, corner), "A corner of the atlas")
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
        rows, columns = (sorted({*range(0, k, stride), k - 1}, reverse=True) for k in grid.shape)
        # The smallest η or ϑ gives the sparsest estimate, which is the quickest, so it goes first.
        for row in rows[::-1]:
            yield _Line(tuple((row, column) for column in columns), False)
        # Where the objective is convex there is one minimum, so the route may begin at its edge.
        edge = min((column for column in columns if grid.r[column] >= 1), default=columns[0])
        for column in columns if second_route else ():
            if grid.r[column] < 1:
                along = [(rows[0], passed) for passed in columns if column < passed <= edge]
                yield _Line((*along, *((row, column) for row in rows)), True)


def _filled(task: _Task, lines: list[_Line], executor: Executor | None) -> Iterator[Atlas]:
    top = task.grid.shape[0] - 1
    total = sum(not (line.second and row == top) for line in lines for row, _ in line.places)
    latest = Atlas(task.grid, {}, 0, total)
    own: dict[Place, Fingerprint] = {}
    for found in run_in_order(_Task.run, task, lines, executor):
        if found is not None:
            place, end, cell = found
            if cell is not None:
                own[place] = end
            else:
                cell = latest.cells[place]
                if end.converged:
                    differs = cell.converged and not end.matches(own[place])
                    cell = replace(cell, second_objective=end.objective, differs=differs)
            latest = Atlas(task.grid, {**latest.cells, place: cell}, latest.done + 1, total)
        yield latest
