"""One result of a view, kept in step with what it depends on."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any

from priorpath.app.jobs.job import Update, Urgency

if TYPE_CHECKING:
    from priorpath.app.state.study import Study

Work = Callable[[], Iterable[Any]]


class Slot:
    """Submits a job only when its key changes. The key also names the result in the cache.

    During a drag the running job finishes before the newest starts: cutting each one short would
    show nothing until the release.
    """

    def __init__(
        self,
        study: Study,
        name: str,
        deliver: Callable[[Update], None],
        *,
        background: bool = False,
        keep_all: bool = False,
    ) -> None:
        self._study, self._name, self._deliver = study, f"{study.slot} {name}", deliver
        self._background, self._keep_all = background, keep_all
        self._next: tuple[Hashable, Work] | None = None
        self.key: Hashable = None
        self.running = False

    def request(self, key: Hashable, work: Work) -> bool:
        """Ask for the result with this key, and say whether it is another than the last."""
        self._next, live = None, self._study.workspace.live and not self._background
        if key == self.key:
            return False
        if live and self.running:
            self._next = key, work
            return True
        self.key, self.running = key, True
        usual = Urgency.BACKGROUND if self._background else Urgency.NORMAL
        self._study.tab.submit(
            self._name,
            work,
            self._receive,
            urgency=Urgency.DRAG if live else usual,
            key=key,
            keep_all=self._keep_all,
        )
        return True

    def cancel(self) -> None:
        """End the job and forget its key."""
        self.key, self._next, self.running = None, None, False
        self._study.tab.cancel(self._name)

    def pause(self) -> None:
        """Cancel the job if it is unfinished, so that the next request starts it again."""
        if self.running:
            self.cancel()

    def stop(self) -> None:
        """End the job, and deliver what it has."""
        self._study.tab.stop(self._name)

    def _receive(self, update: Update) -> None:
        self.running = not update.done
        if update.done and self._next is not None:
            self.request(*self._next)
        self._deliver(update)
