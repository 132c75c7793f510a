"""Adding many models to a page that is open."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import panel as pn


def frozen_models() -> AbstractContextManager[Any]:
    """Let Bokeh walk through all of the page's models once at the end, not for each new glyph."""
    document = pn.state.curdoc
    return nullcontext() if document is None else document.models.freeze()
