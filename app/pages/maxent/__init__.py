"""A positive signal from a few features: maximum entropy beside its two rivals."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from priorpath.app.pages.base import Export, Page
from priorpath.app.ui import Box, Html, joined, markup
from priorpath.app.ui.plots import Extent, plot, source
from priorpath.app.ui.theme import ALERT_COLOUR, DATA_COLOUR, THIN
from priorpath.app.views.maxent.plots import COLOURS, AnswerRow, Details, name_axes, remark, thinned
from priorpath.app.views.maxent.recovery import SECTION, TITLES, Answers, Recovery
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
        from priorpath.data.writers.maxent import signals_csv, signals_npz, signals_script

        answers = self._recovery.answers
        if answers is None or self._recovery.busy:
            return []
        signals = dict(answers.signals)
        if answers.solution is not None and not answers.solution.converged:
            signals["not_converged"] = signals.pop("maximum_entropy")
        held = answers.features, signals
        return [
            Export("Signals as CSV", "signals.csv", partial(signals_csv, *held)),
            Export("Signals as NPZ", "signals.npz", partial(signals_npz, *held)),
            Export("Signals as a script", "signals.py", partial(signals_script, answers.features)),
            Export("Figure as SVG", "signals.svg", partial(figure_file, answers, "svg")),
            Export("Figure as PNG", "signals.png", partial(figure_file, answers, "png")),
        ]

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


def figure_file(answers: Answers, format: str) -> bytes:
    """Draw the answers side by side."""
    from priorpath.figures import canvas

    features = answers.features
    dated = features.dated and not features.is_spectrum
    day = 86_400_000 if dated else 1
    with canvas.new_figure(13, 4) as figure:
        figure.suptitle(f"{canvas.plain(features.title)}, from {len(features.z)} features")
        for axes, (name, title) in zip(figure.subplots(1, 3), TITLES.items(), strict=True):
            if name not in answers.signals:
                canvas.label(axes, f"{title}: there is none", "", "")
                continue
            x, signal = features.axis / day, answers.signals[name]
            axes.plot(x, signal, color=COLOURS[name], zorder=3)
            axes.fill_between(x, signal.clip(max=0), color=ALERT_COLOUR, alpha=0.6, linewidth=0)
            if features.reference is not None:
                where, values = features.reference
                scaled = {"scaley": not features.is_spectrum, "label": features.reference_label}
                if features.is_spectrum:
                    axes.set_ylim(axes.get_ylim())
                axes.plot(where / day, values, color=DATA_COLOUR, linewidth=0.8, **scaled)
                axes.legend(frameon=False)
            canvas.label(axes, title, features.axis_label, features.value_label, dated)
            axes.set_title(f"{title}\n{remark(answers, name).replace('✕ ', '')}")
        return canvas.saved(figure, format)


PAGE = MaximumEntropy
