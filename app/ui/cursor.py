"""The cursor t, which runs through many plots without the server."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, Span

from priorpath.app.state.workspace import Workspace
from priorpath.app.ui.canvas import add_canvas
from priorpath.app.ui.fields import read_number
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.widget import Message, Widget


class Cursor(Widget):
    """A slider with play and step for `workspace.cursor`, which runs from 0 to 1.

    The browser moves the lines and the frames by itself, and tells the workspace afterwards.

    Args:
        domain: The axis values at 0 and 1, where the plots' axis is not t itself.
        log: Whether the cursor covers that axis logarithmically.
    """

    def __init__(
        self, workspace: Workspace, domain: tuple[float, float] = (0.0, 1.0), log: bool = False
    ) -> None:
        self._workspace = workspace
        self._from_browser = workspace.cursor
        # It holds the position, in the browser alone. The plots' canvases draw the line.
        self.line = Span(dimension="height", syncable=False)
        super().__init__(
            "cursor", self._receive_position, line=self.line.id, t=workspace.cursor, moves=0
        )
        self.set_stops([], [])
        self.set_domain(domain, log)
        workspace.param.watch(self._follow_workspace, "cursor")
        workspace.param.watch(self._send_stops, "live")

    def set_domain(self, domain: tuple[float, float], log: bool = False) -> None:
        low, high = map(float, domain)
        t = self._workspace.cursor
        self.line.location = low * (high / low) ** t if log else low + t * (high - low)
        self.set(domain=[low, high], log=log)

    def set_stops(self, stops: Sequence[float], labels: Sequence[str], hold: bool = False) -> None:
        """Say where on the axis the steps land, and what to read out at each.

        With `hold`, a label holds until the next stop; otherwise the nearest one is shown.
        """
        self._stops = {"stops": stops, "labels": labels, "hold": hold}
        self._send_stops()

    def attach(self, plot: Any) -> None:
        """Draw the cursor in a plot, and let a tap there move it."""
        add_canvas(plot)
        plot.tags = [["cursor", self.line]]
        move = CustomJS(args={"line": self.line.id}, code=static_text("js/callbacks/tap.js"))
        plot.js_on_event("tap", move)

    def follow(
        self, frames: ColumnDataSource, *shown: ColumnDataSource, hold: bool = False
    ) -> None:
        """Keep sources showing the row of `frames` at the cursor.

        `frames` has an ascending column "t" in axis values. Each of its other columns has an array
        in each row (a 2-D array travels fastest), which is copied to the shown sources that have a
        column of that name. If a shown source has other columns, set them on the server, with any
        values of the same length in these.
        """
        for source in shown:
            source.syncable = False
        arguments = {"frames": frames, "shown": list(shown), "line": self.line, "hold": hold}
        show = CustomJS(args=arguments, code=static_text("js/callbacks/frame.js"))
        self.line.js_on_change("location", show)
        frames.js_on_change("streaming", show)
        for source in (frames, *shown):
            source.js_on_change("data", show)

    def paint(
        self, plot: Any, frames: ColumnDataSource, *shown: ColumnDataSource, hold: bool = False
    ) -> None:
        """As `follow`, but on the plot's canvas, which keeps up with the screen.

        Bokeh never sees these rows, so they move no range and have no hover. The frames must be
        2-D arrays of floats, and may be those of a `LiveSource`.
        """
        add_canvas(plot)
        for source in shown:
            source.tags = [["frames", frames, self.line, hold]]

    def _send_stops(self, *_: Any) -> None:
        self.set_bulk(self._stops, self._workspace.live)

    def _receive_position(self, message: Message) -> None:
        self._from_browser = min(max(read_number("t", message.get("t")), 0.0), 1.0)
        self._workspace.cursor = self._from_browser

    def _follow_workspace(self, event: Any) -> None:
        # An echo of the browser's own position would arrive late, and pull the slider back.
        if event.new != self._from_browser:
            self._from_browser = event.new
            self.set(t=event.new, moves=self._state["moves"] + 1)
