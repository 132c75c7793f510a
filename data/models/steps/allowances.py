"""What a series of steps allows for beside its jumps, and how that is put in words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from priorpath.data.findings import Finding
from priorpath.data.models import inputs
from priorpath.data.models.noise import Noise, difference_noise, settle_noise
from priorpath.data.models.series import Series
from priorpath.solver.arrays import Indices, Mask, Vector
from priorpath.solver.refinement import outliers
from priorpath.solver.refinement.allowances import choose_model, choose_under_blur
from priorpath.solver.refinement.samples import Samples, Trend

# From this correlation on, noise is better described as a wandering than by its σ.
_WANDERING = 0.9


@dataclass(frozen=True, eq=False)
class Allowed:
    """The model that a series chose, which its refinement starts from.

    Attributes:
        samples: The measurements that were kept, with `cuts` as the best steps among them.
        rho: The correlation of neighbours; None for independent noise.
        sigma: The standard deviation of each kept measurement.
        outliers: The measurements that were set aside, with their own values.
    """

    samples: Samples
    cuts: Indices
    rho: float | None
    trend: Trend
    sigma: Vector
    kept: Mask
    uneven: bool
    outliers: tuple[Finding, ...]

    @property
    def settled(self) -> dict[str, str]:
        """What each allowance came to."""
        used = {
            "outliers": self.uneven or bool(self.outliers),
            "correlation": self.rho is not None,
            "trend": self.trend.degree > 0,
        }
        return {name: "on" if on else "off" for name, on in used.items()}

    @property
    def wanders(self) -> bool:
        """Whether the noise remembers so much that it looks like a signal."""
        return self.rho is not None and self.rho >= _WANDERING

    def noise(self) -> Noise:
        """Return the independent noise that blurs a long level as much as the real noise does."""
        rho = self.rho or 0.0
        sigma = self.sigma * np.sqrt((1 + rho) / (1 - rho))
        return Noise(float(sigma[0]) if np.ptp(sigma) == 0 else sigma, self.samples.noise_known)

    def notes(self) -> list[str]:
        """Say what was allowed for."""
        notes = inputs.outlier_note(len(self.outliers))
        if self.uneven:
            notes.append(
                f"The noise changes {self.sigma.max() / self.sigma.min():.1f}-fold along the "
                "series, so each stretch has its own σ. For one σ, use --outliers off."
            )
        if self.rho is not None:
            notes.append(_correlation_note(self.rho))
        if self.trend.degree:
            shape = "one common slope" if self.trend.degree == 1 else "a gently curved trend"
            notes.append(f"Allowed for {shape} under the steps. For flat levels, use --trend off.")
        return notes


def allow(series: Series, noise: Noise, wishes: dict[str, str], blurred: bool) -> Allowed:
    """Let a series decide each allowance that is "auto"."""
    robust, correlation, trend = (inputs.wish(name, wish) for name, wish in wishes.items())
    if noise.known and series.given is None and robust is not False:
        # Beside one wild value all noise looks like rounding, so the range is taken without it.
        usual = outliers.running_median(series.values)
        estimate = partial(difference_noise, series.values, 1 + blurred)
        noise = settle_noise(None, usual, estimate, "") if np.ptp(usual) else noise
    samples = Samples.of(series.values, series.times, noise.std, series.given is not None)
    if blurred:
        model = choose_under_blur(samples, robust is not False, bool(correlation), trend)
    else:
        model = choose_model(samples, robust is not False, correlation, trend)
    best = model.best
    labels = series.grid_labels() if model.aside.any() else ()
    aside = tuple(
        Finding(
            int(series.rows[i]),
            labels[series.places[i]],
            float(series.values[i]),
            position=float(series.times[i]),
        )
        for i in np.flatnonzero(model.aside)
    )
    return Allowed(
        best.samples,
        best.fit.cuts,
        best.rho,
        best.trend,
        best.noise_std(),
        ~model.aside,
        model.uneven,
        aside,
    )


def unneeded_note(wishes: dict[str, str]) -> list[str]:
    """Say which allowances were looked into, for a series that needed none."""
    words = {"outliers": "outliers", "correlation": "correlated noise", "trend": "a trend"}
    tried = [words[name] for name, wish in wishes.items() if wish != "off"]
    listed = " or ".join(filter(None, [", ".join(tried[:-1]), *tried[-1:]]))
    return [f"Found no need to allow for {listed}."] if tried else []


def _correlation_note(rho: float) -> str:
    what = f"Allowed for correlated noise ({rho:.2f} between neighbours)."
    if rho >= _WANDERING:
        what = (
            f"The series wanders (neighbours have a correlation of {min(rho, 0.999):.3f}), so only "
            "a sudden jump counts as a step, and the fit is drawn on a running mean of the wander."
        )
    return (
        f"{what} The path stands in for that with a σ {np.sqrt((1 + rho) / (1 - rho)):.1f} times "
        "as large. For independent noise, use --correlation off."
    )
