"""Do the residuals look like the independent Gaussian noise that the model assumes?"""

import numpy as np

from priorpath.data.case import Case
from priorpath.solver.arrays import Vector

# A departure is reported only if it is both beyond chance, by this many standard errors, and
# large enough to matter; long series would otherwise fail on trifles.
_CHANCE = 4.0
_SIZE_FACTOR = 1.3
_CORRELATION = 0.2
_SPREAD_FACTOR = 1.7
# Gaussian noise has a value beyond the outlier limit in this share of data sets.
_OUTLIER_CHANCE = 1e-3
_FEWEST = 12
# Residuals below this share of the data's range, and this share of σ, show nothing.
_EXACT = 2.5e-4
_FAINT = 0.25


def check_residuals(case: Case, x: Vector) -> list[str]:
    """Return a warning in words for each way in which the residuals are unlike the noise."""
    problem = case.problem
    residuals = problem.residuals(x)
    freedom = residuals.size - problem.support(x).size - problem.free.size
    if freedom < _FEWEST:
        if residuals.size < _FEWEST:
            return []
        return ["The fit has nearly as many entries as there are data. Try a smaller ϑ."]
    size = float(np.sqrt(residuals @ residuals / freedom))
    # What is left of exact data is rounding and shrinkage, whose size and pattern mean nothing.
    spread = np.ptp(case.data)
    if size < _FAINT and (not spread or np.std(residuals / problem.row_scale) < _EXACT * spread):
        return []
    warnings = [_wrong_size(size, freedom, case.noise_known)]
    if size > _FAINT:
        warnings += [_outliers(residuals), _correlated(case, residuals)]
        warnings.append(_uneven(problem.predict(x), residuals))
    return [warning for warning in warnings if warning]


def _wrong_size(size: float, freedom: int, known: bool) -> str:
    # An estimated σ has an error of its own, about as large again.
    factor = max(_SIZE_FACTOR, np.exp(_CHANCE / np.sqrt((2 if known else 1) * freedom)))
    if size > factor:
        return (
            f"The residuals are {size:.3g} times as large as the noise level σ. σ may be too "
            "small, ϑ too small, or the model may not suit the data."
        )
    if size < 1 / factor:
        return (
            f"The residuals are only {size:.2g} of the noise level σ. σ may be too large, or the "
            "fit may follow the noise; then try a smaller ϑ."
        )
    return ""


def _outliers(residuals: Vector) -> str:
    from scipy.special import ndtri

    limit = -ndtri(_OUTLIER_CHANCE / (2 * residuals.size))
    scale = max(1.0, float(np.median(np.abs(residuals)) / ndtri(0.75)))
    count = np.count_nonzero(np.abs(residuals) > limit * scale)
    if not count:
        return ""
    return (
        f"{count:,} of the {residuals.size:,} residuals {'is' if count == 1 else 'are'} too large "
        f"for Gaussian noise, up to {np.abs(residuals).max():.3g} σ. Outliers can pass for "
        "findings; leave them out, or use a robust loss."
    )


def _correlated(case: Case, residuals: Vector) -> str:
    if case.kind in ("regression", "matrix"):  # Their rows have no order.
        return ""
    field = residuals - residuals.mean()
    if case.data_shape is not None:
        image = np.zeros(case.data_shape)
        image.flat[case.data_axis.astype(np.intp)] = field
        field = image
    pairs = [np.sum(part[1:] * part[:-1]) for part in (field, field.T)]
    correlation = float(np.mean(pairs) / max(np.sum(field**2), 1e-300))
    if abs(correlation) < max(_CORRELATION, _CHANCE / np.sqrt(residuals.size)):
        return ""
    return (
        f"Neighbouring residuals are correlated ({correlation:+.2f}), but the model takes the "
        "noise to be independent. It may have missed structure, and some findings may be noise."
    )


def _uneven(fitted: Vector, residuals: Vector) -> str:
    third = residuals.size // 3
    # Sizes, not squares, so that one outlier does not count as a wider spread.
    sizes = np.abs(residuals[np.argsort(fitted, kind="stable")])
    ratio = float(sizes[-third:].mean() / max(sizes[:third].mean(), 1e-300))
    factor = max(_SPREAD_FACTOR, np.exp(_CHANCE * np.sqrt((np.pi - 2) / third)))
    if 1 / factor < ratio < factor:
        return ""
    advice = "For counts, use σ = √count." if ratio > 1 else "Give a σ for each row."
    return (
        f"The residuals are {ratio:.2g} times as large where the fit is high as where low. {advice}"
    )
