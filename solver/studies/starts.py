"""Many random starts at one ψ: how many minima there are, and how good a path's end is."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorpath.solver import Problem, Snapshot, checks, solve
from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical import check_psi
from priorpath.solver.hierarchical.recorder import check_problem
from priorpath.solver.parallel import IN_FLIGHT, run_in_order
from priorpath.solver.studies.digests import Fingerprint, check_signal_map, signal_of

MOST_STARTS = 1000
START_METHODS = ("newton", "ias")

# The least variance of a start, in units in which 1 lets an entry move the data by the noise.
_LEAST_VARIANCE = 1e-2
# The signals that wait for their turn hold at most this many values (64 MB).
_WAITING_VALUES = 8_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Starts:
    """The first k of `total` random starts. Only those that converged count as minima.

    Attributes:
        objective: The (k,) energies at which they ended.
        minimum: The (k,) numbers of their minima, from 0 in order of discovery; -1 for none.
        lower: The least value of each entry of the signal over the minima, and `upper` the
            greatest. Both are None until a start has converged.
        best: The signal of the lowest minimum.
        below: How many starts ended at a minimum lower than the reference.
        same: How many ended at the reference itself.
    """

    psi: Psi
    total: int
    objective: Vector
    minimum: Any
    lower: Vector | None = None
    upper: Vector | None = None
    best: Vector | None = None
    below: int = 0
    same: int = 0

    def __len__(self) -> int:
        return self.objective.size

    def __repr__(self) -> str:
        return f"<{len(self)} of {self.total} random starts: {self.distinct} distinct minima>"

    @property
    def converged(self) -> Any:
        """The (k,) mask of the starts that ended at a minimum."""
        return self.minimum >= 0

    @property
    def distinct(self) -> int:
        """The number of different minima, in the sense of `same_minimum`."""
        return int(self.minimum.max(initial=-1)) + 1

    @property
    def share_below(self) -> float:
        """The share of the starts so far that found a lower minimum than the reference."""
        return self.below / max(len(self), 1)


@dataclass(frozen=True)
class _Task:
    problem: Problem
    psi: Psi
    seed: int
    method: str
    signal_map: Any
    on_step: Callable[[], object] | None

    def run(self, index: int) -> Iterator[tuple[Fingerprint, Vector]]:
        theta = random_variances(self.problem, self.seed, index)
        end = solve(
            self.problem, self.psi, self.method, theta, diagnostics=False, on_step=self.on_step
        )
        yield Fingerprint.of(self.problem, end), signal_of(self.signal_map, end.x)


def random_variances(problem: Problem, seed: int, index: int) -> Vector:
    """Return the θ of one start, which depends on neither the units nor the other starts.

    Each θ_j ‖a_j‖² is log-uniform, from an entry that is off to one that could explain all of b.
    """
    data = problem.without_free(problem.whitened_b)
    low, high = np.log([_LEAST_VARIANCE, max(float(data @ data), 1 / _LEAST_VARIANCE)])
    norms = np.where(problem.column_norms > 0, problem.column_norms, 1.0)
    return np.exp(np.random.default_rng([seed, index]).uniform(low, high, norms.size)) / norms**2


def stream_starts(
    problem: Problem,
    psi: Any,
    count: int = 200,
    seed: int = 0,
    *,
    reference: Snapshot | None = None,
    method: str = "newton",
    signal_map: Any = None,
    executor: Executor | None = None,
    on_step: Callable[[], object] | None = None,
) -> Iterator[Starts]:
    """Return an iterator over the tally after each start. Bad arguments raise at once.

    The results do not depend on the executor, and a larger `count` only adds starts.

    Args:
        reference: A minimum at the same ψ to compare with, such as a path's end.
        method: "newton" (three IAS sweeps, then Newton steps) or "ias".
        signal_map: The linear map from x to what the envelope is of; by default x itself.
        executor: Where to solve. While it is busy, a tally may be repeated.
        on_step: Called at every inner iteration, if there is no executor. It may raise.
    """
    problem, psi = check_problem(problem), check_psi(psi)
    count = checks.count("count", count, 1, MOST_STARTS)
    task = _Task(
        problem,
        psi,
        checks.count("seed", seed, 0),
        checks.choice("method", method, START_METHODS),
        check_signal_map(problem, signal_map),
        on_step if executor is None else None,
    )
    if reference is not None and not (
        isinstance(reference, Snapshot) and np.allclose(reference.psi, psi, rtol=1e-12, atol=0)
    ):
        raise ValueError(
            "reference must be a Snapshot at the same ψ: energies at different ψ do not compare."
        )
    in_flight = min(max(_WAITING_VALUES // problem.shape[1], 2), IN_FLIGHT)
    ends = run_in_order(_Task.run, task, range(count), executor, in_flight)
    goal = None if reference is None else Fingerprint.of(problem, reference)
    return _tallies(ends, Starts(psi, count, np.empty(0), np.empty(0, dtype=int)), goal)


def random_starts(
    problem: Problem, psi: Any, count: int = 200, seed: int = 0, **options: Any
) -> Starts:
    """Return the tally of all the starts. The arguments are those of `stream_starts`."""
    return deque(stream_starts(problem, psi, count, seed, **options), maxlen=1)[0]


def _tallies(
    ends: Iterator[tuple[Fingerprint, Vector] | None], tally: Starts, goal: Fingerprint | None
) -> Iterator[Starts]:
    minima: list[Fingerprint] = []
    for end in ends:
        if end is not None:
            tally = _with_end(tally, *end, minima, goal)
        yield tally


def _with_end(
    tally: Starts,
    end: Fingerprint,
    signal: Vector,
    minima: list[Fingerprint],
    goal: Fingerprint | None,
) -> Starts:
    """Return the tally with one more start, and add its minimum to `minima` if it is new."""
    number = -1
    if end.converged:
        is_best = all(end.is_below(known) for known in minima)
        number = next((i for i, known in enumerate(minima) if end.matches(known)), len(minima))
        if number == len(minima):
            minima.append(end)
        tally = replace(
            tally,
            lower=signal if tally.lower is None else np.minimum(tally.lower, signal),
            upper=signal if tally.upper is None else np.maximum(tally.upper, signal),
            best=signal if is_best else tally.best,
            below=tally.below + (goal is not None and end.is_below(goal)),
            same=tally.same + (goal is not None and end.matches(goal)),
        )
    return replace(
        tally,
        objective=np.append(tally.objective, end.objective),
        minimum=np.append(tally.minimum, number),
    )
