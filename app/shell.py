"""The frame round the pages: navigation, notices, themes, Share and Export."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from panel.io.resources import LOCAL_DIST

from priorpath.app import limits
from priorpath.app.jobs import Update
from priorpath.app.pages import DEFAULT_PAGE, MORE, PAGES, page_class
from priorpath.app.pages.base import Export, Page
from priorpath.app.state import sharing
from priorpath.app.state.browser_store import BrowserStore
from priorpath.app.state.tab import Tab
from priorpath.app.ui import Box, Settings, Toggle, Widget
from priorpath.app.ui.batch import NOTIFIERS
from priorpath.app.ui.layout import STATIC, static_text
from priorpath.app.ui.theme import plot_theme
from priorpath.app.ui.widget import Message

LOOK = (Toggle("dark", "Dark theme", False), Toggle("presenter", "Presenter mode", False))


class Shell:
    """Owns one tab, and builds each page when it is first opened.

    Args:
        farewell: What the page says when the connection ends, if the server will not return.
    """

    def __init__(self, document: Any, farewell: str = "") -> None:
        self._document = document
        self._browser = Widget(
            "shell",
            self._on_message,
            pages=[[name, title, name in MORE] for name, title in PAGES.items()],
            linkLimit=limits.LINK_CHARACTERS,
            farewell=farewell,
            notices=[],
        )
        self._notices: list[tuple[int, str]] = []
        self._connected = False
        arguments = {k: v[0].decode(errors="replace") for k, v in pn.state.session_args.items()}
        self.tab = Tab(document, self._notify, self._go, self._on_sent, arguments)
        self._store = BrowserStore(self.tab, self._browser)
        self._look = Settings(self.tab.workspace, "look", LOOK)
        self._look.watch(self._restyle)
        self._pages: dict[str, tuple[Page, Box]] = {}
        self._page: Page | None = None
        self._exports: list[Export] = []
        self._root = Box(self._browser, classes="app")

    def serve(self) -> None:
        document = self._document
        NOTIFIERS[document] = self._notify
        # Panel sets this when it renders the page. Where the websocket reaches another process
        # than the page did, it would be unset, and Panel's styles would come from its CDN.
        document.template_variables["dist_url"] = LOCAL_DIST
        self._restyle()
        self.tab.deliver_cached()
        self._go(self.tab.arguments.get("page", DEFAULT_PAGE))
        self.tab.deliver_cached()
        document.template = static_text("../templates/page.html")
        document.template_variables.update(_assets())
        self._root.layout.server_doc(document, title="priorpath", location=False)
        document.on_session_destroyed(self._close)

    def _end_with_the_connection(self) -> None:
        """A page that loses its connection reloads, so Bokeh need not keep its session for it."""
        self._document.session_context.session.request_expiration()

    def _close(self, _: Any) -> None:
        NOTIFIERS.pop(self._document, None)
        self.tab.close()

    def _go(self, name: str) -> None:
        if name not in PAGES:
            self._notify(f"There is no page called “{name[:40]}”, so this is Explore.")
            name = DEFAULT_PAGE
        if name not in self._pages:
            page = page_class(name)(self.tab)
            self._pages[name] = page, Box(page, classes="stage")
            self._root.append(self._pages[name][1])
        self._page = self._pages[name][0]
        for page, box in self._pages.values():
            box.show(page is self._page)
            page.set_visible(page is self._page)
        self._browser.set(page=name)

    def _notify(self, text: str) -> None:
        number = self._notices[-1][0] + 1 if self._notices else 1
        self._notices = [*self._notices[-2:], (number, text)]
        self._browser.set(notices=self._notices)

    def _on_sent(self) -> None:
        self._browser.send(type="delivered")

    def _restyle(self) -> None:
        self._browser.set(**self._look.values)
        self._document.theme = plot_theme(**self._look.values)

    def _on_message(self, message: Message) -> None:
        match message:
            case {"type": "painted"}:
                self.tab.mailbox.painted()
            case {"type": "hello", "link": str(link), "stored": list(stored)}:
                if not self._connected:
                    self._connected = True
                    self._end_with_the_connection()
                    self._store.start(link, stored)
                    self.tab.start()
            case {"type": "link", "link": str(link)}:
                self._store.restore(link)
            case {"type": "fetched"}:
                self._store.give_up_waiting()
            case {"type": "piece"}:
                self._store.receive_piece(message)
            case {"type": "page", "name": str(name)}:
                self._go(name)
            case {"type": "look", "name": "dark" | "presenter" as name, "value": value}:
                self._look.update(**{name: value})
            case {"type": "share"}:
                self._share()
            case {"type": "exports"}:
                self._list_exports()
            case {"type": "export", "index": int(index)} if 0 <= index < len(self._exports):
                self._export(self._exports[index])

    def _share(self) -> None:
        link = self._store.link()
        if len(link) > limits.LINK_CHARACTERS:
            raise ValueError("These settings are too many for a link. Save the workspace instead.")
        problem = self.tab.workspace.problem
        self._browser.send(type="share", link=link, note=sharing.link_note(problem))

    def _list_exports(self) -> None:
        state, files = self.tab.workspace.to_json(), dict(self.tab.files)
        save = Export(
            "Save workspace", "workspace.priorpath", lambda: sharing.to_file(state, files)
        )
        self._exports = [save, *(self._page.exports() if self._page else [])]
        self._browser.send(type="exports", labels=[export.label for export in self._exports])

    def _export(self, export: Export) -> None:
        def send(update: Update) -> None:
            if update.error:
                self._notify(update.error)
            elif update.complete:
                name = re.sub(r"[^\w.-]+", "-", export.filename).strip("-.")[-100:]
                self._store.send_file(update.items[0], purpose="download", name=name)

        if export is self._exports[0] and "memory" in self.tab.workspace.problem:
            self._notify(sharing.memory_note("workspace file"))
        self.tab.submit(f"export {export.label}", lambda: [export.make()], send)


@cache
def _assets() -> dict[str, Any]:
    """Give each script an address that changes with it, so that no browser keeps an old one."""
    scripts = sorted(STATIC.glob("js/**/*.js"))
    version = hashlib.sha256(b"".join(map(Path.read_bytes, scripts))).hexdigest()[:10]
    names = [f"./app/static/{path.relative_to(STATIC).as_posix()}" for path in scripts]
    return {
        "script_map": {"imports": {name: f"{name}?v={version}" for name in names}},
        "page_css": static_text("css/page.css"),
        "widget_css": static_text("css/widgets.css"),
    }
