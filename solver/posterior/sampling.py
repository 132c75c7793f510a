"""Draws from the posterior whose mode the paths follow."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Psi
from priorpath.solver.hierarchical.linear import LinearSystem, linear_system
from priorpath.solver.hierarchical.prior import check_psi
from priorpath.solver.hierarchical.recorder import check_problem, numerics
from priorpath.solver.hierarchical.results import Snapshot
from priorpath.solver.hierarchical.solving import log_variances
from priorpath.solver.parallel import run_in_order
from priorpath.solver.posterior.chain import Chain, Tools, far_start
from priorpath.solver.posterior.diagnostics import LEAST_DRAWS
from priorpath.solver.posterior.draws import Draws
from priorpath.solver.posterior.moments import Moments
from priorpath.solver.posterior.neighbours import Neighbours
from priorpath.solver.posterior.target import Target
from priorpath.solver.problem import Problem

MEMORY = 256_000_000
"""The bytes that the kept x and θ take at most, unless told otherwise."""

# A round adds this share to the draws so far, so judging them after each costs a few times once.
_GROWTH = 0.5
# The first round of the warm-up, and the first after it.
_FIRST_SWEEPS, _FIRST_DRAWS = 4, 64
# Draws on their way from the chains to the store hold at most this share of it again.
_LARGEST_ROUND = 0.25
# Of each round of the warm-up, so many states of a chain are shown.
_SHOWN_WARMING = 16


def sample(
    problem: Problem,
    snapshot: Snapshot,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 0,
    **options: Any,
) -> Draws:
    """Draw x and θ from the posterior exp(−G) at the snapshot's ψ.

    The arguments are those of `stream_draws`, and the result is the last that it yields.

    >>> from priorpath.solver import Problem, solve
    >>> problem = Problem([[1.0]], [4.0])
    >>> draws = sample(problem, solve(problem, (1, 0.001, 0.5)), draws=500)
    >>> draws.x.shape, draws.mixed, round(float(draws.mean[0]))
    ((4, 500, 1), True, 2)
    """
    return deque(stream_draws(problem, snapshot, draws, chains, seed, **options), maxlen=1)[0]


def stream_draws(
    problem: Problem,
    snapshot: Snapshot,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 0,
    *,
    warmup: int = 300,
    memory: float = MEMORY,
    plain: bool = False,
    linear_solver: str = "auto",
    preconditioner: str = "auto",
    executor: Executor | None = None,
    on_step: Callable[[], object] | None = None,
    repeat: bool = False,
) -> Iterator[Draws]:
    """Yield all the draws so far, at growing intervals; first some states of the warm-up.

    To stop once the chains have mixed, ask for many draws and leave the loop.

    Args:
        snapshot: Gives ψ, and the start of the first chain. The others start far from it.
        draws: How many each chain makes after its `warmup` sweeps.
        seed: The same seed gives the same draws. None takes a fresh one.
        memory: The most bytes for the kept x and θ. Beyond it they are thinned evenly.
        plain: Plain Gibbs sampling, without overrelaxation or trades.
        executor: Runs the chains side by side.
        on_step: Called every few milliseconds, or after each sweep. Raise in it to cancel.
        repeat: Yield the latest draws again as often, for a caller that has other work to do.

    The other arguments are those of `stream`.
    """
    n = check_problem(problem).shape[1]
    if not isinstance(snapshot, Snapshot):
        raise ValueError(
            f"snapshot must be a Snapshot, such as path[-1], but is a {type(snapshot).__name__}."
        )
    draws, chains = checks.count("draws", draws), checks.count("chains", chains)
    warmup = checks.count("warmup", warmup, 0)
    seeds = np.random.SeedSequence(None if seed is None else checks.count("seed", seed, 0))
    row_bytes = 2 * 8 * chains * n
    room = int(checks.positive("memory", memory) // row_bytes)
    if room < min(draws, 2 * LEAST_DRAWS):
        raise ValueError(
            f"memory is {memory:g} bytes, too little for {chains} chains of {n} unknowns. "
            f"Allow at least {min(draws, 2 * LEAST_DRAWS) * row_bytes}."
        )
    x = checks.vector("The snapshot's x", snapshot.x, n)
    phi = log_variances(problem, "The snapshot's θ", snapshot.theta)
    setting = _Setting(problem, check_psi(snapshot.psi), bool(plain), linear_solver, preconditioner)
    with numerics(problem):
        tools = setting.tools()
        u = np.where(problem.penalised, phi - tools.target.log_scale, tools.target.prior_mode)
        started = [
            Chain(x, far_start(tools.target, number, u, random), warmup, random)
            for number, random in enumerate(map(np.random.default_rng, seeds.spawn(chains)))
        ]
    run = _Run(setting, tools, started, executor)
    rounds = itertools.chain(run.warm_up(warmup, room), run.draw(draws, room))
    return _reported(rounds, repeat, on_step)


@dataclass(frozen=True)
class _Setting:
    """All that another process needs to make the tools."""

    problem: Problem
    psi: Psi
    plain: bool
    linear_solver: str
    preconditioner: str

    def system(self) -> LinearSystem:
        return linear_system(self.problem, self.linear_solver, self.preconditioner)

    def tools(self) -> Tools:
        neighbours = None if self.plain else Neighbours(self.problem)
        return Tools(Target(self.problem, self.psi), self.system(), neighbours)


def _run_elsewhere(
    setting: _Setting, task: tuple[Chain, int, int]
) -> Iterator[tuple[Chain, Matrix, Matrix]]:
    chain, kept, every = task
    with numerics(setting.problem):
        tools = setting.tools()
    x, theta = np.empty((2, kept, setting.problem.shape[1]))
    deque(chain.run(tools, x, theta, every), maxlen=0)
    yield chain, x, theta


class _Run:
    """Advances all chains alike, here or on the executor. Its generators yield None at a pause."""

    def __init__(
        self, setting: _Setting, tools: Tools, chains: list[Chain], executor: Executor | None
    ) -> None:
        self._setting, self._tools, self._chains, self._executor = setting, tools, chains, executor

    def warm_up(self, sweeps: int, room: int) -> Iterator[Draws | None]:
        target = self._tools.target
        while (done := self._chains[0].sweeps) < sweeps:
            more = min(max(done, _FIRST_SWEEPS), sweeps - done)
            every = math.ceil(more / min(_SHOWN_WARMING, room))
            x, theta = self._store(more // every)
            yield from self._advance(x, theta, every)
            if x.shape[1] < min(done, _SHOWN_WARMING, room) / 2:
                continue  # The few sweeps that were left over would make a poorer picture.
            rows = x.reshape(-1, x.shape[2])
            with np.errstate(over="ignore", invalid="ignore"):
                summaries = rows.mean(0), rows.std(0), (target.squares * rows**2 > 1).mean(0)
            yield Draws(target.psi, x, theta, *summaries, every, warming=True)

    def draw(self, draws: int, room: int) -> Iterator[Draws | None]:
        thin, chains = math.ceil(draws / room), self._chains
        total, done = draws // thin, 0
        x, theta = self._store(total)
        while done < total:
            wanted = max(_GROWTH * done, _FIRST_DRAWS / thin)
            end = min(done + math.ceil(min(wanted, _LARGEST_ROUND * room)), total)
            yield from self._advance(x[:, done:end], theta[:, done:end], thin)
            done = end
            moments = reduce(Moments.joined, (chain.moments for chain in chains))
            yield Draws(
                self._setting.psi,
                x[:, :done],
                theta[:, :done],
                moments.mean,
                np.sqrt(moments.variance),
                np.sum([chain.in_support for chain in chains], axis=0) / moments.count,
                thin,
                inexact=sum(chain.inexact for chain in chains),
            )

    def _store(self, kept: int) -> Matrix:
        return np.empty((2, len(self._chains), kept, self._setting.problem.shape[1]))

    def _advance(self, x: Matrix, theta: Matrix, every: int) -> Iterator[None]:
        """Fill two arrays of shape (chains, kept, n) with one state in `every`."""
        if self._executor is None:
            for number, chain in enumerate(self._chains):
                yield from chain.run(self._tools_for_one(), x[number], theta[number], every)
            return
        tasks, number = [(chain, x.shape[1], every) for chain in self._chains], 0
        for result in run_in_order(_run_elsewhere, self._setting, tasks, self._executor):
            if result is not None:
                self._chains[number], x[number], theta[number] = result
                number += 1
            yield None

    def _tools_for_one(self) -> Tools:
        # An iterative back end is fitted to its last θ, so chains cannot share one.
        if self._tools.system.direct:
            return self._tools
        return replace(self._tools, system=self._setting.system())


def _reported(
    rounds: Iterable[Draws | None], repeat: bool, on_step: Callable[[], object] | None
) -> Iterator[Draws]:
    latest = None
    for result in rounds:
        latest = result or latest
        if result is None and on_step is not None:
            on_step()
        if latest is not None and (repeat or result is not None):
            yield latest
