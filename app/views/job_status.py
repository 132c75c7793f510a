"""A long job with its line of status: how far it is, a way to stop it, and a way to go again."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from priorpath.app.jobs import Update
from priorpath.app.jobs.slot import Slot, Work
from priorpath.app.state.study import Study
from priorpath.app.ui import Html, Markup, markup


class JobStatus(Html):
    """Shows the state of a `Slot`, whose options it takes.

    Args:
        draw: Gets the items so far, and returns the share of the work that they are.
    """

    def __init__(
        self, study: Study, name: str, draw: Callable[[tuple[Any, ...]], float], **options: bool
    ) -> None:
        super().__init__(classes="line", on_action=self._act)
        self._slot, self._draw = Slot(study, name, self._deliver, **options), draw
        self._work: Work = tuple
        self.update = Update()

    def request(self, key: Hashable, work: Work) -> None:
        self._work = work
        if self._slot.request(key, work):
            self._deliver(Update())

    def pause(self) -> None:
        self._slot.pause()

    def clear(self, error: str = "") -> None:
        """Drop the job and its results, perhaps because there is no problem to work on."""
        self._slot.cancel()
        self.update = Update()
        self._draw(())
        self.show(_error(error) if error else "Making the problem…")

    def _act(self, action: str) -> None:
        if action == "stop":
            self._slot.stop()
        elif action == "again" and (key := self._slot.key) is not None:
            self._slot.cancel()
            self.request(key, self._work)

    def _deliver(self, update: Update) -> None:
        self.update = update
        share = self._draw(update.items)
        again = markup('<button class="small" data-action="again">Run again</button>')
        if update.error:
            self.show(markup("{} {}", _error(update.error), again))
        elif update.stopped:
            self.show(markup("Stopped at {}. {}", f"{share:.0%}", again))
        elif update.done:
            self.show(markup('<span class="hint" role="status">Finished.</span>'))
        else:
            self.show(
                markup(
                    '<button class="small" data-action="stop">Stop</button> '
                    '<progress value="{}" aria-label="Progress"></progress> Computing… {}',
                    share,
                    f"{share:.0%}",
                )
            )


def _error(text: str) -> Markup:
    return markup('<span class="error" role="alert">{}</span>', text)
