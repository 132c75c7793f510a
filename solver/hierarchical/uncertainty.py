"""How sure an estimate is, and how much it depends on the hyperparameters."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.linear import Factor, Indefinite, linear_system
from priorpath.solver.hierarchical.newton import TOLERANCE, newton_step
from priorpath.solver.hierarchical.predictor import tangent
from priorpath.solver.hierarchical.prior import check_psi
from priorpath.solver.hierarchical.recorder import check_problem, numerics
from priorpath.solver.hierarchical.results import Snapshot
from priorpath.solver.hierarchical.solving import log_variances
from priorpath.solver.problem import Problem

# Each deviation costs one solve. These bound (solves × unknowns), at some tens of seconds.
_MOST_DIRECT_WORK = 1e8
_MOST_ITERATIVE_WORK = 1e7
_SOLVE_TOLERANCE = 1e-9
# A Newton step this long shows that the snapshot belongs to another problem.
_OFF_MINIMUM = 100 * TOLERANCE


def laplace_std(
    problem: Problem, snapshot: Snapshot, signal_map: Any = None, *, entries: Any = None
) -> Vector:
    """Return the (n,) standard deviations of x in the Laplace approximation at a minimum.

    Off the support they are far too narrow: the approximation sees one minimum, and not the
    chance that the entry is switched on.

    Args:
        signal_map: A (k, n) matrix or operator S. The result is then for the k entries of S x,
            from the full covariance.
        entries: Only these entries of the result. On a matrix-free problem each costs one solve,
            so a large one is refused unless a few are chosen, such as the support.
    """
    n = check_problem(problem).shape[1]
    if signal_map is not None:
        signal_map = aslinearoperator(checks.linear_map("signal_map", signal_map))
        if signal_map.shape[1] != n:
            raise ValueError(f"signal_map has shape {signal_map.shape}, but needs {n} columns.")
    size = n if signal_map is None else signal_map.shape[0]
    chosen = np.arange(size) if entries is None else checks.indices("entries", entries, size)
    with numerics(problem):
        model, _, factor = _at_minimum(problem, snapshot)
        if (variances := factor.inverse_diagonal(signal_map)) is not None:
            return np.sqrt(np.maximum(variances[chosen], 0.0))
        most = int((_MOST_DIRECT_WORK if model.system.direct else _MOST_ITERATIVE_WORK) / n)
        if chosen.size > max(most, 1):
            raise ValueError(
                f"{chosen.size} standard deviations would take as many solves with {n} unknowns. "
                f"Choose at most {max(most, 1)} with entries=, such as the support."
            )
        variances = np.empty(chosen.size)
        for place, entry in enumerate(chosen):
            row = np.eye(1, size, entry)[0]
            row = row if signal_map is None else signal_map.rmatvec(row)
            variances[place] = row.dot(factor.solve(row, None, _SOLVE_TOLERANCE))
        return np.sqrt(np.maximum(variances, 0.0))


def sensitivity(problem: Problem, snapshot: Snapshot) -> Matrix:
    """Return ∂x/∂r, ∂x/∂η and ∂x/∂ϑ at a minimum, with shape (3, n).

    To compare the rows, multiply each by its own hyperparameter.
    """
    with numerics(check_problem(problem)):
        _, point, factor = _at_minimum(problem, snapshot)
        velocities = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1 / point.psi[2])
        return np.array([tangent(point, factor, v, _SOLVE_TOLERANCE)[0] for v in velocities])


def _at_minimum(problem: Problem, snapshot: Snapshot) -> tuple[Model, Point, Factor]:
    if not isinstance(snapshot, Snapshot):
        raise ValueError(
            f"snapshot must be a Snapshot, such as path[-1], but is a {type(snapshot).__name__}."
        )
    x = checks.vector("The snapshot's x", snapshot.x, problem.shape[1])
    refusal = ValueError(
        "The snapshot is not a minimum of this problem's energy, so it has no covariance or "
        'sensitivity. Use a converged point, as scheme="converged" gives.'
    )
    if not snapshot.converged:
        raise refusal
    model = Model(linear_system(problem))
    phi = log_variances(problem, "The snapshot's θ", snapshot.theta)
    point = model.point(check_psi(snapshot.psi), x, phi)
    try:
        factor = model.hessian(point)
        factor.certify()
        step = newton_step(point, factor)
    except Indefinite as error:
        raise refusal from error
    if not step.size < _OFF_MINIMUM:
        raise refusal
    return model, point, factor
