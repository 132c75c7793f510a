"""The drawer of further plots beside the paths."""

from __future__ import annotations

from importlib import import_module
from typing import Any, ClassVar

from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Cursor


class Drawer:
    """Holds one of the side views. Each is `VIEW(study, cursor)` in the module of its name.

    A view has a `layout`, and `set_active(bool)`, so that it does no work while it is hidden.
    """

    TITLES: ClassVar = {
        "prior": "The prior",
        "sensitivity": "Sensitivity",
        "residuals": "Residuals",
    }

    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._study, self._cursor = study, cursor
        self._views: dict[str, Any] = {}
        self.layout = Box(classes="drawer", visible=False)

    def open(self, name: str) -> None:
        """Show the view of that name, or none."""
        if name in self.TITLES and name not in self._views:
            view = import_module(f"{__package__}.{name}").VIEW
            self._views[name] = view(self._study, self._cursor)
        self.layout.set(*([self._views[name]] if name in self._views else []))
        self.layout.show(name in self._views)
        for other, view in self._views.items():
            view.set_active(other == name)
