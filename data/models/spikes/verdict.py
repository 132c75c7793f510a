"""What to tell of a fit of peaks: how it was reached, and any reason to distrust it."""

from __future__ import annotations

import numpy as np

from priorpath.data.findings import Finding
from priorpath.data.models.spikes.model import PeakModel
from priorpath.solver.peaks import Peak, PeakFit

# A peak is a main one from this share of the tallest.
_MAIN = 0.2
# A shape is wrong if it misses the data by this share of the height, beyond the noise.
_WRONG_SHAPE = 0.08
# A peak is lopsided if one side is this many times as wide as the other at half height.
_LOPSIDED = 2.0
# A rise that takes no more samples than this is sudden.
_SUDDEN = 3
# The baseline has sunk if it lies this share of the data's range beyond nearly all the data.
_SUNK = 0.15
# What is left on the wrong side of the fit matters from this many σ.
_PLAIN = 7.0
# Correlation is worth a word if it widens the intervals by this factor.
_NOTABLE = 1.3


def notes(model: PeakModel, fit: PeakFit, on_path: int | None) -> list[str]:
    """Say how the answer was reached. `on_path` counts the path's peaks, if it was left behind."""
    result = []
    if model.sign is None and fit.sign < 0:
        result.append("The series plainly has dips, so those were looked for; see --sign.")
    if on_path is not None:
        free = "onsets" if model.decays else "positions, widths and tails"
        result.append(
            "The answer does not come from the path, whose peaks have one shape and either sign "
            f"(it ends with {on_path:,}). It was searched for by least squares, with free "
            f"{free if model.kernel is None else 'positions'}."
        )
    if model.decays and model.width is None and fit.peaks:
        result.append("The decay time was fitted too, and is given as each event's width.")
    if model.bins is not None:
        result.append("The bins serve the path and the plot; the answer uses every value.")
    return result + _noise_notes(model, fit)


def _noise_notes(model: PeakModel, fit: PeakFit) -> list[str]:
    noise, result = fit.noise, []
    if noise.exact:
        result.append(f"The data show no noise, so σ was set to {noise.sigma.min():.3g}.")
    elif model.series.given is None and (noise.uneven or noise.grows):
        how = "is greater on the peaks" if noise.grows else "changes along the series"
        result.append(f"The noise {how}: σ is {noise.sigma.min():.3g} to {noise.sigma.max():.3g}.")
    if noise.inflation > _NOTABLE:
        result.append(
            "Neighbouring values share their noise, as after smoothing or resampling. That was "
            f"allowed for, and makes the intervals {noise.inflation:.2g} times as wide."
        )
    return result


def doubts(model: PeakModel, fit: PeakFit, found: list[Finding]) -> list[str]:
    """Return the reasons to distrust the answer, each with what to try."""
    tallest = max((abs(peak.height.value) for peak in fit.peaks), default=0.0)
    main = [
        (peak, finding)
        for peak, finding in zip(fit.peaks, found, strict=True)
        if abs(peak.height.value) >= _MAIN * tallest
    ]
    reasons = (
        _unfounded(model, fit, main),
        _wrong_shape(model, fit, main),
        _other_side(model, fit, tallest),
    )
    return [reason for reason in reasons if reason]


def warnings(model: PeakModel, fit: PeakFit, found: list[Finding]) -> list[str]:
    """Return the lesser cautions."""
    result = []
    if fit.noise.understated:
        result.append(
            f"The noise is {fit.noise.understated:.2g} times the σ that was given, so the larger "
            "value was used."
        )
    if fit.clipped.any():
        result.append(
            f"{np.count_nonzero(fit.clipped):,} values lie on a flat top, and were left out as "
            "clipped. The height of a clipped peak comes from its flanks."
        )
    if not fit.complete:
        result.append("The search did not come to rest, so the lesser peaks may not be the best.")
    hump = np.abs(fit.baseline - np.linspace(fit.baseline[0], fit.baseline[-1], fit.baseline.size))
    sigma = np.median(fit.noise.sigma)
    if np.abs(fit.signal).max() < 3 * sigma and hump.max() > _PLAIN * sigma:
        result.append(
            f"The bend at {model.series.label(int(hump.argmax()))} is too wide to judge, and was "
            "taken as the baseline. If it is a peak, try --baseline constant."
        )
    if not found and fit.noise.inflation > _NOTABLE:
        result.append("Crowded peaks can pass for correlated noise. If so, try --correlation off.")
    return result


