"""`priorpath.explore`: the dashboard on a problem that a program holds in memory."""

from __future__ import annotations

import atexit
import html
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from priorpath.data import Case
from priorpath.solver import Path, Problem

if TYPE_CHECKING:
    from priorpath.result import Fit

FIRST_TAB_SECONDS = 60.0
"""How long a script that has ended waits for the browser that it asked for."""

RELOAD_SECONDS = 5.0
"""How long there must be no tab before the user counts as gone: a reload leaves a gap."""

_LOOK_SECONDS = 0.1


def explore(
    problem_or_case_or_fit: Problem | Case | Fit | Path,
    waypoints: Any = None,
    show: bool = True,
    *,
    port: int = 0,
) -> Explorer:
    """Open the dashboard on a problem, and return at once.

    A thread of this program serves it on loopback. The problem, which may be a LinearOperator,
    is neither copied, pickled nor written to disk.

    Args:
        problem_or_case_or_fit: What to look at. A Path stands for its problem and its waypoints.
        waypoints: Path A's list of (r, η, ϑ), or up to three lists as {"A": …, "B": …, "C": …}.
            By default the fitted path, or else one that is chosen from the data.
        show: Whether to show the page: in the cell of a notebook, and otherwise in a browser. A
            script that shows it and never calls `stop` ends only when the tab is closed.
        port: A fixed port, as an SSH tunnel needs. By default any free one.

    >>> from priorpath.data import load_example
    >>> with explore(load_example("nile"), show=False) as explorer:
    ...     list(explorer.paths)
    ['A']
    """
    explorer = Explorer(_case(problem_or_case_or_fit), waypoints, port)
    if show:
        explorer.show()
    return explorer


class Explorer:
    """A running dashboard, as `explore` returns it. Leaving a `with` block stops it.

    Attributes:
        url: The address of the page, which only this machine can open.
    """

    def __init__(self, case: Case, waypoints: Any = None, port: int = 0) -> None:
        from priorpath.app.server.background import BackgroundServer
        from priorpath.app.server.showing import Showing

        if type(port) is not int or not 0 <= port < 2**16:
            raise ValueError(f"The port must be a whole number up to 65535, not {port!r}.")
        self._showing = Showing(case, waypoints)
        try:
            self._server = BackgroundServer(self._showing.open_tab, port)
        except BaseException:
            self._showing.close()
            raise
        self.url: str = self._server.url
        self._running = True
        self._stopping = threading.Lock()

    @property
    def paths(self) -> dict[str, Path]:
        """The paths that the page shows now, by their letters; after `stop`, its last ones.

        Each is whole: one that the page has not finished is computed here.
        """
        return self._showing.paths()

    def show(self, height: int = 760) -> None:
        """Show the page in a notebook's cell, so many pixels high, or else open a browser."""
        if not self._running:
            raise ValueError("This explorer has stopped. Call priorpath.explore again.")
        if _in_notebook():
            from IPython.display import display

            display({"text/html": self._frame(height), "text/plain": self.url}, raw=True)
            return
        print(f"priorpath is at {self.url}", file=sys.stderr)
        # A browser in the terminal, or one that $BROWSER names, returns only when it is closed.
        threading.Thread(target=webbrowser.open, args=(self.url,), daemon=True).start()
        # Pages import these late, through their libraries, and at exit that is refused.
        for module in ("thread", "process"):
            import_module(f"concurrent.futures.{module}")
        atexit.unregister(self._linger)
        atexit.register(self._linger)

    def wait(self) -> None:
        """Block until the page has been opened and its last tab closed, or until Ctrl-C."""
        self._wait(first_tab_seconds=float("inf"))

    def stop(self) -> None:
        """End the page's work, and free the port. A second call does nothing."""
        with self._stopping:
            if self._running:
                self._running = False
                atexit.unregister(self._linger)
                self._server.stop()
                self._showing.close()

    def __enter__(self) -> Explorer:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>" if self._running else "<Explorer, stopped>"

    def _frame(self, height: int) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="priorpath" width="100%" height="{int(height)}" '
            'style="border: 1px solid #8884; box-sizing: border-box" allow="clipboard-write">'
            f'</iframe><a href="{url}" target="_blank" rel="noopener">Open in a tab of its own</a>'
        )

    def _wait(self, first_tab_seconds: float) -> None:
        started = time.monotonic()
        with suppress(KeyboardInterrupt):
            while self._running:
                alone = self._server.seconds_alone
                if alone is None and time.monotonic() - started > first_tab_seconds:
                    return
                if alone is not None and alone > RELOAD_SECONDS:
                    return
                time.sleep(_LOOK_SECONDS)

    def _linger(self) -> None:
        """Keep a script that has reached its last line from leaving a dead page."""
        has_failed, is_prompt = hasattr(sys, "last_value"), hasattr(sys, "ps1")
        if has_failed or is_prompt:
            return
        if (3, 12) <= sys.version_info < (3, 12, 3):  # These start no thread at exit.
            print("To keep the page alive, end the script with explorer.wait().", file=sys.stderr)
            return
        if (self._server.seconds_alone or 0) <= RELOAD_SECONDS:
            print("Close the page's tab, or press Ctrl-C, to end.", file=sys.stderr)
        self._wait(FIRST_TAB_SECONDS)
        self.stop()


def _case(subject: Any) -> Case:
    from priorpath.inputs import case_of

    if isinstance(subject, Problem):
        return case_of(subject)
    if isinstance(subject, Path):
        spacing = subject.options.get("spacing", "linear")
        points = subject.options.get("points", len(subject))
        case = case_of(subject.problem)
        return replace(case, waypoints=subject.waypoints, points=points, spacing=spacing)
    case = getattr(subject, "case", subject)
    if not isinstance(case, Case):
        raise ValueError(
            f"explore takes a Problem, a Case, a Fit or a Path, and not {type(subject).__name__}. "
            "For a file or an array, give it what priorpath.fit returns."
        )
    return case


def _in_notebook() -> bool:
    """Whether a Jupyter kernel runs this code. Spyder's console has one too, and shows no HTML."""
    ipython = sys.modules.get("IPython")
    shell = None if ipython is None else ipython.get_ipython()
    return hasattr(shell, "kernel") and "spyder_kernels" not in sys.modules
