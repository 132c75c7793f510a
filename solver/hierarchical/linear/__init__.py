"""Linear systems with AᵀA + diag(d): one interface, and the choice of a back end for it."""

from priorpath.solver import checks
from priorpath.solver.hierarchical.linear.interface import (
    Factor,
    Indefinite,
    LinearSystem,
    Statistics,
)
from priorpath.solver.problem import Problem

__all__ = ["LINEAR_SOLVERS", "Factor", "Indefinite", "LinearSystem", "Statistics", "linear_system"]

LINEAR_SOLVERS = ("auto", "direct", "krylov")

# The most entries of an operator that "direct" will write out: 400 MB.
_DENSE_LIMIT = 50_000_000


def linear_system(
    problem: Problem, linear_solver: str = "auto", preconditioner: str = "auto"
) -> LinearSystem:
    """Return a fresh back end for the problem.

    "auto" is dense for an array, banded for an operator with that structure, and Krylov otherwise.
    """
    checks.choice("linear_solver", linear_solver, LINEAR_SOLVERS)
    if preconditioner != "auto":
        from priorpath.solver.hierarchical.linear.krylov import PRECONDITIONERS

        checks.choice("preconditioner", preconditioner, ["auto", *PRECONDITIONERS])
    if linear_solver != "krylov" and not problem.is_dense:
        from priorpath.solver.hierarchical.linear.banded import banded_system

        if (banded := banded_system(problem)) is not None:
            return banded
    if linear_solver == "krylov" or (linear_solver == "auto" and not problem.is_dense):
        from priorpath.solver.hierarchical.linear.krylov import KrylovSystem

        return KrylovSystem(problem, preconditioner)

    m, n = problem.shape
    if not problem.is_dense and m * n > _DENSE_LIMIT:
        raise ValueError(
            f"A direct solve would write A out as a dense {m} × {n} matrix, which is too large. "
            'Use linear_solver="auto".'
        )
    from priorpath.solver.hierarchical.linear.dense import dense_system

    return dense_system(problem)
