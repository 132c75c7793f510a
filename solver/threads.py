"""One BLAS thread while a solver runs.

Small factorisations gain nothing from a pool of threads, and beside one other busy process the
pool's spinning makes them a hundred times slower.
"""

import os
import threading
from typing import Any

import scipy.linalg  # noqa: F401  (the limit reaches only libraries that are loaded)
from threadpoolctl import ThreadpoolController


class _OneThread:
    """A context that any number of threads may be inside at once.

    The limit is process-wide, so the first to enter sets it and the last to leave restores it.
    A library that is already down to one thread is never touched.
    """

    def __init__(self) -> None:
        self._libraries: list[Any] | None = None
        self._lock = threading.Lock()
        self._inside = 0
        self._restore: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self._inside:
                pools = [(library, library.get_num_threads() or 1) for library in self._libraries]
                self._restore = [(library, size) for library, size in pools if size > 1]
                for library, _ in self._restore:
                    library.set_num_threads(1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                for library, size in self._restore:
                    library.set_num_threads(size)

    def _renew_lock(self) -> None:
        # A child must not inherit a lock that another thread of its parent held.
        self._lock = threading.Lock()


one_blas_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_blas_thread._renew_lock)
