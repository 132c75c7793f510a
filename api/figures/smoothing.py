"""Smoothed series as a figure file, and the window through which they are shown."""

from typing import Any

import numpy as np

from priorpath.data.models.smoothing import TimeSeries
from priorpath.figures import canvas
from priorpath.figures.colours import (
    ALERT_COLOUR,
    DATA_COLOUR,
    MORE_COLOURS,
    PATH_COLOURS,
    TRUTH_COLOUR,
)
from priorpath.solver.arrays import Vector
from priorpath.solver.plq.design import Curves


def value_limits(series: TimeSeries, estimates: list[Vector]) -> tuple[float, float]:
    """Return a range that holds the curves and the bulk of the values, but no wild outlier."""
    low, high = np.quantile(series.values, [0.05, 0.95])
    span = (high - low) or float(np.median(series.noise_std))
    least, most = series.values.min(), series.values.max()
    # An extreme value is shown where that at most doubles the range.
    bulk = [
        least if least > low - span else low - 0.3 * span,
        most if most < high + span else high + 0.3 * span,
    ]
    everything = np.concatenate([bulk, *estimates])
    return float(everything.min()), float(everything.max())


def smoothing_panel(series: TimeSeries, curves: Curves) -> canvas.Panel:
    """Draw the smoothers side by side. Wild values lie on the edge."""
    times = series.model_times
    limits = value_limits(series, [curve.estimate for _, curve in curves.values()])
    values = np.clip(series.values, *limits)

    def draw(figure: Any) -> None:
        from matplotlib.patches import Patch

        row = figure.subplots(1, len(curves), squeeze=False, sharey=True)[0]
        key = {}
        for axes, (name, (design, curve)) in zip(row, curves.items(), strict=True):
            colour = PATH_COLOURS[name]
            key[f"estimate {name}"] = colour
            marks = {"data": (~curve.outliers, DATA_COLOUR)}
            if not curve.support.all():
                marks["support vectors"] = (curve.support & ~curve.outliers, MORE_COLOURS[2])
            marks["outliers (wild ones on the edge)"] = (curve.outliers, ALERT_COLOUR)
            for label, (chosen, shade) in marks.items():
                if chosen.any():
                    canvas.dots(axes, times[chosen], values[chosen], shade)
                    key[label] = shade
            if series.truth is not None:
                axes.plot(times, series.truth, color=TRUTH_COLOUR)
                key["truth"] = TRUTH_COLOUR
            axes.plot(times, curve.estimate, color=colour, linewidth=2)
            canvas.label(axes, "", series.time_label, series.value_label, series.dated)
            verdict = "" if curve.converged else " (not converged)"
            axes.set_title(f"{name}{verdict}: {design}".replace(", order", ",\norder"))
        handles = [Patch(color=shade) for shade in key.values()]
        place = {"loc": "outside lower center", "ncols": 4}
        figure.legend(handles, key, frameon=False, handlelength=1, **place)

    return canvas.Panel(4, draw)
