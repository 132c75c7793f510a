"""Start the dashboard on loopback and drive it in Chromium: for tests, benchmarks and pictures."""

from __future__ import annotations

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SERVE = (sys.executable, "-m", "panel", "serve", "app", "--address", "127.0.0.1")
PATIENCE_SECONDS = 90
QUIET_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def fetch(url: str) -> bytes:
    with _DIRECT.open(url, timeout=PATIENCE_SECONDS) as answer:
        return bytes(answer.read())


@dataclass(frozen=True)
class Server:
    port: int
    pid: int
    log_file: Path

    @property
    def url(self) -> str:
        return f"http://localhost:{self.port}/app"

    @property
    def log(self) -> str:
        return self.log_file.read_text(errors="replace")


@contextmanager
def serving(
    command: Sequence[str] = SERVE,
    *,
    port: int | None = None,
    env: Mapping[str, str] | None = None,
    cwd: Path = ROOT,
    port_flag: str | None = "--port",
) -> Iterator[Server]:
    """Run a server until the block ends, and then end it with all the processes it made."""
    port = port or free_port()
    words = [*command, *([port_flag, str(port)] if port_flag else [])]
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        process = subprocess.Popen(
            words,
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        server = Server(port, process.pid, Path(log.name))
        try:
            _await_port(server, process)
            yield server
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _await_port(server: Server, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", server.port), 1):
            return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{server.log}")


@contextmanager
def chromium() -> Iterator[Any]:
    """Launch the Chromium on PATH, or the one that PRIORPATH_CHROMIUM names."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def find_chromium() -> str | None:
    names = (os.environ.get("PRIORPATH_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


class Visitor:
    """One browser tab. It records script errors and the address of every request."""

    def __init__(self, browser: Any, size: tuple[int, int] = (1440, 900), **options: Any) -> None:
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, **options
        )
        self.context.set_default_timeout(1000 * PATIENCE_SECONDS)
        self.page = self.context.new_page()
        self.errors: list[str] = []
        self.requests: list[str] = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, url: str) -> Visitor:
        self.page.goto(url)
        self.page.locator("header .brand").wait_for()
        self.page.wait_for_function("!document.documentElement.classList.contains('restoring')")
        return self

    def see(self, text: str, count: int = 1) -> None:
        """Wait until at least `count` visible elements hold this text."""
        self.page.get_by_text(text).filter(visible=True).nth(count - 1).wait_for()

    def field(self, name: str) -> Any:
        """Return the box or menu of the visible form field with this name."""
        field = self.page.locator(f'[data-field="{name}"]').filter(visible=True)
        return field.locator("select, input:not([type=range]), button").first

    def enter(self, name: str, text: str) -> None:
        self.field(name).fill(text)
        self.field(name).press("Enter")

    def press(self, name: str) -> None:
        self.page.get_by_role("button", name=name, exact=True).click()

    def handle(self, label: str, plane: int = 0) -> tuple[float, float]:
        """Return the middle of a waypoint's handle."""
        handles = self.page.locator(f'[data-waypoint="{label}"]').filter(visible=True)
        box = handles.nth(plane).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def frame(self, figure: str) -> dict[str, float]:
        """Return the box on the page inside the axes of the Bokeh figure with this name."""
        return dict(
            self.page.evaluate(
                """(name) => {
                    const view = [...Bokeh.index.all_views()].find((v) => v.model.name === name)
                    const {x, y} = view.el.getBoundingClientRect()
                    const {left, top, width, height} = view.frame.bbox
                    return {x: x + left, y: y + top, width, height}
                }""",
                figure,
            )
        )

    def place(self, figure: str, x: float, y: float) -> tuple[float, float]:
        """Return where on the page a figure shows these values."""
        across, down = self.page.evaluate(
            """([name, x, y]) => {
                const view = [...Bokeh.index.all_views()].find((v) => v.model.name === name)
                const {left, top} = view.el.getBoundingClientRect()
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
            }""",
            [figure, float(x), float(y)],
        )
        return across, down

    def plotted(self, figure: str) -> list[dict[str, list[Any]]]:
        """Return the data of each renderer of the Bokeh figure with this name."""
        return list(
            self.page.evaluate(
                """(name) => [...Bokeh.documents[0].all_models].filter((m) => m.name === name)
                    .slice(0, 1).flatMap((m) => m.renderers).map((r) => Object.fromEntries(
                        Object.entries(priorpath.painted(r.data_source))
                            .map(([k, v]) => [k,
                            Array.from(v, (x) => ArrayBuffer.isView(x) ? Array.from(x) : x)])))""",
                figure,
            )
        )

    def export(self, label: str) -> Path:
        """Choose a line of the Export menu, and return the downloaded file."""
        self.page.locator("summary", has_text="Export").click()
        with self.page.expect_download() as download:
            self.press(label)
        return Path(download.value.path())

    def open_workspace(self, file: Path) -> None:
        self.page.get_by_label("Workspace file").set_input_files(file)

    def share(self) -> str:
        summary = self.page.locator("summary", has_text="Share")
        summary.click()
        box = self.page.get_by_label("Link to this workspace")
        self.page.wait_for_function("(box) => box.value", arg=box.element_handle())
        link = str(box.input_value())
        summary.click()
        return link

    def close(self) -> None:
        self.context.close()