def remark(model: PeakModel, fit: PeakFit, peak: Peak) -> str | None:
    """Say what is special about a peak."""
    trace, top, half = model.trace, peak.position.value, peak.width.value / 2
    if model.decays:
        return None
    if fit.clipped[trace.window(top - half, top + half)].any():
        return "clipped"
    if top - half < trace.at[0] or top + half > trace.at[-1]:
        return "cut off"
    return "one sample wide" if half < 0.6 * trace.spacing else None


def _unfounded(model: PeakModel, fit: PeakFit, main: list[tuple[Peak, Finding]]) -> str:
    values = model.trace.values
    for peak, finding in main:
        if peak.width.value > model.trace.span / 2 and model.baseline != "none":
            return (
                f"The peak at {finding.label} is too wide to judge: the data do not show the "
                "baseline under it. Give more of the series, or try --baseline none or constant."
            )
    low, high = np.quantile(values, [0.005, 0.995])
    beyond = np.maximum(low - fit.baseline, fit.baseline - high)
    if model.baseline != "none" and main and beyond.max() > _SUNK * np.ptp(values):
        return (
            f"Near {model.series.label(int(beyond.argmax()))} the baseline lies far outside the "
            "data, so the peaks there are too high. Try --baseline constant, or cut that part."
        )
    return ""


def _wrong_shape(model: PeakModel, fit: PeakFit, main: list[tuple[Peak, Finding]]) -> str:
    trace = model.trace
    advice = "another --kernel or --baseline, or --model steps if the level jumps"
    for peak, finding in main:
        top, width = peak.position.value, peak.width.value
        misfit = fit.misfit[trace.window(top - width, top + width)].max(initial=0.0)
        share = misfit / max(abs(peak.height.value), abs(np.interp(top, trace.at, fit.signal)))
        if share > _WRONG_SHAPE and not peak.weak:
            return (
                f"The peak at {finding.label} misses the data by {share:.0%} of its height, beyond "
                f"the noise. Try {advice}."
            )
    if model.decays:
        slow = [finding for peak, finding in main if _rises_slowly(model, fit, peak)]
        return (
            f"The event at {slow[0].label} takes longer to rise than to decay, so one peak may be "
            "counted as several. Try --kernel gaussian."
            if slow
            else ""
        )
    if model.kernel is not None:
        return ""
    sudden = sum(_rises_at_once(peak) for peak, _ in main)
    if sudden >= 3 and 2 * sudden > len(main):
        return (
            "Most peaks rise much faster than they fall, so one may be counted as several. "
            "Try --kernel exponential."
        )
    return ""


def _rises_slowly(model: PeakModel, fit: PeakFit, peak: Peak) -> bool:
    """Say whether the fit goes on climbing for a whole decay time after an event's onset."""
    onset = peak.position.value
    after = fit.signal[model.trace.window(onset, onset + max(peak.width.value, _SUDDEN))]
    return bool(after.size > _SUDDEN and (np.diff(np.abs(after)) > 0).all())


def _rises_at_once(peak: Peak) -> bool:
    high = peak.at[peak.curve / peak.height.value >= 0.5] - peak.position.value
    return bool(high.size and high[-1] > -_LOPSIDED * high[0])


def _other_side(model: PeakModel, fit: PeakFit, tallest: float) -> str:
    values = model.trace.values
    left = -fit.sign * (values - fit.signal - fit.baseline)
    # A baseline can also be dragged into a dip, with false peaks that fill up both sides of it.
    depth = -fit.sign * (values - np.median(values))
    inner = slice(values.size // 20, -values.size // 20)
    filled = np.abs(fit.signal[inner]).mean() > depth[inner].max() / 10
    if filled and depth[inner].max() > _PLAIN * np.quantile(depth, 0.8):
        left[inner] = np.maximum(left, depth)[inner]
    beyond = ~fit.clipped & (left > np.maximum(_PLAIN * fit.noise.sigma, _MAIN * tallest))
    # One stray value is an outlier, and no peak.
    plain = np.flatnonzero(beyond[1:] & beyond[:-1])
    if not plain.size:
        return ""
    worst = int(plain[left[plain].argmax()])
    side, sign = ("below", "dips") if fit.sign > 0 else ("above", "peaks")
    return (
        f"At {model.series.label(worst)} the data lie {left[worst]:.3g} {side} the rest. If there "
        f"are {sign}, try --sign {sign} or --sign both."
    )
