"""What the solver reports about one point of a path."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from priorpath.solver.arrays import Matrix, Psi, Vector
from priorpath.solver.problem import Problem

STAGES = ("precondition", "solve", "build", "backtrack", "diagnostics", "other")
"""The stages that time is booked to; together they make up the whole."""

# Two converged energies of one minimum agree far better than this, and two minima far worse.
_SAME_ENERGY = 1e-6


@dataclass(frozen=True)
class Event:
    """Something that happens to the minimum at one place on a path.

    Attributes:
        kind: "fold" where the minimum vanishes and the path drops to another, "nonconvex" where
            the first entry leaves its convex zone, and "jump" at the end of a leg between r > 0
            and r < 0.
        entry: The entry of x that does so first or moves most; None for a jump.
    """

    kind: str
    t: float
    psi: Psi
    entry: int | None = None


@dataclass(frozen=True, eq=False)
class History:
    """The k iterations of `solve`.

    Attributes:
        kind: "ias", "inexact-ias" or "newton", for each iteration.
        objective: The (k,) energies after them.
        change: The (k,) largest changes of log θ that they made.
        x: The iterates, one a row. A long run on a large problem keeps only the first ones.
        theta: The variances of the same iterates.
    """

    kind: tuple[str, ...]
    objective: Vector
    change: Vector
    x: Matrix
    theta: Matrix

    def __len__(self) -> int:
        return len(self.kind)


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The estimate at one ψ = (r, η, ϑ). Counts, times and events are those since the last one.

    Attributes:
        x: The (n,) estimate, in the user's units.
        theta: The (n,) variances; infinite on a free column.
        objective: The energy G.
        condition: The condition number of the scaled Hessian; NaN without diagnostics, or where
            the Hessian is not positive definite.
        margin: The stability margin, from 1 down to 0 at a fold; NaN without diagnostics.
        converged: Whether this is a local minimum.
        condition_estimated: Whether `condition` and `margin` are rough estimates.
        predicted_objective: The energy before the correction.
        iterations: IAS sweeps and Newton steps, those of rejected steps included.
        steps: The steps that were taken along the path.
        preconditioned_condition: With a Krylov back end and diagnostics; otherwise NaN.
        columns_kept: The columns in the preconditioner, and `rank` its rank; otherwise 0.
        seconds: The wall time of each of the `STAGES`.
        history: The iterations, for a result of `solve`.
    """

    t: float
    psi: Psi
    x: Vector
    theta: Vector
    objective: float
    condition: float
    margin: float
    converged: bool
    events: tuple[Event, ...] = ()
    condition_estimated: bool = False
    predicted_objective: float = float("nan")
    iterations: int = 0
    steps: int = 0
    factorisations: int = 0
    krylov_iterations: int = 0
    preconditioned_condition: float = float("nan")
    columns_kept: int = 0
    rank: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    history: History | None = None

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return (
            f"<Snapshot at t = {self.t:.4g}, ψ = {format_psi(self.psi)}: "
            f"G = {self.objective:.6f}, {state}>"
        )


def format_psi(psi: Psi) -> str:
    return "({:.4g}, {:.4g}, {:.4g})".format(*psi)


def same_minimum(problem: Problem, snapshot: Snapshot, other: Snapshot) -> bool:
    """Return whether both are minima with the same ψ, the same support and the same energy."""
    return bool(
        snapshot.converged
        and other.converged
        and np.allclose(snapshot.psi, other.psi, rtol=1e-12, atol=0)
        and np.array_equal(problem.support(snapshot.x), problem.support(other.x))
        and abs(snapshot.objective - other.objective)
        <= _SAME_ENERGY * max(1.0, abs(snapshot.objective), abs(other.objective))
    )
