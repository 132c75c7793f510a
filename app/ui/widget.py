"""The one bridge between Python and the modules in static/js.

Panel's own text panes and widgets make Bokeh lay out and repaint every plot when they change,
which a drag cannot afford. One component class also means one model definition, which every
browser has from the start, whichever page is built later.

Panel takes milliseconds to pass on an event or a change. So the browser's messages go straight to a
Bokeh model, and what changes with every picture of a drag travels in that picture.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS
from panel.custom import JSComponent

from priorpath.app.ui import channel
from priorpath.app.ui.batch import batch

Message = dict[str, Any]

_NUMBERS = count()


class Bridge(JSComponent):
    """Shows the module `kind`. State flows down as JSON; the browser answers with messages."""

    kind = param.String()
    address = param.String()
    state = param.String("{}")
    bulk = param.String("null")

    _esm = Path(__file__).parent.parent / "static" / "js" / "bridge.js"


class Widget:
    """A part of a page drawn by static/js/KIND.js, which exports `mount(root, link)`.

    Args:
        on_message: Gets each object that the browser sends. Anyone may have written it.
        fill: Whether to take the height that is left, as a plot does, instead of its own.
    """

    def __init__(
        self,
        kind: str,
        on_message: Callable[[Message], None] | None = None,
        *,
        fill: bool = False,
        **state: Any,
    ) -> None:
        self._state = state
        self._on_message = on_message
        self._pictured: dict[str, str] = {}
        # Any model would do. The browser sets its tags to a serial number and a message.
        self._inbox = CustomJS(code="")
        self._inbox.on_change("tags", self._receive)
        self.layout = Bridge(
            kind=kind,
            address=f"priorpath widget {next(_NUMBERS)}",
            state=_encode(state),
            css_classes=["fills"] if fill else [],
            margin=0,
            sizing_mode="stretch_both" if fill else "stretch_width",
            tags=[] if on_message is None else [self._inbox],
        )

    def set(self, **changes: Any) -> None:
        """Change some of the state. All of it travels, so keep what is large in `set_bulk`."""
        self._state = {**self._state, **changes}
        self._publish("state", self._state, live=False)

    def set_live(self, **changes: Any) -> None:
        """As `set`, for one picture of a drag. A `set` must follow when the drag ends."""
        self._state = {**self._state, **changes}
        self._publish("state", self._state, live=True)

    def set_bulk(self, value: Any, live: bool = False) -> None:
        self._publish("bulk", value, live)

    def _publish(self, name: str, value: Any, live: bool) -> None:
        text, document = _encode(value), pn.state.curdoc
        if live and text == self._pictured.get(name, getattr(self.layout, name)):
            return
        # After a live value the next goes the same way too, since Panel may see no change in it.
        if document is not None and (live or name in self._pictured):
            channel.add_to_picture(document, "widgets", f"{self.layout.address} {name}", text)
            self._pictured[name] = text
        if not live or document is None:
            self._pictured.pop(name, None)
            setattr(self.layout, name, text)

    def send(self, **message: Any) -> None:
        """Tell the browser something once."""
        if (document := pn.state.curdoc) is not None:
            channel.send(document, self.layout.address, _encode(message))

    def _receive(self, attr: str, old: Any, new: Any) -> None:
        with batch():
            message = json.loads(new[1])
            if isinstance(message, dict) and self._on_message is not None:
                self._on_message(message)


def _encode(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    except (TypeError, ValueError):
        return json.dumps(_plain(value), separators=(",", ":"))


def _plain(value: Any) -> Any:
    """Turn arrays into lists, and what JSON has no number for into null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
