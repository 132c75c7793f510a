"""Kalman smoothing with any penalty on the process and on the measurements.

The model is (28) of Aravkin, Burke and Pillonetto (2013), and the estimate is their (30).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from priorpath.solver import checks
from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.plq.catalogue import l2
from priorpath.solver.plq.chain import Chain, ChainSystem
from priorpath.solver.plq.interior import MAX_ITERATIONS, TOLERANCE, Outcome, minimise
from priorpath.solver.plq.penalty import Penalty, check_penalty

GAUSSIAN = l2()

# Most of the process noise ends at a kink, where a full barrier holds a long series back. With
# ℓ1 on both sides and 20,000 samples, a tenth of it takes up to half the iterations away.
_BARRIERS = (1.0, 0.1)
# A pivot this small beside its diagonal entry is rounding, and the covariance is singular there.
_ZERO_PIVOT = 1e-14
# A covariance that differs from its factorisation by more, relatively, was not semidefinite.
_FACTOR_ERROR = 1e-6


@dataclass(frozen=True)
class StateSpace:
    """The model x_k = G_k x_{k−1} + drift_k + w_k, z_k = H_k x_k + v_k, for k = 0, …, N − 1.

    Each matrix is given once, or once a step along a first axis of length N. Entry k of G, Q and
    the drift leads into step k, so entry 0 of G is never used.

    Attributes:
        transition: G, n × n.
        observation: H, m × n.
        process_covariance: Q, n × n, of w. It may be singular.
        noise_covariance: R, m × m, of v. It must be positive definite.
        initial_state: With it, x₀ = initial_state + drift₀ + w₀. Without, x₀ has no prior.
        drift: A known input of n entries.
    """

    transition: ArrayLike
    observation: ArrayLike
    process_covariance: ArrayLike
    noise_covariance: ArrayLike
    initial_state: ArrayLike | None = None
    drift: ArrayLike | None = None


@dataclass(frozen=True)
class Trajectory(Outcome):
    """The most probable states, (N, n), and how they were reached.

    Attributes:
        residuals: The whitened Hx − z, (N, m); NaN where z is missing.
        influence: The slope of the loss at each residual, (N, m). A measurement whose influence is
            zero could be left out without changing the states.
    """

    states: Matrix
    residuals: Matrix
    influence: Matrix


def kalman_smooth(
    model: StateSpace,
    measurements: ArrayLike,
    loss: Penalty = GAUSSIAN,
    process: Penalty = GAUSSIAN,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    on_step: Callable[[], object] | None = None,
) -> Trajectory:
    """Minimise Σ loss(R^(−½)(Hx − z)) + Σ process(Q^(−½) w), in time and memory linear in N.

    The roots are the lower Cholesky factors, and that of R is taken of the entries observed at
    each step. The penalties are taken as they are: pass `penalty.unit_variance()` for Q and R to be
    the covariances of the noise. A scalar penalty applies to each entry; one of m or n arguments
    applies to each step's vector, in which a missing measurement has the residual zero.

    Args:
        measurements: z, with shape (N, m), or (N,) if m = 1. NaN marks a missing entry.
    """
    z = with_gaps("measurements", measurements)
    if z.ndim not in (1, 2) or np.isnan(z).all():
        raise ValueError("measurements must have shape (N,) or (N, m), and not all be missing.")
    z = z.reshape(len(z), -1)
    chain = _whitened(model, z)
    check_penalty("loss", loss, z.shape[1])
    check_penalty("process", process, len(chain.spread))
    if np.linalg.matrix_rank(process.B) < process.dimension:
        raise ValueError(
            f"The process penalty {process} ignores part of the noise. Add a little l2() to it."
        )
    return solve_chain(chain, loss, process, tolerance, max_iterations, on_step)


def solve_chain(
    chain: Chain,
    loss: Penalty,
    process: Penalty,
    tolerance: float,
    max_iterations: int,
    on_step: Callable[[], object] | None,
) -> Trajectory:
    """Smooth a whitened model, in units that suit the pivoting of its factorisation."""
    units = _state_units(chain)
    column = units[:, None]
    change = (units / column)[..., None]
    scaled = replace(
        chain,
        now=chain.now * change,
        before=chain.before * change,
        spread=chain.spread / column,
        drift=chain.drift / column,
        H=chain.H * column,
    )
    system = ChainSystem(scaled, loss.dimension, process.dimension)
    outcome, (fitted, _) = minimise(
        system, [loss, process], tolerance, max_iterations, on_step, _BARRIERS
    )
    return Trajectory(
        outcome.converged,
        outcome.message,
        outcome.history,
        (system.x * column).T,
        np.where(chain.observed, system.scatter(fitted.y), np.nan).T,
        np.where(chain.observed, system.scatter(fitted.slope), 0.0).T,
    )


def with_gaps(name: str, value: ArrayLike) -> Matrix:
    """Return a float copy of an array in which NaN, None or a mask marks what is missing."""
    try:
        array: np.ma.MaskedArray = np.ma.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(array.dtype)
        filled = np.array(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers.") from error
    if np.isinf(filled).any():
        raise ValueError(f"{name} has an infinite entry. Mark a missing value with NaN.")
    return filled


def _state_units(chain: Chain) -> Vector:
    """Return for each state the change that moves a residual by about 1, within n steps."""
    n = len(chain.spread)
    seen = abs(chain.H).sum(axis=(0, 2)) / chain.observed.sum()
    coupling = abs(chain.before).mean(axis=2)
    for _ in range(n - 1):
        seen = np.where(seen > 0, seen, seen @ coupling)
    hidden = chain.spread.mean(axis=1)
    units = np.divide(1.0, seen, out=np.where(hidden > 0, hidden, 1.0), where=seen > 0)
    # Powers of two change no digit of the model.
    return np.exp2(np.round(np.log2(units)))


def _whitened(model: StateSpace, z: Matrix) -> Chain:
    if not isinstance(model, StateSpace):
        raise ValueError("model must be a plq.StateSpace.")
    steps, m = z.shape
    transition = checks.real_array("transition", model.transition)
    n = transition.shape[-1] if transition.ndim > 1 else 1
    G = _each_step("transition", transition, steps, (n, n))
    H = _each_step("observation", model.observation, steps, (m, n))
    Q = _each_step("process_covariance", model.process_covariance, steps, (n, n))
    R = _each_step("noise_covariance", model.noise_covariance, steps, (m, m))
    drift = np.zeros((steps, n))
    if model.drift is not None:
        drift += _each_step("drift", model.drift, steps, (n,))
    diffuse = model.initial_state is None
    if diffuse:
        Q[0] = np.eye(n)
    else:
        drift[0] += checks.vector("initial_state", model.initial_state, n)
    now, spread = _factors("process_covariance", Q)
    if diffuse:
        now[0] = 0.0
    G[0] = 0.0
    observed: Mask = ~np.isnan(z)
    R = np.where(observed[:, :, None] & observed[:, None, :], R, np.eye(m))
    whiten, noise = _factors("noise_covariance", R)
    if not noise.all():
        raise ValueError("noise_covariance is singular. Give every measurement some variance.")
    whiten *= (observed / noise)[:, :, None]
    arrays = (
        now,
        now @ G,
        spread,
        np.einsum("kij,kj->ki", now, drift),
        whiten @ H,
        np.einsum("kij,kj->ki", whiten, np.where(observed, z, 0.0)),
    )
    now, before, spread, drift, H, z = (np.moveaxis(array, 0, -1).copy() for array in arrays)
    return Chain(now, before, spread, drift, H, z, observed.T.copy(), diffuse)


def _each_step(name: str, value: ArrayLike, steps: int, shape: tuple[int, ...]) -> Matrix:
    array = checks.real_array(name, value)
    size = int(np.prod(shape))
    # Axes of length 1 may be left out: a number for a 1 × 1 matrix, a vector for one row.
    long_axes = tuple(length for length in shape if length != 1)
    if array.squeeze().shape == long_axes:
        return np.repeat(array.reshape(1, *shape), steps, axis=0)
    if array.size == steps * size and array.squeeze().shape == (steps, *long_axes):
        return array.reshape(steps, *shape)
    raise ValueError(f"{name} has shape {array.shape}, but needs {shape} or {(steps, *shape)}.")


def _factors(name: str, covariance: Matrix) -> tuple[Matrix, Matrix]:
    """Return L⁻¹ and D with covariance = L D² Lᵀ at each step, L being unit lower triangular."""
    steps, n, _ = covariance.shape
    lower, variances = np.tile(np.eye(n), (steps, 1, 1)), np.zeros((steps, n))
    rest = covariance.copy()
    for j in range(n):
        live = rest[:, j, j] > _ZERO_PIVOT * abs(covariance[:, j, j])
        variances[live, j] = rest[live, j, j]
        lower[live, j + 1 :, j] = rest[live, j + 1 :, j] / variances[live, j, None]
        rest -= variances[:, j, None, None] * lower[:, :, j, None] * lower[:, None, :, j]
    size = np.sqrt(abs(np.einsum("kii->ki", covariance)))
    wrong = (abs(rest) > _FACTOR_ERROR * size[:, :, None] * size[:, None, :]).any(axis=(1, 2))
    if wrong.any():
        raise ValueError(
            f"{name} is not symmetric and positive semidefinite at step {int(wrong.argmax())}."
        )
    return np.tril(np.linalg.inv(lower)), np.sqrt(variances)
