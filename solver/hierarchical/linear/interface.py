"""The one interface through which IAS, Newton's method and the continuation solve.

Every system has the matrix H = AᵀA + diag(d), with A whitened. For IAS d = 1/θ, and H is positive
definite. For Newton's method d = (1 − v²/c)/θ, which may be negative or zero. On the free columns,
which are linearly independent, d is exactly zero; a back end deals with them itself.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from priorpath.solver.arrays import Vector
from priorpath.solver.problem import Problem


class Indefinite(ArithmeticError):
    """H is not positive definite.

    Attributes:
        direction: A vector p with pᵀHp ≤ 0, if the back end came upon one.
    """

    def __init__(self, direction: Vector | None = None) -> None:
        super().__init__("The matrix is not positive definite.")
        self.direction = direction


@dataclass
class Statistics:
    """What a back end has done since it was made.

    Attributes:
        columns_kept: The columns that passed the screening of the current preconditioner.
        rank: The rank of its approximation to the fidelity term.
        seconds: Wall time by stage. Back ends book only "precondition"; callers book the rest.
    """

    krylov_iterations: int = 0
    preconditioner_builds: int = 0
    columns_kept: int = 0
    rank: int = 0
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - start


class Factor(ABC):
    """H for one d, ready to solve with. It stays valid when later factors are made.

    Attributes:
        accurate: Whether the latest solve reached its tolerance. No point is called converged on
            the strength of a solve that did not.
    """

    accurate = True

    @abstractmethod
    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        """Return H⁻¹ rhs, as a new array.

        An iterative back end starts from `guess`, and stops once the preconditioned residual is
        `tolerance` times that of the zero vector. It raises Indefinite on negative curvature.
        """

    def certify(self) -> None:  # noqa: B027
        """Raise Indefinite unless H is positive definite.

        A back end whose factorisation has already proved that has nothing to do here.
        """

    def preconditioned_condition(self) -> float:
        """Return the condition number of H after preconditioning; NaN if there is none."""
        return float("nan")

    def inverse_diagonal(self, signal_map: Any = None) -> Vector | None:
        """Return the diagonal of S H⁻¹ Sᵀ, or None if that is no cheaper than a solve an entry."""
        return None


class LinearSystem(ABC):
    """A back end. One serves a single path or solve, so it may keep state between factors.

    Attributes:
        direct: Whether `factor` proves definiteness, and solves are exact and cheap beside it.
    """

    direct = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.statistics = Statistics()

    def column_squares(self) -> Vector:
        """Return the diagonal of AᵀA. It only guides first guesses, so an estimate will do."""
        return self.problem.column_norms**2

    @abstractmethod
    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        """Prepare to solve with H = AᵀA + diag(diagonal), or raise Indefinite.

        Both arguments have shape (n,), and the caller does not change them afterwards. `theta`
        gives the scale of each unknown: Θ^½ H Θ^½ = K + diag(θ d) with θ d in (−∞, 1]. On the
        free columns it is 1, and means nothing.
        """
