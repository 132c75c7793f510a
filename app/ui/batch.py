"""The context in which all of a tab's callbacks run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn

from priorpath.app.jobs.job import in_words
from priorpath.app.ui.outbox import see_off

NOTIFIERS: dict[Any, Callable[[str], None]] = {}
"""How to tell the user of each open document about a failure."""


@contextmanager
def batch(document: Any = None) -> Iterator[None]:
    """Send the changes made inside together, and turn a failure into a notice."""
    document = document or pn.state.curdoc
    with pn.io.hold(document):
        try:
            yield
        except Exception as error:
            if document not in NOTIFIERS:
                raise
            NOTIFIERS[document](in_words(error))
    see_off(document)
