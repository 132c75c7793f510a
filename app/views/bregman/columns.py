"""The runs side by side, each under its heading, with the cursor that runs through them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from priorpath.app.ui import Box, Cursor, Html, Markup, joined, markup
from priorpath.app.ui.theme import DATA_COLOUR, PATH_COLOURS, TRUTH_COLOUR
from priorpath.app.views.bregman import words
from priorpath.app.views.bregman.comparison import ColumnState, Comparison
from priorpath.app.views.bregman.plots import SHADE_COLOUR, Lines, in_view
from priorpath.app.views.bregman.runs import TITLES, Run
from priorpath.app.views.estimate import EstimateView
from priorpath.app.views.scales import Scales
from priorpath.app.views.shared import key, symbol
from priorpath.app.views.summary import heading_lines, letter
from priorpath.data import Case
from priorpath.solver.bregman import Stop


class Columns:
    """Coefficients, the dual if asked for, and the estimate. Plots are built when first needed."""

    def __init__(self, comparison: Comparison, dual: bool = True) -> None:
        self._comparison, self._workspace = comparison, comparison.study.workspace
        self.cursor = Cursor(self._workspace)
        self._duals = (False, True) if dual else (False,)
        self._scales = Scales()
        self._case: Case | None = None
        self._columns: dict[str, _Column] = {}
        self._row, self._key, self._notes = Box(classes="row grow"), Html(classes="hint"), Html()
        self.layout = Box(self._row, self._key, self.cursor, self._notes, classes="grow")
        self._read_out: dict[str, Run] = {}
        comparison.param.watch(self._on_setup, "setup")
        comparison.param.watch(self._draw, ["states", "error"])
        self._workspace.param.watch(self._draw_images, "cursor")
        self._draw()

    def go_to_stop(self, name: str) -> bool:
        """Move the cursor to a run's stop, if it has one."""
        run = self._comparison.current().get(name)
        if run is None or not isinstance(run.stop, Stop):
            return False
        # A hair further, so that rounding cannot leave the cursor before the jump.
        self._workspace.cursor = min(float(run.axis.place(run.stop.t)) + 1e-7, 1.0)
        return True

    def _on_stop_button(self, name: str, _: str) -> None:
        self.go_to_stop(name)

    def park(self, name: str) -> bool:
        """Move the cursor amid a run's right signs, or else to its stop, if it has either."""
        run = self._comparison.current().get(name)
        if run is None or not run.right_signs or run.path.clock != "time":
            return self.go_to_stop(name)
        self._workspace.cursor = float(np.mean(run.axis.place(run.right_signs[0])))
        return True

    def _on_setup(self, *_: Any) -> None:
        setup = self._comparison.setup
        if setup is None:
            self._key.show("")
            return
        if setup.case is not self._case:
            self._case = setup.case
            self._scales.forget()
        entries: list[str] = [symbol("┊", "chosen stop")]
        if setup.case.truth is not None:
            entries += [
                symbol("○ ┅", "truth", TRUTH_COLOUR),
                symbol("━", "entries that are truly zero", DATA_COLOUR),
                symbol("▇", "all signs right", SHADE_COLOUR),
            ]
        self._key.show(key(entries))

    def _draw(self, *_: Any) -> None:
        comparison = self._comparison
        for name in self._columns.keys() - comparison.states.keys():
            self._columns[name].clear()
        for name, state in comparison.states.items():
            if name not in self._columns:
                go = partial(self._on_stop_button, name)
                self._columns[name] = _Column(name, self._scales, self.cursor, self._duals, go)
            self._columns[name].show(comparison.setup.case, state, self._workspace.live)
        # While the next problem is on its way, its columns keep their places.
        if comparison.states or comparison.error or comparison.setup is None:
            self._row.set(*(self._columns[name] for name in comparison.states))
        runs = {n: state.run for n, state in comparison.states.items() if state.run}
        if runs != self._read_out:
            self._read_out = runs
            self.cursor.set_stops(*words.readout(runs), hold=True)
            self._draw_images()
        self._notes.show(self._cautions())

    def _cautions(self) -> Markup:
        comparison = self._comparison
        if comparison.error:
            return markup('<p class="error" role="alert">{}</p>', comparison.error)
        if comparison.setup is None:
            return markup('<p class="hint">Preparing the problem…</p>')
        notes = [
            markup("{} {}", letter(name), " ".join(cautions))
            for name, state in comparison.states.items()
            if state.run and (cautions := words.cautions(state.run))
        ]
        return markup('<div class="verdict hint" role="status">{}</div>', joined(notes, " "))

    def _draw_images(self, *_: Any) -> None:
        images = {n: c for n, c in self._read_out.items() if c.setup.case.image_shape}
        ends = [c.setup.case.signal(c.path.x[-1]).max() for c in images.values()]
        for name, run in images.items():
            signal = run.setup.case.signal(run.estimate(self._workspace.cursor))
            self._columns[name].estimate.show(signal, brightest=max(ends))


class _Column:
    def __init__(
        self,
        name: str,
        scales: Scales,
        cursor: Cursor,
        duals: tuple[bool, ...],
        go_to_stop: Callable[[str], None],
    ) -> None:
        self._name, self._scales = name, scales
        self._heading = Html(on_action=go_to_stop)
        self._lines = [Lines(name, scales, cursor, dual) for dual in duals]
        colour = PATH_COLOURS[name]
        self.estimate = EstimateView(f"sparse estimate {name}", "Estimate at t", colour, scales)
        self.estimate.follow(cursor, hold=True)
        self._run: Run | None = None
        self.layout = Box(self._heading, *self._lines, self.estimate, classes="grow")

    def clear(self) -> None:
        self._run = None
        self._scales.drop(self._name)
        self.estimate.clear()
        for lines in self._lines:
            lines.clear()

    def show(self, case: Case, state: ColumnState, live: bool) -> None:
        self.estimate.set_case(case)
        self._heading.show(heading_lines(PATH_COLOURS[self._name], self._words(state)))
        if not live:
            self.layout.mark("stale", state.busy)
        if (run := state.run) is self._run:
            return
        if run is None:
            self.clear()
            return
        self._run = run
        for lines in self._lines:
            lines.show(run, live)
        if run.signals is not None:
            truth = np.zeros(0) if case.truth is None else case.signal(case.truth)
            covered = in_view(run.signals, truth)
            self.estimate.show_frames(run.places, run.signals, covered=covered, live=live)

    def _words(self, state: ColumnState) -> list[str]:
        run = state.run
        name = words.title(run) if run else TITLES[state.method]
        first = markup("{} <b>{}</b>", letter(self._name), name)
        if state.error:
            return [first, markup('<p class="error" role="alert">{}</p>', state.error)]
        if run is None or (state.busy and state.knots):
            return [first, f"Computing… {state.knots or ''}", ""]
        second = words.stop_line(run)
        if isinstance(run.stop, Stop):
            second = markup(
                '<button data-action="go" title="Move the cursor there">{}</button> {}',
                words.stop_name(run, run.stop),
                words.score(run, run.stop.x),
            )
        return [first, second, words.signs_line(run)]
