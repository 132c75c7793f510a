"""The PLQ smoother against Clarabel, and how its time and memory grow with the length."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.conic import PRIMALS, smoothing_programme
from benchmarks.measure import Row, best_time, peak_memory
from priorpath.data.examples.smoothing import simulated_series
from priorpath.solver import plq
from priorpath.solver.arrays import Vector

LOSSES = (("vapnik", 0.45), ("l1",), ("huber", 1.345))
PROCESS_VARIANCE, NOISE_VARIANCE = 2150.0, 0.25
# Clarabel's own default. The smoother keeps its default, which is tighter.
CLARABEL_TOLERANCE = 1e-8


def run(quick: bool = False) -> Iterator[Row]:
    lengths = (200, 2_000) if quick else (2_000, 20_000, 200_000)
    for length in lengths[:2]:
        for name, *shape in LOSSES:
            yield _against_clarabel(length, name, shape, repeats=1 if quick else 3)

    smoother = plq.Smoother(plq.vapnik(0.45), plq.l2(), 2, PROCESS_VARIANCE, NOISE_VARIANCE)
    seconds, memory = [], []
    for length in lengths:
        series = simulated_series(length)
        work = partial(smoother, series.times, series.values)
        seconds.append(best_time(work, repeats=2 if length == lengths[-1] else 5))
        memory.append(peak_memory(work))
    for i in range(1, len(lengths)):
        span = f"from N = {lengths[i - 1]:,} to {lengths[i]:,}"
        detail = f"{seconds[i - 1]:.3f} s to {seconds[i]:.3f} s"
        yield Row(f"Smoother, time {span}", seconds[i] / seconds[i - 1], "×", detail=detail)
        detail = f"{memory[i - 1] / 1e6:.1f} MB to {memory[i] / 1e6:.1f} MB"
        yield Row(f"Smoother, memory {span}", memory[i] / memory[i - 1], "×", detail=detail)


def _against_clarabel(length: int, name: str, shape: list, repeats: int) -> Row:
    series, loss = simulated_series(length), getattr(plq, name)(*shape)
    settings = 2, PROCESS_VARIANCE, NOISE_VARIANCE
    ours = partial(plq.smooth, series.times, series.values, loss, plq.l2(), *settings)
    primals = (PRIMALS[name](*shape), loss.density.c2), (PRIMALS["l2"](), 1.0)
    theirs = smoothing_programme(
        series.times, series.values, primals[0], primals[1], *settings, CLARABEL_TOLERANCE
    )
    found = ours()
    if not found.converged:
        raise RuntimeError(f"The smoother with {loss} at N = {length}: {found.message}")
    difference = found.objective / _objective(series.times, series.values, loss, theirs()[0]) - 1
    mine, other = best_time(ours, repeats), best_time(theirs, repeats)
    return Row(
        f"Smoother with {loss}, N = {length:,}: speed against Clarabel",
        other / mine,
        "×",
        detail=f"{mine * 1e3:.0f} ms against {other * 1e3:.0f} ms; {found.iterations} iterations; "
        f"objective against Clarabel's: {difference:+.0e}",
    )


def _objective(times: Vector, values: Vector, loss: plq.Penalty, solution: Vector) -> float:
    """Return the objective at Clarabel's levels and slopes.

    Its own figure is for a point that misses the equations a little, and can be below the minimum.
    """
    gaps = np.diff(times)
    levels, slopes = solution[: 2 * len(times)].reshape(2, -1) / [[1.0], [gaps.mean()]]
    turn = np.diff(slopes)
    bend = np.sqrt(12) * (np.diff(levels) / gaps - slopes[:-1] - turn / 2)
    process = np.sum((turn**2 + bend**2) / (PROCESS_VARIANCE * gaps)) / 2
    misfit = loss(loss.density.c2 * (values - levels) / np.sqrt(NOISE_VARIANCE))
    return float(process + np.sum(misfit))
