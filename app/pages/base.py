"""What the shell expects of a page."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath.app.state.exports import Export, path_exports

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

__all__ = ["Export", "Page"]


class Page:
    """A page sets `layout` in its constructor, and starts its jobs in `refresh`.

    Wire whatever its results depend on to `invalidate`; a hidden page then does no work.
    """

    layout: Any

    def __init__(self, tab: Tab) -> None:
        self.tab, self.workspace, self.study = tab, tab.workspace, tab.study
        self.visible = False
        self._stale = True

    def refresh(self) -> None:
        """Bring the results up to date. It is called only while the page is visible."""

    def on_hide(self) -> None:
        """Called when another page is opened: the moment to cancel long jobs and `invalidate`."""

    def exports(self) -> list[Export]:
        """Return what the Export menu offers here. By default, the paths of Explore."""
        return path_exports(self.study)

    def invalidate(self, *_: Any) -> None:
        """Refresh now, or when the page is next shown."""
        self._stale = not self.visible
        if self.visible:
            self.refresh()

    def set_visible(self, visible: bool) -> None:
        was_visible, self.visible = self.visible, visible
        if was_visible and not visible:
            self.on_hide()
        if visible and self._stale:
            self.invalidate()
