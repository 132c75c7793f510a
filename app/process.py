"""What all tabs of one server process share."""

import os
import threading
from concurrent.futures import Executor
from functools import cache
from pathlib import Path

SCHEDULER_VARIABLE = "PRIORPATH_SCHEDULER"
LESSONS_VARIABLE = "PRIORPATH_LESSONS"

_executors: dict[str, Executor] = {}
_connecting = threading.Lock()


@cache
def limit_blas() -> None:
    """Hold BLAS to one thread for good: its pool is very slow beside any other busy process."""
    import scipy.linalg  # noqa: F401  (the limit reaches only the libraries that are loaded)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def silence_empty_plots() -> None:
    """Keep Bokeh from warning of a page that is served before its first result."""
    from bokeh.core.validation import silence, warnings

    silence(warnings.EMPTY_LAYOUT)
    silence(warnings.MISSING_RENDERERS)


def executor() -> Executor | None:
    """Return the cluster's executor, or None to compute here. It may block: call it in a job."""
    from priorpath.app.state import memory
    from priorpath.solver.parallel import connect, dask_client

    address = os.environ.get(SCHEDULER_VARIABLE)
    # A cluster would be sent a pickled copy of what a program has asked only to look at.
    if not address or memory.is_in_use():
        return None
    with _connecting:
        # A scheduler that was restarted must not need a restart of the server too.
        if address not in _executors or dask_client(_executors[address]).status != "running":
            _executors[address] = connect(address)
        return _executors[address]


def lessons_folder() -> Path | None:
    """Return the folder of the lecturer's own lessons, if one is set."""
    folder = os.environ.get(LESSONS_VARIABLE)
    return Path(folder) if folder else None
