"""The one interior-point method behind every fit and smoother.

It is Mehrotra's (1992) predictor-corrector, applied to the optimality conditions (22) of Aravkin,
Burke and Pillonetto (2013). A `System` holds the primal unknowns and solves the linear equations.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Protocol

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.duals import Duals, Weights, weigh
from priorpath.solver.plq.form import DualForm

TOLERANCE = 1e-10
MAX_ITERATIONS = 200

# The linear conditions shrink at least as fast as the gap, so an error this many times the
# tolerance means that the linear algebra has failed.
_RESIDUAL_ALLOWANCE = 100.0
# A residual is uncertain by a few roundings of the datum that it is a difference from.
_ROUNDING = 8 * np.finfo(float).eps
# A fit that misses the data by this share of their size, a few hundred roundings, is perfect.
_PERFECT_FIT = 1e-13
# A step stops short of the boundary by this share at first, and by less as the steps improve.
_WIDEST_MARGIN, _NARROWEST_MARGIN = 1e-2, 1e-4
# A corrected step shorter than this was misled by its predictor.
_SHORT_STEP = 0.1


class System(Protocol):
    """Unknowns on which the arguments y of the penalties depend affinely."""

    def arguments(self) -> list[Matrix]:
        """Return y for each penalty, with shape (d, m). The first is the loss."""

    def factor(self, weights: list[Weights]) -> None:
        """Factorise for these W, or raise LinAlgError."""

    def solve(self, slopes: list[Matrix]) -> list[Matrix]:
        """Return the Δy that minimise the sum of ⟨g, Δy⟩ + ½⟨Δy, W Δy⟩."""

    def advance(self, length: float) -> None:
        """Move along the step that was solved for last."""

    def residual(self, slopes: list[Matrix]) -> float:
        """Return the relative error in stationarity."""

    def infeasibility(self) -> float:
        """Return the relative error in any equations that bind the unknowns."""


@dataclass(frozen=True)
class History:
    """One entry an iterate, from the start on.

    Attributes:
        objective: The objective there.
        error: What the method stops on: the duality gap for the interior-point method (the gain
            of the last Newton step, if all is quadratic), and ADMM's larger relative residual.
        seconds: The time since the start.
    """

    objective: Vector
    error: Vector
    seconds: Vector

    def __len__(self) -> int:
        return len(self.objective)


@dataclass(frozen=True)
class Outcome:
    """How a run ended. Every result starts with these."""

    converged: bool
    message: str
    history: History

    @property
    def objective(self) -> float:
        return float(self.history.objective[-1])

    @property
    def iterations(self) -> int:
        return len(self.history) - 1


def minimise(
    system: System,
    penalties: Sequence[DualForm],
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    on_step: Callable[[], object] | None = None,
    barriers: Sequence[float] = (1.0, 1.0),
) -> tuple[Outcome, list[Duals]]:
    """Minimise the sum of the penalties over the unknowns, which stay in the system.

    `barriers` weighs each penalty's barrier, which changes the central path but not where it ends.
    """
    tolerance = checks.positive("tolerance", tolerance)
    max_iterations = checks.count("max_iterations", max_iterations)
    started = perf_counter()
    message = f"Not converged in {max_iterations} iterations. Raise max_iterations or tolerance."
    converged = False
    rows = []
    with np.errstate(all="ignore"):
        duals = [
            Duals(*each) for each in zip(penalties, system.arguments(), barriers, strict=False)
        ]
        goal = _goal(duals[0], tolerance)
        pairs = sum(each.barrier * each.s.size for each in duals)
        mu = (sum(each.energy() for each in duals) or goal.ceiling) / (pairs or 1)
        for each in duals:
            each.centre(mu)
        gap = sum(each.gap() for each in duals) if pairs else np.inf
        for iteration in range(max_iterations + 1):
            objective = sum(each.value() for each in duals)
            rows.append((objective, gap, perf_counter() - started))
            if _optimal(system, duals, objective, gap, goal):
                converged, message = True, f"Converged in {iteration} iterations."
                break
            if iteration == max_iterations:
                break
            if on_step is not None:
                on_step()
            try:
                if pairs or iteration == 0:
                    weights = [each.linearise() for each in duals]
                    system.factor(weights)
                gap = _step(system, duals, gap, pairs) if pairs else _newton(system, duals, weights)
            except np.linalg.LinAlgError:
                message = (
                    f"Not converged: the equations became singular after {iteration} iterations. "
                    "Check that the data determine the unknowns, or raise tolerance."
                )
                break
    return Outcome(converged, message, History(*np.array(rows).T)), duals


def evaluate(penalty: DualForm, y: Matrix) -> Vector:
    """Return ρ of each column of y, if need be by the quadratic programme that defines it."""
    if penalty.separable:
        return penalty.closed_form(y)
    if y.size == 0:
        return np.empty(0)
    with np.errstate(all="ignore"):
        duals = Duals(penalty, y)
        pairs = duals.s.size
        duals.centre((duals.energy() or 1.0) / max(pairs, 1))
        goal = _ROUNDING * duals.gap() / max(pairs, 1)
        for _ in range(MAX_ITERATIONS):
            weights = duals.linearise()
            if pairs:
                _step(_Fixed(y), [duals], duals.gap(), pairs)
            else:
                _newton(_Fixed(y), [duals], [weights])
            if duals.gap() <= goal * pairs and duals.residual() <= TOLERANCE:
                return duals.lagrangians()
    raise ValueError(f"{penalty} seems to be infinite at some of these points. Try bounding U.")


def minimiser(penalty: DualForm) -> float:
    """Return a point where a coercive scalar penalty is least."""
    system = _Free()
    minimise(system, [penalty])
    return system.y


class _Free:
    """A system whose one unknown is the argument itself."""

    def __init__(self) -> None:
        self.y = self._weight = self._step = self._largest_slope = 0.0

    def arguments(self) -> list[Matrix]:
        return [np.array([[self.y]])]

    def factor(self, weights: list[Weights]) -> None:
        self._weight = weights[0].item()
        if not self._weight > 0:
            raise np.linalg.LinAlgError("The weight is not positive.")

    def solve(self, slopes: list[Matrix]) -> list[Matrix]:
        self._largest_slope = max(self._largest_slope, abs(slopes[0].item()))
        self._step = -slopes[0].item() / self._weight
        return [np.array([[self._step]])]

    def advance(self, length: float) -> None:
        self.y += length * self._step

    def residual(self, slopes: list[Matrix]) -> float:
        slope = abs(slopes[0].item())
        return slope / (max(slope, self._largest_slope) or 1.0)

    def infeasibility(self) -> float:
        return 0.0


class _Fixed:
    """A system with no unknowns."""

    def __init__(self, y: Matrix) -> None:
        self._y = y

    def arguments(self) -> list[Matrix]:
        return [self._y]

    def factor(self, weights: list[Weights]) -> None:
        pass

    def solve(self, slopes: list[Matrix]) -> list[Matrix]:
        return [np.zeros_like(self._y)]

    def advance(self, length: float) -> None:
        pass

    def residual(self, slopes: list[Matrix]) -> float:
        return 0.0

    def infeasibility(self) -> float:
        return 0.0


@dataclass(frozen=True)
class _Goal:
    """When to stop.

    Attributes:
        ceiling: The most that the gap is measured against. Against the objective alone, one wild
            datum would let the method stop before it had looked at the others.
        floor: The gap that rounding hides.
        zero: An objective that counts as a perfect fit.
    """

    tolerance: float
    ceiling: float
    floor: float
    zero: float


def _goal(loss: Duals, tolerance: float) -> _Goal:
    penalty, copies = loss.penalty, loss.y.shape[1]
    ceiling = copies * (_typical(evaluate(penalty, loss.y)) or 1.0)

    def blur(share: float) -> float:
        """Return what an error of this share of a typical datum adds to a perfect fit."""
        nudge = np.full((penalty.dimension, 1), share * _typical(loss.y))
        rise = float(evaluate(penalty, nudge * [-1, 0, 1]) @ [1, -2, 1]) if penalty.separable else 0
        return max(copies * rise if np.isfinite(rise) else 0.0, share**2 * ceiling)

    return _Goal(tolerance, ceiling, blur(_ROUNDING), blur(_PERFECT_FIT))


def _optimal(system: System, duals: list[Duals], objective: float, gap: float, goal: _Goal) -> bool:
    allowance = _RESIDUAL_ALLOWANCE * goal.tolerance
    # Penalties that are never negative cannot do better than zero. The central path of such a
    # problem may run off to infinity, so this is the only way that some of them end.
    if objective <= goal.zero and all(each.exact and each.penalty.nonnegative for each in duals):
        return system.infeasibility() <= allowance
    if not gap <= max(goal.tolerance * min(abs(objective), goal.ceiling), goal.floor):
        return False
    above_dual = objective - sum(each.lagrangians().sum() for each in duals)
    errors = [system.infeasibility(), system.residual([each.slope for each in duals])]
    errors += [each.residual() for each in duals]
    slack = allowance * abs(objective) + _RESIDUAL_ALLOWANCE * goal.floor
    return bool(np.max(errors) <= allowance and above_dual <= slack < np.inf)


def _typical(values: Matrix) -> float:
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.5, method="lower")) if sizes.size else 0.0


def _newton(system: System, duals: list[Duals], weights: list[Weights]) -> float:
    """Take a full step on a quadratic problem, and return what it gained."""
    steps, _ = _direction(system, duals, [None] * len(duals))
    _advance(system, duals, 1.0)
    return sum(0.5 * float(np.vdot(dy, weigh(W, dy))) for W, dy in zip(weights, steps, strict=True))


def _step(system: System, duals: list[Duals], gap: float, pairs: float) -> float:
    """Take one predictor-corrector step, and return the new gap."""
    _, fall = _direction(system, duals, [None] * len(duals))
    progress = sum(each.gap_after(1 / max(fall, 1.0)) for each in duals) / gap if gap else 0.0
    progress = min(max(progress, 0.0), 1.0)
    mu = gap / pairs
    targets = [progress**3 * mu * each.barrier - each.second_order() for each in duals]
    _, fall = _direction(system, duals, targets)
    if fall > 1 / _SHORT_STEP:
        _, fall = _direction(system, duals, [0.5 * mu * each.barrier for each in duals])
    reach = 1 - min(max(progress, _NARROWEST_MARGIN), _WIDEST_MARGIN)
    _advance(system, duals, reach / max(fall, reach))
    return sum(each.gap() for each in duals)


def _direction(
    system: System, duals: list[Duals], targets: Sequence[Matrix | float | None]
) -> tuple[list[Matrix], float]:
    steps = system.solve([each.aim(target) for each, target in zip(duals, targets, strict=True)])
    falls = [each.follow(dy) for each, dy in zip(duals, steps, strict=True)]
    if not np.isfinite(sum(falls) + sum(dy.sum() for dy in steps)):
        raise np.linalg.LinAlgError("The step is not finite.")
    return steps, max(falls)


def _advance(system: System, duals: list[Duals], length: float) -> None:
    system.advance(length)
    for each, y in zip(duals, system.arguments(), strict=True):
        each.advance(length)
        each.move_to(y)
