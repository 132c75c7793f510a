"""Do the residuals look like the independent Gaussian noise that the model assumes?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.solver.arrays import Vector
from priorpath.solver.selection import patterns

# A departure is reported only if it is both beyond chance, by this many standard errors, and
# large enough to matter; long series would otherwise fail on trifles. The second figure is grave.
_CHANCE = 4.0
_SIZE_FACTOR, _GRAVE_SIZE = 1.3, 2.0
_CORRELATION, _GRAVE_CORRELATION = 0.2, 0.3
_SPREAD_FACTOR = 1.7
# A cycle or a curve is grave once it holds this share of the residuals' variance.
_GRAVE_SHARE = 0.2
# So are outliers once they hold this share.
_GRAVE_OUTLIERS = 0.5
# Gaussian noise has a value beyond the outlier limit in this share of data sets.
_OUTLIER_CHANCE = 1e-3
_FEWEST = 12
# Residuals below this share of the data's range, and this share of σ, show nothing.
_EXACT = 2.5e-4
_FAINT = 0.25
_FEWER = "Try a smaller --vartheta or --stop-at, to let fewer entries in."


@dataclass(frozen=True)
class Flaw:
    """One way in which residuals are unlike noise. A grave one puts the findings in doubt."""

    text: str
    grave: bool = False


def check_residuals(case: Case, x: Vector) -> list[str]:
    """Return a warning in words for each way in which the residuals are unlike the noise."""
    problem = case.problem
    fit = problem.residuals(x), problem.predict(x), problem.support(x).size
    return [flaw.text for flaw in _flaws(case, *fit)]


def flaws(case: Case, answer: Answer) -> list[Flaw]:
    """Return the ways in which an answer's residuals are unlike the noise that it modelled."""
    # A σ that the answer took from its own residuals cannot be too large for them.
    own_noise = answer.noise_std is not None and not case.noise_known
    return _flaws(case, answer.residuals, answer.fitted, len(answer.found), own_noise)


def _flaws(
    case: Case, everywhere: Vector, fitted: Vector, entries: int, own_noise: bool = False
) -> list[Flaw]:
    seen = np.isfinite(everywhere)
    residuals, left = everywhere[seen], (case.data - fitted)[seen]
    freedom = residuals.size - entries - case.problem.free.size
    if freedom < _FEWEST:
        if residuals.size < _FEWEST or entries < freedom:
            return []
        crowded = f"The fit has nearly as many entries as there are data. {_FEWER}"
        return [Flaw(crowded, not case.noise_known)]
    size = float(np.sqrt(residuals @ residuals / freedom))
    # What is left of exact data is rounding and shrinkage, whose size and pattern mean nothing.
    spread = np.ptp(case.data)
    if size < _FAINT and (not spread or np.std(left) < _EXACT * spread):
        return []
    found = [] if own_noise and size < 1 else [_wrong_size(size, freedom, case.noise_known)]
    if size > _FAINT:
        found.append(_outliers(case, residuals))
        if case.geometry.is_table:  # Its rows have no order.
            found.append(_curved(fitted[seen], residuals))
        else:
            field = np.where(seen, everywhere - residuals.mean(), 0.0)
            found.append(_cyclic(case, field) or _correlated(case, field))
        found.append(_uneven(fitted[seen], residuals))
    return [flaw for flaw in found if flaw]


def _wrong_size(size: float, freedom: int, known: bool) -> Flaw | None:
    # An estimated σ has an error of its own, about as large again.
    factor = max(_SIZE_FACTOR, np.exp(_CHANCE / np.sqrt((2 if known else 1) * freedom)))
    if size > factor:
        return Flaw(
            f"The residuals are {size:.3g} times as large as the noise level σ. σ may be too "
            "small, too few entries may have been let in, or the model may not suit the data.",
            size > _GRAVE_SIZE,
        )
    if size < 1 / factor:
        return Flaw(
            f"The residuals are only {size:.2g} of the noise level σ. σ may be too large, or the "
            f"fit may follow the noise. {_FEWER}"
        )
    return None


def _outliers(case: Case, residuals: Vector) -> Flaw | None:
    from scipy.special import ndtri

    limit = -ndtri(_OUTLIER_CHANCE / (2 * residuals.size))
    scale = max(1.0, float(np.median(np.abs(residuals)) / ndtri(0.75)))
    wild = residuals[np.abs(residuals) > limit * scale]
    if not wild.size:
        return None
    allowance = case.geometry.levels or case.geometry.sampled
    return Flaw(
        f"{wild.size:,} of the {residuals.size:,} residuals {'is' if wild.size == 1 else 'are'} "
        f"too large for Gaussian noise, up to {np.abs(wild).max():.3g} σ. Outliers can pass for "
        f"findings; leave them out{', or try --outliers on' * allowance}.",
        wild @ wild > _GRAVE_OUTLIERS * (residuals @ residuals),
    )


def _correlated(case: Case, field: Vector) -> Flaw | None:
    count = field.size
    if case.data_shape is not None:
        image = np.zeros(case.data_shape)
        image.flat[case.data_axis.astype(np.intp)] = field
        field = image
    correlation = patterns.neighbour_correlation(field)
    if abs(correlation) < max(_CORRELATION, _CHANCE / np.sqrt(count)):
        return None
    return Flaw(
        f"Neighbouring residuals are correlated ({correlation:+.2f}). The model may have missed "
        f"structure, and some findings may be noise. {_for_structure(case)}",
        correlation > _GRAVE_CORRELATION,
    )


def _for_structure(case: Case) -> str:
    if case.geometry.is_image:
        return "The sources may be extended, or the sky uneven: try another --width, or --sky on."
    if not case.geometry.levels:
        return "Try another --kernel, --width or --baseline, or --correlation on."
    if getattr(case.model, "rho", None) is None:
        return "Try --correlation on or --trend on."
    return "The series seems to change smoothly, not in steps: try --method smooth."


def _cyclic(case: Case, field: Vector) -> Flaw | None:
    if not case.geometry.is_series:
        return None
    period, share = patterns.strongest_cycle(field)
    if share < _GRAVE_SHARE:
        return None
    return Flaw(
        f"The residuals repeat every {period:.3g} samples, and the model has no such cycle. It can "
        "hide findings or pass for them. Subtract the cycle, or average over whole periods.",
        True,
    )


def _curved(fitted: Vector, residuals: Vector) -> Flaw | None:
    share = patterns.curved_share(fitted, residuals)
    if share < max(_GRAVE_SHARE, _CHANCE**2 / residuals.size):
        return None
    return Flaw(
        "The residuals curve with the fitted value, so the response is not linear in these "
        "columns. Try its logarithm, or add squares or products of the columns.",
        True,
    )


def _uneven(fitted: Vector, residuals: Vector) -> Flaw | None:
    third = residuals.size // 3
    # Sizes, not squares, so that one outlier does not count as a wider spread.
    sizes = np.abs(residuals[np.argsort(fitted, kind="stable")])
    ratio = float(sizes[-third:].mean() / max(sizes[:third].mean(), 1e-300))
    factor = max(_SPREAD_FACTOR, np.exp(_CHANCE * np.sqrt((np.pi - 2) / third)))
    if 1 / factor < ratio < factor:
        return None
    advice = "For counts, use σ = √count." if ratio > 1 else "Give a σ for each row."
    return Flaw(
        f"The residuals are {ratio:.2g} times as large where the fit is high as where low. {advice}"
    )
