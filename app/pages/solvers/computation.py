"""A long job with its line of status: how far it is, a way to stop it, and a way to go again."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from priorpath.app.jobs import Update, Urgency
from priorpath.app.state.study import Study
from priorpath.app.ui import Html, Markup, markup


class Computation(Html):
    """Runs one job at a time. Asking again for the same result changes nothing.

    Args:
        draw: Gets the items so far, and returns the share of the work that they are.
    """

    def __init__(
        self,
        study: Study,
        name: str,
        draw: Callable[[tuple[Any, ...]], float],
        urgency: Urgency = Urgency.NORMAL,
        keep_all: bool = True,
    ) -> None:
        super().__init__(classes="line", on_action=self._act)
        self._tab, self._slot, self._draw = study.tab, f"{study.slot} {name}", draw
        self._urgency, self._keep_all = urgency, keep_all
        self._request: tuple[Hashable, Callable[[], Iterable[Any]]] | None = None
        self.update = Update()

    def request(self, key: Hashable, work: Callable[[], Iterable[Any]]) -> None:
        if self._request is None or self._request[0] != key:
            self._request = key, work
            self._start()

    def pause(self) -> None:
        """Drop an unfinished job, which the next request starts afresh."""
        if not self.update.done:
            self._tab.cancel(self._slot)
            self._request = None

    def clear(self, error: str = "") -> None:
        """Drop the job and its results, perhaps because there is no problem to work on."""
        self._tab.cancel(self._slot)
        self._request, self.update = None, Update()
        self._draw(())
        self.show(_error(error) if error else "Making the problem…")

    def _start(self) -> None:
        if self._request is not None:
            key, work = self._request
            self._deliver(Update())
            options: dict[str, Any] = {"urgency": self._urgency, "keep_all": self._keep_all}
            self._tab.submit(self._slot, work, self._deliver, key=key, **options)

    def _act(self, action: str) -> None:
        if action == "stop":
            self._tab.stop(self._slot)
        elif action == "again":
            self._start()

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
