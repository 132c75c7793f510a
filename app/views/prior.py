"""See the prior: its five pictures in Explore's drawer, following the cursor."""

from __future__ import annotations

from priorpath.app.study import Study
from priorpath.app.ui import Box, Cursor, Html
from priorpath.app.views.prior_frames import PriorFrames
from priorpath.app.views.prior_plots import Contours, Draws, Hyperprior, Penalty, Shrinkage

ABOUT = (
    "The penalty, its contours and the shrinkage are those of a typical entry of this problem, "
    "measured alone. “Local” is a second minimum, on which a path can stay. The ℓp limit, with "
    "p = 2r/(1 + r), is the penalty as η → 0; r < 0 has none."
)


class PriorView:
    def __init__(self, study: Study, cursor: Cursor) -> None:
        self._frames = frames = PriorFrames(study, cursor)
        height = {"--height": "calc(12.2 * var(--font))"}
        plots = [
            Box(kind(frames), classes="sized", styles=height)
            for kind in (Hyperprior, Penalty, Contours, Shrinkage, Draws)
        ]
        self.layout = Box(*plots, frames.settings.form(), Html(ABOUT, "hint"), classes="spaced")

    def set_active(self, active: bool) -> None:
        self._frames.set_active(active)


VIEW = PriorView
