"""Finished results that every tab of the process may reuse."""

from __future__ import annotations

import sys
import threading
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

from priorpath.app import limits
from priorpath.app.jobs.job import Job, Update


def size_in_bytes(value: object) -> int:
    """Estimate the memory that a result holds, counting each object once."""
    total, seen, stack = 0, set(), [value]
    while stack:
        item = stack.pop()
        if isinstance(item, int | float | type) or (callable(item) and not hasattr(item, "shape")):
            continue
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            total += item.nbytes
            continue
        total += sys.getsizeof(item)
        if isinstance(item, dict):
            stack.extend(item.values())
        elif isinstance(item, list | tuple):
            stack.extend(item)
        elif hasattr(item, "__dict__"):
            stack.append(vars(item))
    return total


class Cache:
    """A least-recently-used store, bounded in bytes and entries, that knows what is under way."""

    def __init__(
        self, most_bytes: int = limits.CACHE_BYTES, most_entries: int = limits.CACHE_ENTRIES
    ) -> None:
        self._most_bytes, self._most_entries = most_bytes, most_entries
        self._entries: OrderedDict[Hashable, tuple[Update, int]] = OrderedDict()
        self._pinned: dict[Hashable, Update] = {}
        self._owners: dict[Hashable, Job] = {}
        self._lock = threading.Lock()
        self.bytes = 0

    def get(self, key: Hashable) -> Update | None:
        with self._lock:
            if key not in self._entries:
                return self._pinned.get(key)
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, update: Update, pinned: bool = False) -> None:
        """Keep a result until newer ones push it out, or for good if it is `pinned`."""
        if pinned:
            self._pinned[key] = update
            return
        size = size_in_bytes(update.items)
        with self._lock:
            # One huge result must not push out everything that a class shares.
            if size > self._most_bytes // 2 or key in self._entries:
                return
            self._entries[key] = (update, size)
            self.bytes += size
            while self.bytes > self._most_bytes or len(self._entries) > self._most_entries:
                self.bytes -= self._entries.popitem(last=False)[1][1]

    def claim(self, job: Job) -> Job:
        """Return the job that computes this key: an equal one under way, or else this one."""
        with self._lock:
            owner = self._owners.get(job.key)
            if owner is None or owner.cancelled or owner.urgency > job.urgency:
                owner = self._owners[job.key] = job
            return owner

    def release(self, job: Job) -> None:
        with self._lock:
            if self._owners.get(job.key) is job:
                del self._owners[job.key]


CACHE = Cache()
