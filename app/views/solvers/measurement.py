"""What the panels of the Solvers page share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from bokeh.models import CustomJSTickFormatter
from numpy.typing import ArrayLike

from priorpath.app.state.study import Study
from priorpath.app.state.workspace import PathSpec
from priorpath.app.ui import Box, Field, Html, Settings, markup
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.plots import Extent, clear, plain, plot, source
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.job_status import JobStatus
from priorpath.app.views.shared import key, symbol
from priorpath.data import Case

BLUE, ORANGE, GREEN = PATH_COLOURS.values()
SIGNS = {"circle": "●", "square": "■", "triangle": "▲", "diamond": "◆", "plus": "✚", "": "━"}

Work = tuple[Hashable, Callable[[], Iterable[Any]]]
Table = tuple[list[str], list[list[Any]]]


class Caption(Box):
    """The key of a plot, and the sentence that says what was measured."""

    def __init__(self) -> None:
        self.entries: list[str] = []
        self._text = Html(classes="hint")
        super().__init__(self._text)
        self.reserve(4)

    def reserve(self, lines: int) -> None:
        """Leave room, which keeps neighbouring plots level, and still while the text changes."""
        height = f"calc({1.26 * lines + 0.5:.2f} * var(--font))"
        self.layout.styles = {"min-height": height, "padding": "0 8px"}

    def say(self, sentence: str) -> None:
        self._text.show(markup("{}<p>{}</p>", key(self.entries), sentence))


class Chart:
    """A plot of curves, each known by its marker or dashes as well as its colour."""

    def __init__(
        self, name: str, title: str, x_label: str, y_label: str, log: bool = False
    ) -> None:
        self._x, self._y = Extent(margin=0.03), Extent(log)
        self.figure = plot(
            title,
            x_label,
            y_label,
            name=name,
            x_range=self._x.range,
            y_range=self._y.range,
            y_axis_type="log" if log else "linear",
        )
        self.figure.yaxis.formatter = CustomJSTickFormatter(
            code=static_text("js/callbacks/tick.js")
        )
        self._log, self._sources = log, dict[str, Any]()
        self.caption = Caption()
        self.layout = Box(self.figure, self.caption, classes="grow")

    def add(self, name: str, colour: str, marker: str = "", dashed: bool = False) -> None:
        data = self._sources[name] = source("x", "y")
        self.figure.line("x", "y", source=data, color=colour, line_dash=[4, 3] if dashed else [])
        if marker:
            self.figure.scatter("x", "y", source=data, color=colour, marker=marker, size=5)
        self.caption.entries.append(symbol("- -" if dashed else SIGNS[marker], name, colour))

    def label(self, title: str, x_label: str | None = None) -> None:
        self.figure.title.text = title
        if x_label is not None:
            self.figure.xaxis.axis_label = plain(x_label)

    def show(
        self,
        curves: Mapping[str, tuple[Any, Any]],
        sentence: str,
        span: ArrayLike = (),
        cover: ArrayLike = (),
        limits: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        """Draw some curves and clear the others.

        The x axis also takes in `span`, and the y axis `cover`; it follows no curve past `limits`.
        """
        drawn = {}
        for name, (x, y) in curves.items():
            values = np.asarray(y, dtype=float)
            visible = np.isfinite(values) & ((values > 0) | (not self._log))
            drawn[name] = {"x": np.asarray(x, dtype=float), "y": np.where(visible, values, np.nan)}
            self._sources[name].data = drawn[name]
        clear(*(data for name, data in self._sources.items() if name not in curves))
        self._x.fit([span, *(data["x"] for data in drawn.values())])
        self._y.fit([cover, *(np.clip(data["y"], *limits) for data in drawn.values())])
        self.caption.say(sentence)

    def clear(self) -> None:
        self._x.forget()
        self._y.forget()
        self.show({}, "")


class Measurement:
    """A view that measures something on a study's problem and its active path.

    A subclass names its section of the workspace, and fills in `_build`, `_work` and `_draw`.
    """

    section: ClassVar[str]
    fields: ClassVar[Sequence[Field]] = ()
    background = False
    keep_all = True

    def __init__(self, study: Study, active: bool = True) -> None:
        self._study, self._active = study, active
        self.settings = Settings(study.workspace, self.section, self.fields)
        self._job = JobStatus(
            study, self.section, self._show, background=self.background, keep_all=self.keep_all
        )
        self._charts: list[Any] = []
        self.layout = Box(*self._build(), self._job, classes="grow")
        study.param.watch(self._refresh, "case")
        study.param.watch(self._refresh, "error")
        study.workspace.param.watch(self._refresh, ["paths", "active", "live"])
        self.settings.watch(self._refresh)
        self._refresh()

    def set_active(self, active: bool) -> None:
        """Say whether the view can be seen. While it cannot, it computes nothing."""
        self._active = active
        if active:
            self._refresh()
        else:
            self._job.pause()

    def table(self) -> Table | None:
        """Return the header and the rows of a finished measurement."""
        update = self._job.update
        return self._table(update.items) if update.complete else None

    def _refresh(self, *_: Any) -> None:
        study, workspace = self._study, self._study.workspace
        if not self._active or workspace.live:
            return
        case, spec = study.case, workspace.path(workspace.active)
        if case is None or spec is None:
            self._job.clear(study.error)
            return
        self._case, self._spec = case, spec
        settings, work = self._work(case, spec)
        self._job.request((self.section, study.key, settings), work)
        # Some settings change only what is shown of the same results.
        self._show(self._job.update.items)

    def _show(self, items: tuple[Any, ...]) -> float:
        if items and items[-1] is not None:
            return self._draw(items)
        for chart in self._charts:
            chart.clear()
        return 0.0

    def _row(self, *charts: Any, least: int = 0) -> Box:
        """Set charts side by side, at least `least` times as high as the type is large."""
        self._charts += charts
        styles = {"min-height": f"calc({least} * var(--font))"}
        return Box(*charts, classes="row grow", styles=styles)

    def _build(self) -> list[Any]:
        """Make the plots, and return the parts of the layout."""
        raise NotImplementedError

    def _work(self, case: Case, spec: PathSpec) -> Work:
        """Return all that the result depends on besides the problem, and the job."""
        raise NotImplementedError

    def _draw(self, items: tuple[Any, ...]) -> float:
        """Show the job's items so far, and return the share of the work that they are."""
        raise NotImplementedError

    def _table(self, items: tuple[Any, ...]) -> Table:
        raise NotImplementedError


def route_of(spec: PathSpec) -> dict[str, Any]:
    """Return the arguments of `stream` that say where a path goes, whatever its scheme."""
    return {"waypoints": spec.waypoints, "points": spec.points, "spacing": spec.spacing}
