"""Draws from the posterior whose mode the paths follow."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Matrix, Psi
from priorpath.solver.hierarchical.linear import linear_system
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
_FIRST_ROUND = 16
# Draws on their way from the chains to the store hold at most this share of it again.
_LARGEST_ROUND = 0.25
# Of each round of the warm-up, so many states of a chain are shown.
_SHOWN_WARMING = 16

Round = tuple[Chain, Matrix, Matrix]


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
        on_step: Called after each sweep, or while waiting for the executor. Raise in it to cancel.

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
    runner = _Runner(setting, tools, started, executor, on_step)
    return _rounds(runner, warmup, draws, room)


@dataclass(frozen=True)
class _Setting:
    """All that another process needs to make the tools."""

    problem: Problem
    psi: Psi
    plain: bool
    linear_solver: str
    preconditioner: str

    def tools(self) -> Tools:
        return Tools(
            Target(self.problem, self.psi),
            linear_system(self.problem, self.linear_solver, self.preconditioner),
            None if self.plain else Neighbours(self.problem),
        )


def _run_elsewhere(setting: _Setting, task: tuple[Chain, int, int]) -> Iterator[Round]:
    chain, kept, every = task
    with numerics(setting.problem):
        tools = setting.tools()
    yield chain, *chain.run(tools, kept, every)


@dataclass
class _Runner:
    """Advances all chains alike, here or on the executor."""

    setting: _Setting
    tools: Tools
    chains: list[Chain]
    executor: Executor | None
    on_step: Callable[[], object] | None

    def advance(self, x: Matrix, theta: Matrix, every: int) -> None:
        """Fill two arrays of shape (chains, kept, n) with one state in `every`."""
        for number, result in enumerate(self._rounds(x.shape[1], every)):
            self.chains[number], x[number], theta[number] = result

    def _rounds(self, kept: int, every: int) -> Iterator[Round]:
        if self.executor is None:
            for chain in self.chains:
                yield chain, *chain.run(self._tools_for_one(), kept, every, self.on_step)
            return
        tasks = [(chain, kept, every) for chain in self.chains]
        for result in run_in_order(_run_elsewhere, self.setting, tasks, self.executor):
            if self.on_step is not None:
                self.on_step()
            if result is not None:
                yield result

    def _tools_for_one(self) -> Tools:
        """An iterative back end remembers its last θ: each round starts afresh, as elsewhere."""
        if self.tools.system.direct:
            return self.tools
        setting = self.setting
        system = linear_system(setting.problem, setting.linear_solver, setting.preconditioner)
        return replace(self.tools, system=system)


def _rounds(runner: _Runner, warmup: int, draws: int, room: int) -> Iterator[Draws]:
    chains, target = len(runner.chains), runner.tools.target
    n = target.problem.shape[1]
    while (done := runner.chains[0].sweeps) < warmup:
        sweeps = min(max(done, _FIRST_ROUND), warmup - done)
        every = math.ceil(sweeps / min(_SHOWN_WARMING, room))
        x, theta = np.empty((2, chains, sweeps // every, n))
        runner.advance(x, theta, every)
        rows = x.reshape(-1, n)
        inclusion = (target.squares * rows**2 > 1).mean(axis=0)
        yield Draws(
            target.psi, x, theta, rows.mean(axis=0), rows.std(axis=0), inclusion, every, True
        )

    thin = math.ceil(draws / room)
    total, done = draws // thin, 0
    x, theta = np.empty((2, chains, total, n))
    while done < total:
        wanted = max(_GROWTH * done, 4 * _FIRST_ROUND / thin)
        end = min(done + math.ceil(min(wanted, _LARGEST_ROUND * room)), total)
        runner.advance(x[:, done:end], theta[:, done:end], thin)
        done = end
        moments = reduce(Moments.joined, (chain.moments for chain in runner.chains))
        yield Draws(
            target.psi,
            x[:, :done],
            theta[:, :done],
            moments.mean,
            np.sqrt(moments.variance),
            sum(chain.in_support for chain in runner.chains) / np.full(n, moments.count),
            thin,
            inexact=sum(chain.inexact for chain in runner.chains),
        )
