"""The pages. Each is the module of its name, whose `PAGE` is a subclass of `base.Page`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from priorpath.app.pages.base import Page

PAGES = {
    "explore": "Explore",
    "solvers": "Solvers",
    "atlas": "Atlas",
    "lessons": "Lessons",
    "data": "Data",
    "bregman": "Bregman paths",
    "smoothing": "Robust smoothing",
    "maxent": "Maximum entropy",
}
MORE = ("bregman", "smoothing", "maxent")
"""The pages under the More menu."""

DEFAULT_PAGE = "explore"


def page_class(name: str) -> type[Page]:
    page: type[Page] = import_module(f"{__name__}.{name}").PAGE
    return page
