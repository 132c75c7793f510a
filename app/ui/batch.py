"""The context in which all of a tab's callbacks run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn

from priorpath.app.jobs.job import in_words
from priorpath.app.ui.channel import send_picture
from priorpath.app.ui.outbox import flush_later

NOTIFIERS: dict[Any, Callable[[str], None]] = {}
"""How to tell the user of each open document about a failure."""

_batching: set[Any] = set()


@contextmanager
def batch(document: Any = None) -> Iterator[None]:
    """Send the changes made inside as one message, and turn a failure into a notice."""
    document = document or pn.state.curdoc
    if document in _batching:
        with _notices(document):
            yield
        return
    _batching.add(document)
    try:
        with pn.io.hold(document):
            with _notices(document):
                yield
            send_picture(document)
    finally:
        _batching.discard(document)
    flush_later(document)


@contextmanager
def _notices(document: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if document not in NOTIFIERS:
            raise
        NOTIFIERS[document](in_words(error))
