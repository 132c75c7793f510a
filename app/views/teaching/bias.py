"""The estimate against the truth, entry by entry: shrinkage shows as a gap to the diagonal."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace
from priorpath.app.ui import Cursor
from priorpath.app.ui.plots import source
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS
from priorpath.app.views.shared import symbol
from priorpath.app.views.teaching.along import AlongPath

ENTRIES = 64
"""Only this many of the largest true entries are drawn."""


class Bias(AlongPath):
    def __init__(self, study: Study, cursor: Cursor) -> None:
        colour = PATH_COLOURS["A"]
        legend = [symbol("●", "a true spike", colour), symbol("╍", "no bias", DATA_COLOUR)]
        labels = "Estimated against true size", "true size", "estimated size"
        super().__init__(study, cursor, "bias", *labels, legend=legend)
        shown, self._diagonal = self._at_cursor("true", "found"), source("x")
        self._figure.line("x", "x", source=self._diagonal, color=DATA_COLOUR, line_dash=[6, 4])
        self._figure.segment("true", "true", "true", "found", source=shown, color=colour)
        self._figure.scatter("true", "found", source=shown, size=9, color=colour)

    def _columns(self, trace: Trace) -> dict[str, Any]:
        truth = trace.case.truth
        if truth is None:
            raise ValueError("This plot needs a problem whose truth is known, such as “sensing”.")
        entries = np.argsort(-np.abs(truth))[: min(ENTRIES, np.count_nonzero(truth))]
        sizes = np.abs(truth[entries])
        found = trace.column("x")[:, entries] * np.sign(truth[entries])
        self._diagonal.data = {"x": [0, sizes.max()]}
        self._x.fit([sizes, [0]])
        self._y.fit([sizes, [0], found[trace.column("converged").astype(bool)]], trace.preview)
        return {"true": np.broadcast_to(sizes, found.shape), "found": found}
