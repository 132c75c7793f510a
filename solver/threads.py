"""One BLAS thread while a solver runs.

Small factorisations gain nothing from a pool of threads, and beside one other busy process the
pool's spinning makes them a hundred times slower.
"""

import os
import threading
from typing import Any

import scipy.linalg  # noqa: F401  (the limit reaches only libraries that are loaded)
from threadpoolctl import ThreadpoolController


class _Held(threading.local):
    depth = 0
    limiter: Any = None


class _OneThread:
    """A context that any number of threads may be inside at once, to any depth.

    The limit is process-wide for some libraries and per thread for others, and threadpoolctl lets
    only the thread that set a shared limit lift it. So a thread sets the limit only if it finds a
    pool in use, and lifts only its own. Where the limit is in place already, nothing is touched.
    """

    def __init__(self) -> None:
        self._blas: Any = None
        self._lock = threading.Lock()
        self._held = _Held()

    def __enter__(self) -> None:
        with self._lock:
            if self._blas is None:
                self._blas = ThreadpoolController().select(user_api="blas")
            sizes = (library.get_num_threads() or 1 for library in self._blas.lib_controllers)
            if self._held.limiter is None and any(size > 1 for size in sizes):
                self._held.limiter = self._blas.limit(limits=1)
            self._held.depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._held.depth -= 1
            if not self._held.depth and self._held.limiter is not None:
                self._held.limiter.restore_original_limits()
                self._held.limiter = None

    def _renew_lock(self) -> None:
        # A child must not inherit a lock that another thread of its parent held.
        self._lock = threading.Lock()


one_blas_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_blas_thread._renew_lock)
