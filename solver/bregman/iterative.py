"""Linearized Bregman: forward Euler on ż = −∇f(x), with z = p + x/κ (Yin et al., 2008)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand, checked
from priorpath.solver.bregman._losses import Loss, named_loss
from priorpath.solver.bregman.blocks import ColumnBlocks
from priorpath.solver.bregman.paths import Knot, Knots, SparsePath, collect
from priorpath.solver.bregman.regularisers import L1, Regulariser

# With κ ten times the first entry of x, that entry rises in a tenth of the time it waited.
KAPPA_PER_ENTRY = 10.0
# The default path runs until entries a hundred times weaker than the first have entered.
TIME_SPAN = 100.0
# Without a penalty nothing waits, and the default path is this many of the safe steps.
FEWEST_STEPS = 1000


def linearized(
    A: Operand,
    b: Vector,
    *,
    kappa: float | None = None,
    step: float | None = None,
    t_max: float | None = None,
    regulariser: Regulariser | None = None,
    loss: str = "squared",
    points: int = 200,
    max_iterations: int = 200_000,
) -> SparsePath:
    """Iterate z ← z − α∇f(x) and x ← prox of κr at κz, from z = 0. Iterate k has t = kα.

    For r = ‖·‖₁ and the squared loss the path nears that of `iss` as κ grows, and the number of
    iterations grows with κ too.

    Args:
        A: (m, n) An array, sparse matrix, LinearOperator or `ColumnBlocks`.
        b: (m,) The data; for the logistic loss, classes as 0 and 1 or as −1 and 1.
        kappa: κ, in the units of x. By default `default_kappa(A, b)`.
        step: α. It is stable below 2/(κL), with L = ‖A‖²/m (a quarter of that for the
            logistic loss), and is 1/(κL) by default.
        t_max: Run until this time; by default 100 times that at which the first entry enters.
        regulariser: `L1()` by default; also `NonNegative`, `Box`, `Groups` and `Nuclear`.
        loss: "squared" or "logistic".
        points: Keep at most this many iterates, evenly in log t, besides that at t = 0.
        max_iterations: Stop here, and say so in the path's note.
    """
    knots = stream_linearized(
        A,
        b,
        kappa=kappa,
        step=step,
        t_max=t_max,
        regulariser=regulariser,
        loss=loss,
        points=points,
        max_iterations=max_iterations,
    )
    return collect(knots, "linear")


def stream_linearized(
    A: Operand,
    b: Vector,
    *,
    kappa: float | None = None,
    step: float | None = None,
    t_max: float | None = None,
    regulariser: Regulariser | None = None,
    loss: str = "squared",
    points: int = 200,
    max_iterations: int = 200_000,
) -> Knots:
    """Yield the iterates that `linearized` keeps. To stop early, stop iterating."""
    design, b = checked(A, b)
    regulariser = L1() if regulariser is None else regulariser
    if isinstance(regulariser, type) or not hasattr(regulariser, "prox"):
        raise ValueError("regulariser must be an object such as L1() or Groups(labels).")
    regulariser.check(design.shape[1])
    fit = named_loss(loss, b)
    velocity = design.adjoint(fit.residual(np.zeros(len(b)))) / len(b)
    kappa = _kappa(design, velocity, fit) if kappa is None else checks.positive("kappa", kappa)
    step = stable_step(step, kappa * fit.curvature * design.squared_norm / len(b))
    rate = regulariser.dual_norm(velocity)
    onset = 1 / rate if rate > 0 else 0.0
    if t_max is None:
        t_max = TIME_SPAN * onset if onset else FEWEST_STEPS * step
    needed = max(np.ceil(checks.positive("t_max", t_max) / step), 1)
    last = int(min(needed, checks.count("max_iterations", max_iterations)))
    note = ""
    if last < needed:
        note = (
            f"Stopped after {last:,} iterations, at t = {last * step:.4g} of {t_max:.4g}. "
            "A smaller κ gets further."
        )
    # Unless something is unpenalised, x is zero until the onset and needs no samples before it.
    idle = not regulariser.prox(kappa * velocity * (onset / 2), kappa).any()
    first = int(np.clip(onset / step, 1, last)) if idle else 1
    kept = log_spaced(first, last, checks.count("points", points))
    return _Iteration(design, regulariser, fit, kappa, step).run(kept, note)


def default_kappa(A: Operand, b: Vector) -> float:
    """Return ten times the size of the first entry that `iss` finds, or 1 if it finds none."""
    design, b = checked(A, b)
    return _kappa(design, design.adjoint(b) / len(b), named_loss("squared", b))


def _kappa(design: Design, velocity: Vector, fit: Loss) -> float:
    first = int(np.abs(velocity).argmax())
    if velocity[first] == 0:
        return 1.0
    column = design.column(first)
    entry = abs(velocity[first]) * len(column) / (fit.curvature * (column @ column))
    return float(KAPPA_PER_ENTRY * entry)


def stable_step(step: float | None, lipschitz: float) -> float:
    """Return half the largest stable step, or check the one given."""
    if step is None:
        return 1 / lipschitz if lipschitz > 0 else 1.0
    step = checks.positive("step", step)
    if step * lipschitz >= 2:
        raise ValueError(
            f"step = {step:.4g} is unstable. Keep it below {2 / lipschitz:.4g}, or leave it out."
        )
    return step


def log_spaced(first: int, last: int, points: int) -> list[int]:
    """Return at most `points` whole numbers, rising to `last` evenly in their logarithm."""
    if last - first < points:
        return list(range(first, last + 1))
    return sorted({round(k) for k in np.geomspace(last, first, points).tolist()})


@dataclass(frozen=True)
class _Iteration:
    design: Design
    regulariser: Regulariser
    fit: Loss
    kappa: float
    step: float

    def run(self, kept: list[int], note: str) -> Knots:
        m, n = self.design.shape
        # The state is v = κz, which has the units of x.
        v = np.zeros(n)
        x = self.regulariser.prox(v, self.kappa)
        fitted = self.design.apply(x)
        gain = self.kappa * self.step / m
        done = 0
        for target in [0, *kept]:
            for _ in range(target - done):
                v, x, fitted = self._advance(v, gain * self.fit.residual(fitted))
            done = target
            yield Knot(done * self.step, x, (v - x) / self.kappa)
        return note

    def _advance(self, v: Vector, push: Vector) -> tuple[Vector, Vector, Vector]:
        A = self.design.A
        if isinstance(A, ColumnBlocks) and isinstance(self.regulariser, L1):
            return A.advance(v, push, self.regulariser, self.kappa)
        v = v + self.design.adjoint(push)
        x = self.regulariser.prox(v, self.kappa)
        return v, x, self.design.apply(x)
