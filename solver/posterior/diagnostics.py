"""Whether chains agree: rank-normalised split R̂, and effective sample sizes.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), as ArviZ
computes them. Inside this module an array of draws is (entries, chains, draws).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from priorpath.solver.arrays import Matrix, Vector

LEAST_DRAWS = 4
"""With fewer draws a chain, its halves have no variance, and every figure is NaN."""

# Draws that are worked on at once: some tens of milliseconds, and 30 MB.
_BLOCK = 1 << 17
_TAILS = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """For each entry: R̂, and the effective sizes for its bulk and for its 5% and 95% quantiles."""

    rhat: Vector
    bulk: Vector
    tail: Vector


def diagnose(draws: Matrix, on_step: Callable[[], object] | None = None) -> Diagnostics:
    """Judge an array of shape (chains, draws, entries)."""
    chains, count, entries = draws.shape
    figures = np.full((3, entries), np.nan)
    if count < LEAST_DRAWS:
        return Diagnostics(*figures)
    size, width = chains * (count - count % 2), max(_BLOCK // (chains * count), 1)
    # A rank is a whole number, or a half where values tie.
    scores = scipy.special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    for first in range(0, entries, width):
        whole = np.ascontiguousarray(draws[:, :, first : first + width].transpose(2, 0, 1))
        halves = _split(whole)
        with np.errstate(all="ignore"):
            normal = _normalised(halves, scores)
            folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
            ends = np.quantile(whole, _TAILS, axis=(1, 2), keepdims=True)
            figures[:, first : first + width] = (
                np.maximum(_rhat(normal), _rhat(_normalised(folded, scores))),
                _effective_size(normal),
                np.minimum(*(_effective_size((halves <= end).astype(float)) for end in ends)),
            )
        if on_step is not None:
            on_step()
    return Diagnostics(*figures)


def _split(draws: Matrix) -> Matrix:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _normalised(draws: Matrix, scores: Vector) -> Matrix:
    """Replace each draw by the normal score of its rank among all draws of its entry."""
    flat = draws.reshape(len(draws), -1)
    order = np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    result = np.empty_like(flat)
    np.put_along_axis(result, order, scores[None, ::2], axis=1)
    for row in np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1)):
        values = ordered[row]
        twice = values.searchsorted(values, "left") + values.searchsorted(values, "right") - 1
        result[row, order[row]] = scores[twice]
    return result.reshape(draws.shape)


def _rhat(draws: Matrix) -> Vector:
    count = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    between = draws.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((count - 1) / count + between / within)


def _effective_size(draws: Matrix) -> Vector:
    """Sum the autocorrelations in pairs, while those are positive, and as if they only fell."""
    entries, chains, count = draws.shape
    means = draws.mean(axis=2, keepdims=True)
    length = scipy.fft.next_fast_len(2 * count, real=True)
    spectrum = scipy.fft.rfft(draws - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = scipy.fft.irfft(power, length)[:, :count] / count
    within = covariance[:, :1] * count / (count - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    rho[:, 0] = 1.0

    most = max((count - 1) // 2, 1)
    pairs = rho[:, : 2 * most].reshape(entries, most, 2).sum(axis=2)
    last = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1).sum(axis=1)
    falling = np.where(np.arange(most) < last[:, None], np.minimum.accumulate(pairs, axis=1), 0)
    rows = np.arange(entries)
    # Half of the next pair steadies the estimate for a chain that alternates.
    even = rho[rows, 2 * last]
    even = np.where((even > 0) | (pairs[rows, last] >= 0), even, 0.0)
    time = np.maximum(2 * falling.sum(axis=1) + even - 1, 1 / np.log10(chains * count))
    return np.where(np.isnan(rho[:, 1]), np.nan, chains * count / time)
