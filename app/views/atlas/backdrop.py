"""The atlas as terrain behind the waypoint editor."""

from __future__ import annotations

from priorpath.app.state.study import Study
from priorpath.app.views.atlas.colours import SYMBOLS, edges, shade
from priorpath.app.views.atlas.job import AtlasJob
from priorpath.app.views.editor import Editor
from priorpath.app.views.summary import brief


class Backdrop:
    """Follows the atlas's settings and the problem, and shows nothing while it is switched off."""

    def __init__(self, study: Study, editor: Editor) -> None:
        self._editor, self._job = editor, AtlasJob.of(study)
        self._job.settings.watch(self._switch)
        self._switch()

    def _switch(self) -> None:
        wanted = self._job.settings["backdrop"]
        self._job.set_viewer(self._draw, wanted)
        if not wanted:
            self._editor.set_terrain(None)

    def _draw(self) -> None:
        atlas, settings = self._job.atlas, self._job.settings
        if atlas is None or not settings["backdrop"]:
            self._editor.set_terrain(None)
            return
        grid, shading = atlas.grid, shade(atlas, settings["measure"])
        label = f"{shading.title} at {SYMBOLS[3 - grid.axis]} = {brief(grid.fixed)}"
        if shading.low <= shading.high:
            label += f", from {brief(shading.low)} (dark) to {brief(shading.high)} (yellow)"
        self._editor.set_terrain(
            {
                "axis": grid.axis,
                "label": f"{label}. The Atlas page changes it, or switches it off.",
                "r": edges(grid.r),
                "size": edges(grid.size, log=True),
                "colours": shading.colours(),
            }
        )
