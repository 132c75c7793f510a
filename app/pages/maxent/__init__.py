"""A positive signal from a few features: maximum entropy beside its two rivals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath.app.pages.base import Export, Page
from priorpath.app.state.exports import fit_exports
from priorpath.app.ui import Box, Html, joined, markup
from priorpath.app.ui.plots import Extent, plot, source
from priorpath.app.ui.theme import DATA_COLOUR, THIN
from priorpath.app.views.maxent.plots import AnswerRow, Details, name_axes, thinned
from priorpath.app.views.maxent.recovery import SECTION, Recovery
from priorpath.app.views.sources import WORKSPACE, SourcePicker

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab


class MaximumEntropy(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._recovery = recovery = Recovery(self.study)
        settings = recovery.settings
        self._source = SourcePicker(self.study, settings, SECTION)
        self._recover, self._about = Box(settings.form("recover")), Html()
        self._series, self._extents = source("x", "y"), (Extent(margin=0.02), Extent())
        x_range, y_range = (extent.range for extent in self._extents)
        self._series_plot = plot("The series", x_range=x_range, y_range=y_range, name="series")
        self._series_plot.line("x", "y", source=self._series, color=DATA_COLOUR, line_width=THIN)
        self._series_plot.xaxis.ticker.desired_num_ticks = 3
        self._series_box = Box(self._series_plot, classes="sized", styles={"--height": "180px"})
        self._series_of: Any = None
        sidebar = Box(
            self._source,
            self._recover,
            settings.form("count"),
            self._about,
            self._series_box,
            classes="sidebar",
        )
        row = AnswerRow(recovery)
        main = Box(row, Details(recovery, row.position), classes="main")
        self.layout = Box(sidebar, main, classes="page")
        recovery.watch_inputs(self.invalidate)
        recovery.param.watch(self._describe, "answers")

    def refresh(self) -> None:
        case = self.study.case
        is_series = case is not None and case.geometry.is_series
        is_matrix = case is not None and case.geometry.is_table and not case.geometry.sampled
        own_matrix = is_matrix and "files" in self.workspace.problem
        self._source.refresh(suits=is_series or own_matrix)
        self._recover.show(is_series and self._recovery.settings["source"] == WORKSPACE)
        self._recovery.refresh()

    def exports(self) -> list[Export]:
        from priorpath.app.pages.maxent.report import compared_fit

        answers = self._recovery.answers
        if answers is None or self._recovery.busy:
            return []
        case = self._recovery.plain.case if self._recovery.settings["source"] == WORKSPACE else None
        return fit_exports(compared_fit(answers, case), "signals", "Signals")

    def _describe(self, *_: Any) -> None:
        answers, settings = self._recovery.answers, self._recovery.settings
        series = answers.features.series if answers else None
        self._series_box.show(series is not None)
        if answers is None:
            self._about.show("")
            return
        features, solution = answers.features, answers.solution
        count, size = len(features.z), len(features.axis)
        what = "autocorrelation" if features.is_spectrum else "feature"
        texts = [f"{size:,} unknown values from {count} {what}{'s' * (count > 1)}."]
        if count == features.available < settings["count"]:
            texts[0] += " These data allow no more."
        if solution is not None and solution.converged:
            texts[0] += f" Converged in {solution.iterations} Newton steps."
        texts += [features.description, *features.notes]
        parts = [markup('<p class="hint">{}</p>', text) for text in texts if text]
        warnings = features.warnings(solution) if solution else []
        parts += [markup('<p class="warning">{}</p>', text) for text in warnings]
        self._about.show(joined(parts))
        identity = settings["source"], self.study.key
        if series is not None and identity != self._series_of:
            self._series_of, self._series.data = identity, thinned(*series)
            for extent, values in zip(self._extents, series, strict=True):
                extent.fit([values])
            name_axes(self._series_plot, features.series_labels, features.dated)


PAGE = MaximumEntropy
