"""Boxes that arrange things, and text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import panel as pn

from priorpath.app.ui.widget import Widget

STATIC = Path(__file__).parent.parent / "static"


@cache
def static_text(name: str) -> str:
    """Return the text of a file under app/static."""
    return (STATIC / name).read_text(encoding="utf-8")


class Box:
    """A column of parts, or whatever its classes in static/css/boxes.css make of it.

    Args:
        children: Boxes, widgets, views (anything with a `layout`), or Panel and Bokeh objects.
        classes: Names of classes, separated by spaces.
        sheet: Another file under static/css, for a page's own classes.
        styles: Inline CSS, such as {"--height": "200px"}.
    """

    def __init__(
        self,
        *children: Any,
        classes: str = "",
        sheet: str | None = None,
        styles: dict[str, str] | None = None,
        visible: bool = True,
    ) -> None:
        sheets = [static_text(f"css/{name}") for name in ("boxes.css", sheet) if name]
        self._panes: dict[int, tuple[Any, Any]] = {}
        self.layout = pn.Column(
            margin=0,
            css_classes=classes.split(),
            stylesheets=sheets,
            styles=styles or {},
            visible=visible,
        )
        self.set(*children)

    def set(self, *children: Any) -> None:
        """Replace the children. Those that stay keep their place in the browser."""
        self._panes = {id(c): self._panes.get(id(c)) or (c, _pane(c)) for c in children}
        if {"row", "grid"} & set(self.layout.css_classes):
            for child in children:
                # Bokeh takes every box for a column, and would give these plots equal margins.
                if hasattr(child := _inner(child), "frame_align"):
                    child.frame_align = False
        panes = [pane for _, pane in self._panes.values()]
        if panes != self.layout.objects:
            self.layout.objects = panes

    def append(self, child: Any) -> None:
        self.set(*(kept for kept, _ in self._panes.values()), child)

    def show(self, visible: bool = True) -> None:
        self.layout.visible = visible

    def mark(self, name: str, on: bool = True) -> None:
        """Switch one class on or off."""
        if on != (name in self.layout.css_classes):
            others = [other for other in self.layout.css_classes if other != name]
            self.layout.css_classes = [*others, name] if on else others


def _inner(child: Any) -> Any:
    while not isinstance(child, pn.viewable.Viewable) and hasattr(child, "layout"):
        child = child.layout
    return child


def _pane(child: Any) -> Any:
    child = _inner(child)
    if isinstance(child, pn.viewable.Viewable):
        return child
    if type(child).__module__.startswith("bokeh."):
        return pn.pane.Bokeh(child, margin=0, sizing_mode="stretch_both")
    return pn.panel(child, margin=0, sizing_mode="stretch_both")


class Markup(str):
    """Text that is HTML already."""


def markup(template: str, *values: Any) -> Markup:
    """Fill the {} of our own HTML with values, each of which stays text unless it is Markup."""
    return Markup(
        template.format(*(v if isinstance(v, Markup) else escape(str(v)) for v in values))
    )


def joined(parts: Iterable[str], separator: str = "") -> Markup:
    """Join texts and Markup with a separator of our own HTML."""
    return Markup(separator.join(markup("{}", part) for part in parts))


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Markup:
    head = joined(markup("<th>{}</th>", cell) for cell in header)
    body = joined(markup("<tr>{}</tr>", joined(markup("<td>{}</td>", c) for c in r)) for r in rows)
    return markup('<div class="scroll"><table><tr>{}</tr>{}</table></div>', head, body)


class Html(Widget):
    """Text that is cheap to change. A plain string is escaped; `markup` makes HTML.

    Args:
        classes: From static/css/widgets.css, such as "hint", "warning", "error" or "prose".
        on_action: Gets the data-action of a button in the text that is pressed.
    """

    def __init__(
        self, text: str = "", classes: str = "", on_action: Callable[[str], None] | None = None
    ) -> None:
        receive = None if on_action is None else lambda m: on_action(str(m.get("action")))
        super().__init__("html", receive, html=markup("{}", text), classes=classes)

    def show(self, text: str, live: bool = False) -> None:
        (self.set_live if live else self.set)(html=markup("{}", text))
