"""The rules that score the trials of a grid of ϑ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.problem import Problem
from priorpath.solver.selection.trials import Trial

MARGIN = 2
"""The number of steps that the grid grows by, and that must lie beyond a best value."""
# Once χ² is below this share of what noise leaves, a larger ϑ has nothing more to explain.
_OVERFITTED = 0.5
_FALSE_ALARM = 0.05
# A σ that was given is believed until χ² is this many times m. Beyond that the model cannot come
# near it, and would be paid for entries without end.
_OVERDISPERSED = 4


def extended_bic(
    misfit: Vector, sizes: Indices, shape: tuple[int, int], share_left: Vector, noise_known: bool
) -> Vector:
    """Return χ² + k log(mn) for supports of k entries, with three safeguards.

    - An entry costs at least the χ² that the best of n columns of noise reaches one time in twenty.
    - A χ² above what σ allows counts by its logarithm, as where σ is unknown. Below that it does
      not, since the logarithm rewards an exact fit to rounded data without bound.
    - Where σ is estimated, the cost is divided by the `share_left` of the degrees of freedom.
    """
    from scipy.special import chdtri

    m, n = shape
    price = max(np.log(m * n), chdtri(1, _FALSE_ALARM / n))
    allowed = _OVERDISPERSED * m if noise_known else m
    fit = np.minimum(misfit, allowed) + allowed * np.log(np.maximum(misfit / allowed, 1.0))
    return fit + price * sizes / (1.0 if noise_known else share_left)


def cautions(problem: Problem, noise_known: bool, table: bool) -> tuple[str, ...]:
    """Return the warnings that hold at any ϑ."""
    if not table or problem.shape[0] >= problem.penalised.sum():
        return ()
    advice = "" if noise_known else " Give σ if you know it."
    return (
        "There are fewer data than unknowns, so other supports may fit as well as this one."
        + advice,
    )


class Scores:
    """The rules, applied to the trials of an ascending grid.

    Args:
        table: Whether the rows have no order, so that an estimated σ came from residuals and not
            from differences.
    """

    def __init__(
        self, problem: Problem, trials: list[Trial], noise_known: bool, table: bool
    ) -> None:
        m, n = problem.shape[0], int(problem.penalised.sum())
        self._cautions = cautions(problem, noise_known, table)
        self.sizes = np.array([trial.size for trial in trials])
        self.converged = np.array([trial.converged for trial in trials])
        misfit = np.array([trial.misfit for trial in trials])
        freedom = m - problem.free.size
        left = np.maximum(freedom - self.sizes, 1)
        # Where an exact fit is within reach, only supports well short of it tell of the noise.
        exact_in_reach = n >= freedom and not noise_known
        self.judged = self.sizes <= (freedom / 2 if exact_in_reach else n)
        self._exhausted = (self.sizes >= min(n, freedom)) | (misfit < _OVERFITTED * left)
        ebic = extended_bic(misfit, self.sizes, (m, n), left / max(freedom, 1), noise_known)
        self.curves = {"ebic": ebic, "discrepancy": misfit / left}
        # Two standard deviations of χ² are allowed, or noise alone would fail half the time.
        # A σ from medians of differences has an error of its own, which doubles that.
        rough = not noise_known and not table
        self._enough = {"discrepancy": 1 + (4 if rough else 2) * np.sqrt(2 / left)}
        if trials[0].errors:
            errors = np.array([trial.errors for trial in trials])
            mean = self.curves["cv"] = errors.mean(axis=1)
            spread = errors[mean.argmin()].std(ddof=1) / np.sqrt(errors.shape[1])
            self._enough["cv"] = np.full(mean.size, mean.min() + spread)

    def plateau(self, rule: str) -> Indices:
        """Return the neighbouring trials that share the best end by a rule."""
        curve = self.curves[rule]
        masks = (self.judged & self.converged, self.judged, self.sizes == self.sizes.min())
        usable = next(mask for mask in masks if mask.any())
        enough = usable & (curve <= self._enough.get(rule, -np.inf))
        best = enough.argmax() if enough.any() else np.where(usable, curve, np.inf).argmin()
        ebic = self.curves["ebic"]
        same = usable & (self.sizes == self.sizes[best]) & (np.abs(ebic - ebic[best]) < 1e-2)
        run = np.cumsum(~same)
        return np.flatnonzero(same & (run == run[best]))

    def open_ends(self, rule: str, margin: int) -> tuple[bool, bool]:
        """Say whether a better ϑ may lie below the grid, and whether above it."""
        plateau, last = self.plateau(rule), self.sizes.size - 1
        below = plateau[0] < margin and self.sizes[0] > 0
        promising = self.judged[-1] and self.converged[-1] and not self._exhausted[-1]
        above = plateau[-1] > last - margin and promising
        return bool(below), bool(above)

    def best(self, rule: str) -> int:
        """Return the trial that a rule picks."""
        # The middle of a plateau is furthest from the folds at its ends.
        run = self.plateau(rule)
        return int(run[run.size // 2])

    def warnings(self, rule: str) -> Iterator[str]:
        """Yield the reasons to doubt a rule's pick."""
        below, above = self.open_ends(rule, 1)
        plateau = self.plateau(rule)
        if (below or above) and plateau.size <= MARGIN:
            side = "smaller" if below else "larger"
            yield f"The best ϑ lies at the edge of the grid, so a {side} one may be better."
        if rule == "discrepancy" and self.curves[rule][plateau[0]] > self._enough[rule][plateau[0]]:
            yield (
                "No ϑ brings the residuals down to the noise level. σ may be too small, or the "
                "model may not suit the data."
            )
        yield from self._cautions
        if failed := np.count_nonzero(~self.converged):
            yield f"{failed} of {self.converged.size} trials did not converge."
