"""What the sampler returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Psi, Vector
from priorpath.solver.hierarchical.results import format_psi
from priorpath.solver.posterior.diagnostics import Diagnostics, diagnose

# The bounds of Vehtari and others (2021).
_RHAT, _LEAST_ESS = 1.01, 400
# Among more entries than this, the largest R̂ of a thousand independent draws passes 1.01 by chance.
_MANY_ENTRIES, _RHAT_OF_MANY = 1000, 1.02


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Draws from the posterior at one ψ. Trust them only if `mixed`; `warnings` says why not.

    Attributes:
        x: The (chains, draws, n) draws that were kept, after the warm-up.
        theta: Their variances; infinite on a free column.
        mean: The (n,) mean of x, and `std` its standard deviation, over all draws, kept or not.
        inclusion: For each entry, the share of all draws that have it in the support.
        thin: One draw in so many was kept.
        warming: Whether these are states of the warm-up, which only `stream_draws` shows.
        inexact: How many draws came from a linear solve that missed its tolerance.
    """

    psi: Psi
    x: Matrix
    theta: Matrix
    mean: Vector
    std: Vector
    inclusion: Vector
    thin: int = 1
    warming: bool = False
    inexact: int = 0
    _judged: list[Diagnostics] = field(default_factory=list, init=False)

    def __repr__(self) -> str:
        chains, count, n = self.x.shape
        state = "mixed" if self.mixed else "NOT mixed"
        return (
            f"<Draws at ψ = {format_psi(self.psi)}: {chains} × {count} of {n} unknowns, "
            f"R̂ ≤ {self.rhat.max():.3f}, ESS ≥ {self.ess.min():.0f}, {state}>"
        )

    def diagnose(self, on_step: Callable[[], object] | None = None) -> Diagnostics:
        """Return R̂ and the effective sizes. They are worked out once, when first asked for."""
        if not self._judged:
            self._judged.append(diagnose(self.x, on_step))
        return self._judged[0]

    @property
    def rhat(self) -> Vector:
        """The rank-normalised split R̂ of each entry of x."""
        return self.diagnose().rhat

    @property
    def ess(self) -> Vector:
        """The bulk effective sample size of each entry of x, over all chains."""
        return self.diagnose().bulk

    @property
    def ess_tail(self) -> Vector:
        """The effective sample size for the 5% and 95% quantiles of each entry of x."""
        return self.diagnose().tail

    @property
    def mixed(self) -> bool:
        """Whether chains that started far apart agree on every entry, and are long enough."""
        return not self.warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the draws are not `mixed`."""
        if self.warming:
            return ("The chains are still warming up.",)
        chains, _, n = self.x.shape
        found = []
        if chains < 2:
            found.append("One chain cannot show that it has mixed. Take chains=4.")
        if self.inexact:
            found.append(
                f"The linear solves of {self.inexact} draws missed their tolerance, so the draws "
                "may be wrong. Take a smaller ϑ, or another linear_solver."
            )
        rhat, sizes = self.rhat, np.minimum(self.ess, self.ess_tail)
        limit = _RHAT if n <= _MANY_ENTRIES else _RHAT_OF_MANY
        more = "Take more draws" + (", or allow more memory." if self.thin > 1 else ".")
        if np.isnan(rhat).any() or np.isnan(sizes).any():
            return (*found, f"There are too few distinct draws to judge the chains by. {more}")
        if not rhat.max() < limit:
            found.append(
                f"The chains disagree on entry {rhat.argmax()}: R̂ is {rhat.max():.3f}, and should "
                f"be below {limit}. If more draws do not lower it, they are in different modes."
            )
        if not sizes.min() >= _LEAST_ESS:
            found.append(
                f"The effective sample size of entry {sizes.argmin()} is {sizes.min():.0f}, and "
                f"should be at least {_LEAST_ESS}. {more}"
            )
        return tuple(found)

    def signals(self, signal_map: Any = None) -> Matrix:
        """Return S x for a (k, n) matrix or operator S, with a row for each draw of any chain."""
        rows = self.x.reshape(-1, self.x.shape[2])
        if signal_map is None:
            return rows
        signal_map = aslinearoperator(checks.linear_map("signal_map", signal_map))
        if signal_map.shape[1] != rows.shape[1]:
            raise ValueError(
                f"signal_map has shape {signal_map.shape}, but needs {rows.shape[1]} columns."
            )
        return np.asarray(signal_map.matmat(rows.T)).T

    def interval(self, level: float = 0.95, signal_map: Any = None) -> Matrix:
        """Return the low and the high ends of the central intervals of x, or of S x, as two rows.

        Each holds its own entry with the probability `level`; together they hold less.
        """
        if not 0 < checks.number("level", level) < 1:
            raise ValueError(f"level must lie between 0 and 1, but is {level:g}; try 0.95.")
        return np.quantile(self.signals(signal_map), [(1 - level) / 2, (1 + level) / 2], axis=0)

    def to_arviz(self) -> Any:
        """Return x and θ as the posterior group of ArviZ, which must be installed."""
        try:
            import arviz
        except ImportError:
            raise ValueError("This needs ArviZ. Install it: pip install arviz") from None
        posterior, dims = {"x": self.x, "theta": self.theta}, {"x": ["entry"], "theta": ["entry"]}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior, dims=dims)
        return arviz.from_dict({"posterior": posterior}, dims=dims)
