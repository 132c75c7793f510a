"""The posterior as the moves see it: a density in x and u = log ξ, with ξ = θ/ϑ.

    p(x, u) ∝ exp(−½‖b − Ax‖² − ½ Σ x²/θ + (η + 1) Σ u − Σ e^(ru))

That is exp(−G) times the Jacobian θ of the change to logarithms, which is where the + 1 comes from.
"""

import math

import numpy as np
import scipy

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.problem import Problem

# A linear system gets log θ within this, so that θ and 1/θ stay finite. Further out, an entry is
# zero or has no prior, to every digit.
_LOG_RANGE = 600.0
# The share of the prior's variances that counts as raised. Among many unknowns it is one of them,
# or the trades would be spent on those that are large by chance.
_RAISED_SHARE = 0.002


class Target:
    """A problem under one ψ. On a free column u is a placeholder.

    Under the prior, e^(ru) has the gamma distribution with shape (η + 3/2)/r.

    Attributes:
        log_scale: log ϑ_j.
        squares: ‖a_j‖², and 0 on a free column.
        prior_mode: The most probable u under the prior, and `prior_width` its deviation there.
        raised_from: The u beyond which a variance is the data's doing, and hardly the prior's.
    """

    def __init__(self, problem: Problem, psi: Psi) -> None:
        self.problem, self.psi = problem, psi
        r, eta, vartheta = psi
        self.log_scale: Vector = np.log(problem.weights) + math.log(vartheta)
        self.squares: Vector = problem.column_norms**2 * problem.penalised
        self._shape = (eta + 1.5) / r
        self.prior_mode = math.log(self._shape) / r
        self.prior_width = math.sqrt(scipy.special.polygamma(1, self._shape)) / abs(r)
        share = min(_RAISED_SHARE, 1 / problem.shape[1])
        quantile = scipy.special.gammaincinv(self._shape, 1 - share if r > 0 else share)
        # For r < 0 the prior's own tail can be so long that it would hide any signal.
        self.raised_from = min(
            math.log(quantile) / r if quantile > 0 else math.inf,
            self.prior_mode + 3 * max(1, 1 / abs(r)),
        )

    def log_variances(self, u: Vector) -> Vector:
        """Return log θ as a linear system can take it; 0 on a free column."""
        phi = np.minimum(np.maximum(u + self.log_scale, -_LOG_RANGE), _LOG_RANGE)
        phi[self.problem.free] = 0.0
        return phi

    def raised(self, u: Vector) -> list[int]:
        """Return the entries whose variances are raised."""
        return np.flatnonzero((u > self.raised_from) & self.problem.penalised).tolist()

    def variances(self, u: Vector) -> Vector:
        """Return θ as users see it: infinite on a free column."""
        theta = np.exp(u + self.log_scale)
        theta[self.problem.free] = np.inf
        return theta

    def precision(self, u: float, entry: int) -> float:
        """Return 1/θ for one entry."""
        return math.exp(-min(max(u + self.log_scale[entry], -_LOG_RANGE), _LOG_RANGE))

    def log_prior(self, u: float) -> float:
        """Return the prior's log density of one u, less that at its mode."""
        rise = self.psi[0] * (u - self.prior_mode)
        return self._shape * (rise - math.expm1(rise)) if rise < _LOG_RANGE else -math.inf

    def is_within_range(self, u: float, entry: int) -> bool:
        return bool(abs(u + self.log_scale[entry]) < _LOG_RANGE)
