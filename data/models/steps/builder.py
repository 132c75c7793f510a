"""A series that is constant but for a few jumps."""

from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models import kernels
from priorpath.data.models.assembly import proposed_case, series_fields
from priorpath.data.models.noise import difference_noise, settle_noise
from priorpath.data.models.series import on_even_grid, ordered_series
from priorpath.data.models.steps.allowances import allow, unneeded_note
from priorpath.solver import Problem
from priorpath.solver.operators import Steps

# A kernel whose sum is below this share of its absolute sum takes differences; it is no blur.
_LEAST_SUM = 1e-3
_TREND_NAMES = ("trend", "trend, degree 2", "trend, degree 3")


def steps_case(
    values: Any,
    times: Any = None,
    *,
    labels: Any = None,
    noise_std: Any = None,
    width: float | None = None,
    kernel: Any = None,
    dated: bool = False,
    title: str = "Steps",
    axis_label: str | None = None,
    value_label: str = "value",
    outliers: str = "off",
    correlation: str = "off",
    trend: str = "off",
) -> Case:
    """Model a series as levels: x[0] is the first, with no prior, and x[j] the jump into time j.

    Args:
        values: One measurement for each data row.
        times: The time of each row, in any order, as numbers or datetime64; by default its number.
        labels: The time of each row as it was written.
        width: The full width at half maximum of a Gaussian blur, in the units of the times.
        kernel: A blur of another shape, sampled like the data, with its origin at its largest
            value. It is scaled to sum to 1.
        dated: Whether numeric times are milliseconds since 1970.
        outliers: With "auto" or "on", outliers are left out, and noisier stretches get their own σ.
        correlation: Whether neighbours share their noise: "on", "off", or "auto" to let the data
            decide. The problem's σ is widened to stand in for it.
        trend: Likewise, whether a trend lies under the steps. Its coefficients end x, and are free.
    """
    kernels.check_one_of(width, kernel, "kernel")
    series = ordered_series(values, times, labels, noise_std, dated)
    blur, centre = None, None
    if kernel is not None:
        series = on_even_grid(series, refinement=1)
        blur = kernels.given_kernel(kernel, series.grid.size)
        if abs(blur.sum()) < _LEAST_SUM * np.abs(blur).sum():
            raise ValueError("The kernel sums to zero, so it is no blur. Try the spikes model.")
        tops = np.flatnonzero(np.abs(blur) == np.abs(blur).max())
        centre = int(tops[tops.size // 2])
    elif width is not None:
        series = on_even_grid(series, refinement=2)
        samples = kernels.width_in_samples(width, series.step, series.grid.size)
        blur, centre = kernels.sampled_kernel("gaussian", samples, series.grid.size)

    n = series.grid.size
    noise = settle_noise(
        series.given,
        series.values,
        lambda: difference_noise(series.values, 1 if blur is None else 2),
        "the differences of neighbouring values",
    )
    wishes = {"outliers": outliers, "correlation": correlation, "trend": trend}
    came_to, model = dict.fromkeys(wishes, "off"), None
    if wishes != came_to:
        model = allow(series, noise, wishes, blur is not None)
        came_to = model.settled
    notes, kept, curves = list(series.notes), np.ones(series.values.size, dtype=bool), None
    if model is not None and "on" in came_to.values():
        notes += model.notes()
        noise, kept, curves = model.noise(), model.kept, model.trend.curves(series.grid).T
    else:
        notes, model = notes + unneeded_note(wishes), None

    A = Steps(n, None if blur is None else blur / blur.sum(), series.places[kept], centre, curves)
    free = [0, *range(n, A.shape[1])]
    problem = Problem(A, series.values[kept], noise.std, free, "sensitivity")
    # What shows a jump is the stretch to the next jumps, not to the ends of the series. So all
    # get the weight of the middle one; their own would favour false jumps near the ends.
    return proposed_case(
        problem.replace(weights=problem.weights[problem.penalised].min()),
        noise,
        notes,
        title=title,
        kind="steps",
        signal_map=Steps(n, trend=curves),
        axis_label=axis_label or ("row" if times is None else "time"),
        value_label=value_label,
        description=f"{series.values.size:,} values as a level that changes in a few steps.",
        settled={name: came_to[name] for name, wish in wishes.items() if wish == "auto"},
        model=model,
        **series_fields(series, _TREND_NAMES[: len(free) - 1]) | {"data_axis": series.times[kept]},
    )
