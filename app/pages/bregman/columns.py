"""The courses side by side, each under its heading, with the cursor that runs through them."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorpath.app.pages.bregman import words
from priorpath.app.pages.bregman.comparison import Comparison, Lane
from priorpath.app.pages.bregman.courses import TITLES, Course
from priorpath.app.pages.bregman.plots import SHADE_COLOUR, Estimate, ImageEstimate, Lines
from priorpath.app.ui import Box, Cursor, Html, Markup, joined, markup
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.images import ImageScales
from priorpath.app.views.scales import Scales
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import heading_lines, letter
from priorpath.solver.bregman import Stop


class Columns:
    """Coefficients, the dual if asked for, and the estimate. Plots are built when first needed."""

    def __init__(self, comparison: Comparison, dual: bool = True) -> None:
        self._comparison, self._workspace = comparison, comparison.study.workspace
        self.cursor = Cursor(self._workspace)
        self._duals = (False, True) if dual else (False,)
        self._scales, self._zoom = Scales(), ImageScales()
        self._columns: dict[str, _Column] = {}
        self._row, self._key, self._notes = Box(classes="row grow"), Html(classes="hint"), Html()
        self.layout = Box(self._row, self._key, self.cursor, self._notes, classes="grow")
        self._read_out: dict[str, Course] = {}
        comparison.param.watch(self._on_stage, "stage")
        comparison.param.watch(self._draw, ["lanes", "error"])
        self._workspace.param.watch(self._draw_images, "cursor")
        self._draw()

    def go_to_stop(self, name: str) -> bool:
        """Move the cursor to a course's stop, if it has one."""
        course = self._comparison.current().get(name)
        if course is None or not isinstance(course.stop, Stop):
            return False
        # A hair further, so that rounding cannot leave the cursor before the jump.
        self._workspace.cursor = min(float(course.axis.place(course.stop.t)) + 1e-7, 1.0)
        return True

    def park(self, name: str) -> bool:
        """Move the cursor amid a course's right signs, or else to its stop, if it has either."""
        course = self._comparison.current().get(name)
        if course is None or not course.right_signs or course.path.clock != "time":
            return self.go_to_stop(name)
        self._workspace.cursor = float(np.mean(course.axis.place(course.right_signs[0])))
        return True

    def _on_stage(self, *_: Any) -> None:
        self._scales.forget()
        stage = self._comparison.stage
        if stage is None:
            self._key.show("")
            return
        entries: list[str] = [symbol("┊", "chosen stop")]
        if stage.case.truth is not None:
            entries += [
                symbol("○ ┅", "truth", TRUTH_COLOUR),
                symbol("━", "entries that are truly zero", DATA_COLOUR),
                symbol("▇", "all signs right", SHADE_COLOUR),
            ]
        self._key.show(key(entries))
        if stage.case.image_shape:
            self._zoom.set_case(stage.case)

    def _draw(self, *_: Any) -> None:
        comparison = self._comparison
        for name in self._columns.keys() - comparison.lanes.keys():
            self._columns[name].show(None, self._workspace.live)
        for name, lane in comparison.lanes.items():
            if name not in self._columns:
                self._columns[name] = _Column(name, self)
            self._columns[name].show(lane, self._workspace.live)
        # While the next problem is on its way, its columns keep their places.
        if comparison.lanes or comparison.error or comparison.stage is None:
            self._row.set(*(self._columns[name] for name in comparison.lanes))
        courses = {n: lane.course for n, lane in comparison.lanes.items() if lane.course}
        if courses != self._read_out:
            self._read_out = courses
            self.cursor.set_stops(*words.readout(courses), hold=True)
            self._draw_images()
        self._notes.show(self._cautions())

    def _cautions(self) -> Markup:
        comparison = self._comparison
        if comparison.error:
            return markup('<p class="error" role="alert">{}</p>', comparison.error)
        if comparison.stage is None:
            return markup('<p class="hint">Preparing the problem…</p>')
        notes = [
            markup("{} {}", letter(name), " ".join(cautions))
            for name, lane in comparison.lanes.items()
            if lane.course and (cautions := words.cautions(lane.course))
        ]
        return markup('<div class="verdict hint" role="status">{}</div>', joined(notes, " "))

    def _draw_images(self, *_: Any) -> None:
        images = {n: c for n, c in self._read_out.items() if c.stage.case.image_shape}
        ends = [c.stage.case.signal(c.path.x[-1]).max() for c in images.values()]
        for name, course in images.items():
            self._columns[name].estimate.show_at(course, self._workspace.cursor, np.max(ends))

    def make_lines(self, name: str) -> list[Lines]:
        return [Lines(name, self._scales, self.cursor, dual) for dual in self._duals]

    def make_estimate(self, name: str, family: str) -> Any:
        if family == "image":
            return ImageEstimate(name, self._zoom)
        return Estimate(name, self._scales, self.cursor, dated=family == "dated")

    def forget(self, name: str) -> None:
        self._scales.drop(name)

    def family(self) -> str:
        """Name the kind of plot that the problem's estimates need."""
        case = self._comparison.stage.case
        return "image" if case.image_shape else "dated" if case.dated else "plain"


class _Column:
    def __init__(self, name: str, owner: Columns) -> None:
        self._name, self._owner = name, owner
        self._heading = Html(on_action=lambda _: self._go())
        self._lines = owner.make_lines(name)
        self._estimates: dict[str, Any] = {}
        self._course: Course | None = None
        self.estimate: Any = None
        self.layout = Box(classes="grow")

    def _go(self) -> None:
        self._owner.go_to_stop(self._name)

    def show(self, lane: Lane | None, live: bool) -> None:
        course = lane.course if lane else None
        if lane is not None:
            family = self._owner.family()
            if family not in self._estimates:
                self._estimates[family] = self._owner.make_estimate(self._name, family)
            self.estimate = self._estimates[family]
            self.layout.set(self._heading, *self._lines, self.estimate)
            self._heading.show(heading_lines(PATH_COLOURS[self._name], self._words(lane)))
            if not live:
                self.layout.mark("stale", lane.busy)
        if course is self._course:
            return
        self._course = course
        if course is None:
            self._owner.forget(self._name)
        for view in (*self._lines, self.estimate):
            if course is None:
                view.clear()
            elif not isinstance(view, ImageEstimate):
                view.show(course, live)

    def _words(self, lane: Lane) -> list[str]:
        course = lane.course
        name = words.title(course) if course else TITLES[lane.method]
        first = markup("{} <b>{}</b>", letter(self._name), name)
        if lane.error:
            return [first, markup('<p class="error" role="alert">{}</p>', lane.error)]
        if course is None or (lane.busy and lane.knots):
            return [first, f"Computing… {lane.knots or ''}", ""]
        second = words.stop_line(course)
        if isinstance(course.stop, Stop):
            second = markup(
                '<button data-action="go" title="Move the cursor there">{}</button> {}',
                words.stop_name(course, course.stop),
                words.score(course, course.stop.x),
            )
        return [first, second, words.signs_line(course)]
