"""Many small tasks that share one large argument, run here, in a pool or on a Dask cluster."""

from __future__ import annotations

import logging
import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

IN_FLIGHT = 64
"""Tasks handed out at once: enough to fill a small cluster, few enough to stop quickly."""

WAIT_SECONDS = 0.05
"""The longest that `run_in_order` keeps its caller waiting for an executor."""

WORKER_PATIENCE = 20.0
"""Seconds for which a study on `connect`'s executor waits while the scheduler has no worker."""

_ASK_SECONDS = 1.0

_LOST = "The connection to the Dask scheduler was lost. Check that it runs, and connect again."


def run_tasks(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Iterable[Item],
    executor: Executor | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yield (index, function(shared, item)) for each item, as the tasks finish.

    Without an executor the tasks run in this thread, in order, one for each step of the iterator.
    To cancel is to stop iterating. On Dask, `shared` travels to each worker once.
    """
    if executor is None:
        for index, item in enumerate(items):
            yield index, function(shared, item)
        return

    waiting = enumerate(items)
    running: dict[Future[Result], int] = {}
    cluster = _ClusterWatch(executor)
    with _bound(function, shared, executor) as submit:
        try:
            while True:
                cluster.check()
                for index, item in islice(waiting, IN_FLIGHT - len(running)):
                    running[submit(item)] = index
                if not running:
                    return
                for future in wait(running, WAIT_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


def run_in_order(
    function: Callable[[Shared, Item], Iterable[Result]],
    shared: Shared,
    items: Iterable[Item],
    executor: Executor | None = None,
    in_flight: int = IN_FLIGHT,
) -> Iterator[Result | None]:
    """Yield all that the generators function(shared, item) yield, in the order of the items.

    Without an executor each result comes as soon as it is made. With one, a task's results come
    together, at most `in_flight` tasks hold theirs at once, and None is yielded now and then while
    there is nothing new, so that the caller can stop or do something else.
    """
    if executor is None:
        for item in items:
            yield from function(shared, item)
        return

    waiting = iter(items)
    running: deque[Future[list[Result]]] = deque()
    cluster = _ClusterWatch(executor)
    with _bound(partial(_collected, function), shared, executor) as submit:
        try:
            while True:
                cluster.check()
                for item in islice(waiting, in_flight - len(running)):
                    running.append(submit(item))
                if not running:
                    return
                if wait([running[0]], WAIT_SECONDS).done:
                    yield from running.popleft().result()
                else:
                    yield None
        finally:
            for future in running:
                future.cancel()


def _collected(
    function: Callable[[Shared, Item], Iterable[Result]], shared: Shared, item: Item
) -> list[Result]:
    return list(function(shared, item))


def connect(address: str, timeout: float = 10.0, patience: float = WORKER_PATIENCE) -> Executor:
    """Return an executor on the Dask scheduler at `address`. Shutting it down disconnects.

    Args:
        timeout: Seconds in which the scheduler must answer.
        patience: Seconds without any worker after which a study fails. Give `math.inf` for a
            cluster that starts its workers on demand.
    """
    try:
        from distributed import Client
        from distributed.cfexecutor import ClientExecutor
    except ImportError:
        raise ValueError(
            'A scheduler needs Dask, which is not installed. Install the "cluster" extra: '
            'pip install ".[cluster]" in the project\'s folder.'
        ) from None

    class Connection(ClientExecutor):
        worker_patience = patience

        def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
            if self._client.status == "running":
                super().shutdown(wait=wait and not cancel_futures)
            self._client.close()

    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Check the address, which looks like tcp://HOST:8786."
        ) from None
    return Connection(client, pure=False)


def dask_client(executor: Executor | None) -> Any:
    """Return the Dask client behind an executor, or None for any other executor."""
    is_dask = any(kind.__module__ == "distributed.cfexecutor" for kind in type(executor).__mro__)
    return getattr(executor, "_client", None) if is_dask else None


class _ClusterWatch:
    """Notices when Dask's futures would never finish: the scheduler is lost, or has no workers."""

    def __init__(self, executor: Executor) -> None:
        self._client = dask_client(executor)
        # A program's own client may belong to a cluster that takes minutes to start a worker.
        self._patience = getattr(executor, "worker_patience", math.inf)
        self._asked = -math.inf
        self._empty_since: float | None = None

    def check(self) -> None:
        if self._client is None:
            return
        _check_connection(self._client)
        now = time.monotonic()
        if now - self._asked < min(_ASK_SECONDS, self._patience):
            return
        self._asked = now
        address = self._client.scheduler.address
        if self._client.nthreads():
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            logging.getLogger("priorpath").warning(
                "The Dask scheduler at %s has no workers. Waiting for one.", address
            )
        elif now - self._empty_since >= self._patience:
            raise ValueError(
                f"The Dask scheduler at {address} has had no workers for {self._patience:g} s. "
                f"Start one with `dask worker {address}`, or do without the scheduler."
            )


def _check_connection(client: Any) -> None:
    if client.status != "running":
        raise ValueError(_LOST)


@contextmanager
def _bound(
    function: Callable[[Shared, Item], Result], shared: Shared, executor: Executor
) -> Iterator[Callable[[Item], Future[Result]]]:
    """Give a function that starts the task of one item.

    On Dask the shared value is a worker plugin. Scattered data would be lost with the worker that
    holds it; a plugin is kept by the scheduler, and reaches workers that join later too.
    """
    client = dask_client(executor)
    if client is None:
        yield lambda item: executor.submit(function, shared, item)
        return

    from distributed import KilledWorker, WorkerPlugin
    from distributed.comm import CommClosedError

    holder = WorkerPlugin()
    holder.shared = shared
    name = f"priorpath-{uuid.uuid4().hex}"
    _check_connection(client)
    try:
        client.register_plugin(holder, name=name)
        yield partial(_submit_to_dask, client, partial(_with_plugin, function, name))
    except KilledWorker:
        raise ValueError(
            "Several Dask workers died on one task. Give them more memory, or compute locally."
        ) from None
    except (CancelledError, CommClosedError):
        raise ValueError(_LOST) from None
    finally:
        # A worker or a scheduler that is gone cannot confirm, and has nothing left to free.
        if client.status == "running":
            with suppress(OSError):
                client.unregister_worker_plugin(name)


def _submit_to_dask(client: Any, task: Callable[[Item], Result], item: Item) -> Future[Result]:
    """Start a task. Dask's own executor fails one whose worker is lost just as its result comes."""
    remote = client.submit(task, item, pure=False)
    local: Future[Result] = Future()

    async def relay() -> None:
        try:
            finish = partial(local.set_result, await client.gather(remote, asynchronous=True))
        except BaseException as error:
            finish = partial(local.set_exception, error)
        if local.set_running_or_notify_cancel():
            finish()

    def pass_on_cancel(_: object) -> None:
        if local.cancelled() and client.status == "running":
            with suppress(OSError):
                remote.cancel()

    local.add_done_callback(pass_on_cancel)
    client.loop.add_callback(relay)
    return local


def _with_plugin(function: Callable[[Any, Item], Result], name: str, item: Item) -> Result:
    from distributed import get_worker

    return function(get_worker().plugins[name].shared, item)
