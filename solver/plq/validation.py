"""Choosing and comparing smoothers by how well they predict samples that they did not see.

The two protocols are those of Sections 7.1 and 7.2 of Aravkin, Burke and Pillonetto (2013).
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from priorpath.solver import checks
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.parallel import run_tasks
from priorpath.solver.plq.kalman import GAUSSIAN
from priorpath.solver.plq.penalty import Penalty
from priorpath.solver.plq.smoothing import Smoothed, check_series, smooth

# The paper validates on 700 of 2000 samples, and splits 936 into 350, 350 and 236.
_HELD_OUT = 0.35
_TRAINING_SHARE = 350 / 936
_FEWEST_VALUES = 8


@dataclass(frozen=True)
class Smoother:
    """The settings of `smooth`, as one value that can be called with a series."""

    loss: Penalty = GAUSSIAN
    process: Penalty = GAUSSIAN
    order: int = 2
    process_variance: float = 1.0
    noise_variance: ArrayLike = 1.0

    def __call__(
        self, times: ArrayLike, values: ArrayLike, on_step: Callable[[], object] | None = None
    ) -> Smoothed:
        variances = self.process_variance, self.noise_variance
        return smooth(
            times, values, self.loss, self.process, self.order, *variances, on_step=on_step
        )


@dataclass(frozen=True)
class Trial:
    """One smoother on one random split into training, validation and test samples.

    Attributes:
        smoother: Its place in the list that was given.
        process_variance: The λ² that predicted the validation samples best.
        tested: The indices of the test samples.
        errors: The absolute error at each, after a fit to all the other samples; NaN if no fit
            converged.
        percent_errors: The same as a percentage of the value; NaN where that is zero.
    """

    run: int
    smoother: int
    process_variance: float
    tested: Indices
    errors: Vector
    percent_errors: Vector


def stream_validation(
    times: ArrayLike,
    values: ArrayLike,
    smoothers: Sequence[Smoother],
    *,
    held_out: float = _HELD_OUT,
    seed: int = 0,
    executor: Executor | None = None,
) -> Iterator[tuple[int, float]]:
    """Yield (index, error) for each smoother as it finishes; see `cross_validate`."""
    t, z, seen = _series(times, values, smoothers)
    if not 0 < checks.number("held_out", held_out) < 1:
        raise ValueError(f"held_out must lie between 0 and 1, but is {held_out:g}.")
    shuffled = np.random.default_rng(checks.count("seed", seed, 0)).permutation(seen)
    hidden = shuffled[: max(1, round(held_out * len(seen)))]
    return run_tasks(_held_out_error, (t, z, hidden, hidden), smoothers, executor)


def cross_validate(
    times: ArrayLike,
    values: ArrayLike,
    smoothers: Sequence[Smoother],
    *,
    held_out: float = _HELD_OUT,
    seed: int = 0,
    executor: Executor | None = None,
) -> Vector:
    """Return each smoother's mean absolute error on one random share of the samples.

    All are fitted without those samples. The error is NaN where the fit did not converge.
    """
    errors = np.full(len(smoothers), np.nan)
    for index, error in stream_validation(
        times, values, smoothers, held_out=held_out, seed=seed, executor=executor
    ):
        errors[index] = error
    return errors


def stream_splits(
    times: ArrayLike,
    values: ArrayLike,
    smoothers: Sequence[Smoother],
    process_variances: Sequence[ArrayLike],
    *,
    runs: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
) -> Iterator[Trial | None]:
    """Yield each trial of `repeated_splits` as it finishes, and None after every other fit."""
    t, z, seen = _series(times, values, smoothers)
    if len(process_variances) != len(smoothers):
        raise ValueError("process_variances must hold one list of candidates for each smoother.")
    grids = [checks.vector("process_variances", grid) for grid in process_variances]
    seed = checks.count("seed", seed, 0)
    cells = [
        (run, which, place)
        for run in range(checks.count("runs", runs))
        for which, grid in enumerate(grids)
        for place in range(len(grid))
    ]
    shared = _Splits(t, z, seen, tuple(smoothers), tuple(grids), seed)
    scores: dict[tuple[int, int], dict[int, float]] = {}
    for index, error in run_tasks(_Splits.validate, shared, cells, executor):
        run, which, place = cells[index]
        known = scores.setdefault((run, which), {})
        known[place] = error
        yield None
        if len(known) == len(grids[which]):
            yield shared.test(run, which, np.array([known[key] for key in sorted(known)]))


def repeated_splits(
    times: ArrayLike,
    values: ArrayLike,
    smoothers: Sequence[Smoother],
    process_variances: Sequence[ArrayLike],
    *,
    runs: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
) -> list[Trial]:
    """Compare smoothers on random splits, each with the λ² that it validates best with.

    In each run 37% of the samples train, 37% choose λ² among the smoother's own candidates in
    `process_variances`, and the other quarter tests a fit to both. The smoothers share the splits.
    """
    stream = stream_splits(
        times, values, smoothers, process_variances, runs=runs, seed=seed, executor=executor
    )
    return sorted(filter(None, stream), key=lambda trial: (trial.run, trial.smoother))


@dataclass(frozen=True)
class _Splits:
    times: Vector
    values: Vector
    seen: Indices
    smoothers: tuple[Smoother, ...]
    grids: tuple[Vector, ...]
    seed: int

    def hidden(self, run: int) -> tuple[Indices, Indices]:
        """Return the validation samples and the test samples."""
        shuffled = np.random.default_rng([self.seed, run]).permutation(self.seen)
        size = round(_TRAINING_SHARE * len(shuffled))
        return shuffled[size : 2 * size], np.sort(shuffled[2 * size :])

    def candidate(self, which: int, place: int) -> Smoother:
        return replace(self.smoothers[which], process_variance=float(self.grids[which][place]))

    def validate(self, cell: tuple[int, int, int]) -> float:
        validation, test = self.hidden(cell[0])
        series = self.times, self.values, np.r_[validation, test], validation
        return _held_out_error(series, self.candidate(*cell[1:]))

    def test(self, run: int, which: int, scores: Vector) -> Trial:
        _, tested = self.hidden(run)
        errors, variance = np.full(len(tested), np.nan), np.nan
        if not np.isnan(scores).all():
            best = self.candidate(which, int(np.nanargmin(scores)))
            errors = _errors(self.times, self.values, tested, best)[tested]
            variance = best.process_variance
        size = abs(self.values[tested])
        percent = np.divide(100 * errors, size, out=np.full_like(size, np.nan), where=size > 0)
        return Trial(run, which, variance, tested, errors, percent)


def _series(
    times: ArrayLike, values: ArrayLike, smoothers: Sequence[Smoother]
) -> tuple[Vector, Vector, Indices]:
    if not all(isinstance(smoother, Smoother) for smoother in smoothers):
        raise ValueError("smoothers must be a list of plq.Smoother.")
    t, z = check_series(times, values, 1)
    seen = np.flatnonzero(~np.isnan(z))
    if len(seen) < _FEWEST_VALUES:
        raise ValueError(
            f"A split needs {_FEWEST_VALUES} values or more, but there are {len(seen)}."
        )
    return t, z, seen


def _held_out_error(series: tuple[Vector, Vector, Indices, Indices], smoother: Smoother) -> float:
    times, values, hidden, scored = series
    return float(_errors(times, values, hidden, smoother)[scored].mean())


def _errors(times: Vector, values: Vector, hidden: Indices, smoother: Smoother) -> Vector:
    shown = values.copy()
    shown[hidden] = np.nan
    found = smoother(times, shown)
    return abs(found.estimate - values) if found.converged else np.full(len(values), np.nan)
