"""Keeps a tab's workspace in the browser: its settings in the address, its files in storage."""

from __future__ import annotations

import base64
from typing import Any

from priorpath.app.state import sharing
from priorpath.app.state.tab import Tab
from priorpath.app.state.workspace import file_references
from priorpath.app.ui.dropper import Assembler
from priorpath.app.ui.widget import Message, Widget
from priorpath.data.uploads import Upload

PIECE_BYTES = 3 * 2**18


class BrowserStore:
    """Restores a workspace from a link or a file, and keeps the link up to date."""

    def __init__(self, tab: Tab, browser: Widget) -> None:
        self._tab, self._browser = tab, browser
        self._stored: set[str] = set()
        self._assembler = Assembler(sharing.FILE_BYTES)
        # A link's workspace whose files have not come yet, and their names by their digests.
        self._wanted: dict[str, Any] | None = None
        self._asked: dict[str, str] = {}
        tab.files.on_added = self._open_wanted

    def start(self, link: str, stored: list[Any]) -> None:
        """Take up the address's link, given the digests of the files that the browser has kept."""
        self._stored = set(map(str, stored))
        watched = ["problem", "paths", "active", "cursor", "sections", "live"]
        self._tab.workspace.param.watch(self._publish, watched)
        self.restore(link)

    def restore(self, link: str) -> None:
        try:
            self._wanted = sharing.from_link(link) if link else None
        except ValueError as error:
            self._wanted = None
            self._tab.notify(f"{error} Its settings were not loaded.")
        self._asked = {d: name for d, name in self._missing().items() if d in self._stored}
        if self._asked:
            self._browser.send(type="fetch", digests=list(self._asked))
        else:
            self.give_up_waiting()

    def give_up_waiting(self) -> None:
        """Open the link's workspace, or say which files it lacks."""
        self._stored -= self._asked.keys() - self._tab.files.keys()
        self._asked = {}
        self._open_wanted()
        if names := ", ".join(self._missing().values()):
            self._tab.notify(
                f"This link needs the uploaded file {names}, which a link does not carry. Drop "
                "that file on the Data page and the link will open, or ask for the workspace file."
            )
        self._browser.set(restored=True)

    def receive_piece(self, piece: Message) -> None:
        """Take a piece of a workspace file, or of a file from the browser's storage."""
        accepted = False
        try:
            whole = self._assembler.add(piece)
            if whole is not None and piece.get("purpose") == "workspace":
                state, uploads = sharing.from_file(whole[1])
                self._wanted = None
                self._tab.files.add(*uploads)
                self._tab.workspace.load(state)
            elif whole is not None:
                self._tab.files.add(Upload(*whole))
            accepted = True
        finally:
            self._browser.send(type="piece", accepted=accepted)

    def link(self) -> str:
        return sharing.to_link(self._tab.workspace.to_json())

    def send_file(self, content: bytes, **about: str) -> None:
        """Send the browser a file in pieces, with what to do with it."""
        for offset in range(0, max(len(content), 1), PIECE_BYTES):
            data = base64.b64encode(content[offset : offset + PIECE_BYTES]).decode()
            last = offset + PIECE_BYTES >= len(content)
            self._browser.send(type="file", data=data, last=last, **about)

    def _missing(self) -> dict[str, str]:
        """Return the files of the link's problem, and others that the browser can supply."""
        needed = file_references((self._wanted or {}).get("problem"))
        drafts = (pair for pair in file_references(self._wanted) if pair[0] in self._stored)
        return {d: name for d, name in (*needed, *drafts) if d not in self._tab.files}

    def _open_wanted(self) -> None:
        if self._wanted is not None and not self._missing():
            state, self._wanted = self._wanted, None
            self._tab.workspace.load(state)

    def _publish(self, *_: Any) -> None:
        workspace, files = self._tab.workspace, self._tab.files
        if workspace.live:
            return
        self._browser.set(link=self.link())
        for digest in workspace.file_references().keys() & files.keys() - self._stored:
            self._stored.add(digest)
            self.send_file(files[digest].content, purpose="keep", name=digest)
