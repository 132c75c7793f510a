"""A series of peaks of one shape, over a baseline."""

from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.data.case import Case
from priorpath.data.models import assembly, kernels
from priorpath.data.models.noise import Noise, difference_noise, local_noise, settle_noise
from priorpath.data.models.series import Series, binned, on_even_grid, ordered_series
from priorpath.data.models.spikes.baseline import BASELINES, baseline_columns
from priorpath.data.models.spikes.model import SIGNS, PeakModel
from priorpath.data.models.widths import peak_width
from priorpath.solver import checks
from priorpath.solver.arrays import Indices
from priorpath.solver.operators import Convolution
from priorpath.solver.peaks import Survey

# The width in samples where no peak stands out to measure.
_FALLBACK_WIDTH = 3.0
# Beyond this many operations for one factorisation, samples × length², wide peaks are binned...
_MOST_WORK = 5e7
# ...down to this many samples a width, which loses next to nothing of a smooth shape.
_BINNED_WIDTH = 6
# With this many a fitted peak also looks smooth, where the series is short enough to afford it.
_DRAWN_WIDTH = 14
# Uneven times go on a grid with up to this many samples a width, so that they barely move.
_REFINED_WIDTH = 24
# The samples along a path that the answer does not come from, up to this size and beyond it.
_POINTS, _LONG = (21, 7), 2_000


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
        correlation: "auto" or "on" allows for noise that was smoothed or resampled.
        sign: "peaks", "dips", "both", or "auto" for peaks unless there plainly are dips. The
            problem is linear and takes either sign; its refinement keeps to this one.
    """
    checks.choice("The allowance for correlation", correlation, ("auto", "on", "off"))
    checks.choice("The sign", sign or "auto", ("auto", *SIGNS))
    checks.choice("The shape", shape, kernels.SHAPES)
    checks.choice("The baseline", baseline, BASELINES)
    kernels.check_one_of(width, kernel, "kernel")
    measured = ordered_series(values, times, labels, noise_std, dated)
    series, counts = on_even_grid(measured, refinement=1), np.ones(1, dtype=np.intp)
    model = PeakModel(
        series,
        shape,
        baseline,
        width=None if width is None else kernels.width_in_samples(width, series.step, series.size),
        kernel=None if kernel is None else kernels.given_kernel(kernel, series.size),
        counts=isinstance(noise_std, str),
        sign=SIGNS.get(sign or "auto"),
        correlation=correlation,
    )
    notes: list[str] = []
    seen = None if sign is None and correlation == "off" else model.survey()
    if model.kernel is None:
        samples, notes = _width(model, seen)
        width = samples * series.step
        series = on_even_grid(measured, int(np.clip(_REFINED_WIDTH // samples, 1, 4)))
        samples = width / series.step
        length = kernels.kernel_length(shape, samples, series.grid.size)
        smooth = seen is not None and not model.decays and series.size <= _LONG * 10
        factor = int(min(samples // (_DRAWN_WIDTH if smooth else _BINNED_WIDTH), series.size // 16))
        if factor > 1 and series.grid.size * length**2 > _MOST_WORK:
            (series, counts), samples = binned(series, factor), samples / factor
            model = replace(model, bins=counts)
        taps, centre = kernels.sampled_kernel(shape, samples, series.grid.size)
    else:
        centre = int(np.abs(model.kernel).argmax())
        taps = model.kernel / abs(model.kernel[centre])
        samples = float(np.ptp(np.flatnonzero(np.abs(taps) >= 0.5)) + 1)

    n = series.grid.size
    noise = _noise(series) if seen is None else _surveyed_noise(model, seen, series, counts)
    if seen is None and not noise.known and np.ptp(counts):
        noise = replace(noise, std=noise.std * np.sqrt(np.median(counts) / counts))
    noise = replace(noise, known=series.given is not None)
    sigma = np.broadcast_to(noise.std, series.values.shape)
    columns = baseline_columns(baseline, series.places, series.values, sigma, samples)
    A = Convolution(n, taps, centre, columns, series.places)
    names = tuple(f"baseline {number + 1}" for number in range(columns.shape[1]))
    case = assembly.proposed_case(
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
        model=model,
        **assembly.series_fields(series, names),
    )
    if seen is None:
        return case
    settled = {}
    if sign == "auto":
        settled["sign"] = "dips" if seen.sign < 0 else "peaks"
    if correlation == "auto":
        settled["correlation"] = "on" if seen.noise.inflation > 1 else "off"
    return replace(
        case,
        settled=settled,
        points=min(case.points, _POINTS[n > _LONG]),
        description=case.description.replace(" of one shape", ""),
    )


def _surveyed_noise(model: PeakModel, seen: Survey, series: Series, counts: Indices) -> Noise:
    """Return the σ of independent noise that would hide a peak as well as the real noise does."""
    if series.given is not None:
        return settle_noise(series.given, series.values, float, "")
    sigma = np.sqrt(seen.noise.variance)
    if counts.size > 1:
        sigma = np.interp(series.times, model.series.times, sigma) / np.sqrt(counts)
    return Noise(sigma if np.ptp(sigma) else float(sigma[0]), known=False)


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


def _width(model: PeakModel, seen: Survey | None) -> tuple[float, list[str]]:
    """Return the peaks' width in samples, and a note if it had to be estimated."""
    series, shape, n = model.series, model.shape, model.series.size
    if model.width is not None:
        return model.width, []
    if seen is not None:  # The refinement fits the widths, and reports them.
        return (model.decay(seen) if shape == "exponential" else seen.width), []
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
