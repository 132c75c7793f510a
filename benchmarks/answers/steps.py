"""Steps in made and in annotated real series, beside ruptures."""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import priorpath
from benchmarks.answers import signals
from benchmarks.answers.signals import FOUR_JUMPS, NO_JUMP, STANDARD, Signal, made_series
from benchmarks.measure import Row, peak_memory
from priorpath.data.findings import Finding
from priorpath.solver.arrays import Vector
from priorpath.solver.selection.noise import difference_noise

# Nothing was designed on these seeds.
_FIRST_SEED, _SEEDS = 9000, 12
_NOISES: dict[str, dict[str, float]] = {
    "in white noise": {},
    "in correlated noise": {"rho": 0.8},
    "with outliers": {"outliers": 0.02},
    "on a trend": {"rise": 5},
    "with all three": {"rho": 0.8, "outliers": 0.02, "rise": 5},
}
_LONG = 20_000


def _ours(values: Vector) -> Sequence[Finding]:
    return priorpath.fit(values, "steps", quiet=True).found


def _pelt(values: Vector) -> list[int]:
    """Run the compiled PELT of ruptures at the usual price, 2σ² log n."""
    from ruptures import KernelCPD

    scaled = (values - values.mean()) / (difference_noise(values, 1) or values.std())
    return list(KernelCPD(min_size=1).fit(scaled).predict(pen=2 * np.log(values.size))[:-1])


def _timed(method: Callable[[Vector], Sequence], series: list[Vector]) -> tuple[list, float]:
    start = time.process_time()
    results = [method(values) for values in series]
    return results, (time.process_time() - start) / len(series)


def _both(series: list[Vector]) -> tuple[list[Sequence[Finding]], list[list[list[int]]], str]:
    """Return our findings, the rows that each method found, and the times in words."""
    (found, seconds), (theirs, their_seconds) = _timed(_ours, series), _timed(_pelt, series)
    ours = [[each.index for each in steps] for steps in found]
    return found, [ours, theirs], f"{seconds:.2g} s a fit against {their_seconds:.2g}"


def _held(signal: Signal, found: Sequence[Finding]) -> Iterator[tuple[bool, bool, float]]:
    """For each clear finding, say if its intervals hold the nearest true step; and a width."""
    cuts, jumps = np.array(signal[1]), np.diff(signal[2])
    for each in found:
        if not each.weak:
            nearest = np.abs(cuts - each.index).argmin()
            (least, most), (first, last) = np.array([each.value_interval, each.position_interval])
            yield least <= jumps[nearest] <= most, first <= cuts[nearest] <= last, last - first + 1


def _made(quick: bool) -> Iterator[Row]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (1 if quick else _SEEDS))
    works: list[tuple[str, Signal, dict[str, float]]]
    works = [(f"Steps of {name}", signal, {}) for name, signal in STANDARD.items()]
    works += [(f"Four steps {name}", FOUR_JUMPS, noise) for name, noise in _NOISES.items()]
    works += [(f"False steps {name}", NO_JUMP, noise) for name, noise in _NOISES.items()]
    held = []
    for work, signal, noise in works[2::7] if quick else works:
        found, rows, times = _both([made_series(signal, seed, **noise) for seed in seeds])
        if signal[1]:
            ours, pelt = (np.mean([signals.f1(signal[1], each) for each in own]) for own in rows)
            held += [result for steps in found for result in _held(signal, steps)]
        else:
            ours, pelt = (np.mean([len(each) for each in own]) for own in rows)
        yield Row(work, float(ours), "F1" if signal[1] else "a series", f"PELT {pelt:.2f}; {times}")
    size, place, width = np.mean(held, axis=0)
    detail = f"{len(held)} findings that are not weak, false ones included"
    yield Row("Steps: 95% intervals that hold the size", 100 * size, "%", detail)
    yield Row(
        "Steps: 95% intervals that hold the place", 100 * place, "%", f"{width:.1f} rows wide"
    )


def _annotated(quick: bool) -> Iterator[Row]:
    folder = os.environ.get("PRIORPATH_TEST_DATA")
    if not folder or not (file := Path(folder, "change_points.json")).exists():
        return
    entries = list(json.loads(file.read_text()).values())[: 1 if quick else None]
    _, rows, times = _both([np.array(entry["values"], dtype=float) for entry in entries])
    scores = {
        ("F1", "f1"): lambda entry, own: signals.marked_f1(entry["marks"], own),
        ("covering", "cover"): lambda entry, own: signals.covering(
            entry["marks"], own, len(entry["values"])
        ),
    }
    for (unit, key), score in scores.items():
        ours, pelt = (np.mean(list(map(score, entries, own))) for own in rows)
        binseg, nothing = (
            np.mean([entry["published"][f"{key}_{name}"] for entry in entries])
            for name in ("binseg", "zero")
        )
        detail = f"PELT {pelt:.2f}, BinSeg as published {binseg:.3f}, no change {nothing:.2f}"
        yield Row(
            f"Steps of {len(entries)} annotated series", float(ours), unit, f"{detail}; {times}"
        )


def _long(quick: bool) -> Iterator[Row]:
    for length in (_LONG // 10,) if quick else (_LONG, 10 * _LONG):
        cuts = [cut * length // FOUR_JUMPS[0] for cut in FOUR_JUMPS[1]]
        values = made_series((length, cuts, *FOUR_JUMPS[2:]), _FIRST_SEED)
        (found,), seconds = _timed(_ours, [values])
        detail = f"F1 {signals.f1(cuts, [each.index for each in found]):.2f}"
        if length <= _LONG:
            detail += f"; PELT {_timed(_pelt, [values])[1]:.2g} s"
        else:
            detail += f"; {peak_memory(partial(_ours, values)) / 1e6:.0f} MB of arrays"
        yield Row(f"A whole fit of {length:,} samples of steps", seconds, "s", detail)


def run(quick: bool) -> Iterator[Row]:
    for method in (_ours, _pelt):  # Imports are not timed.
        method(made_series(STANDARD["stairs10"], 0))
    yield from _made(quick)
    yield from _annotated(quick)
    yield from _long(quick)
