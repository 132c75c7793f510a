"""ADMM for the problems of `fit`, as in Section 5 of Aravkin, Burke and Pillonetto (2013).

It is here to be compared with the interior-point method. The scaled form and the stopping rule are
those of Boyd, Parikh, Chu, Peleato and Eckstein (2011), Sections 3.1.1 and 3.3.1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Matrix, Vector
from priorpath.solver.plq.catalogue import l2
from priorpath.solver.plq.interior import History, evaluate
from priorpath.solver.plq.penalty import Penalty
from priorpath.solver.plq.pieces import Pieces
from priorpath.solver.plq.regression import Fit, check_regression

ADMM_VARIANTS = ("auto", "direct", "nested", "lbfgs")

_LEAST_SQUARES = l2()
# Inner solves are this much tighter than the outer, whose residuals they would otherwise mask.
_INNER_TIGHTENING = 0.1

Iterates = Iterator[tuple[Vector, float]]
"""Each x, with the larger of its relative primal and dual residuals."""


def admm(
    A: ArrayLike,
    b: ArrayLike,
    loss: Penalty = _LEAST_SQUARES,
    penalty: Penalty | None = None,
    *,
    free: ArrayLike | None = None,
    variant: str = "auto",
    rho: float = 1.0,
    tolerance: float = 1e-4,
    max_iterations: int = 1000,
    inner_iterations: int = 100,
    on_step: Callable[[], object] | None = None,
) -> Fit:
    """Minimise loss(Ax − b) + penalty(x) by the alternating direction method of multipliers.

    Here `converged` says that the relative residuals are below `tolerance`. Unlike the duality gap
    of `fit`, that does not bound the error of the objective.

    Args:
        variant: "direct" needs one factorisation, and a quadratic loss (the lasso) or a quadratic
            penalty (the SVM). "nested" solves a lasso by ADMM at each step. "lbfgs" needs a smooth
            loss. "auto" is "direct" where it applies, and otherwise "nested".
        rho: The weight of the augmented Lagrangian, which stays fixed.
        inner_iterations: The cap on each inner solve of "nested" and "lbfgs".
    """
    started = perf_counter()
    matrix, data, penalised = check_regression(A, b, loss, penalty, free)
    penalty = 0 * _LEAST_SQUARES if penalty is None else penalty
    tolerance = checks.positive("tolerance", tolerance)
    max_iterations = checks.count("max_iterations", max_iterations)
    split = _Split(
        matrix,
        data,
        penalised,
        _pieces("loss", loss),
        _pieces("penalty", penalty),
        checks.positive("rho", rho),
        tolerance * _INNER_TIGHTENING,
        checks.count("inner_iterations", inner_iterations),
    )
    iterates = _iterates(split, checks.choice("variant", variant, ADMM_VARIANTS), loss, penalty)

    def row(x: Vector, error: float) -> tuple[float, float, float]:
        return loss(matrix @ x - data) + penalty(x[penalised]), error, perf_counter() - started

    x, error = np.zeros(matrix.shape[1]), np.inf
    rows = [row(x, error)]
    for x, error in islice(iterates, max_iterations):
        rows.append(row(x, error))
        if error <= tolerance:
            break
        if on_step is not None:
            on_step()
    converged = bool(error <= tolerance)
    message = (
        f"The residuals fell below {tolerance:g} in {len(rows) - 1} iterations."
        if converged
        else f"Not converged in {max_iterations} iterations. Try another rho, or plq.fit."
    )
    return Fit(converged, message, History(*np.array(rows).T), x)


@dataclass(frozen=True)
class _Split:
    A: Matrix
    b: Vector
    penalised: Indices
    loss: Pieces
    penalty: Pieces
    rho: float
    inner_tolerance: float
    inner_iterations: int

    def over_x(self, update: Callable[[Vector], Vector]) -> Iterates:
        """Split x = z. `update(v)` minimises the rest of the objective plus ½ρ‖x − v‖²."""
        z, y = np.zeros((2, self.A.shape[1]))
        first = None
        while True:
            x = update(z - y)
            previous, z = z, x + y
            z[self.penalised] = self.penalty.proximal(z[self.penalised], 1 / self.rho)
            y = y + x - z
            # Either of z and y may tend to zero, so the first iterate gives a least size.
            first = _norm(x) * self.inner_tolerance if first is None else first
            primal = _ratio(_norm(x - z), max(_norm(x), _norm(z), first))
            yield z, max(primal, _ratio(_norm(z - previous), max(_norm(y), first)))

    def over_residuals(self, update: Callable[[Vector], Vector]) -> Iterates:
        """Split z = Ax − b. `update(v)` minimises the penalty plus ½ρ‖Ax − v‖²."""
        A, b = self.A, self.b
        z, y = np.zeros((2, len(b)))
        least = _norm(A.T @ b) * self.inner_tolerance
        while True:
            x = update(b + z - y)
            fitted = A @ x
            previous, z = z, self.loss.proximal(fitted - b + y, 1 / self.rho)
            y = y + fitted - b - z
            primal = _ratio(_norm(fitted - b - z), max(_norm(fitted), _norm(z), _norm(b)))
            yield x, max(primal, _ratio(_norm(A.T @ (z - previous)), max(_norm(A.T @ y), least)))

    def ridge(self, weight: float) -> Callable[[Vector], Vector]:
        """Return a solver for weight·AᵀA + ρI, which factorises the smaller Gram matrix."""
        A, rho = np.sqrt(weight) * self.A, self.rho
        wide = A.shape[0] < A.shape[1]
        gram = A @ A.T if wide else A.T @ A
        try:
            factor = linalg.cho_factor(gram + rho * np.eye(len(gram)))
        except np.linalg.LinAlgError as error:
            raise ValueError(f"rho = {rho:g} is lost beside AᵀA. Raise it, or scale A.") from error
        if wide:
            return lambda r: (r - A.T @ linalg.cho_solve(factor, A @ r, check_finite=False)) / rho
        return lambda r: linalg.cho_solve(factor, r, check_finite=False)

    def quadratic_loss(self) -> Iterates:
        solve = self.ridge(self.loss.tails[0])
        pull = -self.A.T @ self.loss.slope(-self.b)
        return self.over_x(lambda v: solve(pull + self.rho * v))

    def quadratic_penalty(self) -> Iterates:
        matrix, pull = self.rho * self.A.T @ self.A, np.zeros(self.A.shape[1])
        matrix[self.penalised, self.penalised] += self.penalty.tails[0]
        pull[self.penalised] = self.penalty.slope(np.zeros(1))
        inverse = linalg.pinvh(matrix)
        return self.over_residuals(lambda v: inverse @ (self.rho * (self.A.T @ v) - pull))

    def nested(self) -> Iterates:
        solve, pull = self.ridge(self.rho), np.zeros(self.A.shape[1])
        # One inner iteration goes on for good, so that each lasso starts where the last ended.
        inner = self.over_x(lambda v: solve(pull + self.rho * v))
        inner_error = np.inf

        def lasso(target: Vector) -> Vector:
            nonlocal inner_error
            pull[:] = self.rho * (self.A.T @ target)
            for _ in range(self.inner_iterations):
                x, inner_error = next(inner)
                if inner_error <= self.inner_tolerance:
                    break
            return x

        return ((x, max(error, inner_error)) for x, error in self.over_residuals(lasso))

    def lbfgs(self, loss: Penalty) -> Iterates:
        from scipy.optimize import minimize

        x = np.zeros(self.A.shape[1])

        def augmented(point: Vector, v: Vector) -> tuple[float, Vector]:
            residuals, away = self.A @ point - self.b, point - v
            value = evaluate(loss, residuals[None]).sum() + 0.5 * self.rho * (away @ away)
            return value, self.A.T @ self.loss.slope(residuals) + self.rho * away

        def update(v: Vector) -> Vector:
            options = {"maxiter": self.inner_iterations, "ftol": self.inner_tolerance**2, "gtol": 0}
            x[:] = minimize(augmented, x, (v,), "L-BFGS-B", jac=True, options=options).x
            return x.copy()

        return self.over_x(update)


def _iterates(split: _Split, variant: str, loss: Penalty, penalty: Penalty) -> Iterates:
    if variant == "lbfgs":
        if not split.loss.smooth:
            raise ValueError(f'L-BFGS needs a smooth loss, and {loss} has a kink. Try "nested".')
        return split.lbfgs(loss)
    if variant != "nested" and loss.quadratic:
        return split.quadratic_loss()
    if variant != "nested" and penalty.quadratic:
        return split.quadratic_penalty()
    if variant == "direct":
        raise ValueError('The direct variant needs a quadratic loss or penalty. Try "nested".')
    return split.nested()


def _pieces(name: str, penalty: Penalty) -> Pieces:
    if penalty.dimension == 1 and penalty.separable and (pieces := Pieces(penalty)).finite:
        return pieces
    raise ValueError(
        f"ADMM needs a finite scalar {name} with a box U and a diagonal M. Use plq.fit instead."
    )


def _norm(vector: Vector) -> float:
    return float(np.sqrt(vector @ vector))


def _ratio(error: float, size: float) -> float:
    return error / size if size else (np.inf if error else 0.0)
