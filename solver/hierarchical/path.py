"""A path: a table with a row a sample, its events, and the options that made it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from html import escape
from importlib import import_module
from typing import Any, overload

import numpy as np

from priorpath.solver.arrays import Indices
from priorpath.solver.hierarchical.continuation import locates_folds
from priorpath.solver.hierarchical.results import STAGES, Event, Snapshot, format_psi
from priorpath.solver.hierarchical.route import check_waypoints
from priorpath.solver.problem import Problem

_SUPPORT_SHOWN = 12


class _Column:
    """One attribute of all the snapshots as a read-only array, stacked when first asked for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, path: Path, owner: type | None = None) -> Any:
        if path is None:
            return self
        column = np.array([getattr(snapshot, self._name) for snapshot in path])
        column.flags.writeable = False
        vars(path)[self._name] = column
        return column


class Path:
    """The k snapshots of a path. Each of their fields is here an array with k rows.

    Attributes:
        waypoints: The waypoints of the route.
        options: The other arguments of `follow` that made it.
    """

    t = _Column()
    psi = _Column()
    x = _Column()
    theta = _Column()
    objective = _Column()
    predicted_objective = _Column()
    condition = _Column()
    condition_estimated = _Column()
    margin = _Column()
    converged = _Column()
    iterations = _Column()
    steps = _Column()
    factorisations = _Column()
    krylov_iterations = _Column()
    preconditioned_condition = _Column()
    columns_kept = _Column()
    rank = _Column()

    def __init__(
        self, problem: Problem, snapshots: Iterable[Snapshot], waypoints: Any, options: dict
    ) -> None:
        self.problem = problem
        self.snapshots = tuple(snapshots)
        if not self.snapshots:
            raise ValueError("A path needs at least one snapshot.")
        ends = self.snapshots[0].psi, self.snapshots[-1].psi
        self.waypoints = check_waypoints(ends if waypoints is None else waypoints)
        self.options: dict[str, Any] = options

    @classmethod
    def from_snapshots(
        cls, problem: Problem, snapshots: Iterable[Snapshot], waypoints: Any = None, **options: Any
    ) -> Path:
        """Collect the snapshots of `stream`, all or the first few, with its arguments."""
        return cls(problem, snapshots, waypoints, options)

    def __len__(self) -> int:
        return len(self.snapshots)

    def __iter__(self) -> Iterator[Snapshot]:
        return iter(self.snapshots)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Snapshot, ...]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | tuple[Snapshot, ...]:
        return self.snapshots[index]

    @cached_property
    def events(self) -> list[Event]:
        """All the events, in the order of t."""
        return [event for snapshot in self for event in snapshot.events]

    @property
    def folds_located(self) -> bool:
        """Whether folds were looked for. If not, `events` has none however many were passed."""
        if self.options.get("scheme", "converged") != "converged":
            return False
        stops = bool(self.options.get("stop_at_fold"))
        return stops or locates_folds(self.problem, self.options.get("locate_folds"))

    @property
    def seconds(self) -> dict[str, float]:
        """The wall time of each stage, over the whole path."""
        return {stage: sum(point.seconds.get(stage, 0.0) for point in self) for stage in STAGES}

    def support(self, i: int = -1) -> Indices:
        """Return the support at one sample, by default the last."""
        return self.problem.support(self[i].x)

    def table(self) -> Any:
        """Return a pandas DataFrame with a row a sample."""
        return import_module("priorpath.figures.notebook").table(self)

    def plot(self) -> Any:
        """Return a HoloViews layout of the path."""
        return import_module("priorpath.figures.notebook").plot(self)

    def __repr__(self) -> str:
        lines = [f"  {name + ':':<11}{text}" for name, text in self._summary().items()]
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in self._summary().items()
        )
        return f"<table><caption>{escape(self._title())}</caption>{rows}</table>"

    def _title(self) -> str:
        m, n = self.problem.shape
        return f"Path of {len(self)} points, for {m} data and {n} unknowns"

    def _summary(self) -> dict[str, str]:
        support = self.support()
        shown = " ".join(map(str, support[:_SUPPORT_SHOWN]))
        more = " …" if support.size > _SUPPORT_SHOWN else ""
        kinds = Counter(event.kind for event in self.events)
        events = ", ".join(f"{count} × {kind}" for kind, count in kinds.items()) or "none"
        return {
            "waypoints": " → ".join(map(format_psi, self.waypoints)),
            "scheme": str(self.options.get("scheme", "converged")),
            "converged": f"{self.converged.sum()} of {len(self)}",
            "events": events if self.folds_located else f"{events} (folds were not looked for)",
            "end": f"t = {self[-1].t:.6g}, G = {self[-1].objective:.6f}",
            "support": f"{support.size} of {self.problem.penalised.sum()}"
            + (f": {shown}{more}" if shown else ""),
        }
