"""Summaries of errors."""

import numpy as np

from priorpath.solver.arrays import Vector


def root_mean_square(errors: Vector) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def box_numbers(values: Vector) -> tuple[float, ...]:
    """Return Tukey's whiskers and the quartiles, in increasing order."""
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75])
    reach = 1.5 * (third - first)
    inside = values[(values >= first - reach) & (values <= third + reach)]
    return min(inside.min(), first), first, median, third, max(inside.max(), third)
