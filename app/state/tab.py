"""One browser tab: its workspace, its files and its worker."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from priorpath.app.jobs.cache import CACHE
from priorpath.app.jobs.delivery import Mailbox
from priorpath.app.jobs.job import Job, Update, Urgency
from priorpath.app.jobs.worker import Worker
from priorpath.app.state.files import Files
from priorpath.app.state.study import Study
from priorpath.app.state.workspace import Workspace
from priorpath.app.ui.batch import batch


class Tab:
    """What every page of a tab is given.

    Args:
        notify: Shows the user a notice.
        go: Switches to the page of that name.
        on_sent: Called after each delivery of results.
        arguments: The query of the address at which the tab was opened.
    """

    def __init__(
        self,
        document: Any,
        notify: Callable[[str], None],
        go: Callable[[str], None],
        on_sent: Callable[[], None],
        arguments: dict[str, str],
    ) -> None:
        self.notify, self.go, self.arguments = notify, go, arguments
        self.mailbox = Mailbox(document, partial(batch, document), on_sent)
        self._worker = Worker(self.mailbox.post)
        # One page load can run the script in two processes, so jobs wait for the connection.
        self._waiting: dict[str, Job] | None = {}
        self.workspace = Workspace()
        self.files = Files(self.workspace)
        self.study = Study(self, self.workspace)

    def submit(
        self,
        slot: str,
        work: Callable[[], Iterable[Any]],
        deliver: Callable[[Update], None],
        *,
        urgency: Urgency = Urgency.NORMAL,
        key: Hashable | None = None,
        keep_all: bool = True,
    ) -> None:
        """Iterate `work()` in the worker, in place of the job in that slot.

        Args:
            work: It runs in another thread: it must not touch the page or read the workspace. A
                ValueError from it reaches `deliver` as the update's `error`.
            deliver: Called on the page's thread with all items so far, and last with `done`.
            key: Names the result, for sharing with equal jobs of any tab. Leave items unchanged.
            keep_all: If false, an update holds only the latest item.
        """
        job = Job(slot, work, deliver, urgency, key, keep_all)
        if self._waiting is None:
            self._worker.submit(job)
        else:
            self._waiting[slot] = job

    def cancel(self, slot: str) -> None:
        """End a job; nothing more of it is delivered."""
        if self._waiting is not None:
            self._waiting.pop(slot, None)
        self._worker.cancel(slot)

    def stop(self, slot: str) -> None:
        """End a job, and deliver what it has with `stopped` set."""
        self._worker.stop(slot)

    def deliver_cached(self) -> None:
        """Before the connection, fill in the results that the process has already."""
        while self._waiting:
            found = ((job, CACHE.get(job.key)) for job in self._waiting.values())
            ready = next(((job, update) for job, update in found if update is not None), None)
            if ready is None:
                return
            job, update = ready
            del self._waiting[job.slot]
            job.deliver(update)

    def start(self) -> None:
        """Start the jobs that waited for the connection."""
        waiting, self._waiting = self._waiting or {}, None
        for job in waiting.values():
            self._worker.submit(job)

    def close(self) -> None:
        self._worker.close()
        self.files.clear()
