"""Ends the processes of `--processes` with their parent, however that one ends.

Tornado's parent only waits for its children and passes no signal on. So it holds the writing end
of a pipe that they all read: the pipe closes when it lets go or dies, even by SIGKILL.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

GRACE_SECONDS = 5.0
"""How long a child may take to shut down in good order."""


@cache
def prepare() -> tuple[int, int, int]:
    """Make the pipe, before the fork. Return the parent's id and the two ends."""
    return os.getpid(), *os.pipe()


def end_with_parent() -> None:
    """In a forked child, start to watch the pipe. Elsewhere, do nothing."""
    parent, reading, writing = prepare()
    if os.getpid() != parent:
        os.close(writing)
        threading.Thread(target=_watch, args=(reading,), name="lifeline", daemon=True).start()


def _watch(reading: int) -> None:
    os.read(reading, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(0)


@contextmanager
def outliving_children() -> Iterator[None]:
    """Have SIGTERM leave the block, and let the parent leave it last, when the port is free."""
    parent, _, writing = prepare()
    # A container's first process would ignore a signal for which it has no handler.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    finally:
        if os.getpid() == parent:
            os.close(writing)
            with suppress(ChildProcessError):
                while True:
                    os.wait()
