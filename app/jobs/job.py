"""One piece of work, and what it reports."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

log = logging.getLogger("priorpath")


class Urgency(IntEnum):
    """A worker always turns to its most urgent job."""

    DRAG = 0
    NORMAL = 1
    BACKGROUND = 2


@dataclass(frozen=True)
class Update:
    """All that a job has yielded so far. Updates may be skipped, but never the last one.

    Attributes:
        done: Nothing more will come: the job finished, failed or was stopped.
        error: Why it failed, in words for the user.
        seconds: The processor time spent on it.
    """

    items: tuple[Any, ...] = ()
    done: bool = False
    error: str | None = None
    stopped: bool = False
    seconds: float = 0.0

    @property
    def complete(self) -> bool:
        """Whether the job ran to its end."""
        return self.done and self.error is None and not self.stopped


@dataclass(eq=False)
class Job:
    """A generator with its place in a tab. Jobs with an equal `key` give equal items."""

    slot: str
    work: Callable[[], Iterable[Any]]
    deliver: Callable[[Update], None]
    urgency: Urgency = Urgency.NORMAL
    key: Hashable | None = None
    keep_all: bool = True
    items: list[Any] = field(default_factory=list)
    iterator: Iterator[Any] | None = None
    seconds: float = 0.0
    cancelled: bool = False
    unreported: bool = False
    submitted: float = field(default_factory=time.monotonic)
    began: float = field(default_factory=time.monotonic)
    reported: float = field(default_factory=time.monotonic)

    def update(self, done: bool = False, error: str | None = None, stopped: bool = False) -> Update:
        return Update(tuple(self.items), done, error, stopped, self.seconds)


def in_words(error: Exception) -> str:
    """Say what went wrong without a traceback. What is not the user's doing goes to the log."""
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Try a smaller problem or fewer points."
    log.error("Unexpected failure", exc_info=error)
    return "Something went wrong on the server; its log has the details. Try other settings."
