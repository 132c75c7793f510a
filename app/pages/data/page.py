"""The Data page's layout and wiring."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from priorpath.app.pages import PAGES
from priorpath.app.pages.base import Export, Page
from priorpath.app.pages.data import controls
from priorpath.app.pages.data.analysis import Analysis
from priorpath.app.pages.data.draft import SAMPLES, Draft
from priorpath.app.pages.data.preview import first_lines
from priorpath.app.pages.data.results import Results, advice, doubts, status
from priorpath.app.state.exports import fit_exports
from priorpath.app.state.files import reference
from priorpath.app.ui import Box, Button, Dropper, Form, Html, Markup, joined, markup
from priorpath.app.ui.layout import static_text
from priorpath.app.ui.options import meant
from priorpath.app.views.sources import WORKSPACE
from priorpath.data.recipe import SECOND_FILE, Recipe
from priorpath.data.uploads import Upload
from priorpath.methods import METHODS

if TYPE_CHECKING:
    from priorpath.app.state.tab import Tab

SECTION = "data"
_OTHER_PAGE = {"steps": "smoothing", "regression": "bregman", "matrix": "bregman"}


class DataPage(Page):
    """The workspace holds the last draft that made a problem, so a failure loses nothing."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._analysis = Analysis(self.study, self._show)
        self._stored: Draft | None = None
        self._results: Results | None = None
        self._model, self._allowances = Form([], self._set), Form([], self._set)
        self._reading = Form([], self._set, fold="Correct how the file is read")
        self._series, self._method = Form([], self._set_series), Form([], self._set_option)
        self._second, self._second_name = Dropper("", self._add_second), Html("", "hint", self._act)
        self._settings = Box(
            self._series,
            self._model,
            self._allowances,
            self._method,
            self._reading,
            self._second,
            self._second_name,
            classes="spaced",
            visible=False,
        )
        buttons = (
            markup('<button class="small" data-action="{}">{}</button>', name, title)
            for name, (title, _) in SAMPLES.items()
        )
        sidebar = Box(
            Dropper("Drop a data file here, or click to pick one", self._add_data, paste=True),
            Html(markup("Try {}", joined(buttons, " ")), "hint", self._act),
            self._settings,
            classes="sidebar",
        )
        self._status, self._preview, self._advice = Html(on_action=self._act), Html(), Html()
        self._open = Form([], lambda page, *_: self._open_in(page))
        self._doubts = Html()
        self._verdict = Box(
            self._doubts, Box(self._status, Box(self._open, classes="natural"), classes="row")
        )
        self._details = Box(
            Box(self._advice, classes="card scrolls"),
            Box(self._preview, classes="card scrolls"),
            classes="row grow",
        )
        welcome = (
            Markup(static_text(name)) for name in ("css/kinds.css", "../templates/data.html")
        )
        self._main = Box(Html(markup("<style>{}</style>{}", *welcome), "prose"), classes="main")
        self.layout = Box(sidebar, self._main, classes="page")
        self.workspace.param.watch(self.invalidate, ["problem", "sections"])

    def refresh(self) -> None:
        """Follow the workspace: its draft, or else the data that Explore is showing."""
        stored = Draft.from_json(self.workspace.section(SECTION))
        stored = stored or Draft.of_problem(self.workspace.problem)
        if stored is not None and stored != self._stored:
            self._stored = stored
            self._analysis.start(stored)

    def exports(self) -> list[Export]:
        fit = self._analysis.fit
        if fit is None:
            return []
        return fit_exports(fit, "path_A", "Path A") if self._analysis.vartheta else fit_exports(fit)

    def _add_data(self, upload: Upload) -> None:
        before = self.workspace.problem
        self.tab.files.add(upload)
        # A link that was waiting for this file has opened, with its own settings.
        if self.workspace.problem != before:
            return
        stored, files = self._stored, {"data": reference(upload)}
        if stored is not None and stored.files.get("data") == files["data"]:
            self._analysis.start(stored)
        else:
            self._analysis.start(Draft(files, Recipe(), guess=True))

    def _add_second(self, upload: Upload) -> None:
        self.tab.files.add(upload)
        if (draft := self._analysis.draft) is not None:
            self._analysis.start(draft.with_second(reference(upload)))

    def _set(self, name: str, entered: Any, _: bool) -> None:
        if (draft := self._analysis.draft) is not None:
            self._analysis.start(draft.with_setting(name, controls.setting_value(name, entered)))

    def _set_series(self, name: str, condition: str, _: bool) -> None:
        draft, loaded = self._analysis.draft, self._analysis.loaded
        if draft is not None and loaded is not None:
            where = controls.with_series(loaded, condition)
            self._analysis.start(draft.with_setting("where", where))

    def _set_option(self, name: str, entered: Any, _: bool = False) -> None:
        if (draft := self._analysis.draft) is not None:
            option = METHODS[draft.method].options().get(name)
            self._analysis.start(draft.with_option(name, meant(option, entered)))

    def _act(self, action: str) -> None:
        analysis = self._analysis
        if action in SAMPLES:
            analysis.start(Draft.of_sample(action))
        elif action == "stop":
            analysis.stop()
        elif action == "score":
            analysis.score()
        elif action == "back" and self._stored is not None:
            analysis.start(self._stored)
        elif action == "resume" and analysis.draft is not None:
            analysis.start(analysis.draft)
        elif action == "remove" and analysis.draft is not None:
            analysis.start(analysis.draft.with_second(None))

    def _open_in(self, page: str) -> None:
        loaded, path = self._analysis.loaded, self._analysis.path
        if loaded is None or path is None:
            return
        if "files" in loaded.problem:
            self.tab.files.add(loaded.upload)

        def opened(error: str | None) -> None:
            if error:
                self.tab.notify(error)
            else:
                self.workspace.cursor = 1.0
                if page == "bregman":  # It has examples of its own, and may have been left on one.
                    section = {**self.workspace.section(page), "source": WORKSPACE}
                    self.workspace.set_section(page, section)
                self.tab.go(page)

        self.study.open(loaded.problem, [path], opened)

    def _show(self) -> None:
        analysis, draft = self._analysis, self._analysis.draft
        if draft is None:
            return
        if analysis.case is not None and draft != self._stored:
            self._stored = draft
            self.workspace.set_section(SECTION, draft.to_json())
        if self._results is None:
            self._results = Results(partial(self._set_option, "vartheta"), self._act)
            self._main.set(self._verdict, self._results, self._details)
        self._results.show(analysis)
        self._show_controls(draft)
        stored = self._stored
        fallback = None if stored in (None, draft) else "the last settings"
        if stored is not None and stored.name != draft.name:
            fallback = stored.name
        self._status.show(status(analysis, fallback))
        self._doubts.show(doubts(analysis.fit))
        self._advice.show(advice(analysis))
        shown = [analysis.loaded.preview] if analysis.loaded else []
        upload = self.tab.files.get(draft.files.get("data", {}).get("digest", ""))
        if analysis.error and upload is not None:
            shown.append(first_lines(upload))
        self._preview.show(joined(shown))

    def _show_controls(self, draft: Draft) -> None:
        analysis, recipe = self._analysis, draft.recipe
        second = draft.files.get(SECOND_FILE[recipe.model])
        model, allowances, reading = (
            controls.fields(recipe, analysis.loaded, second is not None, form)
            for form in ("model", "allowances", "reading")
        )
        self._allowances.show(controls.values(recipe), allowances * draft.make_method().enriches)
        # A setting that a message asks for, or that has been set, must not be folded away.
        urgent = [f for f in reading if f"“{f.label}" in analysis.error or getattr(recipe, f.name)]
        self._model.show(controls.values(recipe), model + urgent)
        self._reading.show(controls.values(recipe), [f for f in reading if f not in urgent])
        for form, (fields, values) in (
            (self._series, controls.series_menus(analysis.loaded)),
            (self._method, controls.method_fields(draft)),
        ):
            form.show(values, fields)
        self._second.set(label=controls.SECOND_LABELS[recipe.model])
        remove = 'Using {} <button class="small" data-action="remove">Remove</button>'
        self._second_name.show(markup(remove, second["name"]) if second else "")
        self._settings.show()
        disabled = analysis.path is None
        buttons = [Button("explore", "Open in Explore", primary=True, disabled=disabled)]
        if draft.sample is None and (other := _OTHER_PAGE.get(recipe.model)):
            hint = "Take the same data to another method"
            buttons.insert(0, Button(other, PAGES[other], hint=hint, disabled=disabled))
        self._open.show({}, buttons)
