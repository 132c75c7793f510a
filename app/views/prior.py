"""See the prior: its five pictures in Explore's drawer, following the cursor."""

from __future__ import annotations

from priorpath.app.state.study import Study
from priorpath.app.ui import Box, Cursor, Html
from priorpath.app.views.prior_frames import PriorFrames
from priorpath.app.views.prior_plots import Contours, Draws, Hyperprior, Penalty, Shrinkage

ABOUT = (
    "The penalty, its contours and the shrinkage are those of a typical entry of this problem, "
    "measured alone. “Local” is a second minimum, on which a path can stay. The ℓp limit, with "
    "p = 2r/(1 + r), is the penalty for η near 0; r < 0 has none."
)

HEIGHTS = {Hyperprior: 12, Penalty: 14, Contours: 17, Shrinkage: 14, Draws: 14}
"""In font sizes, so that the plots grow with a presenter's type."""


class PriorView:
    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._frames = frames = PriorFrames(study, cursor)
        plots = [
            Box(kind(frames), classes="sized", styles={"--height": f"calc({lines} * var(--font))"})
            for kind, lines in HEIGHTS.items()
        ]
        self.layout = Box(*plots, frames.settings.form(), Html(ABOUT, "hint"), classes="spaced")

    def set_active(self, active: bool) -> None:
        self._frames.set_active(active)


VIEW = PriorView
