"""Up to three paths side by side, each under its heading."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Trace, data_gain
from priorpath.app.ui import Box, Cursor, Html, Markup
from priorpath.app.ui.plots import DRAG_SLACK
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, TRUTH_COLOUR
from priorpath.app.views.history import Entries, Variances
from priorpath.app.views.images import FOUND_COLOUR
from priorpath.app.views.path_estimate import DataImage, PathEstimate, PathImages
from priorpath.app.views.pointing import Pointing
from priorpath.app.views.scales import Scales, theta_key
from priorpath.app.views.shared import key, mark_keys, symbol
from priorpath.app.views.summary import brief, heading
from priorpath.data import Case

VIEWS = {"estimate": PathEstimate, "entries": Entries, "variances": Variances}
ROWS = tuple(VIEWS)


class _Column:
    def __init__(self, name: str, views: list[Any], study: Study) -> None:
        actions = {"stop": partial(study.stop, name), "resume": partial(study.resume, name)}
        self.heading = Html(on_action=lambda action: actions.get(action, lambda: None)())
        self.views = views
        self.layout = Box(self.heading, *views, classes="grow")
        self.case: Case | None = None
        self.trace: Trace | None = None


class PathColumns:
    """The plots that each path has of its own. They are built when a path first needs them.

    Args:
        rows: Which of `ROWS` to show. An image has its own two.
        marks: Whether the key also explains the marks of the shared plots, which saves them a line.
    """

    def __init__(
        self, study: Study, cursor: Cursor, rows: tuple[str, ...] = ROWS, marks: bool = False
    ) -> None:
        self._study, self._cursor, self._rows, self._marks = study, cursor, rows, marks
        self._scales = Scales()
        self._built: dict[tuple[str, bool], _Column] = {}
        self._shown: dict[str, _Column] = {}
        self._data_image: DataImage | None = None
        self._case: Case | None = None
        self._only: str | None = None
        self._row, self._key = Box(classes="row grow"), Html(classes="hint")
        self._pointing = Pointing(study)
        self._arranged: tuple[Case, list[str], str | None] | None = None
        parts = self._row, self._key, self._pointing
        self.layout = Box(*parts, classes="grow", styles={"--share": str(len(rows))})
        study.follow_paths()
        study.param.watch(self._draw, ["case", "traces", "pending"])
        study.workspace.param.watch(self._draw, "live")
        study.workspace.param.watch(self._on_paths, "paths")
        study.workspace.param.watch(self._on_cursor, "cursor")
        self._draw()

    def estimate(self, name: str) -> PathEstimate | None:
        """Return the plot of a path's estimate, if it is shown and has one dimension."""
        views = self._shown[name].views if name in self._shown else []
        return next((view for view in views if isinstance(view, PathEstimate)), None)

    def images(self, name: str) -> PathImages | None:
        """Return a path's images, if it is shown and the problem is an image."""
        views = self._shown[name].views if name in self._shown else []
        return next((view for view in views if isinstance(view, PathImages)), None)

    def show_only(self, row: str | None) -> None:
        """Give one row all the room, or with None show all again."""
        self._only = row
        self._draw()

    def _column(self, name: str, is_image: bool) -> _Column:
        if (name, is_image) not in self._built:
            views: list[Any] = (
                [PathImages(name, self._scales)]
                if is_image
                else [VIEWS[row](name, self._scales, self._cursor) for row in self._rows]
            )
            self._built[name, is_image] = _Column(name, views, self._study)
            if not is_image:  # Images stand level with the data's, whose heading has three lines.
                self._built[name, is_image].heading.set(classes="across")
        return self._built[name, is_image]

    def _arrange(self, case: Case) -> None:
        names = [spec.name for spec in self._study.workspace.paths]
        if (case, names, self._only) == self._arranged:
            return
        self._arranged, is_image = (case, names, self._only), case.geometry.is_image
        for name in self._shown.keys() - names:
            self._scales.drop(name)
            self._shown[name].trace = None
        self._shown = {name: self._column(name, is_image) for name in names}
        if case is not self._case:
            self._case = case
            self._scales.forget()
            if is_image:
                self._data_image = self._data_image or DataImage(self._scales.images)
                self._data_image.set_case(case)
        self._row.set(*([self._data_image] if is_image else []), *self._shown.values())
        self._pointing.set_views({name: column.views for name, column in self._shown.items()})
        for column in self._shown.values():
            if column.case is not case:
                column.case, column.trace = case, None
                for view in column.views:
                    view.set_case(case)
            if is_image:  # A lone path has room for its two images beside each other.
                column.views[0].layout.mark("row", len(names) == 1)
                column.layout.mark("double", len(names) == 1)
            else:
                rows = zip(self._rows, column.views, strict=True)
                views = [view for row, view in rows if self._only in (row, None)]
                for view in views:
                    view.show_titles(len(views) == 1)
                column.layout.set(column.heading, *views)
        self._key.show(self._keys(case))

    def _on_paths(self, event: Any) -> None:
        if [spec.name for spec in event.old] != [spec.name for spec in event.new]:
            self._draw()

    def _draw(self, *_: Any) -> None:
        study, case = self._study, self._study.case
        if case is not None:
            self._arrange(case)
        self._row.mark("waiting", case is None)
        self._scales.slack = DRAG_SLACK * any(trace.preview for trace in study.traces.values())
        for name, column in self._shown.items():
            trace = study.traces.get(name)
            if trace is not column.trace or trace is None:
                column.trace = trace
                for view in column.views:
                    if trace is not None and trace.frames:
                        view.show(trace, live=trace.preview or not trace.update.done)
                    elif trace is None or trace.update.done:
                        view.clear()
            column.layout.mark("stale", name in study.pending and not study.workspace.live)
        self._draw_at_cursor()

    def _on_cursor(self, *_: Any) -> None:
        if self._case is not None and self._case.geometry.is_image:
            self._draw_at_cursor()

    def _draw_at_cursor(self) -> None:
        study, live = self._study, self._study.workspace.live
        is_image = self._case is not None and self._case.geometry.is_image
        ends = [t.frames[-1].signal for t in study.traces.values() if t.frames] if is_image else []
        if ends and not live:
            self._scales.images.brightest = float(np.max(ends))
        for name, column in self._shown.items():
            stars = ""
            if is_image:
                images = column.views[0]
                images.show_at(study.workspace.cursor)
                if (match := images.stars) is not None:
                    found, missed = len(match.found), len(match.missed)
                    stars = f"At t: {found} stars found, {missed} missed"
            pending = name in study.pending and not (live and column.trace is not None)
            column.heading.show(heading(name, column.trace, pending, stars), live)

    def _keys(self, case: Case) -> Markup:
        keys: list[str] = []
        rows = self._rows if self._only is None else (self._only,)
        if case.geometry.is_image:
            if case.truth is not None:
                keys = [symbol("○", "found", FOUND_COLOUR), symbol("□", "missed", ALERT_COLOUR)]
        elif "estimate" in rows:
            gain, is_series = data_gain(case), case.geometry.is_series
            keys = [
                symbol("━", "estimate"),
                *(
                    [symbol("╍" if case.geometry.levels else "○", "truth", TRUTH_COLOUR)]
                    * (case.truth is not None)
                ),
                symbol("●", "data" if gain == 1 else f"data ÷ {brief(gain)}", DATA_COLOUR),
                *([symbol("─" if is_series else "+", "fit")] * (not case.geometry.levels)),
            ]
        if "variances" in rows or case.geometry.is_image:
            keys.append(theta_key())
        return key([*keys, *(mark_keys() if self._marks else [])])
