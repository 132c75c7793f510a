"""How well peaks are found, beside SciPy's `find_peaks` and OASIS, and at what cost."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

import priorpath
from benchmarks.answers import spectra
from benchmarks.measure import Row
from priorpath.data.findings import Finding
from priorpath.solver.arrays import Vector

_FIRST_SEED = 1000
# The position and height of each file's main peaks.
_FILES = {
    "lactose_mM_6.csv": {13.72: 15_800},
    "hplc_example.txt": {4.67: 6050, 11.05: 6200, 27.68: 3800, 35.05: 2400},
}

_fit = partial(priorpath.fit, model="spikes", quiet=True)


def run(quick: bool) -> Iterator[Row]:
    """Yield the scores on made series, the errors on real files, and the times."""
    seeds = range(_FIRST_SEED, _FIRST_SEED + (1 if quick else 24))
    held: list[tuple[bool, bool]] = []
    for kind in spectra.KINDS[: 1 if quick else None]:
        made = [spectra.spectrum(kind, seed) for seed in seeds]
        yield _compared(f"peaks, {kind}", made, "gaussian", "find_peaks", _scipy, held)
    for name, share in zip(("height", "position"), np.mean(held, axis=0), strict=True):
        detail = f"of {len(held)} clear peaks"
        yield Row(f"peaks: 95% intervals that hold the {name}", 100 * float(share), "%", detail)
    for sigma in (0.15, 0.3)[: 1 if quick else None]:
        made = [spectra.calcium(sigma, seed) for seed in seeds]
        yield _compared(f"calcium, σ = {sigma}", made, "exponential", "OASIS", _oasis, [])
    if not quick:
        yield from _files()
        for length in (10_000, 100_000):
            series = spectra.spectrum("plain", _FIRST_SEED, length)
            start = time.process_time()
            score = series.f1(_positions(_fit(series.values).found))
            detail = f"{series.positions.size:,} peaks, F1 {score:.3f}"
            seconds = time.process_time() - start
            yield Row(f"peaks: a fit of {length:,} samples", seconds, "s", detail)


def _compared(
    work: str,
    made: Sequence[spectra.Made],
    kernel: str,
    peer_name: str,
    peer: Callable[[Vector], Vector],
    held: list[tuple[bool, bool]],
) -> Row:
    """Score both methods, and add to `held` whether each clear peak's intervals hold the truth."""
    start = time.process_time()
    ours = [_fit(series.values, kernel=kernel).found for series in made]
    middle = time.process_time()
    theirs = np.mean([series.f1(peer(series.values)) for series in made])
    seconds = np.diff([start, middle, time.process_time()]) / len(made)
    scores = []
    for series, found in zip(made, ours, strict=True):
        positions = _positions(found)
        scores.append(series.f1(positions))
        for true, reported in series.matches(positions):
            peak = found[reported]
            (low, high), (left, right) = np.array([peak.value_interval, peak.position_interval])
            if not peak.weak:
                height, position = series.heights[true], series.positions[true]
                held.append((low <= height <= high, left <= position <= right))
    detail = f"in {seconds[0]:.2g} s; {peer_name} {theirs:.2f} in {seconds[1]:.2g} s"
    return Row(work, float(np.mean(scores)), "F1", detail)


def _positions(found: Sequence[Finding]) -> Vector:
    return np.array([peak.position for peak in found], dtype=float)


def _scipy(values: Vector) -> Vector:
    # Smoothed to suit the true width, with a prominence that suits the true σ.
    return find_peaks(gaussian_filter1d(values, 2.0), prominence=2.2)[0]


def _oasis(values: Vector) -> Vector:
    from oasis.functions import deconvolve

    # It is told the true decay, and an event counts from half the usual height.
    spikes = deconvolve(values, g=(np.exp(-1 / spectra.DECAY),), penalty=1)[1]
    sums = np.convolve(spikes, np.ones(3), "same")
    tops = find_peaks(spikes, distance=3)[0]
    return tops[sums[tops] > 0.5]


def _files() -> Iterator[Row]:
    folder = os.environ.get("PRIORPATH_TEST_DATA")
    for name, truth in _FILES.items():
        if folder and (path := Path(folder, name)).exists():
            found = _fit(path).found
            positions = _positions(found)
            worst = max(
                abs(found[int(np.abs(positions - at).argmin())].value / height - 1)
                for at, height in truth.items()
            )
            yield Row(f"{name}: worst main height", 100 * worst, "%", f"{len(found)} found")
