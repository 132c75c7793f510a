"""The lasso shrinks what it finds. What do the other paths do on the same data?"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from priorpath.app.pages.base import Export, Page
from priorpath.app.state.exports import fit_exports
from priorpath.app.state.workspace import LETTERS
from priorpath.app.ui import Box, Html, joined, markup
from priorpath.app.views.bregman import words
from priorpath.app.views.bregman.columns import Columns
from priorpath.app.views.bregman.comparison import SECTION, Comparison
from priorpath.app.views.bregman.plots import ErrorPlot
from priorpath.app.views.sources import WORKSPACE, SourcePicker
from priorpath.data.examples.bregman import SEEDED
from priorpath.methods.bregman import RULES

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab


class Bregman(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._comparison = comparison = Comparison(self.study)
        settings = comparison.settings
        self._columns = Columns(comparison)
        self._errors = ErrorPlot(self._columns.cursor)
        self._source = SourcePicker(self.study, settings, SECTION)
        self._seed, self._mistyped = Box(settings.form("seed")), Box(settings.form("mistyped"))
        self._about = Html()
        sidebar = Box(
            self._source,
            self._seed,
            self._mistyped,
            settings.form(*LETTERS, "kappa"),
            settings.form(
                "rule", "end", "knots", "rounds", "ista_t", fold="Stopping rule and limits"
            ),
            Box(self._errors, classes="sized", styles={"--height": "clamp(190px, 31vh, 320px)"}),
            self._about,
            classes="sidebar",
        )
        self.layout = Box(sidebar, Box(self._columns, classes="main"), classes="page")
        # Where the page has put the cursor itself; None once the user has moved it.
        self._parked: float | None = 1.0 if self.workspace.cursor == 1 else None
        self._parked_for: Any = None
        comparison.watch_inputs(self.invalidate)
        comparison.param.watch(self._draw, ["setup", "states"])

    def refresh(self) -> None:
        self._source.refresh()
        source = self._comparison.settings["source"]
        self._seed.show(source in SEEDED)
        self._mistyped.show(source == "prostate")
        self._comparison.refresh()
        self._draw()

    def on_hide(self) -> None:
        self._comparison.pause()
        if self.workspace.cursor == self._parked:
            self.workspace.cursor = self._parked = 1.0
            self._parked_for = None
        self._stale = True

    def exports(self) -> list[Export]:
        from priorpath.app.pages.bregman.report import compared_fit

        runs = {} if self.workspace.live else self._comparison.current()
        if not runs:
            return []
        fit = compared_fit(runs, self.workspace.cursor, self._comparison.rule)
        return fit_exports(fit, "paths", "Paths")

    def _draw(self, *_: Any) -> None:
        comparison = self._comparison
        runs = {name: state.run for name, state in comparison.states.items() if state.run}
        self._errors.show(runs, self.workspace.live)
        self._describe()
        # A path's end is its worst overfit, so an untouched cursor goes where it does well.
        untouched = self.visible and self.workspace.cursor == self._parked
        is_new = comparison.setup is not self._parked_for
        if untouched and is_new and self._columns.park(LETTERS[0]):
            self._parked, self._parked_for = self.workspace.cursor, comparison.setup

    def _describe(self) -> None:
        comparison = self._comparison
        setup, texts = comparison.setup, []
        if setup is not None:
            own = comparison.settings["source"] != WORKSPACE
            rule = f"The stops are chosen by {RULES[comparison.rule]}."
            texts = [f"{words.irrepresentable(setup)} {rule}"]
            texts += [f"{setup.case.description} {setup.case.source}"] * own
        self._about.show(joined(markup('<p class="hint">{}</p>', text) for text in texts))


PAGE = Bregman
