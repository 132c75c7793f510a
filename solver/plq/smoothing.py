"""The ready-made smoother: a random walk, or an integrated one, seen at uneven times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from priorpath.solver import checks
from priorpath.solver.arrays import Mask, Matrix, Vector
from priorpath.solver.plq.chain import Chain
from priorpath.solver.plq.interior import MAX_ITERATIONS, TOLERANCE, Outcome
from priorpath.solver.plq.kalman import GAUSSIAN, solve_chain, with_gaps
from priorpath.solver.plq.penalty import Penalty, check_penalty
from priorpath.solver.plq.pieces import Pieces

# Gaussian noise exceeds this many standard deviations at 0.27% of the samples.
_OUTLIER_DEVIATIONS = 3.0
# Inside a dead zone the influence is of the order of the duality gap; on its edge it is of order 1.
_NO_INFLUENCE = 1e-5


@dataclass(frozen=True)
class Smoothed(Outcome):
    """A smoothed series. Every array follows the order in which the times were given.

    Attributes:
        estimate: The curve at each time, also where the value is missing.
        slope: Its derivative, for order 2; otherwise None.
        residuals: (value − estimate)/√R; NaN where the value is missing.
        support: The support vectors: the samples that pull on the curve. That is all of them,
            unless the loss is flat around zero.
    """

    estimate: Vector
    slope: Vector | None
    residuals: Vector
    support: Mask

    @property
    def outliers(self) -> Mask:
        """The samples more than three standard deviations of the noise from the curve."""
        return abs(self.residuals) > _OUTLIER_DEVIATIONS


def smooth(
    times: ArrayLike,
    values: ArrayLike,
    loss: Penalty = GAUSSIAN,
    process: Penalty = GAUSSIAN,
    order: int = 2,
    process_variance: float = 1.0,
    noise_variance: ArrayLike = 1.0,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    on_step: Callable[[], object] | None = None,
) -> Smoothed:
    """Return the most probable curve through a series, with no prior on where it starts.

    Both penalties are scaled to unit variance, so that λ² and R mean the same under every one.
    With the defaults the curve is the cubic smoothing spline of weight R/λ².

    Args:
        times: Numbers, in any order and at any spacing. They may repeat.
        values: One for each time; NaN where it is missing.
        loss: The penalty on (curve − value)/√R.
        process: The penalty on the whitened noise of the walk, whose covariance over a time Δ is
            λ²Δ for order 1, and λ²[[Δ, Δ²/2], [Δ²/2, Δ³/3]] in (slope, level) for order 2.
        order: 1 for a random walk, 2 for an integrated one.
        process_variance: λ².
        noise_variance: R, one number or one for each time.
        on_step: Called before each iteration. It may raise, to cancel.
    """
    t, z = check_series(times, values, order)
    scaled = [
        check_penalty(name, penalty).unit_variance()
        for name, penalty in (("loss", loss), ("process", process))
    ]
    volatility = np.sqrt(checks.positive("process_variance", process_variance))
    noise = np.sqrt(checks.positive_values("noise_variance", noise_variance, len(t)))
    by_time = np.argsort(t, kind="stable")
    observed = ~np.isnan(z)
    # The start is diffuse, so an offset changes nothing but the rounding.
    centre = np.median(z[observed])
    with np.errstate(over="ignore", invalid="ignore"):
        gain = observed / noise
        whitened = np.where(observed, z - centre, 0.0) * gain
        now, before, spread = _walk(np.diff(t[by_time]), order, volatility)
        if not np.isfinite(np.sum(whitened**2) + np.sum((spread * gain.max()) ** 2)):
            raise ValueError(
                "The values, times and variances differ too much in size. Rescale them."
            )
    H = np.zeros((1, order, len(t)))
    H[0, -1] = gain[by_time]
    chain = Chain(
        now,
        before,
        spread,
        np.zeros_like(spread),
        H,
        whitened[None, by_time],
        observed[None, by_time],
        diffuse=True,
    )
    found = solve_chain(chain, scaled[0], scaled[1], tolerance, max_iterations, on_step)
    given = np.empty_like(by_time)
    given[by_time] = np.arange(len(t))
    pulling = abs(found.influence[given, 0]) > _NO_INFLUENCE
    return Smoothed(
        found.converged,
        found.message,
        found.history,
        found.states[given, -1] + centre,
        found.states[given, 0] if order == 2 else None,
        -found.residuals[given, 0],
        pulling if has_dead_zone(loss) else observed,
    )


def has_dead_zone(loss: Penalty) -> bool:
    """Return whether a scalar loss is flat on an interval; True if its pieces are not known."""
    if not loss.separable:
        return True
    pieces = Pieces(loss)
    return bool(((pieces.right[:-1] == 0) & (pieces.left[1:] == 0)).any())


def check_series(times: ArrayLike, values: ArrayLike, order: int) -> tuple[Vector, Vector]:
    """Return times and values that determine a curve of this order."""
    checks.count("order", order, 1, 2)
    t = checks.vector("times", times)
    z = with_gaps("values", values)
    if z.size != t.size or z.squeeze().ndim > 1:
        raise ValueError(f"values has shape {z.shape}, but there are {t.size} times.")
    z = z.ravel()
    seen = t[~np.isnan(z)]
    if seen.size == 0:
        raise ValueError("Every value is missing.")
    if order == 2 and seen.min() == seen.max():
        raise ValueError("Order 2 needs values at two different times or more. Try order=1.")
    return t, z


def _walk(gaps: Vector, order: int, volatility: float) -> tuple[Matrix, Matrix, Matrix]:
    """Return a chain's `now`, `before` and `spread`.

    For order 2 the independent noises are the change of slope, and the change of level beyond what
    the trapezoid rule makes of the slopes.
    """
    now, before = np.zeros((2, order, order, len(gaps) + 1))
    spread = np.ones((order, len(gaps) + 1))
    for i in range(order):
        now[i, i, 1:] = before[i, i, 1:] = 1.0
    spread[0, 1:] = volatility * np.sqrt(gaps)
    if order == 2:
        now[1, 0, 1:], before[1, 0, 1:] = -gaps / 2, gaps / 2
        spread[1, 1:] = spread[0, 1:] * gaps / np.sqrt(12)
    return now, before, spread
