"""The posterior of each path in its column, with a line that says how far it can be trusted."""

from __future__ import annotations

from functools import partial
from typing import Any

from priorpath.app.state.exports import Export
from priorpath.app.state.study import Study
from priorpath.app.ui import Html, Markup, markup
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.views.columns import PathColumns
from priorpath.app.views.posterior.freezing import frozen_models
from priorpath.app.views.posterior.job import progress
from priorpath.app.views.posterior.marginal import Marginal
from priorpath.app.views.posterior.overlay import MEAN_COLOUR, PICTURES, Overlay, PosteriorPicture
from priorpath.app.views.posterior.samples import Sample, Samples
from priorpath.app.views.shared import key, symbol
from priorpath.data.writers.posterior import bands_csv, draws_npz


class PosteriorBands(Html):
    """Draws into the columns while it is enabled. It is itself the key and the state."""

    def __init__(self, study: Study, columns: PathColumns) -> None:
        super().__init__(classes="hint", on_action=self._choose_picture)
        self._study, self._columns, self._picture = study, columns, "width"
        self.samples = Samples(study)
        self.marginal = Marginal(study, self.samples)
        self._enabled = False
        self._overlays: dict[str, Overlay] = {}
        self._pictures: dict[str, PosteriorPicture] = {}
        self.samples.param.watch(self._draw, "by_path")
        study.param.watch(self._draw, "case", precedence=2)
        study.workspace.param.watch(self._place_strips, "paths", precedence=2)

    def enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self.samples.set_active(enabled)
        self._draw()

    def exports(self) -> list[Export]:
        """Offer each path's band and draws, once the warm-up is over."""
        offers = []
        for name, sample in self.samples.by_path.items():
            if sample.summary is None or sample.summary.draws.warming:
                continue
            given = sample.case, sample.snapshot, sample.summary.draws
            caveat = "" if sample.summary.mixed else " (not mixed)"
            offers += [
                Export(
                    f"Band {name} as CSV{caveat}", f"band_{name}.csv", partial(bands_csv, *given)
                ),
                Export(
                    f"Draws {name} as NPZ{caveat}", f"draws_{name}.npz", partial(draws_npz, *given)
                ),
            ]
        return offers

    def _choose_picture(self, action: str) -> None:
        if action in PICTURES:
            self._picture = action
            self._draw()

    def _draw(self, *_: Any) -> None:
        samples = self.samples.by_path
        self._place_strips()
        for name in PATH_COLOURS:
            self._draw_plot(name, samples.get(name))
            self._draw_picture(name, samples.get(name))
        states = [_state(name, sample, len(samples) == 1) for name, sample in samples.items()]
        waiting = markup("Sampling starts once the path is whole.")
        self.show(key([*self._marks(), *(states or [waiting])]))

    def _place_strips(self, *_: Any) -> None:
        """They stay during a drag, though empty: the plots must not move under it."""
        case = self._study.case
        for name in PATH_COLOURS:
            if case is not None and (estimate := self._columns.estimate(name)) is not None:
                if name not in self._overlays:
                    with frozen_models():
                        self._overlays[name] = Overlay(name, estimate.view)
                wanted = self._enabled and case.geometry.is_series
                estimate.show_under(self._overlays[name].strip if wanted else None)

    def _draw_plot(self, name: str, sample: Sample | None) -> None:
        if (overlay := self._overlays.get(name)) is None:
            return
        if sample is None or sample.summary is None or sample.case.geometry.is_image:
            overlay.clear()
        else:
            overlay.show(sample.case, sample.case.signal(sample.snapshot.x), sample.summary)

    def _draw_picture(self, name: str, sample: Sample | None) -> None:
        if (images := self._columns.images(name)) is None:
            return
        if sample is None or sample.summary is None:
            images.show_beside(None)
            return
        if name not in self._pictures:
            self._pictures[name] = PosteriorPicture(name, images.view.scales.images)
        self._pictures[name].draw(sample.case, sample.summary, self._picture)
        images.show_beside(self._pictures[name])

    def _marks(self) -> list[str]:
        case = self._study.case
        if case is not None and case.geometry.is_image:
            button = '<button data-action="{}" aria-pressed="{}">{}</button>'
            return [
                "The posterior in place of θ:",
                *(
                    markup(button, which, str(which == self._picture).lower(), title)
                    for which, title in PICTURES.items()
                ),
            ]
        is_table = case is not None and case.geometry.is_table
        return [
            symbol("▇", "posterior 95%", "var(--soft)"),
            symbol("◆" if is_table else "━", "mean", MEAN_COLOUR),
            symbol("·" if is_table else "─", "draws", "var(--soft)"),
        ]


def _state(name: str, sample: Sample, has_room: bool) -> Markup:
    """Several paths share one line, and give their figures when pointed at."""
    words, figures = progress(sample.summary, sample.done)
    if sample.error is not None:
        words = sample.error if sample.summary is None else f"provisional. {sample.error}"
    elif has_room and figures:
        words = f"{words} ({figures})"
    text = symbol(f"{name}:", words, PATH_COLOURS[name])
    return markup('<span title="{}" style="white-space: normal">{}</span>', figures, text)
