"""A series of peaks of one shape, over a baseline."""

from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models import assembly, kernels
from priorpath.data.models.noise import Noise, difference_noise, local_noise, settle_noise
from priorpath.data.models.series import Series, binned, on_even_grid, ordered_series
from priorpath.data.models.spikes.baseline import BASELINES, baseline_columns
from priorpath.data.models.widths import peak_width
from priorpath.solver import checks
from priorpath.solver.operators import Convolution

# The width in samples where no peak stands out to measure.
_FALLBACK_WIDTH = 3.0
# Beyond this many operations for one factorisation, samples × length², wide peaks are binned...
_MOST_WORK = 5e7
# ...down to this many samples a width, which loses next to nothing of a smooth shape.
_BINNED_WIDTH = 6
# Uneven times go on a grid with up to this many samples a width, so that they barely move.
_REFINED_WIDTH = 24


def spikes_case(
    values: Any,
    times: Any = None,
    *,
    labels: Any = None,
    noise_std: Any = None,
    shape: str = "gaussian",
    width: float | None = None,
    kernel: Any = None,
    baseline: str = "smooth",
    dated: bool = False,
    title: str = "Spikes",
    axis_label: str | None = None,
    value_label: str = "value",
    correlation: str = "off",
    sign: str | None = None,
) -> Case:
    """Model a series as peaks: x holds the height of one at each time, then the baseline.

    Args:
        values, times, labels, dated: As for `steps_case`.
        shape: One of `SHAPES`.
        width: The full width at half maximum, or the exponential's decay time, in the units of
            the times. By default it is estimated from the clearest peaks.
        kernel: A peak of another shape, sampled like the data. It is scaled to a height of 1,
            and a spike stands where it is highest.
        baseline: One of `BASELINES`. "smooth" is a cubic spline with knots where the data need.
    """
    checks.choice("The shape", shape, kernels.SHAPES)
    checks.choice("The baseline", baseline, BASELINES)
    kernels.check_one_of(width, kernel, "kernel")
    measured = ordered_series(values, times, labels, noise_std, dated)
    series, counts = on_even_grid(measured, refinement=1), np.ones(1, dtype=np.intp)
    notes: list[str] = []
    if kernel is None:
        samples, notes = _width(series, shape, width)
        width = samples * series.step
        series = on_even_grid(measured, int(np.clip(_REFINED_WIDTH // samples, 1, 4)))
        samples = width / series.step
        length = kernels.kernel_length(shape, samples, series.grid.size)
        factor = int(min(samples // _BINNED_WIDTH, series.grid.size // 16))
        if factor > 1 and series.grid.size * length**2 > _MOST_WORK:
            (series, counts), samples = binned(series, factor), samples / factor
        taps, centre = kernels.sampled_kernel(shape, samples, series.grid.size)
    else:
        taps = kernels.given_kernel(kernel, series.grid.size)
        centre = int(np.abs(taps).argmax())
        taps = taps / abs(taps[centre])
        samples = float(np.ptp(np.flatnonzero(np.abs(taps) >= 0.5)) + 1)

    n = series.grid.size
    noise = _noise(series)
    if not noise.known and np.ptp(counts):
        noise = replace(noise, std=noise.std * np.sqrt(np.median(counts) / counts))
    sigma = np.broadcast_to(noise.std, series.values.shape)
    columns = baseline_columns(baseline, series.places, series.values, sigma, samples)
    A = Convolution(n, taps, centre, columns, series.places)
    names = tuple(f"baseline {number + 1}" for number in range(columns.shape[1]))
    return assembly.proposed_case(
        assembly.sources_problem(A, series.values, noise, n),
        noise,
        [*series.notes, *notes],
        title=title,
        kind="spikes",
        signal_map=assembly.leading_entries(n, A.shape[1]),
        axis_label=axis_label or ("row" if times is None else "position"),
        value_label=value_label,
        description=f"{series.values.size:,} values as a few peaks of one shape"
        + ("." if baseline == "none" else f", over a {baseline} baseline."),
        **assembly.series_fields(series, names),
    )


def _noise(series: Series) -> Noise:
    local = local_noise(series.values) if series.given is None else None
    if local is not None:
        note = (
            f"The noise changes along the series, so σ was estimated locally: from "
            f"{local.min():.3g} to {local.max():.3g}."
        )
        return Noise(local, False, (note,))
    return settle_noise(
        series.given,
        series.values,
        lambda: difference_noise(series.values, 2),
        "the second differences of neighbouring values",
    )


def _width(series: Series, shape: str, width: float | None) -> tuple[float, list[str]]:
    """Return the peaks' width in samples, and a note if it had to be estimated."""
    n = series.grid.size
    if width is not None:
        return kernels.width_in_samples(width, series.step, n), []
    sigma = np.broadcast_to(_noise(series).std, series.values.shape)
    filled = (np.interp(np.arange(n), series.places, part) for part in (series.values, sigma))
    samples = peak_width(next(filled), next(filled), shape)
    if samples is None:
        gaps = np.diff(np.unique(series.places).astype(float))
        samples = _FALLBACK_WIDTH * float(np.median(gaps))
        reason = "No peak stands out of the noise, so their width was set to"
    else:
        reason = "The peaks' width was estimated from the clearest of them as"
    unit = " ms" if series.dated else ""
    return samples, [f"{reason} {samples * series.step:.4g}{unit} ({samples:.3g} samples)."]
