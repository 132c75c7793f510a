"""Cholesky factorisation for steps, in time and memory linear in the number of samples.

H is dense, but all that the earlier jumps pass on to the later data is the level they have reached
(and, under a blur, the last few jumps). So eliminating the jumps from the last to the first is a
Riccati recursion on that small state. Its pivots are those of H, which makes it an exact test of
definiteness. The unknowns stay the jumps: written in the levels, H is banded too, but a 1/θ of 1e20
would then swallow the data's term.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.hierarchical.linear.interface import Factor, Indefinite, LinearSystem
from priorpath.solver.operators import Steps
from priorpath.solver.problem import Problem

# Jumps eliminated at once under a blur: here a block's arithmetic about equals Python's overhead.
_BLOCK = 48
# Up to this length a plain loop is quicker than another round of array operations.
_SHORT_CHAIN = 64


class SharpSteps(LinearSystem):
    """The back end for steps without blur, whose state is the level alone."""

    def __init__(self, problem: Problem, whitened: Steps) -> None:
        super().__init__(problem)
        self._weights = whitened.kernel[0] ** 2 * whitened.sample_weights()

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        # Think of the levels as tied to the data by springs w, and to each other by springs d. The
        # stiffness of a level is what it feels from its own sample and all later ones.
        passed = _passed_on(np.zeros(diagonal.size), diagonal, self._weights)
        stiffness = self._weights + passed[1:]
        if not (stiffness + diagonal).min() > 0:
            raise Indefinite
        return _SharpFactor(stiffness, diagonal)


def _passed_on(near: Vector, link: Vector, far: Vector) -> Vector:
    """Solve p[j] = near[j] + series(link[j], far[j] + p[j + 1]) with p[n] = 0, or raise Indefinite.

    Here series(a, b) = ab/(a + b). This is cyclic reduction: two neighbouring stages merge into one
    of the same form. Every divisor is a pivot of H in some order of elimination, and nothing is
    subtracted where the links are positive.
    """
    n = link.size
    if n <= _SHORT_CHAIN:
        found = [0.0]
        for a, d, b in zip(
            near[::-1].tolist(), link[::-1].tolist(), far[::-1].tolist(), strict=True
        ):
            load = b + found[-1]
            if not load + d > 0:
                raise Indefinite
            found.append(a + load * (d / (load + d)))
        return np.array(found[::-1])
    if n % 2:
        return _passed_on(np.append(near, 0.0), np.append(link, 1.0), np.append(far, 0.0))[:-1]
    middle = far[::2] + near[1::2]
    pivots = link[::2] + middle + link[1::2]
    if not pivots.min() > 0:
        raise Indefinite
    first, second = link[::2] / pivots, link[1::2] / pivots
    passed = np.empty(n + 1)
    passed[::2] = _passed_on(
        near[::2] + first * middle, first * link[1::2], far[1::2] + second * middle
    )
    load = far[1::2] + passed[2::2]
    passed[1::2] = near[1::2] + load * (link[1::2] / (load + link[1::2]))
    return passed


class _SharpFactor(Factor):
    def __init__(self, stiffness: Vector, diagonal: Vector) -> None:
        self._pivots = stiffness + diagonal
        # Of a change in the level before it, jump j undoes one share and keeps the other.
        self._undone, self._kept = stiffness / self._pivots, diagonal / self._pivots
        self._links = _recursion(self._kept)

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        pull = np.append((self._undone * rhs)[1:], 0.0)
        pull = blas.dtbsv(1, self._links, pull, lower=1, trans=1, diag=1, overwrite_x=1)
        jumps = (rhs - pull) / self._pivots
        levels = blas.dtbsv(1, self._links, jumps, lower=1, diag=1)
        jumps[1:] -= self._undone[1:] * levels[:-1]
        return jumps

    def inverse_diagonal(self, signal_map: Any = None) -> Vector | None:
        """Return the variances of the jumps, or of the levels; None for any other map."""
        levels = blas.dtbsv(1, _recursion(self._kept**2), 1 / self._pivots, lower=1, diag=1)
        if signal_map is None:
            return 1 / self._pivots + self._undone**2 * np.append(0.0, levels[:-1])
        if isinstance(signal_map, Steps) and signal_map.kernel.size == 1:
            return (signal_map.kernel[0] * signal_map.row_scale) ** 2 * levels[signal_map.rows]
        return None


def _recursion(factors: Vector) -> Matrix:
    """Return the bidiagonal matrix, in band storage, of z[j] = factors[j] · z[j − 1] + input[j]."""
    links = np.zeros((2, factors.size), order="F")
    links[1, :-1] = -factors[1:]
    return links


class BlurredSteps(LinearSystem):
    """The back end for steps under a kernel of k taps.

    A block's *window* is its state, followed by its own jumps. The state has k − 1 entries: the
    level k − 1 samples before the block, and the jumps since. The first block has none.
    """

    def __init__(self, problem: Problem, whitened: Steps) -> None:
        super().__init__(problem)
        n, weights = whitened.samples, whitened.sample_weights()
        self._state = whitened.kernel.size - 1
        length = max(_BLOCK, self._state)
        self._blocks: list[tuple[slice, Matrix]] = []
        for start in range(0, n, length):
            stop = min(start + length, n)
            # Each sample belongs to the block of the last jump that it feels.
            samples = np.arange(
                max(start - whitened.centre, 0), n if stop == n else stop - whitened.centre
            )
            model = whitened.model_block(samples, np.arange(max(start - self._state, 0), stop))
            self._blocks.append((slice(start, stop), model.T @ (weights[samples, None] * model)))

    def factor(self, diagonal: Vector, theta: Vector) -> Factor:
        stages = []
        passed = None
        for jumps, gram in reversed(self._blocks):
            window = gram.copy()
            size, state = len(window), self._state if jumps.start else 0
            if passed is not None:
                # The next state's level is the sum of this window's first entries.
                summed = size - self._state + 1
                window[:summed, :summed] += passed[0, 0]
                window[summed:, :summed] += passed[1:, :1]
                window[:summed, summed:] += passed[:1, 1:]
                window[summed:, summed:] += passed[1:, 1:]
            window.reshape(-1)[state * (size + 1) :: size + 1] += diagonal[jumps]
            root, failed = lapack.dpotrf(window[state:, state:].T, lower=1, clean=0)
            if failed:
                raise Indefinite
            coupling = window[state:, :state]
            if state:
                coupling = blas.dtrsm(1.0, root, coupling, lower=1)
                passed = window[:state, :state] - coupling.T @ coupling
            stages.append((jumps, root, coupling))
        return _BlurredFactor(stages, self._state)


class _BlurredFactor(Factor):
    def __init__(self, stages: list[tuple[slice, Matrix, Matrix]], state: int) -> None:
        self._stages, self._state = stages, state

    def solve(self, rhs: Vector, guess: Vector | None = None, tolerance: float = 1e-10) -> Vector:
        x = np.empty(rhs.size)
        pull = np.empty(0)
        for jumps, root, coupling in self._stages:
            state = coupling.shape[1]
            window = np.zeros(state + len(root))
            if pull.size:
                summed = window.size - self._state + 1
                window[:summed], window[summed:] = pull[0], pull[1:]
            x[jumps] = blas.dtrsv(root, window[state:] + rhs[jumps], lower=1)
            pull = window[:state] - x[jumps] @ coupling
        level, counted = 0.0, 0
        for jumps, root, coupling in reversed(self._stages):
            if jumps.start:
                first = jumps.start - self._state
                level += x[counted : first + 1].sum()
                counted = first + 1
                before = x[first : jumps.start].copy()
                before[0] = level
                x[jumps] -= coupling @ before
            x[jumps] = blas.dtrsv(root, x[jumps], lower=1, trans=1)
        return x
