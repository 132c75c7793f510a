"""A matrix whose column blocks stay with the workers that hold them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from priorpath.solver import checks
from priorpath.solver.arrays import Vector
from priorpath.solver.bregman._design import Design, Operand
from priorpath.solver.bregman.regularisers import L1
from priorpath.solver.parallel import dask_client


class ColumnBlocks(LinearOperator):
    """A = [A₁ A₂ … A_L], for `linearized` or any other method that takes an operator.

    With a regulariser that acts entry by entry, an iteration of linearized Bregman is one task a
    block: each updates and shrinks its own entries, and their products A_ℓ x_ℓ are summed.

    Args:
        blocks: Arrays, sparse matrices or operators with the same rows. With Dask, also futures
            of them, so that the whole matrix need never be in one place.
        executor: A Dask client or its executor, to which each block is sent once, here; after
            that only vectors travel. Or any `concurrent.futures` executor, best one of threads,
            since a pool of processes copies the block for every task. None works serially.
    """

    def __init__(self, blocks: Sequence[Any], executor: Any = None) -> None:
        if not isinstance(blocks, list | tuple) or not blocks:
            raise ValueError("blocks must be a list of matrices; try np.array_split(A, 2, axis=1).")
        # Dask's executor cannot place data, but the client behind it can.
        self._executor = dask_client(executor) or executor
        self._placement: list[dict[str, Any]] = [{} for _ in blocks]
        if hasattr(self._executor, "scatter"):
            self._blocks = self._place(blocks)
        else:
            self._blocks = [Design(block) for block in blocks]
        rows, widths = zip(*self._map(_shape), strict=True)
        if len(set(rows)) > 1:
            raise ValueError(f"The blocks have {list(rows)} rows. Split A by columns, not by rows.")
        edges = np.cumsum([0, *widths]).tolist()
        self._parts = [slice(start, end) for start, end in pairwise(edges)]
        super().__init__(float, (rows[0], edges[-1]))

    @classmethod
    def split(cls, A: Operand, count: int, executor: Any = None) -> ColumnBlocks:
        """Cut an array or a sparse matrix into `count` blocks of nearly equal width."""
        A = checks.linear_map("A", A)
        if isinstance(A, LinearOperator):
            raise ValueError("An operator cannot be cut. Pass a list of operators as the blocks.")
        count = checks.count("The number of blocks", count, most=A.shape[1])
        edges = [k * A.shape[1] // count for k in range(count + 1)]
        return cls([A[:, start:end] for start, end in pairwise(edges)], executor)

    def advance(
        self, v: Vector, push: Vector, regulariser: L1, kappa: float
    ) -> tuple[Vector, Vector, Vector]:
        """Return v + Aᵀ push, its proximal point x, and A x, in one round of tasks."""
        tasks = [(v[part], push, regulariser.part(part), kappa) for part in self._parts]
        vs, xs, products = zip(*self._map(_advance, tasks), strict=True)
        return np.concatenate(vs), np.concatenate(xs), np.sum(products, axis=0)

    def _matvec(self, x: Vector) -> Vector:
        return np.sum(self._map(Design.apply, [(x.ravel()[part],) for part in self._parts]), axis=0)

    def _rmatvec(self, y: Vector) -> Vector:
        return np.concatenate(self._map(Design.adjoint, [(y.ravel(),)] * len(self._parts)))

    def _place(self, blocks: Sequence[Any]) -> list[Any]:
        from distributed import Future, wait

        client = self._executor
        workers = sorted(client.nthreads())
        if not workers:
            raise ValueError("The Dask cluster has no workers. Start one, and try again.")
        placed = []
        for k, block in enumerate(blocks):
            if isinstance(block, Future):
                wait(block)
                if block.status != "finished":
                    block.result()
                (holders,) = client.who_has([block]).values()
                worker = holders[0]
            else:
                worker = workers[k % len(workers)]
                (block,) = client.scatter([block], workers=[worker], hash=False)
            # Tied to its worker, or an idle one would steal a task and fetch the block for it.
            self._placement[k] = {"workers": [worker], "pure": False}
            placed.append(client.submit(Design, block, **self._placement[k]))
        return placed

    def _map(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]] | None = None
    ) -> list[Any]:
        calls = list(zip(self._blocks, tasks or [()] * len(self._blocks), strict=True))
        if self._executor is None:
            return [function(block, *arguments) for block, arguments in calls]
        futures = [
            self._executor.submit(function, block, *arguments, **placement)
            for (block, arguments), placement in zip(calls, self._placement, strict=True)
        ]
        if hasattr(self._executor, "gather"):
            return list(self._executor.gather(futures))
        return [future.result() for future in futures]


def _shape(block: Design) -> tuple[int, int]:
    return block.shape


def _advance(
    block: Design, v: Vector, push: Vector, regulariser: L1, kappa: float
) -> tuple[Vector, Vector, Vector]:
    v = v + block.adjoint(push)
    x = regulariser.prox(v, kappa)
    return v, x, block.apply(x)
